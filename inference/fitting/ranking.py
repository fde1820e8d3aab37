"""Ranking fits to the same data, by AIC and by leave-one-out cross-validation."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.inference.comparing.comparison import Comparison
from allee.inference.result import FitResult
from allee.inference.stack import array_statistics
from allee.models.arrays import Floats
from allee.models.shared.formatting import listed

_LARGEST_K = 0.7
_FEWEST_UNITS = 10
_CLEAR_AIC = 4.0
_CLEAR_ELPD = 4.0


def compare_fits(fits: Mapping[str, FitResult], must_rank: bool = True) -> Comparison:
    """Rank fits, given by their labels, by whichever of AIC and leave-one-out (LOO) all of them allow.

    Without `must_rank`, fits with no measure in common are listed unranked, and not refused.
    """
    _require_comparable(fits)
    table = pd.DataFrame({"model": list(fits), "reliable": [fit.reliable for fit in fits.values()]})
    doubts = [Note.of("fit.rank_unreliable", model=label) for label, fit in fits.items() if not fit.reliable]
    _add_aic(table, list(fits.values()))
    loo_doubts = _add_loo(table, list(fits.values()))
    doubts += loo_doubts
    if "aic" not in table and "elpd_loo" not in table:
        if must_rank:
            reasons = [note.text for note in doubts]
            raise InputError(
                " ".join(["These fits have no measure in common. Fit each with `--method both`.", *reasons])
            )
        return Comparison(table, Note.of("fit.no_measure", "info"), tuple(doubts))
    loo_holds = "elpd_loo" in table and not loo_doubts
    table = table.sort_values("aic" if "aic" in table else "elpd_diff", kind="stable", ignore_index=True)
    return Comparison(table, _conclusion(table, loo_holds), tuple(doubts))


def comparison_key(fit: FitResult) -> tuple[str, ...]:
    """What two fits must share to be compared: the values in the table, and what the likelihood is of."""
    return fit.table.digest(), fit.model.observed(fit.data)


def _require_comparable(fits: Mapping[str, FitResult]) -> None:
    if len(fits) < 2:
        raise InputError("A comparison needs at least two fits.")
    if len({comparison_key(fit) for fit in fits.values()}) > 1:
        raise InputError(
            f"{listed(list(fits))} do not describe the same observations in the same way, so their likelihoods "
            "cannot be compared. Fit each to the same rows and the same response."
        )


def _add_aic(table: pd.DataFrame, fits: list[FitResult]) -> None:
    """Add the columns of AIC to the table, if every fit has a maximum."""
    maxima = [fit.mle for fit in fits if fit.mle]
    if len(maxima) < len(fits):
        return
    table["parameters"] = [mle.free for mle in maxima]
    table["loglik"] = [mle.loglik for mle in maxima]
    table["aic"] = [mle.aic for mle in maxima]
    table["delta_aic"] = table["aic"] - table["aic"].min()
    table["aic_weight"] = _weights(-table["aic"].to_numpy() / 2)


def _add_loo(table: pd.DataFrame, fits: list[FitResult]) -> list[Note]:
    """Add the columns of LOO to the table, if every fit has a posterior that allows it. Gives any doubts about it."""
    pointwise = [fit.posterior.pointwise for fit in fits if fit.posterior]
    if len(pointwise) < len(fits):
        return []
    if any(fit.data.ordered for fit in fits):
        return [Note.of("fit.no_loo_in_time", "info")]
    if len({values.shape[-1] for values in pointwise}) > 1:
        return [Note.of("fit.no_loo_across_groups", "info")]

    # Both have shape (models, units). The expected log predictive density is the higher the better.
    elpd, pareto_k, _ = np.transpose([_loo(values) for values in pointwise], (1, 0, 2))
    units = elpd.shape[1]
    behind_best = elpd[np.argmax(elpd.sum(axis=1))] - elpd
    table["elpd_loo"] = elpd.sum(axis=1)
    table["elpd_se"] = np.sqrt(units * elpd.var(axis=1))
    table["elpd_diff"] = behind_best.sum(axis=1)
    table["elpd_diff_se"] = np.sqrt(units * behind_best.var(axis=1))
    table["loo_weight"] = _weights(elpd.sum(axis=1))
    table["high_pareto_k"] = (pareto_k > _LARGEST_K).sum(axis=1)
    if units < _FEWEST_UNITS:
        return [Note.of("fit.loo_few_units", "info", units=units)]
    if shaky := table["model"][table["high_pareto_k"] > 0].tolist():
        return [Note.of("fit.loo_unreliable", "info", models=shaky, limit=_LARGEST_K)]
    return []


def _loo(pointwise: Floats) -> Floats:
    """LOO by Pareto-smoothed importance sampling (Vehtari, Gelman & Gabry 2017), for each unit.

    `pointwise` has shape (chains, draws, units). The result has shape (3, units): the elpd, Pareto's k and the
    effective number of parameters.
    """
    by_unit = np.moveaxis(pointwise, -1, 0)
    # Units with the same data have the same log-likelihoods, and three draws a chain are enough to tell them apart.
    _, first, inverse = np.unique(
        by_unit[:, :, :3].reshape(len(by_unit), -1), axis=0, return_index=True, return_inverse=True
    )
    distinct = by_unit[first]
    # A unit whose log-likelihood never varies is predicted as well when it is left out.
    result = np.array([distinct[:, 0, 0], np.zeros(len(first)), np.zeros(len(first))])
    varies = np.ptp(distinct, axis=(1, 2)) > 1e-10
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a poor tail fit shows in k, which is reported
        if varies.any():
            result[:, varies] = array_statistics().loo(distinct[varies])
    return result[:, inverse.ravel()]


def _weights(scores: Floats) -> Floats:
    """Shares that add up to 1, in proportion to the exponential of each score."""
    weights = np.exp(scores - scores.max())
    return weights / weights.sum()


def _conclusion(table: pd.DataFrame, loo_holds: bool) -> Note:
    """Whether the data prefer one model. A model is tied with the best if either measure leaves it close."""
    if not table["reliable"].all():
        return Note.of("fit.no_ranking", "info")
    if "aic" not in table and not loo_holds:
        return Note.of("fit.no_measure", "info")
    close = pd.Series(False, index=table.index)
    if "aic" in table:
        close |= table["delta_aic"] < _CLEAR_AIC
    if loo_holds:
        close |= table["elpd_diff"] < np.maximum(2 * table["elpd_diff_se"], _CLEAR_ELPD)
    tied = table["model"][close].tolist()
    worse = table["model"][~close].tolist()
    if len(tied) == 1:
        return Note.of("fit.one_preferred", "info", model=table["model"][0])
    if worse:
        return Note.of("fit.some_tied", "info", tied=tied, worse=worse)
    return Note.of("fit.all_tied", "info", tied=tied)
