"""The sample that an estimate's standard error or 95% limits imply, so that it can be fitted as the counts would be.

A proportion's error shrinks as it nears 0 or 1, and a mean count's as it nears 0. Weighing estimates by their errors
would therefore favour the extreme ones: survival would come out several points too high. The sample does not depend on
the estimate in that way. It is p (1 - p) / SE² for a proportion p, and m / SE² for a mean m.

All arrays have shape (rows,), with NaN where there is no value.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from allee.models.arrays import Flags, Floats
from allee.models.shared.roots import bisect_each

_Method = Callable[[Floats, Floats], Floats]
"""One way to make 95% limits, turned round: from the estimates and one limit of each, the samples."""

_TAIL = 0.025
_Z = float(special.ndtri(1 - _TAIL))
_LOG_SAMPLES = (-3.0, 25.0)  # the range that is searched
_SIZES_FOR_A_LINE = 3


def samples_from_errors(estimates: Floats, errors: Floats, is_share: bool) -> Floats:
    """The samples that standard errors imply. An error of 0 implies none, and nor does an estimate at a bound."""
    with np.errstate(all="ignore"):
        return _valid(_unit_variance(estimates, is_share) / errors**2)


def samples_from_limits(estimates: Floats, lower: Floats, upper: Floats, is_share: bool) -> Floats:
    """The samples that 95% limits imply, by whichever usual method gives the most alike from the two limits.

    Tables seldom say how their limits were made, but each method leaves them lopsided in its own way.
    """
    lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
    # A limit of exactly 0 or 1 was probably cut off there, and so says nothing.
    lower = np.where(lower == 0, np.nan, lower)
    upper = np.where(is_share & (upper == 1), np.nan, upper)
    at_bound = _unit_variance(estimates, is_share) == 0
    bounds_have_width = bool((at_bound & ((lower < estimates) | (upper > estimates))).any())
    with np.errstate(all="ignore"):
        sides = [
            (_valid(method(estimates, lower)), _valid(method(estimates, upper)))
            for method in _methods(is_share, bounds_have_width)
        ]
    has_both = (lower < estimates) & (estimates < upper) & ~at_bound
    from_lower, from_upper = min(sides, key=lambda side: _disagreement(side[0], side[1], has_both))
    # The two sides are averaged as half-widths, in which their errors of rounding are alike.
    half_widths = pd.DataFrame({"lower": from_lower, "upper": from_upper}) ** -0.5
    return half_widths.mean(axis=1).to_numpy() ** -2


def samples_at_bounds(estimates: Floats, errors: Floats, is_share: bool, largest: float) -> Floats:
    """The samples behind estimates of 0, or shares of 1, that were given an error although the usual formula gives 0.

    The error is read as that of a flat prior, which is about 1 / (n + 2) for a share and 1 / n for a count. It may have
    been a mere token, so no sample is taken to be above the `largest` that the other rows imply.
    """
    at_bound = (_unit_variance(estimates, is_share) == 0) & (errors > 0)
    with np.errstate(all="ignore"):
        samples = np.maximum(1 / errors - 2, 1.0) if is_share else 1 / errors
    return np.where(at_bound, np.minimum(samples, largest), np.nan)


def with_typical_samples(samples: Floats, populations: pd.Series, sizes: pd.Series | None) -> Floats:
    """The `samples`, with the median of its population wherever one is missing.

    Small populations have small samples, and those most often give a rate of 0 or 1. So where there are `sizes`, the
    typical sample follows a line against them, on log scales.
    """
    is_known = ~np.isnan(samples)
    if not is_known.any():
        return np.ones(len(samples))
    by_size = np.ones(len(samples))
    if sizes is not None and sizes[is_known].nunique() >= _SIZES_FOR_A_LINE:
        log_sizes = np.log(sizes.to_numpy())
        slope = np.polyfit(log_sizes[is_known], np.log(samples[is_known]), 1)[0]
        # A sample is at most in proportion to its population.
        by_size = np.exp(np.clip(slope, 0, 1) * log_sizes)
    levelled = pd.Series(samples / by_size)
    typical = levelled.groupby(populations.to_numpy()).transform("median").fillna(levelled.median())
    return np.where(is_known, samples, typical.to_numpy() * by_size)


def _unit_variance(estimates: Floats, is_share: bool) -> Floats:
    """The variance of one binomial trial, or of one Poisson count."""
    return estimates * (1 - estimates) if is_share else estimates


def _valid(samples: Floats) -> Floats:
    return np.where(np.isfinite(samples) & (samples > 0), samples, np.nan)


def _disagreement(from_lower: Floats, from_upper: Floats, has_both: Flags) -> float:
    """How far a method's samples from the two limits typically are apart. A limit that it cannot give counts most."""
    if not has_both.any():
        return 0.0
    apart = np.abs(np.log(from_lower / from_upper))[has_both]
    return float(np.mean(np.nan_to_num(np.minimum(apart, 1.0), nan=1.0)))


