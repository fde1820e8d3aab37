"""`allee demo`."""

from collections.abc import Sequence
from pathlib import Path

from allee.cli.arguments import Parser
from allee.cli.run import print_study
from allee.models.catalogue import DEMOS


def command(words: Sequence[str]) -> int:
    parser = Parser("demo")
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"Only some of: {', '.join(DEMOS)}.")
    parser.add_argument("--out", type=Path, default="allee-demo", metavar="DIR", help="Default: allee-demo.")
    parser.add_spreading()
    parsed = parser.parse(words)
    from allee.demo import run_demo
    from allee.inference.cluster import spread

    with spread(parsed.cores, parsed.scheduler):
        worst = max(print_study(result) for result in run_demo(parsed.out, parsed.models))
    print(f"\nOpen {parsed.out / 'index.html'} in a browser.")
    return worst
