"""What `allee calibrate` and `allee plan` share: both start from a saved fit, or from a model and a table."""

import sys
from argparse import Namespace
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
    """Run one of the two commands: get a fit, do the `work` on it, and print, write and return the result.

    Args:
        options: The dataclass of the command's own options.
        work: `allee.calibrate` or `allee.plan`.
        stem: The name of the files that are written, without their endings.
    """
    from allee.fitting import load
    from allee.reports.rendering.export import check_folder
    from allee.reports.rendering.terminal import show

    kind, parser = _parser(command, words, options, stem)
    parsed = parser.parse(words[1:])
    chosen = given(parsed, settings_of(options))
    options(**chosen)  # refuse a bad one before the fit
    if parsed.out:
        check_folder(parsed.out)
    fit = _pilot(kind, parsed) if kind else load(words[0])
    result = work(fit, truth=pairs("--truth", parsed.truth), **chosen, **given(parsed, ("seed", "cores", "scheduler")))
    if parsed.json:
        print_json(result.to_dict())
    else:
        show(result._blocks())
    if parsed.out:
        _write(result, parsed.out, stem)
    return result


def _parser(command: str, words: Sequence[str], options: type, stem: str) -> tuple[type | None, Parser]:
    """The class of the model that the first word names, or None if it is a saved fit, and the command's parser."""
    from allee.inference.options import FitOptions

    kind: type | None
    if names_a_file(command, words):
        kind = None
        parser = Parser(command, words[0])
    else:
        kind, parser = model_parser(command, words)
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
    return kind, parser


def _write(result: Any, folder: Path, stem: str) -> None:
    """Write the table, the figure and the report of a calibration or a plan, all or none."""
    from allee.data.writing.files import together, write_file
    from allee.data.writing.spreadsheets import write_csv
    from allee.reports.plotting import rendered

    with together():
        write_csv(result.summary().assign(data="simulated"), folder / f"{stem}.csv")
        write_file(folder / f"{stem}.png", rendered(result.figure()))
        report = result.report(folder / f"{stem}.html")
    print(f"Wrote {report}, with its table and figure.", file=sys.stderr)


def _pilot(kind: type, parsed: Namespace) -> "Fit":
    """A quick fit of the table, for estimates to simulate from. It is by maximum likelihood wherever that will do."""
    from allee.data.joining.joined import read_joined
    from allee.data.table import ReadOptions
    from allee.fitting import fit

    model = build(kind, own_settings(parsed))
    data = model.prepare(read_joined(parsed.file, model.layouts(), ReadOptions(**reading(parsed))))
    options: dict[str, Any] = {"priors": pairs("--prior", parsed.prior), "fixed": pairs("--set", parsed.set)}
    options |= given(parsed, (*_OF_THE_FIT, "seed", "cores")) | reading(parsed)
    return fit(model, parsed.file, method="bayes" if model.why_no_mle(data) else "mle", bootstrap=0, **options)
