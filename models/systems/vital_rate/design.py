"""The regression of a rate: its terms, and the `Dataset` that the kernel reads.

| shape | what population size N adds to the link of the rate |
|---|---|
| log | slope × ln N |
| saturating | ln(N / (N + half_saturation)), and for founders ln N as well |
| hump | slope × ln N - crowding × N |

Rows with a size of 0 also get `at_zero`, since having no neighbour at all need not lie on any smooth curve.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.parameters import Parameter
from allee.models.shared.regression.covariates import independent
from allee.models.shared.regression.engine import Regression, constants_of, saturating
from allee.models.shared.regression.families import FAMILIES, Family
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.parameters import parameters_of
from allee.models.systems.vital_rate.random_effects import in_clusters, levels_of
from allee.models.systems.vital_rate.sizes import SIZE

SHAPES = ("log", "saturating", "hump")

_OVERDISPERSED = {
    "binomial": "beta-binomial",
    "binomial-cloglog": "beta-binomial-cloglog",
    "poisson": "negative-binomial",
    "poisson-loglog": "negative-binomial-loglog",
}
_QUASI = {"normal-logit": "quasi-binomial", "normal-log": "quasi-poisson"}
_SUMMED_FROM = 5000  # rows, from which those that differ in nothing but their counts are added up
_YEARS_FOR_A_TREND = 4


@dataclass(frozen=True, eq=False)
class Design:
    """One regression of the rate, with what is needed to read its parameters.

    Attributes:
        frame: The rows in the order of the `Dataset`, with their labels and a column for each term.
        levels: For each random effect, the number of each row's level.
        shape: One of `SHAPES`, or empty if the rate does not depend on size.
        responses: The columns of the `Dataset` that a simulation replaces.
    """

    seen: Observations
    frame: pd.DataFrame
    levels: pd.DataFrame
    regression: Regression
    parameters: tuple[Parameter, ...]
    shape: str = ""
    responses: tuple[str, ...] = ("response",)

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def sd_names(self) -> dict[str, str]:
        """The name of the parameter that is each random effect's SD. Those parameters come last."""
        factors = self.regression.factors
        return dict(zip(factors, self.names[len(self.names) - len(factors) :], strict=True))

    @property
    def years_are_as_given(self) -> bool:
        """Whether a year is one estimate with no error. Its luck cannot then be told from its error, so it stands."""
        return self.seen.lacks_errors and "year" not in self.levels and not self.seen.earlier_rules

    def curve(self, values: Mapping[str, Floats], sizes: Floats) -> Floats:
        """What each size N adds to the link, of shape (draws, sizes). `sizes` may have a row for each draw."""
        none = np.zeros(len(values["intercept"]))

        def column(name: str) -> Floats:
            return values.get(name, none)[:, None]

        if self.shape == "saturating":
            curve = self.seen.null_slope * np.log(sizes) + saturating(column("half_saturation"), 1 / sizes)
        else:
            curve = column("slope") * np.log(sizes) - column("crowding") * sizes
        if "at_zero" in values:
            curve += column("at_zero") * _nearness_to_zero(sizes, self.seen.scale.shift)
        return curve


def design_of(data: Dataset) -> Design:
    return data.extras["design"]


@lru_cache(maxsize=8)  # the random effects are kept for each `Dataset`, so the same one must come back
def in_shape(data: Dataset, shape: str) -> Dataset:
    """The same rows under another of the weighed shapes, with the responses of `data`, which may be simulated."""
    other = data.extras["shapes"][shape]
    responses = {name: data[name] for name in design_of(data).responses}
    if all(np.array_equal(other[name], values) for name, values in responses.items()):
        return other
    return other.with_columns(responses)


def shaped(seen: Observations, shape: str, overdispersion: bool, guarded: bool) -> Dataset:
    """The regression of the rate on size in one `shape`, and on the covariates.

    `guarded` adds what keeps time and the differences of populations out of that curve.
    """
    frame = seen.frame
    covariates = {term.name: frame[term.name] for term in seen.terms}
    terms = _size_terms(seen, shape) | covariates
    _require_estimable(terms)
    if shape and seen.scale.has_zeros:
        at_zero = {"at_zero": _nearness_to_zero(frame[SIZE].to_numpy(), seen.scale.shift)}
        terms |= _estimable_beside({"slope": np.log(frame[SIZE]), **terms}, at_zero)
    if shape and guarded:
        terms |= _estimable_beside({"slope": np.log(frame[SIZE]), **covariates}, _guards(seen))
    frame = frame.assign(**terms)
    if shape == "saturating":
        frame = frame.assign(offset=seen.null_slope * np.log(frame[SIZE]), saturation=1 / frame[SIZE])
    occasions = ["population", "year"] if guarded and "population" in frame and "year" in frame else []
    return regression_of(seen, frame, list(terms), overdispersion, occasions, shape, may_fall=guarded)


