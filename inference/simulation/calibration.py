"""Whether intervals hold: the coverage of the bootstrap, and simulation-based calibration (Talts et al. 2018)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, eval_legendre

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.inference.earlier_keywords import earlier_keywords
from allee.inference.result import FitResult
from allee.inference.simulation.surveys import LOG_LIKELIHOOD, LOWER, RANK, TRUTH, UPPER, Surveys, run_surveys
from allee.inference.simulation.truth import free_names, headlines, true_values
from allee.inference.summaries.intervals import wilson
from allee.models.arrays import Flags, Floats
from allee.models.description.settings import convert_settings, setting

_MARGIN = 0.02  # by which a coverage may miss its aim
_VAGUE = 0.08  # a coverage that could be this far short proves nothing
_RANK_LEVEL = 0.01
_MANY_FAILED = 0.1
FAULTS = ("too narrow", "biased")
WEIGHED = "weighed posterior"
"""The method of the rows that are for all of a model's forms together."""


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    """The size of a calibration."""

    datasets: int = setting("Data sets for the bootstrap's coverage; 0 for none.", default=500, minimum=0, maximum=1e5)
    posteriors: int = setting("Data sets for the posterior; 0 for none.", default=200, minimum=0, maximum=1e5)
    bootstrap: int = setting("Bootstrap refits of each data set.", default=400, minimum=20)
    draws: int = setting("Posterior draws in each of four chains, for each data set.", default=250, minimum=50)

    def __post_init__(self) -> None:
        convert_settings(self)


@earlier_keywords(warnings="notes")
@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """How often a model's intervals held the truth in simulated data sets.

    Attributes:
        truth: The values that the bootstrap's data sets were simulated from. The posterior's come from the priors.
        ranks: By quantity, where the true value fell among the posterior draws of each data set, from 0 to 1. Those
            for all the forms together end in ", weighed".
    """

    model: str
    interval: float
    seed: int
    truth: Mapping[str, float]
    table: pd.DataFrame
    notes: tuple[Note, ...]
    ranks: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """False if any interval is too narrow, any posterior is biased, or a method fitted nothing."""
        return not self.table["verdict"].isin(FAULTS).any() and bool((self.table["fitted"] > 0).all())

    def summary(self) -> pd.DataFrame:
        """One row for each method and quantity: the coverage, its Monte Carlo interval, and the verdict."""
        return self.table.copy()


@dataclass(frozen=True, eq=False)
class _Check:
    """What the simulated data sets of one method showed: rows of the table, notes and ranks."""

    rows: Sequence[dict[str, Any]] = ()
    notes: Sequence[Note] = ()
    ranks: Mapping[str, Floats] = field(default_factory=dict)


def calibrate(fit: FitResult, options: CalibrationOptions, stated: Mapping[str, float], seed: int) -> Calibration:
    """Simulate data sets at the design of a `fit`, and count how often each method's intervals hold the truth.

    The bootstrap's true values are the fit's estimates, but for those that are `stated`.
    """
    fit = replace(fit, options=replace(fit.options, bootstrap=options.bootstrap, draws=options.draws, seed=seed))
    truth = true_values(fit, stated)
    names = list(dict.fromkeys([*free_names(fit), *headlines(fit)]))
    checks = [_Check(notes=_on_stated_truth(fit, options, stated))]
    if options.datasets:
        checks.append(_check_bootstrap(fit, truth, names, options.datasets))
    if options.posteriors:
        checks.append(_check_posterior(fit, names, options.posteriors))
        if fit.forms and fit.model.weighed_headlines(fit.data):
            checks.append(_check_weighed(fit, options.posteriors))

    rows = [row for check in checks for row in check.rows]
    if not rows:
        raise InputError("There is nothing to calibrate. Give `--datasets` or `--posteriors` a number above 0.")
    notes = tuple(note for check in checks for note in check.notes)
    ranks = {name: values for check in checks for name, values in check.ranks.items()}
    return Calibration(fit.model.name, fit.options.interval, seed, truth, pd.DataFrame(rows), notes, ranks)


def weighed_surveys(fit: FitResult, count: int) -> Floats:
    """The results of `run_surveys` for the model's `weighed_headlines`, with its form as well drawn from the prior."""
    names = fit.model.weighed_headlines(fit.data)
    surveys = Surveys(fit, "posterior", {"": fit.data}, {}, names, "calibration of the forms", weighs_forms=True)
    return run_surveys(surveys, count, "Calibration of the weighed forms")


def ranked_rows(fit: FitResult, method: str, names: Sequence[str], found: Floats) -> list[dict[str, Any]]:
    """The table's rows for surveys that were `found` from the priors. Each P allows for their number (Bonferroni)."""
    return [
        _row(fit, method, name, found[:, i], min(_uniformity(found[:, i, RANK]) * len(names), 1.0))
        for i, name in enumerate(names)
    ]


