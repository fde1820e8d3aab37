"""The heuristic framework of Gascoigne & Lipcius 2004, J. Appl. Ecol. 41:801-810. Equation numbers are theirs.

A prey's risk is the per-capita functional response times a term for the predators. Two conventions give that term:

| convention | term | constant predators | |
|---|---|---|---|
| "paper" | P(N)/N, predators per prey | 1/N | equations 7 to 10 |
| "mechanistic" | P(N), since kills are P f(N) in all | 1 | what fitted models use |

The equations are shapes and can leave the range of a probability, so survival is cut to lie from 0 to 1.
"""

from itertools import product
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.errors import InputError, unknown_name
from allee.models.arrays import Floats

Functional = Literal["I", "II", "III"]
Aggregative = Literal["constant", "I", "II", "III"]
Convention = Literal["paper", "mechanistic"]
FUNCTIONAL: tuple[Functional, ...] = ("I", "II", "III")
AGGREGATIVE: tuple[Aggregative, ...] = ("constant", "I", "II", "III")

_SCANNED = np.geomspace(1e-4, 1e4, 801)  # densities, relative to the middle of those at which the responses turn
_ROUNDING = 1e-9  # a change in log risk that counts as none
ALLEE_EFFECT = "Allee effect"
"""The verdict on a pairing whose risk never rises with density, and somewhere falls."""


def consumption(
    prey: ArrayLike, functional: Functional, *, alpha: float = 1.0, beta: float = 1.0, critical: float = 1.0
) -> Floats:
    """Prey eaten by one predator: α min(N, N_crit), α N/(1 + β N) or α N²/(1 + β N²) (equations 1, 3 and 5).

    Args:
        prey: Densities of prey, N.
        functional: The type of functional response: "I", "II" or "III".
        alpha: The attack rate α.
        beta: β, which sets where types II and III saturate.
        critical: N_crit, the density at which type I levels off.
    """
    _check_positive(alpha=alpha, beta=beta, critical=critical)
    prey = _densities(prey, "prey")
    return alpha * prey * _per_capita(prey, functional, beta, critical)


def survival(
    prey: ArrayLike,
    functional: Functional,
    aggregative: Aggregative = "I",
    *,
    gamma: float = 1.0,
    delta: float = 1.0,
    critical: float = 1.0,
    convention: Convention = "paper",
) -> Floats:
    """A prey's chance of escaping predation: equations 2, 4 and 6 by default, and 7 to 10 for type II.

    Args:
        prey: Densities of prey, N.
        functional: The type of functional response: "I", "II" or "III".
        aggregative: "I" is predators in proportion to prey, which the paper's equations 2, 4 and 6 assume.
        gamma: The coefficient of the functional response, and `delta` that of the aggregative one.
        critical: The density at which a type I functional response levels off.
        convention: "paper" takes risk to rise with predators per prey, and "mechanistic" with predators.
    """
    risk = _risk(_densities(prey, "prey"), functional, aggregative, gamma, delta, critical, convention)
    return np.clip(1 - risk, 0, 1)


def survival_with_predators(prey: ArrayLike, predators: ArrayLike, *, gamma: float = 1.0, delta: float = 1.0) -> Floats:
    """A prey's chance of escaping a given density of predators (equations 11 to 14).

    It is 1 - p(encounter) p(eaten if met), with δP/(1 + δP) and γ/(1 + γN) for the two.

    Args:
        prey: Densities of prey, N.
        predators: Densities of predators, P.
        gamma: γ, the coefficient of being eaten if met.
        delta: δ, the coefficient of an encounter.
    """
    _check_positive(gamma=gamma, delta=delta)
    predators = _densities(predators, "predators")
    met = delta * predators * _per_capita(predators, "II", delta)
    eaten_if_met = gamma * _per_capita(_densities(prey, "prey"), "II", gamma)
    return np.clip(1 - met * eaten_if_met, 0, 1)


