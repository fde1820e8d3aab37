"""Futures of a population from its yearly rates, on random numbers that every scenario shares.

Females are followed one by one, and males are taken to keep in proportion. Each year the survivors are binomial, and
their recruits Poisson. Rates are read from tables over sizes that are evenly spaced in their logarithm, from 1 up.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.kernels import compiled
from allee.models.shared.population.chance import births, some

NODES = 64
FUTURES = 4000
NO_CEILING = 1e12
DEATHS, BIRTHS, SURVIVAL_YEARS, RECRUITMENT_YEARS = range(4)


def table_sizes(largest: float) -> Floats:
    """As a column."""
    return np.geomspace(1, largest, NODES)[:, None]


@lru_cache(maxsize=4)
def deviates(seed: int, years: int, draws: int) -> Floats:
    """Standard normal, of shape (4, years, runs, draws). A longer horizon leaves the earlier years as they are."""
    shape = years, 4, max(FUTURES // draws, 1), draws
    return np.ascontiguousarray(stream(seed, "population futures").standard_normal(shape).swapaxes(0, 1))


@lru_cache(maxsize=4)
def roundings(seed: int, draws: int) -> Floats:
    """Uniform, of shape (runs, draws). They settle the sex of an odd animal."""
    return ndtr(stream(seed, "population rounding").standard_normal((max(FUTURES // draws, 1), draws)))


@compiled
def project(
    start: Floats,
    tables: tuple[Floats, Floats],
    largest: float,
    years: tuple[Floats, Floats],
    luck: Floats,
    rounding: Floats,
    released: Floats,
    release_years: int,
    deaths_left: float,
    female_share: float,
    ceiling: float,
) -> Floats:
    """The number of animals now, after any release, and at the end of each year: shape (years + 1, runs, draws).

    Args:
        start: The number now in each draw. `released` join it in each of `release_years`.
        tables: The yearly hazard of death and the female recruits per survivor, of shape (NODES, draws).
        largest: The size in their last row.
        years: What each year multiplies the two by, of shape (years, runs, draws).
        luck: From `deviates`, as `rounding` is from `roundings`.
        deaths_left: The share of deaths that are not prevented.
    """
    horizon, runs, draws = years[0].shape
    paths, females, spare = np.zeros((horizon + 1, runs, draws)), np.zeros((runs, draws)), rounding.copy()
    scale, most = (NODES - 1) / math.log(largest), max(np.floor(ceiling * female_share + 0.5), 1.0)
    for year in range(horizon):
        for run in range(runs):
            for i in range(draws):
                joining = (start[i] if year == 0 else 0.0) + (released[i] if year < release_years else 0.0)
                size = min(females[run, i] / female_share + joining, ceiling)
                if year == 0:
                    paths[0, run, i] = size
                if size == 0:
                    continue
                spare[run, i] += joining * female_share
                whole = np.floor(spare[run, i])
                spare[run, i] -= whole
                place = min(math.log(max(size, 1.0)) * scale, NODES - 1.000001)
                hazard = _read(tables[0], place, i) * years[0][year, run, i]
                survival = 1 - deaths_left * (1 - math.exp(-hazard))
                alive = some(min(females[run, i] + whole, most), survival, luck[DEATHS, year, run, i])
                expected = alive * _read(tables[1], place, i) * years[1][year, run, i]
                females[run, i] = min(alive + births(expected, luck[BIRTHS, year, run, i]), most)
                paths[year + 1, run, i] = min(np.floor(females[run, i] / female_share + 0.5), ceiling)
    return paths


@compiled
def _read(table: Floats, place: float, draw: int) -> float:
    below = int(place)
    return table[below, draw] + (place - below) * (table[below + 1, draw] - table[below, draw])
