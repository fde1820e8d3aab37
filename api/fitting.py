"""Fitting, opening, predicting, comparing and reporting, as users call them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from allee.data.conditions import Where
from allee.data.errors import InputError
from allee.data.joining.joined import read_joined, tables_to_join
from allee.data.table import ReadOptions
from allee.inference.cluster import spread
from allee.inference.comparing.comparison import Comparison
from allee.inference.decisions import scenarios as decision
from allee.inference.fitting.earlier_faults import with_refit_caution
from allee.inference.fitting.pipeline import fit_table, with_new_quantities
from allee.inference.fitting.ranking import compare_fits
from allee.inference.options import FitOptions, Method, Overrides, seed_or_new
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import Prediction, predict_stated
from allee.models.catalogue import BUNDLED
from allee.models.description.decisions import Objective
from allee.models.description.model import Model
from allee.models.description.optional.resampling import IntervalMethod, Resampling
from allee.models.runtime.progress import ProgressCallback, reporting_progress
from allee.reports.rendering.export import fit_tables, report_path, write_document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


def fit(
    model: Model,
    data: PathLike | pd.DataFrame,
    *,
    method: Method = "both",
    bootstrap: int = 2000,
    resampling: Resampling | None = None,
    interval_method: IntervalMethod | None = None,
    interval: float = 0.95,
    draws: int = 1000,
    seed: int | None = None,
    priors: Mapping[str, str] | None = None,
    fixed: Mapping[str, float] | None = None,
    columns: Mapping[str, Any] | None = None,
    where: Where | None = None,
    sheet: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    join: PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame] | None = None,
    cores: int | None = None,
    scheduler: Any = None,
    progress: ProgressCallback | None = None,
) -> "Fit":
    """Fit a model to a table, check the fit, and carry every draw through to what the model predicts.

    Args:
        model: Such as `allee.Mating(males=489, females=451, area=238_862)`.
        data: The path of a text table or a workbook, or a DataFrame.
        method: "mle" for maximum likelihood, "bayes" for the posterior, or "both".
        bootstrap: How many refits. With 0, parameters get profile intervals and derived quantities none.
        resampling: "parametric" or "resample". The model chooses by default.
        interval_method: "percentile" or "bca". The model chooses by default.
        interval: The probability that every interval holds.
        draws: Posterior draws in each of four chains.
        seed: One is drawn and recorded if none is given.
        priors: By parameter, as text: {"pair_duration": "LogNormal(2.7, 0.5)"}.
        fixed: Values to hold parameters at.
        columns: Role to header, for headers that are not recognised. A number names a column, a list stacks several,
            and "" keeps the role from being read.
        where: The rows to use, as {"herd": ["Alder", "Birch"], "year >=": 2013} or as ["herd!=Cedar", "year>=2013"].
        sheet: The sheet of a workbook.
        date_order: The order of day and month, where the file leaves it open.
        decimal: The decimal mark, where the file leaves it open.
        encoding: Of a text file, such as "cp1252". It is detected by default.
        join: One or more further tables with sizes, covariates or treatments, matched on population and year.
        cores: How many of this machine's cores to use. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        progress: A function that gets an `allee.Progress` several times a second, in place of what is printed. It
            can stop the work by raising `allee.Cancelled`.

    Raises:
        InputError: For anything in the table or the options that cannot be used. A failed optimiser or sampler
            raises nothing: see `Fit.reliable` and `Fit.warnings`.
    """
    options = FitOptions(
        method=method,
        bootstrap=bootstrap,
        resampling=resampling,
        interval_method=interval_method,
        interval=interval,
        draws=draws,
        seed=seed_or_new(seed),
    )
    for name, given in {"priors": priors, "fixed": fixed, "columns": columns}.items():
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must be a dictionary of names and values, not {given!r}.")
    reading = ReadOptions(
        dict(columns or {}), {} if where is None else where, sheet, date_order, decimal, encoding, tables_to_join(join)
    )
    overrides = Overrides({name: str(prior) for name, prior in (priors or {}).items()}, dict(fixed or {}))
    with reporting_progress(progress, "Fitting the model"):
        table = read_joined(data, _model(model).layouts(), reading)
        with spread(cores, scheduler):
            return Fit.of(fit_table(model, table, options, overrides))


def load(path: PathLike) -> "Fit":
    """Open a fit that `Fit.save` wrote. Nothing is refitted, and no code in the file is run.

    One from an earlier release gets a caution if it may have a fault that has been mended since.

    Args:
        path: The netCDF file. For a fit of your own model, define or import its class first.
    """
    from allee.inference.storage.netcdf import load_fit

    saved = load_fit(path)
    fit = with_refit_caution(saved)
    if fit.model.name in BUNDLED:
        fit = with_new_quantities(fit)
    return Fit.of(fit)


def predict(
    model: Model, /, *, draws: int = 4000, seed: int | None = None, interval: float = 0.95, **values: float | str
) -> Prediction:
    """Predict without a fit, from stated values of the parameters.

    Args:
        model: With the settings to predict at.
        draws: How many to take of anything given as a distribution.
        seed: One is drawn and recorded if none is given.
        interval: The probability that every interval holds.
        **values: Each parameter by name: a number, or a distribution as text, such as "LogNormal(2.7, 0.5)".
    """
    options = FitOptions(draws=draws, seed=seed_or_new(seed), interval=interval)
    return predict_stated(_model(model), values, options.draws, options.seed, options.interval)


def compare(fits: Mapping[str, "Fit"] | Sequence["Fit"]) -> Comparison:
    """Rank fits to the same observations by AIC and by leave-one-out cross-validation.

    Args:
        fits: A list of fits, or a dictionary of them by the labels to show.
    """
    return compare_fits(_labelled(fits))


def report(fits: Mapping[str, "Fit"] | Sequence["Fit"], path: PathLike, *, title: str = "") -> Path:
    """Write one report on several fits, and give its path. Fits to the same observations are compared.

    Args:
        fits: A list of fits, or a dictionary of them by the labels to show.
        path: Its ending chooses the format, as for `Fit.report`.
        title: The heading. By default the report words its own.
    """
    from allee.reports.chapter import Chapter
    from allee.reports.page import document

    path = report_path(path)
    chapters = [Chapter(each, usual_decision(each), label) for label, each in _labelled(fits).items()]
    return write_document(document(chapters, title), path)


class Reported(FitResult):
    """What a fit and a population can both give."""

    def figures(self) -> dict[str, "Figure"]:
        """Every figure of the report by name, as matplotlib figures."""
        from allee.reports.chapter import Chapter
        from allee.reports.plotting import drawn
        from allee.reports.sections.parameter_chart import common_charts

        chapter = Chapter(self)
        return {
            chart.name: drawn(chart.draw, chapter.stamp) for chart in (*chapter.story.charts(), *common_charts(self))
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """The summary, the model's own tables and tests, and the notes, by name."""
        return fit_tables(self)

    def report(self, path: PathLike, *, decision: decision.Decision | None = None) -> Path:
        """Write the report, and give its path.

        Args:
            path: A name ending in .html for one self-contained page, .docx for Word, or .md for Markdown and figures.
            decision: From `decide`. By default, that for the model's usual objective, if the fit allows one.
        """
        from allee.reports.chapter import Chapter
        from allee.reports.page import document

        path = report_path(path)
        return write_document(document([Chapter(self, decision or usual_decision(self))]), path)


