"""Tests on the trials: of their shape, of interference, and between groups."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit, fdtrc, ndtr, ndtri

from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.findings import HypothesisTest
from allee.models.description.parameters import split_name
from allee.models.systems.functional_response import scatter
from allee.models.systems.functional_response.design import Design, design_of, of_group, predators_vary
from allee.models.systems.functional_response.parameters import inputs, with_design
from allee.models.systems.functional_response.settings import Settings

_INTERFERENCE = "interference_strength"
_ONE_SIDED = float(ndtri(0.95)) ** 2  # the likelihood ratio at 5%, for a parameter whose null value is on a boundary
_TWO_SIDED = 1.96
_JULIANO_TERMS = {"slope": "density alone", "linear": "density beside its square", "quadratic": "the square of density"}
_MOST_REWEIGHTINGS = 50


class Juliano(NamedTuple):
    """The result of Juliano's test."""

    conclusion: Literal["type II", "type III", "cannot tell"]
    tests: dict[str, HypothesisTest]


class _Regression(NamedTuple):
    """The z of each term of a regression, and the factor, from 1 up, by which its scatter exceeds chance."""

    z: list[float]
    excess: float


def interference(model: Settings, context: FitContext, df: int) -> HypothesisTest:
    """Test for interference between predators, with one strength for all groups. `df` is that of the fit without it."""
    design = replace(design_of(context.data), pooled=_INTERFERENCE)
    anchored = model.anchored and bool(context.fixed)  # held values name its parameters
    without = model.changed(anchored=anchored, interference=False)
    hindered = model.changed(anchored=anchored, interference=True)
    f = _likelihood_ratio(without, hindered, context, context.data, design, context.fixed)
    p = float(fdtrc(1, df - 1, f)) / 2  # halved, since no interference lies on the boundary
    method = "F from the likelihood ratio against no interference, one-sided, allowing for overdispersion"
    return HypothesisTest(f, (1, df - 1), p, method)


def levels_off(model: Settings, context: FitContext, group: str) -> bool:
    """Whether type II fits one group's trials better than a straight line at 5%, allowing for interference.

    That is a test of the curve's own parameters, so they are free in it. Other held values stay held.
    """
    design = design_of(context.data)
    trials = of_group(context.data, group).with_columns({"group": 0})
    ungrouped_name = {"dispersion": "dispersion", design.grouped(_INTERFERENCE, group): _INTERFERENCE}
    held = {
        ungrouped_name[parameter.name]: parameter.fixed
        for parameter in context.parameters
        if parameter.name in ungrouped_name and parameter.fixed is not None
    }
    model = model.changed(anchored=False, interference=predators_vary(trials) or _INTERFERENCE in held)
    straight = model.changed(response="linear")
    levelling = model.changed(response="holling2")
    return _likelihood_ratio(straight, levelling, context, trials, replace(design, groups=("",)), held) > _ONE_SIDED


def between_groups(model: Settings, context: FitContext, excess: float, df: int) -> dict[str, HypothesisTest]:
    """Test whether the groups differ in each parameter that is not held, against a fit in which they share it.

    Each likelihood ratio is divided by the `excess` scatter, which has `df` degrees of freedom.
    """
    data = context.data
    design = design_of(data)
    held = {split_name(name)[0] for name in context.fixed}
    names = [parameter.name for parameter in inputs(model, design) if parameter and parameter.name not in held]
    apart = context.maximise(model, data, context.fixed)
    extra_parameters = len(design.groups) - 1
    method = "F from the likelihood ratio against one value for all groups, allowing for overdispersion"
    tests = {}
    for name in names:
        shared = with_design(data, model, replace(design, pooled=name))
        together = context.maximise(model, shared, context.fixed)
        if apart.converged and together.converged and df > 0:
            f = max(2 * (apart.loglik - together.loglik), 0.0) / extra_parameters / excess
            p = float(fdtrc(extra_parameters, df, f))
            tests[f"{name}_difference"] = HypothesisTest(f, (extra_parameters, df), p, method)
    return tests