def covered(found: Floats) -> Flags:
    """Whether each interval holds the truth, for the surveys in which the quantity has a true value."""
    found = found[~np.isnan(found[:, TRUTH])]
    slack = np.nan_to_num(1e-9 * np.abs(found[:, TRUTH]), posinf=0.0)
    return (found[:, LOWER] - slack <= found[:, TRUTH]) & (found[:, TRUTH] <= found[:, UPPER] + slack)


def failure_notes(fitted: int, requested: int, **where: Any) -> list[Note]:
    """A note on the simulated data sets that could not be fitted, if there are any. `where` says which they were."""
    if fitted == requested:
        return []
    many = fitted < (1 - _MANY_FAILED) * requested
    return [Note.of("simulation.failed", failed=requested - fitted, requested=requested, many=many, **where)]


def _on_stated_truth(fit: FitResult, options: CalibrationOptions, stated: Mapping[str, float]) -> list[Note]:
    """Stated true values serve only the bootstrap, so they are refused if it is not to be calibrated."""
    if not stated or not options.posteriors:
        return []
    if not options.datasets or fit.model.why_no_mle(fit.data):
        raise InputError(
            "Only the posterior is to be calibrated, and its true values are drawn from the priors, so `--truth` would "
            "have no effect. Leave it out, and narrow a prior (`--prior`) or hold a value (`--set`) instead."
        )
    return [Note.of("simulation.truth_for_bootstrap")]


def _check_bootstrap(fit: FitResult, truth: Mapping[str, float], names: Sequence[str], count: int) -> _Check:
    reason = fit.model.why_no_mle(fit.data)
    if reason:
        return _Check(notes=[Note.of("simulation.posterior_only", reason=str(reason))])
    designs = {"": fit.data} | {label: rival.data for label, rival in fit.rivals.items()}
    found = run_surveys(Surveys(fit, "mle", designs, truth, names, "coverage"), count, "Coverage of the bootstrap")
    rows = [_row(fit, "bootstrap", name, found[:, i], math.nan) for i, name in enumerate(names)]
    return _Check(rows, failure_notes(len(found), count, method="mle"))


def _check_posterior(fit: FitResult, names: Sequence[str], count: int) -> _Check:
    names = [*names, LOG_LIKELIHOOD]  # its ranks expose a posterior that ignores the data (Modrák et al. 2025)
    surveys = Surveys(fit, "posterior", {"": fit.data}, {}, names, "calibration")
    found = run_surveys(surveys, count, "Calibration of the posterior")
    ranks = {name: found[:, i, RANK] for i, name in enumerate(names)}
    notes = failure_notes(len(found), count, method="posterior")
    return _Check(ranked_rows(fit, "posterior", names, found), notes, ranks)


def _check_weighed(fit: FitResult, count: int) -> _Check:
    names = fit.model.weighed_headlines(fit.data)
    found = weighed_surveys(fit, count)
    ranks = {f"{name}, weighed": found[:, i, RANK] for i, name in enumerate(names)}
    notes = failure_notes(len(found), count, method=WEIGHED)
    return _Check(ranked_rows(fit, WEIGHED, names, found), notes, ranks)


def _verdict(lower: float, upper: float, mass: float, rank_p: float) -> str:
    """What a coverage between `lower` and `upper` says of intervals that should hold `mass`."""
    if upper < mass - _MARGIN:
        return "too narrow"
    if rank_p < _RANK_LEVEL:
        return "biased"
    if lower > mass + _MARGIN:
        return "too wide"
    return "holds" if lower > mass - _VAGUE else "cannot tell"


def _row(fit: FitResult, method: str, name: str, found: Floats, rank_p: float) -> dict[str, Any]:
    """The table's row for one quantity, from what was `found` of it, of shape (surveys, 5)."""
    hits = covered(found)
    lower, upper = wilson(int(hits.sum()), len(hits))
    known = fit.estimates[fit.method].get(name)
    return {
        "method": method,
        "quantity": name,
        "label": known.label if known else name.replace("_", " "),
        "fitted": len(found),
        "datasets": len(hits),
        "coverage": hits.mean() if len(hits) else math.nan,
        "coverage_lower": lower,
        "coverage_upper": upper,
        "rank_p": rank_p,
        "verdict": _verdict(lower, upper, fit.options.interval, rank_p),
    }


def _uniformity(ranks: Floats) -> float:
    """P for uniform `ranks`, by Neyman's smooth test. Its terms see a shift, a wrong spread, skew and tails."""
    if not len(ranks):
        return math.nan
    terms = [(2 * k + 1) * eval_legendre(k, 2 * ranks - 1).sum() ** 2 / len(ranks) for k in range(1, 5)]
    return float(chdtrc(4, sum(terms)))
