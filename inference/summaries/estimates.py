"""Estimates with their intervals, and their forms as a table and as JSON."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from allee.data.notes import Level, Note
from allee.inference.mle.bootstrap import Bootstrap
from allee.inference.summaries.intervals import bca, equal_tailed
from allee.models.description.draws import Quantity
from allee.models.description.units import PROBABILITY, PROPORTION, is_whole_by_default

Role = Literal["parameter", "fixed", "derived", "probability"]
Estimates = Mapping[str, Mapping[str, "Estimate"]]
"""By method ("mle", "posterior" or "stated"), then by name."""

_EXTRAS = ("se", "profile_lower", "profile_upper", "r_hat", "ess_bulk", "ess_tail", "prior_sensitivity")


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One quantity by one method. NaN stands for a value that does not exist.

    Attributes:
        estimate: The maximum-likelihood value or the posterior median; for a probability, the mean over draws.
        interval_method: "percentile", "bca", "profile", "equal-tailed", or "" where there is no interval.
        draws: How many draws or refits stand behind it.
        share_infinite: The share of them in which no amount suffices.
        share_missing: The share in which the quantity does not exist.
        whole: Whether it counts things that come whole, as for a `Quantity`.
    """

    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    unit: str = ""
    label: str = ""
    role: Role = "derived"
    interval_method: str = ""
    draws: int = 0
    share_infinite: float = 0.0
    share_missing: float = 0.0
    resolution: float = 0.0
    minor: bool = False
    se: float | None = None
    profile_lower: float | None = None
    profile_upper: float | None = None
    r_hat: float | None = None
    ess_bulk: float | None = None
    ess_tail: float | None = None
    prior_sensitivity: float | None = None
    whole: bool | None = None

    def __post_init__(self) -> None:
        if self.whole is None:  # as in a fit that was saved before format 4
            object.__setattr__(self, "whole", is_whole_by_default(self.unit))

    def to_dict(self) -> dict[str, Any]:
        """Its entry in JSON, without the fields that do not apply to it."""
        always = ("estimate", "lower", "upper", "unit", "label", "role", "interval_method", "draws")
        entries = {name: getattr(self, name) for name in always}
        for name in ("share_infinite", "share_missing", "resolution"):
            if getattr(self, name):
                entries[name] = getattr(self, name)
        return strict_json(entries | self.extras())

    def extras(self) -> dict[str, float]:
        """Those of the standard error, the profile interval and the sampler's checks that it has."""
        return {name: getattr(self, name) for name in _EXTRAS if getattr(self, name) is not None}


def from_draws(name: str, quantity: Quantity, mass: float) -> dict[str, Any]:
    """The fields of an `Estimate` from a quantity's draws: the median and the equal-tailed interval of this `mass`.

    A probability gets the mean of its draws, and no interval.
    """
    values = quantity.values
    facts: dict[str, Any] = {
        "unit": quantity.unit,
        "label": quantity.label or name.replace("_", " "),
        "role": "derived",
        "minor": quantity.minor,
        "whole": quantity.whole,
        "resolution": quantity.resolution,
        "draws": len(values),
        "estimate": math.nan,
    }
    if quantity.probability:
        facts |= {"unit": PROBABILITY, "role": "probability"}
    if not len(values):
        return facts
    facts["share_infinite"] = float(np.isinf(values).mean())
    facts["share_missing"] = float(np.isnan(values).mean())
    if quantity.probability:
        if not np.isnan(values).all():
            facts["estimate"] = float(np.nanmean(values))
        return facts

    lower, median, upper = equal_tailed(values, mass).tolist()
    facts["estimate"] = median
    if len(values) > 1:
        facts |= {"lower": lower, "upper": upper, "interval_method": "equal-tailed"}
    if quantity.resolution and quantity.unit == PROPORTION:
        # No event in n simulated runs is no certainty. This is the 95% upper bound of its chance.
        bound = 1 - 0.05**quantity.resolution
        if upper < bound:
            facts |= {"lower": lower, "upper": bound}
    return facts


