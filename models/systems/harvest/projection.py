"""Years of harvest, with each year's litters set by that year's mating success."""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled, inlined
from allee.models.systems.harvest.life_cycle import advance, ageing, breeders, crowd_out, harvest
from allee.models.systems.mating.dynamics import COARSE, FEMALES, MALES
from allee.models.systems.mating.success import unmated

BEARS, MATURE_MALES, SUCCESS = range(3)

# Solving the pairing equations every year would be slow. So each draw has a table of their solutions, on a square
# grid of the logs of the numbers of males and females, which is filled as it is needed.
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
    """One future for each draw. Returns shape (draws, years + 1, 3): all bears, mature males and mating success.

    Args:
        start: Today's bears. Shape (draws, CLASSES).
        rates: The vital rates, one row a draw.
        inputs: Those of the pairing equations, one row a draw.
        table: Keeps their solutions between calls, and is NaN at first. Shape (draws, NODES, NODES).
        luck: Shape (draws, years, EVENTS).
        season: The area in km², and the days of the mating season.
        ceiling: The most bears that the range holds, as a multiple of today's.
        taken: The males and the females harvested each year.
        mate_finding: If false, every female mates.
    """
    years = luck.shape[1]
    males_taken, females_taken = taken
    paths = np.ones((len(start), years + 1, 3))
    for draw in range(len(start)):
        state = start[draw].copy()
        turning_old = ageing(rates[draw])
        most_bears = ceiling * start[draw].sum()
        for year in range(years + 1):
            males, females = breeders(state)
            success = success_at(inputs[draw], table[draw], season, males, females) if mate_finding else 1.0
            paths[draw, year, BEARS] = state.sum()
            paths[draw, year, MATURE_MALES] = males
            paths[draw, year, SUCCESS] = success
            if year < years:
                harvest(state, males_taken, females_taken, luck[draw, year])
                advance(state, rates[draw], turning_old, success, luck[draw, year])
                crowd_out(state, most_bears, luck[draw, year])
    return paths


@compiled
def success_at(inputs: Floats, table: Floats, season: tuple[float, float], males: float, females: float) -> float:
    """Mating success with these numbers, for one draw, by bicubic interpolation in its `table`.

    The table is on the complementary log-log scale, on which success is nearly straight in the logs of the numbers.
    """
    if males <= 0 or females <= 0:
        return 0.0
    x = _CENTRE + math.log(males / inputs[MALES]) / _SPACING
    y = _CENTRE + math.log(females / inputs[FEMALES]) / _SPACING
    has_nodes_all_round = 1 <= x < NODES - 2 and 1 <= y < NODES - 2
    if not has_nodes_all_round:
        return _from_log_log(_solved(inputs, season, males, females))

    male_weights = _cubic_weights(x - int(x))
    female_weights = _cubic_weights(y - int(y))
    value = 0.0
    for i in range(4):
        for j in range(4):
            male_node = int(x) - 1 + i
            female_node = int(y) - 1 + j
            if math.isnan(table[male_node, female_node]):
                males_there = inputs[MALES] * math.exp(_SPACING * (male_node - _CENTRE))
                females_there = inputs[FEMALES] * math.exp(_SPACING * (female_node - _CENTRE))
                table[male_node, female_node] = _solved(inputs, season, males_there, females_there)
            value += male_weights[i] * female_weights[j] * table[male_node, female_node]
    return _from_log_log(value)


@compiled
def _solved(inputs: Floats, season: tuple[float, float], males: float, females: float) -> float:
    """Mating success with these numbers from the pairing equations themselves, on the complementary log-log scale."""
    area, days = season
    changed = inputs.copy()
    changed[MALES] = males
    changed[FEMALES] = females
    share = min(max(unmated(changed, area, days, COARSE), 1e-7), 1 - 1e-12)  # 0 and 1 are infinite on this scale
    return math.log(-math.log(share))


@inlined
def _from_log_log(value: float) -> float:
    return -math.expm1(-math.exp(value))


@compiled
def _cubic_weights(t: float) -> tuple[float, float, float, float]:
    """Lagrange's weights for interpolating at `t`, from 0 to 1, among nodes at -1, 0, 1 and 2."""
    outer = t * (t - 1) / 6
    inner = (t + 1) * (t - 2) / 2
    return -outer * (t - 2), inner * (t - 1), -inner * t, outer * (t + 1)