def _methods(is_share: bool, bounds_have_width: bool) -> list[_Method]:
    """The usual ways to make limits. Wald's comes first, and so is taken if nothing tells them apart."""
    if not is_share:
        return [partial(_wald, False), partial(_on_log, False), _exact_for_counts]
    # Wilson's limits are as symmetric on the logit as those made there, but only his have a width at 0 and 1.
    symmetric_on_logit = _wilson if bounds_have_width else _on_logit
    return [partial(_wald, True), symmetric_on_logit, partial(_on_log, True), _on_log_log, _clopper_pearson]


def _wald(is_share: bool, estimate: Floats, limit: Floats) -> Floats:
    return _unit_variance(estimate, is_share) * (_Z / (limit - estimate)) ** 2


def _on_log(is_share: bool, estimate: Floats, limit: Floats) -> Floats:
    return _unit_variance(estimate, is_share) * (_Z / (estimate * np.log(limit / estimate))) ** 2


def _on_logit(share: Floats, limit: Floats) -> Floats:
    return (_Z / (special.logit(limit) - special.logit(share))) ** 2 / (share * (1 - share))


def _on_log_log(share: Floats, limit: Floats) -> Floats:
    """Limits made on ln(-ln p), as for many Kaplan-Meier estimates."""
    distance = np.log(np.log(limit) / np.log(share))
    return share * (1 - share) * (_Z / (share * np.log(share) * distance)) ** 2


def _wilson(share: Floats, limit: Floats) -> Floats:
    return limit * (1 - limit) * (_Z / (limit - share)) ** 2


def _clopper_pearson(share: Floats, limit: Floats) -> Floats:
    """Exact binomial limits. An upper limit is the lower limit of the failures."""
    is_upper = limit > share
    share = np.where(is_upper, 1 - share, share)
    limit = np.where(is_upper, 1 - limit, limit)
    found = _sample_with_tail(lambda trials: special.betainc(trials * share, trials * (1 - share) + 1, limit))
    return np.where((limit > 0) & (limit < share), found, np.nan)


def _exact_for_counts(mean: Floats, limit: Floats) -> Floats:
    """Exact Poisson limits, from the gamma distribution."""

    def tail(exposure: Floats) -> Floats:
        below = special.gammainc(exposure * mean, exposure * limit)
        above = special.gammaincc(exposure * mean + 1, exposure * limit)
        return np.where(limit < mean, below, above)

    return np.where((limit > 0) & (limit != mean), _sample_with_tail(tail), np.nan)


def _sample_with_tail(tail: Callable[[Floats], Floats]) -> Floats:
    """For each row, the sample at which the chance beyond its limit, which falls as the sample grows, is 2.5%."""
    least, most = np.array(_LOG_SAMPLES)[:, None]
    return np.exp(bisect_each(lambda log_sample: tail(np.exp(log_sample)) <= _TAIL, least, most))