def juliano(trials: Dataset, depleted: bool) -> Juliano | None:
    """Juliano's (2001) test: does the share eaten fall from the start (type II), or rise and then fall (type III)?

    It regresses the log odds of being eaten on density, then on density and its square, as frair's `frair_test` does.
    With prey replaced, the log of kills per prey takes the place of the log odds. There is no test for means, for
    several prey, with fewer than three densities, or if a regression has no answer.
    """
    design = design_of(trials)
    if design.means or design.kinds > 1:
        return None
    trials = trials.with_rows(trials.rows[trials["prey"] > 0])
    prey = trials["prey"]
    if len(np.unique(prey)) < 3:
        return None

    exposure = trials["predators"] * trials["duration"]
    relative_exposure = exposure / exposure.mean()
    if depleted:
        out_of = prey
        offset = np.log(relative_exposure)
    else:
        out_of = None
        offset = np.log(relative_exposure * (prey / prey.mean()))
    powers = np.vander(prey / prey.max(), 3, increasing=True)  # 1, density and its square
    straight = _regress(powers[:, :2], trials["eaten"], out_of, offset)
    curved = _regress(powers, trials["eaten"], out_of, offset)
    if straight is None or curved is None:
        return None

    z = {"slope": straight.z[1], "linear": curved.z[1], "quadratic": curved.z[2]}
    tests = {
        f"juliano_{name}": HypothesisTest(z[name], (), float(2 * ndtr(-abs(z[name]))), f"z of {term}")
        for name, term in _JULIANO_TERMS.items()
    }
    needed = _TWO_SIDED * np.sqrt(curved.excess)  # overdispersed trials need a larger z
    if z["linear"] > needed and z["quadratic"] < -needed:
        return Juliano("type III", tests)
    if z["slope"] < -needed:
        return Juliano("type II", tests)
    return Juliano("cannot tell", tests)


def _likelihood_ratio(
    null: Settings, full: Settings, context: FitContext, trials: Dataset, design: Design, held: Mapping[str, float]
) -> float:
    """Twice the gain in log-likelihood from the `null` model to the `full` one, over the excess scatter about that."""
    full_data = with_design(trials, full, design)
    null_fit = context.maximise(null, with_design(trials, null, design), held)
    full_fit = context.maximise(full, full_data, held)
    excess = scatter.excess(np.array(list(full_fit.values.values())), full_data)
    return max(2 * (full_fit.loglik - null_fit.loglik), 0.0) / excess


def _regress(terms: Floats, eaten: Floats, offered: Floats | None, offset: Floats) -> _Regression | None:
    """A logistic regression of `eaten` out of `offered`, or a Poisson one if that is None. None if it has no answer.

    It is fitted by iteratively reweighted least squares (Nelder & Wedderburn 1972). statsmodels would do it, but takes
    longer to import than the whole fit and its bootstrap take to run.

    Args:
        terms: The predictors, of shape (trials, terms). The other arrays have shape (trials,).
    """
    predictor = np.log(eaten + 0.5)
    if offered is not None:
        predictor = predictor - np.log(offered - eaten + 0.5)
    for _ in range(_MOST_REWEIGHTINGS):
        if offered is None:
            mean = variance = np.exp(predictor)
        else:
            mean = offered * expit(predictor)
            variance = mean * expit(-predictor)
        information = terms.T @ (variance[:, None] * terms)
        if not np.all(variance > 0) or np.linalg.cond(information) > 1e14:
            return None
        coefficients = np.linalg.solve(information, terms.T @ (variance * (predictor - offset) + eaten - mean))
        previous = predictor
        predictor = np.clip(terms @ coefficients + offset, -200, 200)
        if np.abs(predictor - previous).max() < 1e-8:
            z = coefficients / np.sqrt(np.diag(np.linalg.inv(information)))
            excess = np.sum((eaten - mean) ** 2 / variance) / max(len(eaten) - terms.shape[1], 1)
            return _Regression(z.tolist(), max(float(excess), 1.0))
    return None
