"""Years of harvest, with each year's litters set by that year's mating success."""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.systems.harvest.life_cycle import ADULT, MALE_ADULT, advance, ageing, breeders, crowd_out, harvest
from allee.models.systems.mating.dynamics import COARSE, FEMALES, MALES
from allee.models.systems.mating.success import unmated

BEARS, MATURE_MALES, SUCCESS = range(3)
NODES = 41
_SPACING = 0.25
_CENTRE = 28  # today's numbers. The nodes reach from a thousandth of them to twenty times.


@compiled
def project(
    start: Floats,
    rates: Floats,
    inputs: Floats,
    table: Floats,
    luck: Floats,
    season: tuple[float, float],
    ceiling: float,
    taken: tuple[float, float],
    mate_finding: bool,
) -> Floats:
    """One run a draw. Returns shape (draws, years + 1, 3): all bears, mature males and mating success.

    `season` is the area and its days, `ceiling` a multiple of today's bears, and `taken` the males and females
    harvested each year. `table`, of shape (draws, NODES, NODES) and NaN at first, keeps the solutions of the
    pairing equations between calls.
    """
    years = luck.shape[1]
    paths = np.ones((len(start), years + 1, 3))
    for i in range(len(start)):
        state, ages = start[i].copy(), (ageing(rates[i, ADULT]), ageing(rates[i, MALE_ADULT]))
        for year in range(years + 1):
            males, females = breeders(state)
            success = success_at(inputs[i], table[i], season, males, females) if mate_finding else 1.0
            paths[i, year, BEARS], paths[i, year, MATURE_MALES], paths[i, year, SUCCESS] = state.sum(), males, success
            if year < years:
                harvest(state, taken[0], taken[1], luck[i, year])
                advance(state, rates[i], ages, success, luck[i, year])
                crowd_out(state, ceiling * start[i].sum(), luck[i, year])
    return paths


@compiled
def success_at(inputs: Floats, table: Floats, season: tuple[float, float], males: float, females: float) -> float:
    """Mating success by cubic interpolation in the logarithms of the numbers, on the complementary log-log scale."""
    if males <= 0 or females <= 0:
        return 0.0
    x = _CENTRE + math.log(males / inputs[MALES]) / _SPACING
    y = _CENTRE + math.log(females / inputs[FEMALES]) / _SPACING
    if not (1 <= x < NODES - 2 and 1 <= y < NODES - 2):
        return -math.expm1(-math.exp(_solved(inputs, season, males, females)))
    i, j, value = int(x), int(y), 0.0
    across, down = _weights(x - i), _weights(y - j)
    for a in range(i - 1, i + 3):
        for b in range(j - 1, j + 3):
            if math.isnan(table[a, b]):
                factors = math.exp(_SPACING * (a - _CENTRE)), math.exp(_SPACING * (b - _CENTRE))
                table[a, b] = _solved(inputs, season, inputs[MALES] * factors[0], inputs[FEMALES] * factors[1])
            value += across[a - i + 1] * down[b - j + 1] * table[a, b]
    return -math.expm1(-math.exp(value))


@compiled
def _solved(inputs: Floats, season: tuple[float, float], males: float, females: float) -> float:
    changed = inputs.copy()
    changed[MALES], changed[FEMALES] = males, females
    return math.log(-math.log(min(max(unmated(changed, season[0], season[1], COARSE), 1e-7), 1 - 1e-12)))


@compiled
def _weights(t: float) -> tuple[float, float, float, float]:
    """Lagrange's, for nodes at -1, 0, 1 and 2."""
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return -outer * (t - 2), inner * (t - 1), -inner * t, outer * (t + 1)
