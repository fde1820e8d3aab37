"""The one kernel of every regression. What it is to compute comes in the constants, which `engine.constants_of` makes.

Each regression has a record there: the fields of `_Fields` in their order, then for each factor its column and the
position of its SD among the factors. The arguments that all kernels share are described in `allee.models.kernels`.
"""

from typing import NamedTuple

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.kernels import compiled, inlined
from allee.models.shared.regression.families import NORMAL
from allee.models.shared.regression.inlining import written_out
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


class _Fields(NamedTuple):
    """The head of a regression's record. `first_term`, and `response` to `cluster`, are columns: -1 if not used."""

    distribution: int
    link: int
    dispersed: int
    first_term: int
    terms: int
    response: int
    size: int
    offset: int
    saturation: int
    variance_by: int
    cluster: int
    factors: int


_FIELDS = len(_Fields._fields)
_FACTORS = _Fields._fields.index("factors")
_LEAST_SD = 1e-4


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood and gradient of all the regressions in `constants`, whose parameters follow one another."""
    wants_gradient = bool(free.any())
    first = 0  # the first parameter of the regression in hand
    start = 0  # and where its record starts
    while start < len(constants):
        record = constants[start : start + _FIELDS + 2 * int(constants[start + _FACTORS])]
        first += evaluate(theta[first:], wants_gradient, rows, record, pointwise, gradient[first:], np.empty((0, 0)))
        start += len(record)


@compiled
def evaluate(
    theta: Floats,
    wants_gradient: bool,
    rows: Floats,
    record: Floats,
    pointwise: Floats,
    gradient: Floats,
    effects: Floats,
) -> int:
    """Add one regression's log-likelihood to `pointwise` and its gradient to `gradient`, and count its parameters.

    `theta` and `gradient` begin with its parameters: the coefficients, the half-saturation, the scatter (a dispersion
    or residual SD), the variance power and the factors' SDs. `effects` are as `laplace` takes them.
    """
    fields = _fields_of(record)
    at_scatter = fields.terms + (fields.saturation >= 0)
    at_sds = at_scatter + fields.dispersed + (fields.variance_by >= 0)
    scatter = theta[at_scatter] if fields.dispersed else 0.0
    power = theta[at_scatter + 1] if fields.variance_by >= 0 else 0.0
    cells = np.zeros((len(rows) if fields.factors else 0, COLUMNS))

    by_scatter, by_power = _add_rows(fields, theta, scatter, power, wants_gradient, rows, cells, pointwise, gradient)
    if fields.factors:
        _integrate(fields, theta[at_sds:], wants_gradient, rows, record, cells, pointwise, gradient[at_sds:], effects)
        if wants_gradient:
            by_scatter, by_power = _add_integrated(fields, theta, power, rows, cells, gradient, by_scatter, by_power)

    if fields.distribution == NORMAL:  # its dispersion is a variance, but its parameter is an SD
        by_scatter = _by_sd(scatter, by_scatter)
    if fields.dispersed:
        gradient[at_scatter] += by_scatter
    if fields.variance_by >= 0:
        gradient[at_scatter + 1] += by_power * scatter * scatter
    return at_sds + fields.factors


@inlined
def _fields_of(record: Floats) -> _Fields:
    return _Fields(
        distribution=int(record[0]),
        link=int(record[1]),
        dispersed=int(record[2]),
        first_term=int(record[3]),
        terms=int(record[4]),
        response=int(record[5]),
        size=int(record[6]),
        offset=int(record[7]),
        saturation=int(record[8]),
        variance_by=int(record[9]),
        cluster=int(record[10]),
        factors=int(record[11]),
    )


@written_out
def _add_rows(
    fields: _Fields,
    theta: Floats,
    scatter: float,
    power: float,
    wants_gradient: bool,
    rows: Floats,
    cells: Floats,
    pointwise: Floats,
    gradient: Floats,
) -> tuple[float, float]:
    """Add all of each row's log-likelihood that needs no integral. With random effects, fill `cells` for the rest.

    Gives the sums from which `evaluate` makes the derivatives by the scatter and by the variance power.
    """
    by_scatter = by_power = constant = constant_by_dispersion = 0.0
    last_dispersion = np.nan
    for i in range(len(rows)):
        y = rows[i, fields.response]
        if fields.factors:
            cells[i, RESPONSE] = y
        if np.isnan(y):
            continue
        eta = _predictor(fields, theta, rows, i)
        stretch = _variance_stretch(fields, power, rows, i)
        size = rows[i, fields.size] if fields.size >= 0 else 1.0
        dispersion = _dispersion(fields, scatter, stretch, size)
        # The normal's constant needs only the variance, which is often the same in every row.
        if fields.distribution != NORMAL or dispersion != last_dispersion:
            constant, constant_by_dispersion = constant_part(fields.distribution, y, size, dispersion)
            last_dispersion = dispersion
        pointwise[i] += constant
        by_dispersion = constant_by_dispersion
        if fields.factors:
            cells[i, ETA] = eta
            cells[i, SIZE] = size
            cells[i, DISPERSION] = dispersion
        else:
            terms = varying_part(fields.distribution, fields.link, eta, y, size, dispersion)
            pointwise[i] += terms.value
            by_dispersion += terms.by_dispersion
            if wants_gradient:
                _add_through_predictor(fields, theta, rows, i, terms.first, gradient)
        by_scatter += by_dispersion * stretch
        if fields.variance_by >= 0:
            by_power += by_dispersion * stretch * rows[i, fields.variance_by]
    return by_scatter, by_power


@written_out
def _integrate(
    fields: _Fields,
    sds: Floats,
    wants_gradient: bool,
    rows: Floats,
    record: Floats,
    cells: Floats,
    pointwise: Floats,
    gradient: Floats,
    effects: Floats,
) -> None:
    """Add the log of the integral over the random effects to `pointwise`, and its derivatives by `sds` to `gradient`.

    Each cluster's integral is spread evenly over its rows. With no clusters, all the rows are one. The levels of a
    single factor are quicker to integrate together, and each still gets its own log-likelihood.
    """
    factors = fields.factors
    codes = np.empty((len(rows), factors), np.int64)
    ordered_sds = np.empty(factors)  # as the record lists the factors: the one with most levels first
    by_variance = np.zeros(factors if wants_gradient else 0)
    for k in range(factors):
        column = int(record[_FIELDS + 2 * k])
        ordered_sds[k] = sds[int(record[_FIELDS + 2 * k + 1])]
        for i in range(len(rows)):
            codes[i, k] = int(rows[i, column])

    by_cluster = factors > 1 and fields.cluster >= 0
    start = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or (by_cluster and rows[end, fields.cluster] != rows[start, fields.cluster]):
            value = laplace(
                fields.distribution, fields.link, cells[start:end], codes[start:end], ordered_sds, by_variance, effects
            )
            has_shares = factors == 1 and value > -np.inf
            for i in range(start, end):
                pointwise[i] += cells[i, SHARE] if has_shares else value / (end - start)
            start = end

    for k in range(len(by_variance)):
        gradient[int(record[_FIELDS + 2 * k + 1])] += _by_sd(ordered_sds[k], by_variance[k])


@written_out
def _add_integrated(
    fields: _Fields,
    theta: Floats,
    power: float,
    rows: Floats,
    cells: Floats,
    gradient: Floats,
    by_scatter: float,
    by_power: float,
) -> tuple[float, float]:
    """Carry the derivatives that `laplace` left in `cells` on to the coefficients, and to the sums of `_add_rows`."""
    for i in range(len(rows)):
        if np.isnan(rows[i, fields.response]):
            continue
        _add_through_predictor(fields, theta, rows, i, cells[i, BY_ETA], gradient)
        stretched = cells[i, BY_DISPERSION] * _variance_stretch(fields, power, rows, i)
        by_scatter += stretched
        if fields.variance_by >= 0:
            by_power += stretched * rows[i, fields.variance_by]
    return by_scatter, by_power


@inlined
def _predictor(fields: _Fields, theta: Floats, rows: Floats, i: int) -> float:
    """η of row `i`, without random effects."""
    eta = rows[i, fields.offset] if fields.offset >= 0 else 0.0
    for j in range(fields.terms):
        eta += theta[j] * rows[i, np.uint64(fields.first_term + j)]  # unsigned, to spare the check for wrapping
    if fields.saturation >= 0:
        half_saturation = theta[fields.terms]
        eta -= np.copysign(np.log1p(abs(half_saturation) * rows[i, fields.saturation]), half_saturation)
    return eta


@inlined
def _add_through_predictor(
    fields: _Fields, theta: Floats, rows: Floats, i: int, by_eta: float, gradient: Floats
) -> None:
    """Add to `gradient` what the derivative `by_eta` of row `i` gives the parameters of η, by the chain rule."""
    if by_eta != 0:
        for j in range(fields.terms):
            gradient[j] += by_eta * rows[i, np.uint64(fields.first_term + j)]
        if fields.saturation >= 0:
            inverse_size = rows[i, fields.saturation]
            gradient[fields.terms] -= by_eta * inverse_size / (1 + abs(theta[fields.terms]) * inverse_size)


@inlined
def _variance_stretch(fields: _Fields, power: float, rows: Floats, i: int) -> float:
    """What multiplies the residual variance in row `i`."""
    return np.exp(power * rows[i, fields.variance_by]) if fields.variance_by >= 0 else 1.0


@inlined
def _dispersion(fields: _Fields, scatter: float, stretch: float, size: float) -> float:
    """A row's dispersion. The normal's is its whole variance, with the square of any known error, its `size`."""
    if fields.distribution != NORMAL:
        return scatter
    known = size * size if fields.size >= 0 else 0.0
    return scatter * scatter * stretch + known


@inlined
def _by_sd(sd: float, by_variance: float) -> float:
    """The derivative by an SD, from that by its variance.

    It always vanishes at an SD of 0, where a search would stick. So it is kept from doing so where the search should
    leave 0.
    """
    if by_variance > 0:
        sd = max(sd, _LEAST_SD)
    return 2 * by_variance * sd