def regression_of(
    seen: Observations,
    frame: pd.DataFrame,
    terms: Sequence[str],
    overdispersion: bool,
    occasions: list[str],
    shape: str = "",
    may_fall: bool = False,
) -> Dataset:
    """The `Dataset` of a regression of the rate on an intercept and some `terms`, with its `Design` as an extra.

    Args:
        frame: Some rows of `seen`, with a column for each of `terms`, and any `offset` and `saturation`.
        occasions: The columns whose every combination has a random effect of its own.
        may_fall: Whether a saturating curve may also fall.
    """
    # An error seldom holds all that makes estimates differ, so the counts that it implies always have extra scatter.
    overdispersion = overdispersion or seen.is_implied
    if len(frame) > _SUMMED_FROM and not seen.is_estimated and (seen.is_binary or not overdispersion):
        frame = frame.groupby(list(frame.columns.drop(["response", "effort"])), as_index=False).sum()
    frame, levels, cluster = in_clusters(frame, levels_of(seen, frame, occasions))
    frame = frame.assign(intercept=1.0)

    further = {name: name for name in ("offset", "saturation") if name in frame}
    regression = Regression(
        _family(seen, levels, overdispersion),
        "response",
        ("intercept", *terms),
        size="effort",
        factors=tuple(levels),
        cluster=cluster,
        **further,
    )
    columns = {name: frame[name] for name in ("response", "effort", *regression.terms, *further)}
    columns |= dict(levels.items())
    design = Design(seen, frame, levels, regression, parameters_of(seen, frame, regression, may_fall), shape)
    return Dataset.of(
        columns,
        constants_of(columns, regression),
        cluster=cluster or None,
        ordered=bool(regression.factors) and not cluster,  # no rows are independent of the rest
        excluded=seen.excluded,
        extras={"design": design},
    )


def population_means(frame: pd.DataFrame, values: pd.Series) -> pd.Series:
    """For each row, the mean of `values` over the rows of its population."""
    if "population" not in frame:
        return pd.Series(values.mean(), frame.index)
    return values.groupby(frame["population"]).transform("mean")


def changes_within(frame: pd.DataFrame) -> bool:
    """Whether at least half of the populations were seen at more than one size."""
    return "population" not in frame or bool((frame.groupby("population")[SIZE].nunique() > 1).mean() >= 0.5)


def _size_terms(seen: Observations, shape: str) -> dict[str, pd.Series]:
    """The terms that are linear in their parameters. The saturating shape has none."""
    terms = {}
    if shape in ("log", "hump"):
        terms["slope"] = np.log(seen.frame[SIZE])
    if shape == "hump":
        terms["crowding"] = -seen.frame[SIZE]
    return terms


def _nearness_to_zero(sizes: Floats, shift: float) -> Floats:
    """1 where the table's size is 0, which is an N of `shift`, and falling to 0 at its next size, twice that."""
    return np.clip(2 - sizes / shift, 0.0, 1.0)


def _guards(seen: Observations) -> dict[str, pd.Series]:
    """A trend in time, and each population's usual size, which leaves the slope to changes within (Mundlak 1978)."""
    frame = seen.frame
    guards = {}
    if len(seen.labels("year")) >= _YEARS_FOR_A_TREND:
        guards["trend"] = frame["year"] - frame["year"].mean()
    if len(seen.labels("population")) > 1 and changes_within(frame):
        usual = population_means(frame, np.log(frame[SIZE]))
        guards["extra_slope_between"] = usual - usual.groupby(frame["population"]).first().mean()
    return guards


def _estimable_beside(terms: Mapping[str, pd.Series], wanted: Mapping[str, pd.Series]) -> dict[str, pd.Series]:
    """Those `wanted` terms that the other `terms` leave unexplained."""
    kept = independent({**terms, **wanted})
    return {name: values for name, values in wanted.items() if name in kept}


def _require_estimable(terms: Mapping[str, pd.Series]) -> None:
    kept = independent(terms)
    for name in terms:
        if name not in kept:
            raise InputError(
                f"{name} cannot be estimated: its column never varies, or follows from the population size and the "
                "other covariates. Leave that `--covariate` out."
            )


def _family(seen: Observations, levels: pd.DataFrame, overdispersion: bool) -> Family:
    """The family of the rows, given the `levels` of their random effects."""
    # Where each row has a random effect of its own, further scatter could not be told from it.
    rows_have_effects = bool((levels.nunique() == len(levels)).any())
    if not seen.is_estimated:
        is_dispersed = overdispersion and not rows_have_effects and not seen.is_binary
        return FAMILIES[_OVERDISPERSED[seen.family] if is_dispersed else seen.family]
    if rows_have_effects:
        return replace(FAMILIES[seen.family], dispersed=False)
    # With normal errors about a curved link, random effects can have several modes, above all beside a rate of 0.
    if len(levels.columns) and seen.family in _QUASI and not seen.earlier_rules:
        return FAMILIES[_QUASI[seen.family]]
    return FAMILIES[seen.family]