class Fit(Reported):
    """A fitted model. Start with `summary`, `warnings` and `reliable`."""

    @classmethod
    def of(cls, result: FitResult) -> "Fit":
        """The `result` of inference, with the methods that need the reports and the storage."""
        return cls(**{field.name: getattr(result, field.name) for field in fields(result)})

    @cached_property
    def datatree(self) -> Any:
        """The posterior, the prior, their predictive draws and the pointwise log-likelihood, for ArviZ."""
        from allee.inference.storage.arviz_groups import to_datatree

        return to_datatree(self)

    def pymc_model(self) -> Any:
        """A new `pymc.Model` with this fit's priors, and its responses as the observed variable `observations`."""
        from allee.inference.posterior.pymc_model import build_model

        return build_model(self.likelihood, self.draws().matrix()[0])

    def decide(
        self,
        scenarios: Mapping[str, Mapping[str, Any]] | None = None,
        *,
        objective: Objective | None = None,
        risk_tolerance: float | None = None,
        cores: int | None = None,
        scheduler: Any = None,
        progress: ProgressCallback | None = None,
    ) -> decision.Decision:
        """Compare scenarios with doing nothing, and find the least action that meets an objective.

        Args:
            scenarios: By name, what each changes, as for `predict`.
            objective: By default, the model's usual one.
            risk_tolerance: The chance of missing the objective that you accept: 0.1 unless the model sets it.
            cores: As for `allee.fit`.
            scheduler: As for `allee.fit`.
            progress: As for `allee.fit`.
        """
        with reporting_progress(progress, "Weighing the options"), spread(cores, scheduler):
            return decision.decide(self, objective, risk_tolerance, scenarios or {})

    def save(self, path: PathLike) -> Path:
        """Write the whole fit to one netCDF file at `path`. An earlier one is replaced only once the new is whole."""
        from allee.inference.storage.netcdf import save_fit

        return save_fit(self, path)


def usual_decision(fit: Any) -> decision.Decision | None:
    """The decision for the usual objective of a `Fit` or a `Population`, if it allows one."""
    return fit.decide() if decision.can_decide(fit) else None


def _model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"The first argument must be a model, such as allee.Mating(males=..., ...), not {model!r}.")
    return model


def _labelled(fits: Mapping[str, Fit] | Iterable[Fit]) -> dict[str, Fit]:
    """Fits by their labels. Those in a list are called after their models, and numbered where two share a name."""
    if isinstance(fits, Mapping):
        _checked_fits(fits.values())
        return dict(fits)
    listed = _checked_fits(fits)
    names = [each.model.variant_name() for each in listed]
    labelled = {}
    for number, (name, each) in enumerate(zip(names, listed, strict=True), start=1):
        label = name if names.count(name) == 1 else f"{name} ({number})"
        labelled[label] = each
    return labelled


def _checked_fits(fits: object) -> list[Fit]:
    if isinstance(fits, Iterable):
        listed = list(fits)
        if all(isinstance(each, Fit) for each in listed):
            return listed
    raise InputError("Give a list or a dictionary of fits. Open a saved one first, with allee.load(path).")