def from_refits(
    name: str, point: Quantity, refits: Quantity | None, bootstrap: Bootstrap | None, mass: float
) -> dict[str, Any]:
    """The fields of an `Estimate` from the maximum-likelihood `point`, with an interval from its `refits` if any."""
    if refits is None:
        facts = from_draws(name, point, mass) | {"draws": 0}
        if point.probability:  # a probability is a mean over uncertainty, which one point does not have
            facts["estimate"] = math.nan
        return facts
    facts = from_draws(name, refits, mass)
    if point.probability or len(refits.values) == 1:
        return facts
    facts |= {"estimate": float(point.values[0]), "interval_method": "percentile"}
    if bootstrap and bootstrap.interval_method == "bca" and len(refits.values) == len(bootstrap.scores):
        ends = bca(refits.values, facts["estimate"], bootstrap.scores, mass)
        if ends is not None:
            facts |= {"lower": float(ends[0]), "upper": float(ends[1]), "interval_method": "bca"}
    return facts


def gap_notes(estimates: Estimates, quantities: Mapping[str, Quantity], bca_asked: bool) -> list[Note]:
    """Say why a derived value does not exist, or does not in every draw, and where it lies beyond the data."""
    notes = []
    for name, quantity in quantities.items():
        found = {method: by_name[name] for method, by_name in estimates.items() if name in by_name}
        notes += _gap(found, "share_infinite", math.isinf, quantity.if_infinite)
        notes += _gap(found, "share_missing", math.isnan, quantity.if_missing)
        notes += _extrapolated(found, quantity.observed)
    by_mle = estimates.get("mle", {})
    if any(by_mle[name].draws == 0 for name in quantities if name in by_mle):
        notes.append(Note.of("fit.no_bootstrap", about="mle"))
    plain = [found.label for found in by_mle.values() if found.interval_method == "percentile" and not found.minor]
    if bca_asked and plain:
        notes.append(Note.of("fit.no_bca", "info", "mle", labels=plain))
    return notes


def _extrapolated(by_method: Mapping[str, Estimate], observed: tuple[float, float] | None) -> list[Note]:
    """A note if any method's estimate lies outside the `observed` range. One of 0 or infinity is no extrapolation."""
    if not observed:
        return []
    low, high = observed
    for found in by_method.values():
        if 0 < abs(found.estimate) < math.inf and not low <= found.estimate <= high:
            return [Note.of("fit.beyond_data", label=found.label)]
    return []


def _gap(by_method: Mapping[str, Estimate], field: str, is_gap: Callable[[float], bool], reason: str) -> list[Note]:
    """A note on one quantity, for all methods together, if it is infinite or missing in any draw.

    Args:
        by_method: The quantity's estimate by each method.
        field: "share_infinite" or "share_missing".
        is_gap: Whether one value is of that kind.
        reason: What such a value means, as a clause.
    """
    shares = {method: getattr(found, field) for method, found in by_method.items()}
    at_best = any(is_gap(found.estimate) and found.role != "probability" for found in by_method.values())
    if not at_best and not any(shares.values()):
        return []
    first = next(iter(by_method.values()))
    is_rare = max(shares.values()) < 0.01 and not at_best
    level: Level = "info" if first.minor or is_rare else "warning"
    if min(shares.values()) == 1:
        return [Note.of("fit.no_value", level, label=first.label, reason=reason)]
    note = Note.of(
        "fit.no_value_in_some",
        level,
        label=first.label,
        reason=reason,
        shares={method: (share, by_method[method].draws) for method, share in shares.items() if share},
        at_best=at_best,
        counted=field == "share_infinite",  # infinite draws count in the interval, and missing ones do not
    )
    return [note]


def summary_table(estimates: Estimates, reliable: Mapping[str, bool]) -> pd.DataFrame:
    """One row a quantity, with each method's estimate and interval side by side."""
    rows: dict[str, dict[str, Any]] = {}
    for method, by_name in estimates.items():
        for name, found in by_name.items():
            row = rows.setdefault(name, {"unit": found.unit, "role": found.role})
            row |= {method: found.estimate, f"{method}_lower": found.lower, f"{method}_upper": found.upper}
            row[f"{method}_reliable"] = reliable[method]
            row |= found.extras()
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
    main_columns = [name for name in table if name not in _EXTRAS]
    extra_columns = [name for name in _EXTRAS if name in table]
    return table[main_columns + extra_columns]


def strict_json(value: Any) -> Any:
    """Plain Python values, with None for NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
