"""The lognormal family: errors in ln R are normal, and a stationary AR(1) process through the years of each stock.

It suits large numbers and biomass. Both functions pass over the rows of the other family.
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.shared.densities import normal
from allee.models.systems.stock_recruit.columns import (
    AUTOCORRELATION,
    BEND,
    CURVE_PARAMETERS,
    DEPENSATION,
    FIRST_PARAMETER,
    LEVEL,
    LOG_RECRUITS,
    SD,
    STOCK,
    TYPICAL_STOCK,
    is_counted,
    years_since_last,
)
from allee.models.systems.stock_recruit.curves import fill_curve_slopes, log_change


@compiled
def add_likelihood(
    theta: Floats, rows: Floats, sigmoid: bool, wants_gradient: bool, pointwise: Floats, gradient: Floats
) -> None:
    """Fill in the log density of each ln R given the year before, and add to the gradient, as a kernel does."""
    last_error = 0.0
    slopes = np.zeros(CURVE_PARAMETERS)
    last_slopes = np.zeros(CURVE_PARAMETERS)
    for row in range(len(rows)):
        if is_counted(rows, row):
            continue
        first = int(rows[row, FIRST_PARAMETER])
        level = theta[first + LEVEL]
        c = theta[first + DEPENSATION]
        bend = theta[first + BEND]
        sd = theta[first + SD]
        rho = theta[first + AUTOCORRELATION]
        stock = rows[row, STOCK]
        typical = rows[row, TYPICAL_STOCK]
        error = rows[row, LOG_RECRUITS] - math.log(level) - log_change(sigmoid, c, bend, stock, typical)

        # A share of the last error is carried over. The fresh part makes up the same SD in every year.
        gap = years_since_last(rows, row)
        carried = rho**gap if gap else 0.0
        fresh = math.sqrt(1 - carried**2)
        pointwise[row], by_mean, by_sd = normal(error, carried * last_error, sd * fresh)

        if wants_gradient:
            fill_curve_slopes(slopes, sigmoid, level, c, bend, stock, typical)
            for k in range(CURVE_PARAMETERS):
                gradient[first + k] += by_mean * (slopes[k] - carried * last_slopes[k])
                last_slopes[k] = slopes[k]
            gradient[first + SD] += by_sd * fresh
            if gap:
                by_carried = by_mean * last_error - by_sd * sd * carried / fresh
                gradient[first + AUTOCORRELATION] += by_carried * gap * rho ** (gap - 1)
        last_error = error


@compiled
def simulate(theta: Floats, rows: Floats, sigmoid: bool, normals: Floats) -> Floats:
    """New values of ln R, from one standard normal number for each row."""
    log_recruits = np.full(len(rows), np.nan)
    error = 0.0
    for row in range(len(rows)):
        if is_counted(rows, row):
            continue
        first = int(rows[row, FIRST_PARAMETER])
        level = theta[first + LEVEL]
        c = theta[first + DEPENSATION]
        bend = theta[first + BEND]
        sd = theta[first + SD]
        rho = theta[first + AUTOCORRELATION]
        gap = years_since_last(rows, row)
        carried = rho**gap if gap else 0.0
        error = carried * error + sd * math.sqrt(1 - carried**2) * normals[row]
        on_curve = math.log(level) + log_change(sigmoid, c, bend, rows[row, STOCK], rows[row, TYPICAL_STOCK])
        log_recruits[row] = on_curve + error
    return log_recruits
