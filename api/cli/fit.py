"""`allee fit MODEL FILE`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allee.cli.arguments import Parser, given, model_parser, own_settings, pairs, reading
from allee.cli.output import print_chapter, print_json, status
from allee.models.description.settings import build, settings_of
from allee.models.shared.formatting import listed

if TYPE_CHECKING:
    from allee.fitting import Fit
    from allee.reports.chapter import Chapter


def command(words: Sequence[str]) -> int:
    """Fit a model to a table, print the answer, and write the results if there is a folder for them."""
    kind, parser = model_parser("fit", words)
    from allee.fitting import fit
    from allee.inference.cluster import spread
    from allee.inference.options import FitOptions

    _add_options(parser)
    parsed = parser.parse(words[1:])
    model = build(kind, own_settings(parsed))
    if parsed.out:
        _check_out(parsed.out)
    with spread(parsed.cores, parsed.scheduler):
        overrides: dict[str, Any] = {"priors": pairs("--prior", parsed.prior), "fixed": pairs("--set", parsed.set)}
        result = fit(model, parsed.file, **given(parsed, settings_of(FitOptions)), **overrides, **reading(parsed))
        if parsed.json and not parsed.out:  # no report is wanted, so the options need not be weighed
            print_json(result.to_dict())
        else:
            _print_and_write(result, parsed)
    return status([result])


def _add_options(parser: Parser) -> None:
    """Add all that the command takes besides the model's own settings."""
    from allee.inference.options import FitOptions
    from allee.results import FILES

    parser.add_argument("file", metavar="FILE", help="A CSV, text table or workbook. `allee template` writes one.")
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"Write {listed(FILES)} there.")
    parser.add_verbose()
    parser.add_json()
    parser.add_settings(FitOptions, "options of the fit", own=False)
    parser.add_parameters()
    parser.add_reading()
    parser.add_spreading()


def _check_out(folder: Path) -> None:
    """Before the fit, refuse a folder that cannot be written to, and say which results in it will be replaced."""
    from allee.reports.rendering.export import check_folder
    from allee.results import FILES

    check_folder(folder)
    earlier = [name for name in FILES if (folder / name).exists()]
    if earlier:
        print(f"The new results will replace {', '.join(earlier)} in {folder}.", file=sys.stderr)


def _print_and_write(result: "Fit", parsed: Namespace) -> None:
    """Weigh the options, print the answer or the JSON, and write the results into any `--out`."""
    from allee.results import keeping, write_results

    with keeping(result, parsed.out):
        chapter = _chapter(result, what_if=bool(parsed.out))
    try:
        if parsed.json:
            print_json(result.to_dict())
        else:
            print_chapter(chapter, parsed.verbose)
    finally:  # also if whatever reads the output has gone
        if parsed.out:
            write_results(result, chapter, parsed.out)
            print(f"Wrote {parsed.out / 'report.html'}, with report.docx, fit.nc and summary.csv.", file=sys.stderr)


def _chapter(fit: "Fit", what_if: bool) -> "Chapter":
    """The fit with its usual decision, for the terminal and the report alike. The fit stands if the decision fails."""
    from allee.inference.decisions.scenarios import can_decide, decide
    from allee.reports.chapter import Chapter

    try:
        return Chapter(fit, decide(fit, None, None, {}, what_if) if can_decide(fit) else None)
    except Exception as error:
        print(f"Warning: the options could not be weighed ({type(error).__name__}: {error}).", file=sys.stderr)
        return Chapter(fit, weighing_failed=True)
