"""`allee demo`."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from allee.cli.arguments import Parser
from allee.cli.main import DONE
from allee.cli.run import print_study
from allee.models.catalogue import STUDIES


def command(words: Sequence[str]) -> int:
    """Run the bundled studies. The exit status is that of the least reliable."""
    parser = Parser("demo")
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"Only some of: {', '.join(STUDIES)}.")
    parser.add_argument("--out", type=Path, default="allee-demo", metavar="DIR", help="Default: allee-demo.")
    parser.add_verbose()
    parser.add_spreading()
    parsed = parser.parse(words)
    from allee.demo import run_demo
    from allee.inference.cluster import spread

    worst = DONE
    reports = []
    with spread(parsed.cores, parsed.scheduler), closing(run_demo(parsed.out, parsed.models)) as results:
        for result in results:
            worst = max(worst, print_study(result, parsed.verbose))
            reports.append(result.report)
    for report in reports:
        print(f"Wrote {report}, with report.docx, report.md, the fits and the tables beside it.")
    print(f"\nOpen {parsed.out / 'index.html'} in a browser.")
    return worst
