"""`allee report FIT.nc...`."""

from collections.abc import Sequence
from pathlib import Path

from allee.cli.arguments import Parser
from allee.cli.output import status


def command(words: Sequence[str]) -> int:
    """Write one report on the saved fits."""
    parser = Parser("report")
    parser.add_argument("fits", nargs="+", metavar="FIT.nc", help="Fits to the same observations are also compared.")
    parser.add_argument("--out", type=Path, default="report.html", metavar="FILE", help="Ends in .html, .docx or .md.")
    parser.add_argument("--title", default="", help="A title for the page.")
    parsed = parser.parse(words)
    from allee.fitting import load, report

    fits = {path: load(path) for path in parsed.fits}
    print(f"Wrote {report(fits, parsed.out, title=parsed.title)}")
    return status(fits.values())
