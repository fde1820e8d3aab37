"""The parameters of one population, with their default priors, and where to start looking for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.parameters import Parameter
from allee.models.systems.counts.dynamics import CROWDING, ERROR, INITIAL, PROCESS, RATE, THETA, WANDERING
from allee.models.systems.counts.rows import COUNT, YEAR, numbers_in


@dataclass(frozen=True)
class Sizes:
    """The first, the median and the largest of the counts above zero, and whether they are an index of animals."""

    first: float
    typical: float
    largest: float
    is_index: bool = False

    @classmethod
    def of(cls, counts: Floats, is_index: bool) -> "Sizes":
        seen = counts[counts > 0]
        return cls(float(seen[0]), float(np.median(seen)), float(seen.max()), is_index)

    @classmethod
    def across(cls, each: Sequence["Sizes"]) -> "Sizes":
        """The sizes that stand for several populations."""
        typical = float(np.median([sizes.typical for sizes in each]))
        return cls(each[0].first, typical, max(sizes.largest for sizes in each), each[0].is_index)

    @property
    def unit(self) -> str:
        return "" if self.is_index else "animals"

    def in_prior(self, value: float) -> str:
        """A value that follows from the sizes, as a prior's text has it.

        Three digits read well. An index keeps more, since rounding a logarithm would make the prior depend on its unit.
        """
        return f"{value:.9g}" if self.is_index else f"{value:.3g}"


def growth_parameters(growth: str, sizes: Sizes) -> dict[int, Parameter]:
    """The parameters of one form of `growth`, by the input that each one is."""
    if growth == "gompertz":
        return _gompertz(sizes)
    if growth == "gompertz-level":
        return _gompertz_about_a_level(sizes)
    found = {RATE: _growth_rate(growth)}
    if growth in ("ricker", "allee"):
        found[CROWDING] = Parameter(
            "carrying_capacity",
            sizes.unit,
            "positive",
            f"LogNormal({sizes.in_prior(math.log(2 * sizes.largest))}, 1.2)",
            "From a fifth of the largest count to 20 times it, since a small population may be far below it.",
            search=(sizes.typical / 1e4, sizes.largest * 1e4),
        )
    if growth == "allee":
        found[THETA] = Parameter(
            "allee_constant",
            sizes.unit,
            "nonnegative",
            f"Gamma(0.75, {sizes.in_prior(0.75 / (0.25 * sizes.typical))})",
            "The size at which the Allee effect halves the yearly multiplication. Anything from next to none up to "
            "about the median count.",
            "Allee constant θ",
            search=(0.0, sizes.largest),  # beyond it lies an endless ridge, along which r and θ rise together
        )
    return found


def noise_parameters(error: str, start: str, wandering: bool, sizes: Sizes) -> dict[int, Parameter]:
    """The variances and the first number, by the input that each one is."""
    reason = "Good and bad years change numbers by a standard deviation of about 3% to 60%."
    found = {PROCESS: Parameter("process_variance", "per year", "nonnegative", "LogNormal(-4, 1.5)", reason)}
    if error in ("estimated", "negative-binomial"):
        beyond = "" if error == "estimated" else ", beyond Poisson error"
        reason = f"Counts have a CV of about 2% to 60%{beyond}."
        found[ERROR] = Parameter("observation_variance", "", "nonnegative", "LogNormal(-4.5, 1.75)", reason)
    if start == "estimated":
        found[INITIAL] = Parameter(
            "initial_size",
            sizes.unit,
            "positive",
            f"LogNormal({sizes.in_prior(math.log(sizes.first))}, 1)",
            "Within a factor of about 7 of the first count.",
            "number a year before the first count",
        )
    if wandering:
        found[WANDERING] = Parameter(
            "wandering_variance",
            "per year²",
            "nonnegative",
            "LogNormal(-6, 1.2)",
            "Good and bad spells, some ten years long, change yearly growth by about 1.5% to 16%.",
        )
    return found


def minimum_share(shares: Sequence[float]) -> Parameter:
    """The share of the animals that a minimum count finds. Its prior is updated by the `shares` seen in the table."""
    reason = "Anything from a sixth of the animals to all of them"
    if shares:
        reason = f"From the {len(shares)} surveys that have both a minimum count and an estimate"
    prior = f"Beta({2 + sum(shares):.3g}, {1 + len(shares) - sum(shares):.3g})"
    return Parameter("minimum_share", "proportion", (0.01, 1.0), prior, f"{reason}.", "share found by a minimum count")


def at_mean(parameter: Parameter) -> Parameter:
    """The `parameter`, renamed if its value depends on the covariates, to say that they are at their means."""
    if parameter.name not in ("growth_rate", "carrying_capacity"):
        return parameter
    return replace(parameter, name=f"{parameter.name}_at_mean", label=f"{parameter.title} in an average year")


def spread_of(k: int, common: Parameter) -> Parameter:
    """The standard deviation among populations: of the growth rate, or of the log of anything else."""
    if k == RATE:
        unit = common.unit
        prior = "HalfNormal(0.15)"
        reason = "Populations of one species seldom differ by more than 0.3 a year."
    else:
        unit = ""
        prior = "HalfNormal(0.7)"
        reason = "On the log scale: populations seldom differ by more than a factor of 4."
    return Parameter(f"{common.name}_spread", unit, "nonnegative", prior, reason, f"{common.title}, spread")


def effect_of(common: Parameter) -> Parameter:
    """One population's departure from the typical value of a parameter, in standard deviations among populations."""
    return Parameter(f"{common.name}_effect", "", "real", "Normal(0, 1)", label=f"{common.title} effect", latent=True)


