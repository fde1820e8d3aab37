"""What fear does to the seasonal population, for each draw: its risk of extinction and its stability."""

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.systems.fear import ricker
from allee.models.systems.fear.extinction import FEWEST_FOR_A_RATIO, Extinctions


def risks(counts: Extinctions) -> dict[str, Quantity]:
    """The risks of extinction with and without fear, how they compare, and how far the finite runs leave them open."""
    runs = counts.runs
    is_resolved = min(np.median(counts.without), np.median(counts.with_fear)) >= FEWEST_FOR_A_RATIO
    at_least, at_most = counts.ratio_bounds
    inner_risk = np.clip(counts.with_fear, 1, runs - 1) / runs  # so that a risk of 0 or 1 still has an error
    return {
        "extinction_risk": Quantity(
            counts.with_fear / runs, "proportion", "extinction risk with fear", resolution=1 / runs
        ),
        "extinction_risk_without_fear": Quantity(
            counts.without / runs, "proportion", "extinction risk without fear", resolution=1 / runs
        ),
        "extinction_risk_difference": Quantity(
            counts.difference, "difference in proportion", "extinction risk added by fear (percentage points)"
        ),
        "extinction_risk_ratio": Quantity(
            np.where(is_resolved, counts.ratio, np.nan),
            "ratio",
            "ratio of the risks with and without fear",
            if_missing="too few runs died out in one arm, so there is only a bound, which more `--runs` would narrow",
        ),
        "extinction_risk_ratio_at_least": _minor(
            at_least, "ratio", "least risk ratio that the runs allow", "no run died out with fear"
        ),
        "extinction_risk_ratio_at_most": _minor(
            at_most, "ratio", "greatest risk ratio that the runs allow", "no run died out without fear"
        ),
        "extinction_risk_simulation_error": _minor(
            np.sqrt(inner_risk * (1 - inner_risk) / runs),
            "proportion",
            "standard error of simulation in the risk with fear",
        ),
        "extinction_risk_difference_simulation_error": _minor(
            counts.difference_error, "proportion", "standard error of simulation in the added risk"
        ),
    }


def factors(inputs: Floats) -> dict[str, Quantity]:
    """The factors of the mapping "rates", from the `inputs` of the seasonal model."""
    growth = inputs[:, ricker.GROWTH_FACTOR]
    carry_over = inputs[:, ricker.CARRY_OVER_FACTOR]
    return {
        "growth_rate_factor": _minor(growth, "ratio", "factor by which fear multiplies the growth rate"),
        "carry_over_factor": _minor(carry_over, "ratio", "factor by which fear multiplies carry-over"),
    }


def stability(inputs: Floats) -> dict[str, Quantity]:
    """The equilibria with and without fear, and the growth rates at which they give way to cycles."""
    calm = ricker.without_fear(inputs)
    realised = ricker.first_instability(inputs)
    factor = inputs[:, ricker.GROWTH_FACTOR]
    return {
        **_equilibria(inputs, "", "with fear"),
        **_equilibria(calm, "_without_fear", "without fear"),
        "instability_without_carry_over": _onset_of_cycles(
            ricker.first_instability(ricker.without_carry_over(inputs)),
            "growth rate at which cycles begin, with no carry-over or fear",
        ),
        "instability_without_fear": _onset_of_cycles(
            ricker.first_instability(calm), "growth rate at which cycles begin, with carry-over and no fear"
        ),
        "instability_realised": _onset_of_cycles(
            realised, "realised growth rate (after fear) at which cycles begin with fear"
        ),
        "instability_before_fear": _onset_of_cycles(
            realised / np.where(factor > 0, factor, np.nan), "growth rate before fear at which cycles begin with fear"
        ),
    }


def _equilibria(inputs: Floats, suffix: str, case: str) -> dict[str, Quantity]:
    """The equilibrium after each season. Their names end in `suffix`, and their labels in `case`."""
    after_breeding, after_non_breeding, _ = ricker.equilibria(inputs).T

    def after(season: str, sizes: Floats) -> Quantity:
        label = f"equilibrium after the {season} season, {case}"
        return Quantity(
            sizes, "animals", label, if_missing="the population cannot replace itself", minor=True, whole=True
        )

    return {
        f"equilibrium_after_breeding{suffix}": after("breeding", after_breeding),
        f"equilibrium_after_non_breeding{suffix}": after("non-breeding", after_non_breeding),
    }


def _onset_of_cycles(rates: Floats, label: str) -> Quantity:
    return _minor(rates, "", label, "no growth rate starts a two-generation cycle")


def _minor(values: Floats, unit: str, label: str, if_missing: str = Quantity.if_missing) -> Quantity:
    """A quantity that stays out of the main table."""
    return Quantity(values, unit, label, if_missing=if_missing, minor=True)
