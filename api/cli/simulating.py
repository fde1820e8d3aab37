"""What `allee calibrate` and `allee plan` share: both start from a saved fit, or from a model and a table."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allee.cli.arguments import Parser, given, model_parser, names_a_file, own_settings, pairs, reading
from allee.cli.output import print_json
from allee.models.description.settings import build, settings_of

if TYPE_CHECKING:
    from allee.fitting import Fit

_OF_THE_FIT = ("resampling", "interval_method", "interval")


def simulate(command: str, words: Sequence[str], options: type, work: Callable[..., Any], stem: str) -> Any:
    """Parse, get the fit, do the `work`, and print and write its result."""
    from allee.data.writing.spreadsheets import write_csv
    from allee.inference.options import FitOptions
    from allee.reports.rendering.export import check_folder
    from allee.reports.rendering.terminal import show

    kind, parser = (None, Parser(command, words[0])) if names_a_file(command, words) else model_parser(command, words)
    if kind:
        parser.add_argument("file", metavar="FILE", help="A table with the design. Its estimates are taken as true.")
        parser.add_settings(FitOptions, "options of each fit", _OF_THE_FIT, own=False)
        parser.add_parameters()
        parser.add_reading()
    parser.add_settings(options, f"options of {command}", own=False)
    parser.add_pairs("--truth", "NAME=VALUE", "Simulate from this value in place of the estimate.")
    parser.add_argument("--seed", metavar="N", help="Makes the numbers repeatable.")
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"Write {stem}.html, .csv and .png there.")
    parser.add_json()
    parser.add_spreading()
    parsed = parser.parse(words[1:])
    chosen = given(parsed, settings_of(options))
    options(**chosen)  # refuse a bad one before the fit
    if parsed.out:
        check_folder(parsed.out)
    fit = _pilot(kind, parsed) if kind else _saved(words[0])
    result = work(fit, truth=pairs("--truth", parsed.truth), **chosen, **given(parsed, ("seed", "cores", "scheduler")))
    if parsed.json:
        print_json(result.to_dict())
    else:
        show(result._blocks())
    if parsed.out:
        from allee.data.writing.files import together, write_file
        from allee.reports.plotting import rendered

        with together():
            write_csv(result.summary().assign(data="simulated"), parsed.out / f"{stem}.csv")
            write_file(parsed.out / f"{stem}.png", rendered(result.figure()))
            report = result.report(parsed.out / f"{stem}.html")
        print(f"Wrote {report}, with its table and figure.", file=sys.stderr)
    return result


def _saved(path: str) -> "Fit":
    from allee.fitting import load

    return load(path)


def _pilot(kind: type, parsed: Any) -> "Fit":
    from allee.data.reader import read_table
    from allee.data.table import ReadOptions
    from allee.fitting import fit

    model = build(kind, own_settings(parsed))
    data = model.prepare(read_table(parsed.file, model.layouts(), ReadOptions(**reading(parsed))))
    options: dict[str, Any] = {"priors": pairs("--prior", parsed.prior), "fixed": pairs("--set", parsed.set)}
    options |= given(parsed, (*_OF_THE_FIT, "seed", "cores")) | reading(parsed)
    return fit(model, parsed.file, method="bayes" if model.why_no_mle(data) else "mle", bootstrap=0, **options)
