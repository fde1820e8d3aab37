"""The regression of a rate: its terms, its random effects and their parameters.

| shape | what population size N adds to the link of the rate |
|---|---|
| log | slope × ln N |
| saturating | ln(N / (N + half_saturation)), and for founders ln N as well |
| hump | slope × ln N - crowding × N |
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.parameters import Parameter
from allee.models.shared.regression.covariates import estimable
from allee.models.shared.regression.engine import Regression, clustered, constants_of, saturating
from allee.models.shared.regression.families import FAMILIES, Family
from allee.models.systems.vital_rate.observations import SIZE, Observations

SHAPES = ("log", "saturating", "hump")
OF_SIZE = ("slope", "crowding", "half_saturation")
OCCASION = "population_year"

_OVERDISPERSED = {
    "binomial": "beta-binomial",
    "binomial-cloglog": "beta-binomial-cloglog",
    "poisson": "negative-binomial",
}
_SUMMED_FROM = 5000  # rows, from which those that differ in nothing but their counts are added up
_MOST_CROSSED = 2000  # levels besides those of the largest factor; time goes as their cube
_MOST_WITH_OCCASIONS = 500
_STEEP = 1.5


@dataclass(frozen=True, eq=False)
class Design:
    """Attributes:
    frame: The rows in the order of the `Dataset`, with their labels and a column for each term.
    levels: For each random effect, the number of each row's level.
    shape: One of `SHAPES`, or empty if the rate does not depend on size.
    """

    seen: Observations
    frame: pd.DataFrame
    levels: pd.DataFrame
    regression: Regression
    parameters: tuple[Parameter, ...]
    shape: str = ""

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def curve(self, values: Mapping[str, Floats], sizes: Floats) -> Floats:
        """What each size adds to the link, of shape (draws, sizes). `sizes` may have a row for each draw."""
        if self.shape == "saturating":
            return self.seen.null_slope * np.log(sizes) + saturating(values["half_saturation"][:, None], 1 / sizes)
        none = np.zeros(len(values["intercept"]))
        return values.get("slope", none)[:, None] * np.log(sizes) - values.get("crowding", none)[:, None] * sizes


def design_of(data: Dataset) -> Design:
    return data.extras["design"]


def shaped(seen: Observations, shape: str, overdispersion: bool, guarded: bool) -> Dataset:
    """The rate against size. `guarded` adds what keeps time and the differences of populations out of that curve."""
    frame, terms, columns = seen.frame, {}, {}
    if shape in ("log", "hump"):
        terms["slope"] = np.log(frame[SIZE])
    if shape == "hump":
        terms["crowding"] = -frame[SIZE]
    if shape == "saturating":
        columns = {"offset": seen.null_slope * np.log(frame[SIZE]), "saturation": 1 / frame[SIZE]}
    terms |= {term.name: frame[term.name] for term in seen.terms}
    if lost := [name for name in terms if name not in independent(terms)]:
        raise InputError(
            f"{lost[0]} cannot be estimated: its column never varies, or follows from the population size and the "
            "other covariates. Leave that `--covariate` out."
        )
    if guarded and shape:
        guards = {"trend": frame["year"] - frame["year"].mean()} if len(seen.labels("year")) > 3 else {}
        if len(seen.labels("population")) > 1 and changes_within(frame):
            means = population_means(frame, np.log(frame[SIZE]))
            guards["extra_slope_between"] = means - means.groupby(frame["population"]).first().mean()
        kept = independent({"slope": np.log(frame[SIZE]), **{t.name: frame[t.name] for t in seen.terms}, **guards})
        terms |= {name: values for name, values in guards.items() if name in kept}
    occasions = ["population", "year"] if guarded and "population" in frame and "year" in frame else []
    return regression_of(seen, frame.assign(**terms, **columns), list(terms), overdispersion, occasions, shape, guarded)


def regression_of(
    seen: Observations,
    frame: pd.DataFrame,
    terms: list[str],
    overdispersion: bool,
    occasions: list[str],
    shape: str = "",
    either_way: bool = False,
) -> Dataset:
    """Args:
    frame: Some rows of `seen`, with a column for each of `terms`, and any `offset` and `saturation`.
    occasions: The columns whose every combination has a random effect of its own.
    either_way: Whether a saturating curve may also fall.
    """
    if len(frame) > _SUMMED_FROM and not seen.is_estimated and (seen.is_binary or not overdispersion):
        frame = frame.groupby(list(frame.columns.drop(["response", "effort"])), as_index=False).sum()
    levels = _random_effects(seen, frame, terms, occasions)
    cluster = clustered(levels)
    order = np.argsort(levels[cluster].to_numpy(), kind="stable") if cluster else np.arange(len(frame))
    frame = frame.iloc[order].reset_index(drop=True).assign(intercept=1.0)
    levels = pd.DataFrame({name: pd.factorize(codes.to_numpy()[order])[0] for name, codes in levels.items()})
    _require_few_crossed(levels, cluster)

    rows_have_effects = bool((levels.nunique() == len(frame)).any())
    dispersed = overdispersion and not (rows_have_effects or seen.is_binary)
    family = FAMILIES[_OVERDISPERSED.get(seen.family, seen.family) if dispersed else seen.family]
    if seen.is_estimated and rows_have_effects:
        family = replace(family, dispersed=False)
    further = {name: name for name in ("offset", "saturation") if name in frame}
    regression = Regression(
        family, "response", ("intercept", *terms), size="effort", factors=tuple(levels), cluster=cluster, **further
    )
    columns = {name: frame[name] for name in ("response", "effort", *regression.terms, *further)} | dict(levels.items())
    design = Design(seen, frame, levels, regression, _parameters(seen, frame, regression, either_way), shape)
    return Dataset.of(
        columns,
        constants_of(columns, regression),
        cluster=cluster or None,
        ordered=bool(regression.factors) and not cluster,  # no rows are independent of the rest
        excluded=seen.excluded,
        extras={"design": design},
    )


def independent(terms: Mapping[str, Any]) -> list[str]:
    """Those terms that a constant and the terms before them do not explain."""
    found = estimable(np.column_stack(list(terms.values())).astype(float)) if terms else []
    return [name for name, is_new in zip(terms, found, strict=True) if is_new]


def population_means(frame: pd.DataFrame, values: pd.Series) -> pd.Series:
    if "population" not in frame:
        return pd.Series(values.mean(), frame.index)
    return values.groupby(frame["population"]).transform("mean")


def changes_within(frame: pd.DataFrame) -> bool:
    """Whether at least half of the populations were seen at more than one size."""
    return "population" not in frame or bool((frame.groupby("population")[SIZE].nunique() > 1).mean() >= 0.5)


def has_room_for(frame: pd.DataFrame, occasions: list[str]) -> bool:
    """Whether a fit would still be quick with a random effect for each combination of these columns."""
    counts = [_combined(frame, occasions).max() + 1, *(frame[name].nunique() for name in _grouping_columns(frame))]
    return bool(sum(counts) - max(counts) <= _MOST_WITH_OCCASIONS)


def between_levels(terms: Floats, codes: NDArray[np.intp]) -> NDArray[np.bool_]:
    """For each column, whether most of its variation is between the levels of a factor."""
    sizes = np.maximum(np.bincount(codes), 1)
    return np.array([(np.bincount(codes, each) / sizes)[codes].var() > each.var() / 2 for each in terms.T], dtype=bool)


def typical_link(seen: Observations) -> float:
    """The link of the rate over all the rows."""
    response, effort = seen.frame["response"], seen.frame["effort"]
    return float(FAMILIES[seen.family].linked(response.mean() if seen.is_estimated else response.sum() / effort.sum()))


def _random_effects(seen: Observations, frame: pd.DataFrame, terms: list[str], occasions: list[str]) -> pd.DataFrame:
    """Those that the rows can tell from the intercept, the covariates, each other and the scatter of single rows."""
    groupings = {name: pd.factorize(frame[name])[0] for name in _grouping_columns(frame)}
    if occasions and has_room_for(frame, occasions):
        groupings[OCCASION] = _combined(frame, occasions)
    rows_need_none = seen.is_binary or (seen.is_estimated and not frame["effort"].any())
    covariates = {name: frame[name] for name in terms if name.startswith("effect[")}
    found: dict[str, Any] = {}
    for name, codes in groupings.items():
        count = codes.max() + 1
        if count == len(frame) and rows_need_none and frame["effort"].max() <= 1:
            continue
        if count <= len(covariates) + 1:
            indicators = {str(level): codes == level for level in range(count)}
            if not indicators.keys() & independent(covariates | indicators):
                continue
        if not any(np.array_equal(codes, other) for other in found.values()):
            found[name] = codes
    return pd.DataFrame(found)


def _grouping_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name in ("population", "year", "month") or name.startswith("sd[")]


def _combined(frame: pd.DataFrame, columns: list[str]) -> NDArray[np.intp]:
    codes = np.zeros(len(frame), dtype=np.intp)
    for name in columns:
        codes = pd.factorize(codes * len(frame) + pd.factorize(frame[name])[0])[0]
    return codes


def _require_few_crossed(levels: pd.DataFrame, cluster: str) -> None:
    if levels.size <= _MOST_CROSSED:
        return
    counts = (levels.groupby(levels[cluster].to_numpy()).nunique().max() if cluster else levels.nunique()).sort_values()
    if counts.iloc[:-1].sum() > _MOST_CROSSED:
        raise InputError(
            f"The random effects besides the largest have {counts.iloc[:-1].sum():,} levels, and the limit is "
            f"{_MOST_CROSSED:,}. Leave out a `--random`, or join rare labels."
        )


def _parameters(
    seen: Observations, frame: pd.DataFrame, regression: Regression, either_way: bool
) -> tuple[Parameter, ...]:
    """In the order that the kernel reads them. `unit` is a large change in the link."""
    unit = float(seen.frame["response"].std()) if seen.family == "normal" else 1.0
    link = {"poisson": "ln rate", "normal-log": "ln rate", "normal": "", "binomial-cloglog": "ln hazard"}
    scale = link.get(seen.family, "log odds")
    found = [_coefficient(seen, name, frame[name], unit, scale) for name in regression.terms[1:]]
    reach = [frame[each.name].mean() * each.distribution.arguments[1] for each in found if each.name not in OF_SIZE]
    log_size = float(np.log(seen.frame[SIZE]).mean()) if seen.has_slope else 0.0
    centre, sd = (
        typical_link(seen) - seen.null_slope * log_size,
        math.hypot(2.5 * unit, _STEEP * unit * log_size, *reach),
    )
    reason = "Weak: centred on the rate over all rows, and wide enough for any effect that the other priors allow."
    found.insert(0, Parameter("intercept", scale, "real", f"Normal({centre:.3g}, {sd:.3g})", reason))
    if regression.saturation:
        found.append(_half_saturation(seen.frame[SIZE], either_way))
    if regression.family.dispersed:
        found.append(_scatter(seen, regression.family))
    reason = "Weak: from no difference to a several-fold one."
    for factor in regression.factors:
        name, among = (factor, f"labels of {factor[3:-1]}") if "[" in factor else (f"{factor}_sd", f"{factor}s")
        label = "SD between years, within a population" if factor == OCCASION else f"SD between {among}"
        found.append(Parameter(name, scale, "nonnegative", f"Exponential({1 / unit:.3g})", reason, label))
    return tuple(found)


def _coefficient(seen: Observations, name: str, values: pd.Series, unit: float, scale: str) -> Parameter:
    spread = float(values.std())
    for term in seen.terms:
        if term.name == name:
            return term.parameter(2 * unit, spread, scale)
    if name in ("slope", "extra_slope_between"):
        prior = f"Normal({seen.null_slope if name == 'slope' else 0:g}, {_STEEP * unit:.3g})"
        reason = "Centred on no Allee effect. One SD is about a threefold change for each doubling of size."
        label = "slope on ln population size" if name == "slope" else "extra slope between populations"
        return Parameter(name, scale, "real", prior, reason, label)
    label = {"trend": "trend for each year", "crowding": "cost of crowding, for each animal"}.get(name, name)
    reason = "Either way, and seldom more than a sevenfold change for one standard deviation."
    return Parameter(name, scale, "real", f"Normal(0, {unit / spread:.3g})", reason, label)


def _half_saturation(sizes: pd.Series, either_way: bool) -> Parameter:
    """Past the end of the search, the curve is a straight line through all the sizes."""
    small, furthest, label = 2 * sizes.min(), 100 * float(sizes.max()), "size at half the ceiling"
    reason = "Weak: the rate at the smallest size may be at its ceiling, or a small part of it."
    if either_way:
        prior = f"StudentT(2, 0, {small:.3g})"
        return Parameter("half_saturation", "", "real", prior, reason, label, search=(-furthest, furthest))
    return Parameter(
        "half_saturation", "", "nonnegative", f"HalfCauchy({small:.3g})", reason, label, search=(0, furthest)
    )


def _scatter(seen: Observations, family: Family) -> Parameter:
    if not seen.is_estimated:
        reason = "Weak: from chance alone to rows that differ as much as their mean."
        return Parameter("dispersion", "", "nonnegative", f"Exponential({2 if family.has_trials else 1})", reason)
    prior, reason = f"HalfNormal({2 * seen.frame['response'].std():.3g})", "Weak: up to the scatter of all the rows."
    support: Any = "nonnegative" if seen.frame["effort"].any() else "positive"
    return Parameter("residual_sd", "", support, prior, reason, "scatter beyond the standard errors")
