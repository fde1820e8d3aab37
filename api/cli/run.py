"""`allee run STUDY.toml`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from allee.cli.arguments import Parser
from allee.cli.output import print_chapter, status

if TYPE_CHECKING:
    from allee.running import StudyResult


def command(words: Sequence[str]) -> int:
    """Run a study file, and print its answers."""
    parser = Parser("run")
    parser.add_argument("study", type=Path, metavar="STUDY.toml", help="`allee template MODEL` writes one.")
    parser.add_argument("--out", type=Path, metavar="DIR", help="Default: STUDY-results, beside the file.")
    parser.add_verbose()
    parser.add_spreading()
    parsed = parser.parse(words)
    from allee.inference.cluster import spread
    from allee.running import run_study
    from allee.study import read_study

    with spread(parsed.cores, parsed.scheduler):
        result = run_study(read_study(parsed.study), parsed.out)
        worst = print_study(result, parsed.verbose)
    print(f"Wrote {result.report}, with report.docx, report.md, the fits and the tables beside it.")
    return worst


def print_study(result: "StudyResult", verbose: bool) -> int:
    """Print each answer of a study and which fits were reused, and return its exit status."""
    for chapter in result.chapters:
        print_chapter(chapter, verbose)
    for name in result.reused:
        print(f"Reused the saved fit {name}.nc: its data, settings and model are unchanged.")
    return status(result.fits.values())
