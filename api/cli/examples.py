"""`allee examples`."""

from collections.abc import Sequence
from pathlib import Path

from allee.cli.arguments import Parser
from allee.cli.main import DONE


def command(words: Sequence[str]) -> int:
    """Copy the example files."""
    parser = Parser("examples")
    parser.add_argument("--out", type=Path, default="examples", metavar="DIR", help="Default: examples.")
    parsed = parser.parse(words)
    from allee.examples import copy_examples

    copied = copy_examples(parsed.out)
    print(f"Copied {len(copied)} example files into {parsed.out}. Any that were there already are left as they are.")
    return DONE
