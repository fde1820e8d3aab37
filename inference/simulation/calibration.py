"""Whether intervals hold: the coverage of the bootstrap, and simulation-based calibration (Talts et al. 2018)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc, eval_legendre

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.inference.earlier_keywords import earlier_keywords
from allee.inference.result import FitResult
from allee.inference.simulation.surveys import LOG_LIKELIHOOD, LOWER, RANK, TRUTH, UPPER, Surveys, run_surveys
from allee.inference.simulation.truth import free_names, headlines, true_values
from allee.inference.summaries.intervals import wilson
from allee.models.arrays import Floats
from allee.models.description.settings import convert_settings, setting

_MARGIN = 0.02
_VAGUE = 0.08  # a coverage that could be this far short proves nothing
_RANK_LEVEL = 0.01
_MANY_FAILED = 0.1
FAULTS = ("too narrow", "biased")


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    datasets: int = setting("Data sets for the bootstrap's coverage; 0 for none.", default=500, minimum=0, maximum=1e5)
    posteriors: int = setting("Data sets for the posterior; 0 for none.", default=200, minimum=0, maximum=1e5)
    bootstrap: int = setting("Bootstrap refits of each data set.", default=400, minimum=20)
    draws: int = setting("Posterior draws in each of four chains, for each data set.", default=250, minimum=50)

    def __post_init__(self) -> None:
        convert_settings(self)


@earlier_keywords(warnings="notes")
@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Attributes:
    truth: The values that the bootstrap's data sets were simulated from. The posterior's come from the priors.
    ranks: By quantity, where the true value fell among the posterior draws of each data set, from 0 to 1.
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


def calibrate(fit: FitResult, options: CalibrationOptions, stated: Mapping[str, float], seed: int) -> Calibration:
    fit = replace(fit, options=replace(fit.options, bootstrap=options.bootstrap, draws=options.draws, seed=seed))
    truth, names = true_values(fit, stated), list(dict.fromkeys([*free_names(fit), *headlines(fit)]))
    rows, notes, ranks = [], [], {}
    if stated and options.posteriors and (not options.datasets or fit.model.why_no_mle(fit.data)):
        raise InputError(
            "Only the posterior is to be calibrated, and its true values are drawn from the priors, so `--truth` would "
            "have no effect. Leave it out, and narrow a prior (`--prior`) or hold a value (`--set`) instead."
        )
    if stated and options.posteriors:
        notes.append(Note.of("simulation.truth_for_bootstrap"))
    if options.datasets and (no_mle := fit.model.why_no_mle(fit.data)):
        notes.append(Note.of("simulation.posterior_only", reason=str(no_mle)))
    elif options.datasets:
        designs = {"": fit.data} | {label: each.data for label, each in fit.rivals.items()}
        surveys = Surveys(fit, "mle", designs, truth, names, "coverage")
        found = run_surveys(surveys, options.datasets, "Coverage of the bootstrap")
        rows += [_row(fit, "bootstrap", name, found[:, i], math.nan) for i, name in enumerate(names)]
        notes += failure_notes(len(found), options.datasets, method="mle")
    if options.posteriors:
        names = [*names, LOG_LIKELIHOOD]  # its ranks expose a posterior that ignores the data (Modrák et al. 2025)
        surveys = Surveys(fit, "posterior", {"": fit.data}, {}, names, "calibration")
        found = run_surveys(surveys, options.posteriors, "Calibration of the posterior")
        ranks = {name: found[:, i, RANK] for i, name in enumerate(names)}
        for i, name in enumerate(names):
            rows.append(_row(fit, "posterior", name, found[:, i], min(_uniformity(ranks[name]) * len(names), 1.0)))
        notes += failure_notes(len(found), options.posteriors, method="posterior")
    if not rows:
        raise InputError("There is nothing to calibrate. Give `--datasets` or `--posteriors` a number above 0.")
    return Calibration(fit.model.name, fit.options.interval, seed, truth, pd.DataFrame(rows), tuple(notes), ranks)


def covered(found: Floats) -> NDArray[np.bool_]:
    """Whether each interval holds the truth, for the surveys in which the quantity has a true value."""
    found = found[~np.isnan(found[:, TRUTH])]
    slack = np.nan_to_num(1e-9 * np.abs(found[:, TRUTH]), posinf=0.0)
    return (found[:, LOWER] - slack <= found[:, TRUTH]) & (found[:, TRUTH] <= found[:, UPPER] + slack)


def failure_notes(fitted: int, requested: int, **where: Any) -> list[Note]:
    if fitted == requested:
        return []
    many = fitted < (1 - _MANY_FAILED) * requested
    return [Note.of("simulation.failed", failed=requested - fitted, requested=requested, many=many, **where)]


def _row(fit: FitResult, method: str, name: str, found: Floats, rank_p: float) -> dict[str, Any]:
    hits, mass = covered(found), fit.options.interval
    lower, upper = wilson(int(hits.sum()), len(hits))
    if upper < mass - _MARGIN:
        verdict = "too narrow"
    elif rank_p < _RANK_LEVEL:
        verdict = "biased"
    elif lower > mass + _MARGIN:
        verdict = "too wide"
    else:
        verdict = "holds" if lower > mass - _VAGUE else "cannot tell"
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
        "verdict": verdict,
    }


def _uniformity(ranks: Floats) -> float:
    """P from Neyman's smooth test, whose four terms see a shift, a wrong spread, skew and heavy tails."""
    if not len(ranks):
        return math.nan
    terms = [(2 * k + 1) * eval_legendre(k, 2 * ranks - 1).sum() ** 2 / len(ranks) for k in range(1, 5)]
    return float(chdtrc(4, sum(terms)))
