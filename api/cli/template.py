"""`allee template MODEL`."""

from collections.abc import Sequence
from pathlib import Path

from allee.cli.arguments import Parser, first_word
from allee.cli.main import DONE
from allee.data.shell import command_line
from allee.models.catalogue import find_model


def command(words: Sequence[str]) -> int:
    """Write a model's table and study file."""
    kind = find_model(first_word("template", words))
    parser = Parser("template", kind.name)
    parser.add_argument(
        "--out", type=Path, default=".", metavar="PATH", help="A folder, or a name ending in .csv or .xlsx."
    )
    parser.add_argument("--xlsx", action="store_true", help="Write a workbook in place of a CSV file.")
    parsed = parser.parse(words[1:])
    from allee.template import write_templates

    table, study = write_templates(kind, parsed.out, parsed.xlsx)
    print(
        f"Wrote {table} and {study}. Replace the made-up values in both, then: {command_line(['allee', 'run', study])}"
    )
    return DONE