def guesses(growth: str, rows: Floats, sizes: Sizes) -> list[dict[int, float]]:
    """Values of the inputs from which to search for one population's maximum likelihood.

    There are usually two maxima: one with the noise mostly in the counts, and one with it mostly in the population.
    """
    seen = rows[rows[:, COUNT] > 0]
    changes = np.diff(np.log(numbers_in(seen)))
    years = np.diff(seen[:, YEAR]).sum()
    trend = float(np.clip(changes.sum() / max(years, 1.0), -1, 1))
    noise = max(float(changes.var()), 1e-4) if len(changes) > 1 else 0.05

    slow, fast = _growth_guesses(growth, trend, sizes)
    in_counts = {PROCESS: noise / 20, ERROR: noise / 2, WANDERING: noise / 200}
    in_population = {PROCESS: noise, ERROR: noise / 20, WANDERING: noise / 200}
    found = [slow | in_counts, fast | in_population, fast | in_counts, slow | in_population]
    if growth == "allee":  # a third maximum, where a strong effect and fast growth nearly cancel
        strong = {RATE: max(trend, 0.0) + 1.2, CROWDING: 2 * sizes.typical, THETA: sizes.typical}
        found += [strong | in_counts, strong | in_population]
    return found


def _growth_guesses(growth: str, trend: float, sizes: Sizes) -> list[dict[int, float]]:
    """Two guesses at the inputs of growth: numbers that return slowly to their level, and quickly."""
    if growth == "gompertz":
        return [{RATE: trend + b * math.log(sizes.typical), CROWDING: b} for b in (0.1, 0.6)]
    if growth == "gompertz-level":
        return [{RATE: b, CROWDING: sizes.typical} for b in (0.1, 0.6)]
    if growth == "exponential":
        return [{RATE: trend}] * 2
    return [
        {RATE: max(trend, 0.0) + 0.2, CROWDING: (sizes.largest + sizes.typical) / 2, THETA: sizes.typical / 100},
        {RATE: trend if trend < 0 else 0.6, CROWDING: sizes.largest, THETA: 0.0},
    ]


def _growth_rate(growth: str) -> Parameter:
    return Parameter(
        "growth_rate",
        "per year",
        "real",
        "Normal(0, 0.5)" if growth == "exponential" else "Normal(0.2, 0.4)",
        "On the log scale. Birds and mammals seldom more than double or halve in a year.",
        "growth rate" if growth == "exponential" else "intrinsic growth rate",
        search=(-10.0, 10.0),
    )


def _gompertz(sizes: Sizes) -> dict[int, Parameter]:
    """The a and b of g(N) = a - b ln N."""
    return {
        RATE: Parameter(
            "growth_rate",
            "per year",
            "real",
            f"Normal(0, {1 + abs(math.log(sizes.typical)):.2g})",
            "Wide enough for any density dependence at the median count.",
            "growth rate at a size of 1",
        ),
        CROWDING: Parameter(
            "density_dependence",
            "per year",
            (0.0, 2.0),
            "Uniform(0, 2)",
            "The fall in growth for each unit of ln N, which is 1 - c. Every value at which numbers settle.",
        ),
    }


def _gompertz_about_a_level(sizes: Sizes) -> dict[int, Parameter]:
    """The b and K of g(N) = b (ln K - ln N), which is the Gompertz form that a default fit weighs."""
    return {
        RATE: Parameter(
            "density_dependence",
            "per year",
            (0.0, 1.0),
            "Beta(1, 2)",
            "The share of the way back to the carrying capacity, on the log scale, that numbers go in a year.",
        ),
        CROWDING: Parameter(
            "carrying_capacity",
            sizes.unit,
            "positive",
            f"LogNormal({sizes.in_prior(math.log(sizes.typical))}, 1)",
            "Within a factor of about 7 of the median count.",
            search=(sizes.typical / 1e4, sizes.largest * 1e4),
        ),
    }
