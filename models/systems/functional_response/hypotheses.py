"""Tests on the trials: of their shape, of interference, and between groups."""

from collections.abc import Mapping
from dataclasses import replace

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
_ONE_SIDED = float(ndtri(0.95)) ** 2
_TWO_SIDED = 1.96
_JULIANO = {"slope": "density alone", "linear": "density beside its square", "quadratic": "the square of density"}


def interference(model: Settings, context: FitContext, df: int) -> HypothesisTest:
    """Against no interference. That lies on a boundary, so P is halved."""
    design = replace(design_of(context.data), pooled=_INTERFERENCE)
    anchored = model.anchored and bool(context.fixed)  # held values name its parameters
    forms = [model.changed(anchored=anchored, interference=on) for on in (False, True)]
    f = _likelihood_ratio(forms, context, context.data, design, context.fixed)
    method = "F from the likelihood ratio against no interference, one-sided, allowing for overdispersion"
    return HypothesisTest(f, (1, df - 1), float(fdtrc(1, df - 1, f)) / 2, method)


def levels_off(model: Settings, context: FitContext, group: str) -> bool:
    """Whether type II fits one group's trials better than a straight line at 5%, allowing for interference.

    That is a test of the curve's own parameters, so they are free in it. Other held values stay held.
    """
    design, trials = design_of(context.data), of_group(context.data, group).with_columns({"group": 0})
    names = {"dispersion": "dispersion", design.grouped(_INTERFERENCE, group): _INTERFERENCE}
    held = {names[p.name]: p.fixed for p in context.parameters if p.name in names and p.fixed is not None}
    model = model.changed(anchored=False, interference=predators_vary(trials) or _INTERFERENCE in held)
    forms = [model.changed(response=response) for response in ("linear", "holling2")]
    return _likelihood_ratio(forms, context, trials, replace(design, groups=("",)), held) > _ONE_SIDED


def between_groups(model: Settings, context: FitContext, excess: float, df: int) -> dict[str, HypothesisTest]:
    """For each parameter, the likelihood ratio against groups that share it, divided by any excess scatter."""
    data, design, tests = context.data, design_of(context.data), {}
    apart, held = context.maximise(model, data, context.fixed), {split_name(name)[0] for name in context.fixed}
    for name in (parameter.name for parameter in inputs(model, design) if parameter and parameter.name not in held):
        shared = with_design(data, model, replace(design, pooled=name))
        together, extra = context.maximise(model, shared, context.fixed), len(design.groups) - 1
        if apart.converged and together.converged and df > 0:
            f = max(2 * (apart.loglik - together.loglik), 0.0) / extra / excess
            method = "F from the likelihood ratio against one value for all groups, allowing for overdispersion"
            tests[f"{name}_difference"] = HypothesisTest(f, (extra, df), float(fdtrc(extra, df, f)), method)
    return tests


def juliano(trials: Dataset, depleted: bool) -> tuple[str, dict[str, HypothesisTest]] | None:
    """Juliano's test: does the share eaten fall from the start (type II), or rise and then fall (type III)?

    It regresses the log odds of being eaten on density, then on density and its square, as frair's `frair_test` does.
    With prey replaced, the log of kills per prey takes the place of the log odds. The conclusion asks more of each z
    where the trials are overdispersed. There is none with fewer than three densities, or if a regression has no answer.
    """
    trials = trials.with_rows(trials.rows[trials["prey"] > 0])
    prey, eaten, exposure = trials["prey"], trials["eaten"], trials["predators"] * trials["duration"]
    if len(np.unique(prey)) < 3:
        return None
    offset = np.log(exposure / exposure.mean() * (1 if depleted else prey / prey.mean()))
    powers = np.vander(prey / prey.max(), 3, increasing=True)
    straight, curved = (_regress(powers[:, :terms], eaten, prey if depleted else None, offset) for terms in (2, 3))
    if straight is None or curved is None:
        return None
    z = {"slope": straight[0][1], "linear": curved[0][1], "quadratic": curved[0][2]}
    tests = {
        f"juliano_{name}": HypothesisTest(z[name], (), float(2 * ndtr(-abs(z[name]))), f"z of {term}")
        for name, term in _JULIANO.items()
    }
    needed = _TWO_SIDED * np.sqrt(curved[1])
    if z["linear"] > needed and z["quadratic"] < -needed:
        return "type III", tests
    return "type II" if z["slope"] < -needed else "cannot tell", tests


def _likelihood_ratio(
    forms: list[Settings], context: FitContext, trials: Dataset, design: Design, held: Mapping[str, float]
) -> float:
    """Twice the gain from the first form to the second, over the excess scatter about the second."""
    data = [with_design(trials, form, design) for form in forms]
    null, full = (context.maximise(form, own, held) for form, own in zip(forms, data, strict=True))
    return max(2 * (full.loglik - null.loglik), 0.0) / scatter.excess(np.array(list(full.values.values())), data[1])


def _regress(terms: Floats, eaten: Floats, offered: Floats | None, offset: Floats) -> tuple[list[float], float] | None:
    """Each term's z, and the excess scatter, by reweighted least squares: binomial, or Poisson without `offered`.

    statsmodels would do it, but takes longer to import than the whole fit and its bootstrap take to run.
    """
    predictor = np.log(eaten + 0.5) - (0 if offered is None else np.log(offered - eaten + 0.5))
    for _ in range(50):
        mean = np.exp(predictor) if offered is None else offered * expit(predictor)
        variance = mean if offered is None else mean * expit(-predictor)
        information = terms.T @ (variance[:, None] * terms)
        if not np.all(variance > 0) or np.linalg.cond(information) > 1e14:
            return None
        coefficients = np.linalg.solve(information, terms.T @ (variance * (predictor - offset) + eaten - mean))
        previous, predictor = predictor, np.clip(terms @ coefficients + offset, -200, 200)
        if np.abs(predictor - previous).max() < 1e-8:
            excess = np.sum((eaten - mean) ** 2 / variance) / max(len(eaten) - terms.shape[1], 1)
            return (coefficients / np.sqrt(np.diag(np.linalg.inv(information)))).tolist(), max(float(excess), 1.0)
    return None
