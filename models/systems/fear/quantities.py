"""What fear does to the seasonal population, for each draw: its risk of extinction and its stability."""

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.systems.fear import ricker
from allee.models.systems.fear.extinction import FEWEST_FOR_A_RATIO, Extinctions

_CYCLES = {
    "without_carry_over": "growth rate at which cycles begin, with no carry-over or fear",
    "without_fear": "growth rate at which cycles begin, with carry-over and no fear",
    "realised": "realised growth rate (after fear) at which cycles begin with fear",
    "before_fear": "growth rate before fear at which cycles begin with fear",
}


def risks(counts: Extinctions) -> dict[str, Quantity]:
    runs, (least, most) = counts.runs, counts.ratio_bounds
    is_resolved = min(np.median(counts.without), np.median(counts.with_fear)) >= FEWEST_FOR_A_RATIO
    risk = np.clip(counts.with_fear, 1, runs - 1) / runs
    found = {
        "": Quantity(counts.with_fear / runs, "proportion", "extinction risk with fear", resolution=1 / runs),
        "_without_fear": Quantity(
            counts.without / runs, "proportion", "extinction risk without fear", resolution=1 / runs
        ),
        "_difference": Quantity(
            counts.difference, "difference in proportion", "extinction risk added by fear (percentage points)"
        ),
        "_ratio": Quantity(
            np.where(is_resolved, counts.ratio, np.nan),
            "ratio",
            "ratio of the risks with and without fear",
            if_missing="too few runs died out in one arm, so there is only a bound, which more `--runs` would narrow",
        ),
        "_ratio_at_least": _minor(least, "ratio", "least risk ratio that the runs allow", "no run died out with fear"),
        "_ratio_at_most": _minor(
            most, "ratio", "greatest risk ratio that the runs allow", "no run died out without fear"
        ),
        "_simulation_error": _minor(
            np.sqrt(risk * (1 - risk) / runs), "proportion", "standard error of simulation in the risk with fear"
        ),
        "_difference_simulation_error": _minor(
            counts.difference_error, "proportion", "standard error of simulation in the added risk"
        ),
    }
    return {f"extinction_risk{suffix}": quantity for suffix, quantity in found.items()}


def factors(inputs: Floats) -> dict[str, Quantity]:
    growth, carry_over = inputs[:, ricker.GROWTH_FACTOR], inputs[:, ricker.CARRY_OVER_FACTOR]
    return {
        "growth_rate_factor": _minor(growth, "ratio", "factor by which fear multiplies the growth rate"),
        "carry_over_factor": _minor(carry_over, "ratio", "factor by which fear multiplies carry-over"),
    }


def stability(inputs: Floats) -> dict[str, Quantity]:
    found, calm = {}, ricker.without_fear(inputs)
    for suffix, fear, rows in (("", "with fear", inputs), ("_without_fear", "without fear", calm)):
        for season, sizes in zip(("breeding", "non-breeding"), ricker.equilibria(rows).T, strict=False):
            name = f"equilibrium_after_{season.replace('-', '_')}{suffix}"
            label = f"equilibrium after the {season} season, {fear}"
            found[name] = _minor(sizes, "animals", label, "the population cannot replace itself")
    rates = [ricker.first_instability(rows) for rows in (ricker.without_carry_over(inputs), calm, inputs)]
    factor = inputs[:, ricker.GROWTH_FACTOR]
    rates.append(rates[-1] / np.where(factor > 0, factor, np.nan))
    for (case, label), rate in zip(_CYCLES.items(), rates, strict=True):
        found[f"instability_{case}"] = _minor(rate, "", label, "no growth rate starts a two-generation cycle")
    return found


def _minor(values: Floats, unit: str, label: str, if_missing: str = Quantity.if_missing) -> Quantity:
    return Quantity(values, unit, label, if_missing=if_missing, minor=True)
