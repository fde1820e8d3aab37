"""The paper's linear model, with the sequential (type I) F tests that R's `anova(lm(...))` gives."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import HypothesisTest
from allee.models.systems.fear.design import PREFIX, TITLE, Response, design_of, observed
from allee.models.systems.fear.tables import leaves_error


def sequential_tests(data: Dataset, response: Response) -> dict[str, HypothesisTest]:
    """F tests of block (if fitted), treatment, density and their interaction, each after those before it.

    They are those of the straight-line model, whatever the shape and family of the fit. `curvature` then asks
    whether a term in log density for each treatment would improve on it.
    """
    design = design_of(data)
    known = ~np.isnan(observed(data, response))
    values = observed(data, response)[known]
    with_hump = replace(design, hump=True).matrix(data["arm"], data["density"], data["block"])[known]
    arms = len(design.labels)
    edges = [1, arms, arms + 1, 2 * arms, 3 * arms]
    intercept, treatment, density, interaction, bend, block = np.split(with_hump, edges, axis=1)
    terms = {"block": block} if design.blocks else {}
    terms |= {"treatment": treatment, "density": density, "interaction": interaction}

    # The QR decomposition makes each column orthogonal to those before it, so the squares of a term's effects add up
    # to its sequential sum of squares.
    straight = np.column_stack([intercept, *terms.values()])
    basis, _ = np.linalg.qr(straight)
    effects = basis.T @ values
    error = float(np.sum((values - basis @ effects) ** 2))
    error_df = len(values) - straight.shape[1]
    method = f"sequential F, linear model of {TITLE[response]}"
    tests = {}
    start = 1  # after the intercept
    for name, columns in terms.items():
        own = effects[start : start + columns.shape[1]]
        tests[name] = _f_test(float(own @ own), len(own), error, error_df, method)
        start += len(own)

    if leaves_error(with_hump, values):
        coefficients = np.linalg.lstsq(with_hump, values, rcond=None)[0]
        hump_error = float(np.sum((values - with_hump @ coefficients) ** 2))
        bends = bend.shape[1]
        method = f"F, a hump against straight lines for {TITLE[response]}"
        tests["curvature"] = _f_test(max(error - hump_error, 0.0), bends, hump_error, error_df - bends, method)
    return {PREFIX[response] + name: test for name, test in tests.items()}


def variance_trend(residuals: Floats, log_density: Floats) -> tuple[float, float]:
    """The correlation of squared residuals with log density, and its P by the Breusch-Pagan test (Koenker 1981)."""
    known = ~np.isnan(residuals)
    squares = residuals[known] ** 2
    squares -= squares.mean()
    x = log_density[known] - log_density[known].mean()
    correlation = float(squares @ x / max(np.sqrt((squares @ squares) * (x @ x)), 1e-300))
    return correlation, float(chdtrc(1, known.sum() * correlation**2))


def _f_test(explained: float, df: int, error: float, error_df: int, method: str) -> HypothesisTest:
    """The F test of a sum of squares `explained`, against that of the `error`."""
    statistic = float(explained / df / (error / error_df))
    return HypothesisTest(statistic, (df, error_df), float(fdtrc(df, error_df, statistic)), method)
