"""The one kernel of every regression. What it is to compute comes in the constants, which `engine.constants_of` makes.

Each regression has a record there: the fields below, then for each factor its column and the position of its SD among
the factors. A column that is not used is -1.
"""

from typing import Any

import numba
import numpy as np

from allee.models.kernels import compiled, inlined
from allee.models.shared.regression.families import NORMAL
from allee.models.shared.regression.laplace import (
    BY_DISPERSION,
    BY_ETA,
    COLUMNS,
    DISPERSION,
    ETA,
    RESPONSE,
    SHARE,
    SIZE,
    laplace,
)
from allee.models.shared.regression.terms import constant_part, varying_part

_DISTRIBUTION, _LINK, _DISPERSED, _FIRST_TERM, _TERMS = range(5)
_RESPONSE, _SIZE, _OFFSET, _SATURATION, _VARIANCE_BY, _CLUSTER, _FACTORS, _FIELDS = range(5, 13)
_LEAST_SD = 1e-4


@compiled
def kernel(theta: Any, free: Any, rows: Any, constants: Any, pointwise: Any, gradient: Any) -> None:
    wanted, at, start = free.any(), 0, 0
    while start < len(constants):
        record = constants[start : start + _FIELDS + 2 * int(constants[start + _FACTORS])]
        at += evaluate(theta[at:], wanted, rows, record, pointwise, gradient[at:], np.empty((0, 0)))
        start += len(record)


@compiled
def evaluate(theta: Any, wanted: bool, rows: Any, record: Any, pointwise: Any, gradient: Any, effects: Any) -> int:
    """Add one regression's log-likelihood and gradient, and give the number of its parameters.

    `effects` are as `laplace` takes them.
    """
    distribution, link, factors = int(record[_DISTRIBUTION]), int(record[_LINK]), int(record[_FACTORS])
    first, terms, response, sizes = int(record[_FIRST_TERM]), int(record[_TERMS]), int(record[_RESPONSE]), record[_SIZE]
    offset, saturation, variance_by = int(record[_OFFSET]), int(record[_SATURATION]), int(record[_VARIANCE_BY])
    at_scatter = terms + (saturation >= 0)
    at_sds = at_scatter + int(record[_DISPERSED]) + (variance_by >= 0)
    scatter = theta[at_scatter] if record[_DISPERSED] else 0.0
    power = theta[at_scatter + 1] if variance_by >= 0 else 0.0
    cells = np.zeros((len(rows) if factors else 0, COLUMNS))
    by_scatter = by_power = constant = constant_by_dispersion = 0.0
    last = np.nan
    for integrated in range(2 if factors else 1):  # with random effects, the derivatives wait for a second pass
        for i in range(len(rows)):
            y = rows[i, response]
            if factors:
                cells[i, RESPONSE] = y
            if np.isnan(y):
                continue
            stretch = np.exp(power * rows[i, variance_by]) if variance_by >= 0 else 1.0
            if integrated:
                by_eta, by_dispersion = cells[i, BY_ETA], cells[i, BY_DISPERSION]
            else:
                eta = rows[i, offset] if offset >= 0 else 0.0
                for j in range(terms):
                    eta += theta[j] * rows[i, np.uint64(first + j)]  # unsigned, to spare the check for wrapping
                if saturation >= 0:
                    eta -= np.copysign(np.log1p(abs(theta[terms]) * rows[i, saturation]), theta[terms])
                size, dispersion = rows[i, int(sizes)] if sizes >= 0 else 1.0, scatter
                if distribution == NORMAL:
                    dispersion = scatter * scatter * stretch + (size * size if sizes >= 0 else 0.0)
                if distribution != NORMAL or dispersion != last:  # the normal's constant needs only the variance
                    constant, constant_by_dispersion = constant_part(distribution, y, size, dispersion)
                    last = dispersion
                pointwise[i] += constant
                by_eta, by_dispersion = 0.0, constant_by_dispersion
                if factors:
                    cells[i, ETA], cells[i, SIZE], cells[i, DISPERSION] = eta, size, dispersion
                else:
                    value, by_eta, _, _, other, _, _ = varying_part(distribution, link, eta, y, size, dispersion)
                    pointwise[i] += value
                    by_dispersion += other
            by_scatter += by_dispersion * stretch
            if variance_by >= 0:
                by_power += by_dispersion * stretch * rows[i, variance_by]
            if wanted and by_eta != 0:
                for j in range(terms):
                    gradient[j] += by_eta * rows[i, np.uint64(first + j)]
                if saturation >= 0:
                    gradient[terms] -= by_eta * rows[i, saturation] / (1 + abs(theta[terms]) * rows[i, saturation])
        if factors and not integrated:
            _integrate(theta[at_sds:], wanted, rows, record, cells, pointwise, gradient[at_sds:], effects)
            if not wanted:
                break
    if record[_DISPERSED]:
        gradient[at_scatter] += _by_sd(scatter, by_scatter) if distribution == NORMAL else by_scatter
    if variance_by >= 0:
        gradient[at_scatter + 1] += by_power * scatter * scatter
    return at_sds + factors


@numba.njit(inline="always")  # as a function of its own, it would have all of `laplace` optimised once more
def _integrate(
    sds: Any, wanted: bool, rows: Any, record: Any, cells: Any, pointwise: Any, gradient: Any, effects: Any
) -> None:
    """Each cluster's integral is spread evenly over its rows. With no clusters, all the rows are one.

    The levels of a single factor are quicker to integrate together, and each still gets its own log-likelihood.
    """
    distribution, link = int(record[_DISTRIBUTION]), int(record[_LINK])
    factors, cluster = int(record[_FACTORS]), int(record[_CLUSTER])
    codes, ordered = np.empty((len(rows), factors), np.int64), np.empty(factors)
    by_variance = np.zeros(factors if wanted else 0)
    for k in range(factors):
        ordered[k] = sds[int(record[_FIELDS + 2 * k + 1])]
        for i in range(len(rows)):
            codes[i, k] = int(rows[i, int(record[_FIELDS + 2 * k])])
    start = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or (factors > 1 and cluster >= 0 and rows[end, cluster] != rows[start, cluster]):
            value = laplace(distribution, link, cells[start:end], codes[start:end], ordered, by_variance, effects)
            for i in range(start, end):
                pointwise[i] += cells[i, SHARE] if factors == 1 and value > -np.inf else value / (end - start)
            start = end
    for k in range(len(by_variance)):
        gradient[int(record[_FIELDS + 2 * k + 1])] += _by_sd(ordered[k], by_variance[k])


@inlined
def _by_sd(sd: float, by_variance: float) -> float:
    """The derivative by an SD always vanishes at 0. It is kept from doing so where a search should leave 0."""
    return 2 * by_variance * (max(sd, _LEAST_SD) if by_variance > 0 else sd)
