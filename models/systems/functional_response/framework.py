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

_SCANNED = np.geomspace(1e-4, 1e4, 801)
_LEVEL = 1e-9


def consumption(
    prey: ArrayLike, functional: Functional, *, alpha: float = 1.0, beta: float = 1.0, critical: float = 1.0
) -> Floats:
    """Prey eaten by one predator: α min(N, N_crit), α N/(1 + β N) or α N²/(1 + β N²) (equations 1, 3 and 5).

    Args:
        prey: The densities N.
        functional: The type of response, with the coefficients `alpha`, `beta` and, for type I, `critical`.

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
        prey: The densities N.
        functional: The type of functional response.
        prey: Densities of prey, N.
        functional: The type of functional response: "I", "II" or "III".
        aggregative: "I" is predators in proportion to prey, which the paper's equations 2, 4 and 6 assume.
        gamma: The coefficient of the functional response, and `delta` that of the aggregative one.
        critical: The density at which a type I functional response levels off.
        convention: "paper" takes risk to rise with predators per prey, and "mechanistic" with predators.
        convention: "paper" counts predators per prey, and "mechanistic" counts predators.
    """
    risk = _risk(_densities(prey, "prey"), functional, aggregative, gamma, delta, critical, convention)
    return np.clip(1 - risk, 0, 1)


def survival_with_predators(prey: ArrayLike, predators: ArrayLike, *, gamma: float = 1.0, delta: float = 1.0) -> Floats:
    """1 - p(encounter) p(eaten if met), with δP/(1 + δP) and γ/(1 + γN) for the two (equations 11 to 14).

    Args:
        prey: The densities N, and `predators` the densities P.
        gamma: The coefficient γ, and `delta` δ.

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
    turns = [critical, 1 / gamma, gamma**-0.5, 1 / delta, delta**-0.5]
    middle, rows = np.sqrt(min(turns) * max(turns)), []
    for pair in product(FUNCTIONAL, AGGREGATIVE):
        coefficients = (*pair, gamma, delta, critical, convention)
        found = _judged(_risk(middle * _SCANNED ** (1 + np.log10(max(turns) / middle)), *coefficients))
        low, centre, high = _risk(np.array([min(turns) / 10, middle, 10 * max(turns)]), *coefficients)
        rows.append((*pair, found, low / high, low / centre))
    table = pd.DataFrame(rows, columns=["functional", "aggregative", "verdict", "strength", "rank"])
    scores = table[["strength", "rank"]].map(lambda ratio: round(float(np.log(ratio)), 9)).apply(tuple, axis=1)
    effects = scores[table["verdict"] == "Allee effect"]
    table["rank"] = pd.Series({i: 1 + sum(other > score for other in effects) for i, score in effects.items()})
    return table.astype({"rank": "Int64"}).sort_values("rank", kind="stable", ignore_index=True)


def _judged(risk: Floats) -> str:
    steps = np.diff(np.log(risk))
    if not np.any(steps < -_LEVEL):
        return "none"
    return "predator pit" if np.any(steps > _LEVEL) else "Allee effect"


def _risk(
    prey: Floats, functional: str, aggregative: str, gamma: float, delta: float, critical: float, convention: str
) -> Floats:
    """Uncut. Each term is a power of N times a factor that is finite at 0, so that the limit there is exact."""
    _check_positive(gamma=gamma, delta=delta, critical=critical)
    if aggregative not in AGGREGATIVE:
        raise unknown_name("aggregative response", aggregative, AGGREGATIVE)
    if convention not in ("paper", "mechanistic"):
        raise unknown_name("convention", convention, ("paper", "mechanistic"))
    power, factor = _shape(prey, functional, gamma, critical)
    if aggregative in ("II", "III"):
        more, gathered = _shape(prey, aggregative, delta, critical)
        power, factor = power + more, factor * gathered
    if convention == "mechanistic":
        power += 1
    if aggregative == "constant":
        power -= 1
    with np.errstate(divide="ignore"):
        return (gamma if functional == "I" else 1.0) * factor * prey ** float(power)


def _per_capita(prey: Floats, kind: str, coefficient: float, critical: float = 1.0) -> Floats:
    power, factor = _shape(prey, kind, coefficient, critical)
    return prey**power * factor


def _shape(prey: Floats, kind: str, coefficient: float, critical: float) -> tuple[int, Floats]:
    """A response per prey, as N^power × factor."""
    if kind not in FUNCTIONAL:
        raise unknown_name("functional response", kind, FUNCTIONAL)
    if kind == "I":
        return 0, critical / np.maximum(prey, critical)
    return (0, 1 / (1 + coefficient * prey)) if kind == "II" else (1, 1 / (1 + coefficient * prey**2))


def _densities(values: ArrayLike, name: str) -> Floats:
    densities = np.asarray(values, dtype=float)
    if not np.all(np.isfinite(densities) & (densities >= 0)):
        raise InputError(f"Every density of {name} must be a finite number from 0 up.")
    return densities


def _check_positive(**coefficients: float) -> None:
    for name, value in coefficients.items():
        if not 0 < value < np.inf:
            raise InputError(f"{name} is {value}, but must be a finite number above 0.")
