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
    """Block (if fitted), treatment, density and their interaction, each after those before it.

    They are those of the straight-line model, whatever the shape and family of the fit. `curvature` then asks
    whether a term in log density for each treatment would improve on it.
    """
    design, known = design_of(data), ~np.isnan(observed(data, response))
    values, arms = observed(data, response)[known], len(design.labels)
    matrix = replace(design, hump=True).matrix(data["arm"], data["density"], data["block"])[known]
    level, treatment, density, interaction, bend, block = np.split(matrix, [1, arms, arms + 1, 2 * arms, 3 * arms], 1)
    terms = {"block": block} if design.blocks else {}
    terms |= {"treatment": treatment, "density": density, "interaction": interaction}

    straight = np.column_stack([level, *terms.values()])
    basis = np.linalg.qr(straight)[0]
    effects = basis.T @ values
    error, df = float(np.sum((values - basis @ effects) ** 2)), len(values) - straight.shape[1]
    parts = np.split(effects[1:], np.cumsum([columns.shape[1] for columns in terms.values()])[:-1])
    method = f"sequential F, linear model of {TITLE[response]}"
    tests = {
        name: _f_test(float(part @ part), len(part), error, df, method) for name, part in zip(terms, parts, strict=True)
    }
    if leaves_error(matrix, values):
        bent = float(np.sum((values - matrix @ np.linalg.lstsq(matrix, values, rcond=None)[0]) ** 2))
        method = f"F, a hump against straight lines for {TITLE[response]}"
        tests["curvature"] = _f_test(max(error - bent, 0.0), bend.shape[1], bent, df - bend.shape[1], method)
    return {PREFIX[response] + name: test for name, test in tests.items()}


def variance_trend(residuals: Floats, log_density: Floats) -> tuple[float, float]:
    """The correlation of squared residuals with log density, and its P by Koenker's form of the Breusch-Pagan test."""
    known = ~np.isnan(residuals)
    squares, x = (values - values.mean() for values in (residuals[known] ** 2, log_density[known]))
    correlation = float(squares @ x / max(np.sqrt((squares @ squares) * (x @ x)), 1e-300))
    return correlation, float(chdtrc(1, known.sum() * correlation**2))


def _f_test(explained: float, df: int, error: float, error_df: int, method: str) -> HypothesisTest:
    statistic = float(explained / df / (error / error_df))
    return HypothesisTest(statistic, (df, error_df), float(fdtrc(df, error_df, statistic)), method)
