"""The fear model's tests, tables and verdicts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Findings, HypothesisTest
from allee.models.description.parameters import split_name
from allee.models.systems.fear import anova, cautions, evidence, grid, tables
from allee.models.systems.fear.contrasts import Contrasts
from allee.models.systems.fear.design import Response, design_of
from allee.models.systems.fear.settings import FearSettings

REACH = 1.5
"""The factor by which a density that is compared may lie beyond those tried."""
_MISMATCH = 0.1  # the share of an arm's vials that would have to change density for it to match the control


def examine(model: FearSettings, context: FitContext) -> Findings:
    """Test the experiment's three claims at the maximum of the likelihood, and simulate the grid of extinction risk."""
    data = context.data
    design = design_of(data)
    draws = context.draws()
    assert draws is not None
    values = context.maximise(model, data, context.fixed).values
    tests: dict[str, HypothesisTest] = {}
    for response in design.responses:
        tests |= anova.sequential_tests(data, response)
    incomparable = _incomparable(model, context)
    verdicts, shown = _weigh_evidence(model, context, values, list(incomparable))

    cells = grid.extinction_grid(model, design, draws, context.interval)
    shown[grid.GRID] = grid.formatted(cells, model.runs)
    notes = (
        *incomparable.values(),
        *cautions.about_table(model, context),
        *cautions.about_fit(model, values, data, tests),
        *cautions.about_mapping(model, design, draws),
    )
    return Findings(verdicts, tests, shown, notes, grid.as_arrays(cells))


def _weigh_evidence(
    model: FearSettings, context: FitContext, values: Mapping[str, float], incomparable: list[str]
) -> tuple[dict[str, str], dict[str, pd.DataFrame]]:
    """The three verdicts, and the tables behind them. Treatments that are `incomparable` with the control get no P."""
    contrasts = _contrasts(values, context.data, context.fixed)
    pairs = evidence.pairwise(contrasts)
    pairs.loc[pairs[["treatment", "against"]].isin(incomparable).any(axis=1), "adjusted_p"] = np.nan
    relative = evidence.relative(contrasts)
    is_incomparable = relative["treatment"].isin(incomparable)
    relative.loc[is_incomparable, "adjusted_p"] = np.nan
    relative.loc[is_incomparable, "verdict"] = evidence.UNKNOWN
    higher_levels = range(1, len(design_of(context.data).densities))
    apart = [_against_lowest(model, context, level) for level in higher_levels]
    absolute = evidence.absolute(contrasts["fecundity"], apart)

    verdicts = {"allee_effect": evidence.overall(relative), "absolute_allee_effect": evidence.overall(absolute)}
    if verdicts["allee_effect"] == evidence.SUPPORTED:  # an extra cost is a cost
        verdicts["fear_effect"] = evidence.SUPPORTED
    else:
        verdicts["fear_effect"] = evidence.any_cost(contrasts, pairs)
    return verdicts, {evidence.RELATIVE: relative, evidence.ABSOLUTE: absolute, evidence.PAIRWISE: pairs}


def _contrasts(values: Mapping[str, float], data: Dataset, fixed: Mapping[str, float]) -> dict[Response, Contrasts]:
    """The contrasts of each response about `values`. A name in `fixed` with no brackets holds every treatment's."""
    held = [name for name in values if name in fixed or split_name(name)[0] in fixed]
    return {response: Contrasts(values, data, response, held) for response in design_of(data).responses}


def _against_lowest(model: FearSettings, context: FitContext, level: int) -> Contrasts | None:
    """Fecundity fitted only to the vials nearest the lowest density and that at position `level`, or None if too few.

    Those lines have coefficients of their own, so there are none where a coefficient of the whole is held.
    """
    design = design_of(context.data)
    held = {parameter.name: parameter.fixed for parameter in context.parameters if parameter.fixed is not None}
    if held.keys() & set(design.coefficients["fecundity"]):
        return None
    is_kept = np.isin(tables.nearest(context.data["density"], design.densities), (0, level))
    frame = context.table.frame[is_kept].drop(columns="offspring_mass", errors="ignore")
    line = replace(model, shape="linear", densities=(), control=design.labels[0])  # type: ignore[type-var]
    try:
        data = tables.prepare(line, replace(context.table, frame=frame))
    except InputError:
        return None
    if design_of(data).labels != design.labels:  # a treatment has no vials there
        return None
    held = {parameter.name: held[parameter.name] for parameter in line.parameters(data) if parameter.name in held}
    values = context.maximise(line, data, held).values
    return _contrasts(values, data, held)["fecundity"]


def _incomparable(model: FearSettings, context: FitContext) -> dict[str, Note]:
    """The treatments that cannot be compared with the control through fitted lines, each with a note that says why.

    Where two arms were tried at the same densities, a line that misses the true curve misses it alike in both. Where
    they were not, the miss differs between them, and passes for an effect of fear.
    """
    data = context.data
    design = design_of(data)
    lowest, highest = design.ends
    shares = _shares_by_level(data)
    may_bend = None  # it takes two more fits, so it is found only if needed
    notes = {}
    for arm in design.treated:
        label = design.labels[arm]
        low, high = shared_densities(data, arm)
        if low > REACH * lowest or REACH * high < highest:
            code = "fear.no_shared_density" if low >= high else "fear.few_shared_densities"
            notes[label] = Note.of(code, label=label, shared=[low, high])
        elif np.abs(shares[arm] - shares[0]).sum() / 2 > _MISMATCH:
            if may_bend is None:
                may_bend = shares.shape[1] > 2 and not design.hump and _may_bend(model, context)
            if may_bend:
                notes[label] = Note.of("fear.unlike_densities", label=label)
    return notes


def shared_densities(data: Dataset, arm: int) -> tuple[float, float]:
    """The range of densities that both an arm and the control span. Its ends are reversed if they do not overlap."""
    control = data["density"][data["arm"] == 0]
    treated = data["density"][data["arm"] == arm]
    return float(max(control.min(), treated.min())), float(min(control.max(), treated.max()))


def _shares_by_level(data: Dataset) -> Floats:
    """The share of each arm's vials at each level of density, of shape (arms, levels)."""
    level = tables.nearest(data["density"], tables.levels(data["density"]))
    counts = pd.crosstab(data["arm"], level).to_numpy()
    return counts / counts.sum(axis=1, keepdims=True)


def _may_bend(model: FearSettings, context: FitContext) -> bool:
    """Whether a hump fits clearly better than a line, or the data cannot show that it does not."""
    if not tables.can_bend(context.data):
        return True
    line = context.maximise(model, context.data, context.fixed)
    hump = context.maximise(replace(model, shape="hump"), fixed=context.fixed)  # type: ignore[type-var]
    likelihood_ratio = max(2 * (hump.loglik - line.loglik), 0.0)
    return bool(chdtrc(hump.free - line.free, likelihood_ratio) < evidence.LEVEL)
