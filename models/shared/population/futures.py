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
from allee.models.shared.population.chance import binomial_quantile, poisson_quantile

NODES = 64
FUTURES = 4000
NO_CEILING = 1e12
DEATHS, BIRTHS, SURVIVAL_YEARS, RECRUITMENT_YEARS = range(4)


def table_sizes(largest: float) -> Floats:
    """The sizes at which rates are tabulated, as a column."""
    return np.geomspace(1, largest, NODES)[:, None]


@lru_cache(maxsize=4)
def deviates(seed: int, years: int, draws: int) -> Floats:
    """The luck of every future, as standard normal numbers of shape (4, years, runs, draws): see `DEATHS`.

    They are drawn year by year, so a longer horizon leaves the earlier years as they are.
    """
    shape = (years, 4, max(FUTURES // draws, 1), draws)
    return np.ascontiguousarray(stream(seed, "population futures").standard_normal(shape).swapaxes(0, 1))


@lru_cache(maxsize=4)
def roundings(seed: int, draws: int) -> Floats:
    """A uniform number for each future, of shape (runs, draws), which settles the sex of an odd animal."""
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
    paths = np.zeros((horizon + 1, runs, draws))
    females = np.zeros((runs, draws))
    part_female = rounding.copy()  # what is left over when the females among arrivals are made whole
    rows_per_log = (NODES - 1) / math.log(largest)
    most_females = max(np.floor(ceiling * female_share + 0.5), 1.0)
    for year in range(horizon):
        for run in range(runs):
            for i in range(draws):
                # The animals there now are treated as arrivals in the first year.
                arrivals = start[i] if year == 0 else 0.0
                if year < release_years:
                    arrivals += released[i]
                size = min(females[run, i] / female_share + arrivals, ceiling)
                if year == 0:
                    paths[0, run, i] = size
                if size == 0:
                    continue
                part_female[run, i] += arrivals * female_share
                new_females = np.floor(part_female[run, i])
                part_female[run, i] -= new_females

                row = min(math.log(max(size, 1.0)) * rows_per_log, NODES - 1.000001)
                hazard = _between_rows(tables[0], row, i) * years[0][year, run, i]
                survival = 1 - deaths_left * (1 - math.exp(-hazard))
                at_risk = min(females[run, i] + new_females, most_females)
                survivors = binomial_quantile(at_risk, survival, luck[DEATHS, year, run, i])
                expected_recruits = survivors * _between_rows(tables[1], row, i) * years[1][year, run, i]
                recruits = poisson_quantile(expected_recruits, luck[BIRTHS, year, run, i])
                females[run, i] = min(survivors + recruits, most_females)
                paths[year + 1, run, i] = min(np.floor(females[run, i] / female_share + 0.5), ceiling)
    return paths


@compiled
def _between_rows(table: Floats, row: float, draw: int) -> float:
    """One draw's value at a fractional `row` of a table, by linear interpolation."""
    below = int(row)
    return table[below, draw] + (row - below) * (table[below + 1, draw] - table[below, draw])