def pairings(gamma: float, delta: float, critical: float, convention: Convention) -> pd.DataFrame:
    """Every pairing of responses, judged from its curve. `allee.predation.verdicts` describes the columns."""
    _check_positive(gamma=gamma, delta=delta, critical=critical)
    # The densities at which any response turns. The scan is stretched to reach well beyond them on both sides.
    turns = [critical, 1 / gamma, gamma**-0.5, 1 / delta, delta**-0.5]
    middle = np.sqrt(min(turns) * max(turns))
    scanned = middle * _SCANNED ** (1 + np.log10(max(turns) / middle))
    compared = np.array([min(turns) / 10, middle, 10 * max(turns)])

    rows = []
    lower_half_strengths = []
    for functional, aggregative in product(FUNCTIONAL, AGGREGATIVE):
        arguments = (functional, aggregative, gamma, delta, critical, convention)
        at_low, at_middle, at_high = _risk(compared, *arguments)
        rows.append((functional, aggregative, _verdict(_risk(scanned, *arguments)), at_low / at_high))
        lower_half_strengths.append(at_low / at_middle)
    table = pd.DataFrame(rows, columns=["functional", "aggregative", "verdict", "strength"])
    table["rank"] = _ranks(table, lower_half_strengths)
    return table.astype({"rank": "Int64"}).sort_values("rank", kind="stable", ignore_index=True)


def _ranks(table: pd.DataFrame, tie_breakers: list[float]) -> pd.Series:
    """The rank from 1 of each row of `table` that has an Allee effect, by its strength and then its tie-breaker."""
    scores = {}
    for row in table.index[table["verdict"] == ALLEE_EFFECT]:
        # Rounded, so that strengths which are equal on paper tie.
        scores[row] = [round(float(np.log(ratio)), 9) for ratio in (table["strength"][row], tie_breakers[row])]
    return pd.Series({row: 1 + sum(other > score for other in scores.values()) for row, score in scores.items()})


def _verdict(risk: Floats) -> str:
    """What the shape of the `risk` at rising densities makes of a pairing."""
    steps = np.diff(np.log(risk))
    if not np.any(steps < -_ROUNDING):
        return "none"
    if np.any(steps > _ROUNDING):
        return "predator pit"
    return ALLEE_EFFECT


def _risk(
    prey: Floats, functional: str, aggregative: str, gamma: float, delta: float, critical: float, convention: str
) -> Floats:
    """A prey's risk under one pairing of responses, not yet cut to lie from 0 to 1.

    Each term is a power of N times a factor that is finite at 0, so that the limit there is exact.
    """
    _check_positive(gamma=gamma, delta=delta, critical=critical)
    if aggregative not in AGGREGATIVE:
        raise unknown_name("aggregative response", aggregative, AGGREGATIVE)
    if convention not in ("paper", "mechanistic"):
        raise unknown_name("convention", convention, ("paper", "mechanistic"))
    power, factor = _shape(prey, functional, gamma, critical)
    if aggregative in ("II", "III"):
        predators_power, predators_factor = _shape(prey, aggregative, delta, critical)
        power += predators_power
        factor = factor * predators_factor
    if convention == "mechanistic":  # predators, and not predators per prey
        power += 1
    if aggregative == "constant":  # predators per prey go as 1/N
        power -= 1
    if functional == "I":
        factor = gamma * factor
    with np.errstate(divide="ignore"):
        return factor * prey ** float(power)


def _per_capita(prey: Floats, kind: str, coefficient: float, critical: float = 1.0) -> Floats:
    """A response of this `kind`, divided by the density of prey."""
    power, factor = _shape(prey, kind, coefficient, critical)
    return prey**power * factor


def _shape(prey: Floats, kind: str, coefficient: float, critical: float) -> tuple[int, Floats]:
    """A response of this `kind` divided by the density N, as the power and the factor of N^power × factor."""
    if kind not in FUNCTIONAL:
        raise unknown_name("functional response", kind, FUNCTIONAL)
    if kind == "I":
        return 0, critical / np.maximum(prey, critical)
    if kind == "II":
        return 0, 1 / (1 + coefficient * prey)
    return 1, 1 / (1 + coefficient * prey**2)


def _densities(values: ArrayLike, name: str) -> Floats:
    """The `values` as an array, once it is checked that they can be densities of `name`."""
    densities = np.asarray(values, dtype=float)
    if not np.all(np.isfinite(densities) & (densities >= 0)):
        raise InputError(f"Every density of {name} must be a finite number from 0 up.")
    return densities


def _check_positive(**coefficients: float) -> None:
    for name, value in coefficients.items():
        if not 0 < value < np.inf:
            raise InputError(f"{name} is {value}, but must be a finite number above 0.")
