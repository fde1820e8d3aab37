"""The fear model's tests, tables and verdicts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import chdtrc

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Findings
from allee.models.description.parameters import split_name
from allee.models.systems.fear import anova, cautions, evidence, grid, tables
from allee.models.systems.fear.contrasts import Contrasts
from allee.models.systems.fear.design import Response, design_of
from allee.models.systems.fear.settings import FearSettings

_REACH = 1.5  # the factor by which a density compared may lie beyond those tried
_MISMATCH = 0.1  # the share of an arm's vials that would have to change density for it to match the control


def examine(model: FearSettings, context: FitContext) -> Findings:
    data, design, draws = context.data, design_of(context.data), context.draws()
    assert draws is not None
    values = context.maximise(model, data, context.fixed).values
    contrasts = _contrasts(values, data, context.fixed)
    tests = {name: test for kind in design.responses for name, test in anova.sequential_tests(data, kind).items()}
    pairs, relative = evidence.pairwise(contrasts), evidence.relative(contrasts)
    barred = _incomparable(model, context)
    pairs.loc[pairs[["treatment", "against"]].isin(list(barred)).any(axis=1), "adjusted_p"] = np.nan
    relative.loc[relative["treatment"].isin(list(barred)), ["adjusted_p", "verdict"]] = np.nan, evidence.UNKNOWN
    apart = [_against_lowest(model, context, level) for level in range(1, len(design.densities))]
    absolute = evidence.absolute(contrasts["fecundity"], apart)
    allee_effect = evidence.overall(relative)
    verdicts = {
        "allee_effect": allee_effect,
        "absolute_allee_effect": evidence.overall(absolute),
        "fear_effect": allee_effect if allee_effect == evidence.SUPPORTED else evidence.any_cost(contrasts, pairs),
    }
    cells = grid.extinction_grid(model, design, draws, context.interval)
    shown = {evidence.RELATIVE: relative, evidence.ABSOLUTE: absolute, evidence.PAIRWISE: pairs}
    notes = [*barred.values(), *cautions.about_table(model, context), *cautions.about_fit(model, values, data, tests)]
    notes += cautions.about_mapping(model, design, draws)
    arrays = {f"grid_{name}": cells[name].to_numpy() for name in cells}
    return Findings(verdicts, tests, shown | {grid.GRID: grid.formatted(cells, model.runs)}, tuple(notes), arrays)


def _contrasts(values: Mapping[str, float], data: Dataset, fixed: Mapping[str, float]) -> dict[Response, Contrasts]:
    held = [name for name in values if name in fixed or split_name(name)[0] in fixed]
    return {response: Contrasts(values, data, response, held) for response in design_of(data).responses}


def _against_lowest(model: FearSettings, context: FitContext, level: int) -> Contrasts | None:
    """Fecundity fitted to the vials nearest the lowest density and one other, if they are enough.

    Those lines have coefficients of their own, so there are none where a coefficient of the whole is held.
    """
    held = {p.name: p.fixed for p in context.parameters if p.fixed is not None}
    if held.keys() & set(design_of(context.data).coefficients["fecundity"]):
        return None
    design, frame = design_of(context.data), context.table.frame.drop(columns="offspring_mass", errors="ignore")
    kept = np.isin(tables.nearest(context.data["density"], design.densities), (0, level))
    line = replace(model, shape="linear", densities=(), control=design.labels[0])  # type: ignore[type-var]
    try:
        data = tables.prepare(line, replace(context.table, frame=frame[kept]))
    except InputError:
        return None
    if design_of(data).labels != design.labels:
        return None
    held = {p.name: held[p.name] for p in line.parameters(data) if p.name in held}
    return _contrasts(context.maximise(line, data, held).values, data, held)["fecundity"]


def _incomparable(model: FearSettings, context: FitContext) -> dict[str, Note]:
    """By treatment, why it cannot be compared with the control through fitted lines.

    Where two arms were tried at the same densities, a line that misses the true curve misses it alike in both. Where
    they were not, the miss differs between them, and passes for an effect of fear.
    """
    data, design = context.data, design_of(context.data)
    level = tables.nearest(data["density"], tables.levels(data["density"]))
    arms = [data["arm"] == arm for arm in range(len(design.labels))]
    shares = [np.bincount(level[own], minlength=level.max() + 1) / own.sum() for own in arms]
    may_bend, found = cache(lambda: level.max() > 1 and not design.hump and _may_bend(model, context)), {}
    for arm in design.treated:
        label, tried = design.labels[arm], [data["density"][arms[which]] for which in (0, arm)]
        low, high = float(max(each.min() for each in tried)), float(min(each.max() for each in tried))
        if low > _REACH * design.ends[0] or _REACH * high < design.ends[1]:
            code = "fear.no_shared_density" if low >= high else "fear.few_shared_densities"
            found[label] = Note.of(code, label=label, shared=[low, high])
        elif np.abs(shares[arm] - shares[0]).sum() / 2 > _MISMATCH and may_bend():
            found[label] = Note.of("fear.unlike_densities", label=label)
    return found


def _may_bend(model: FearSettings, context: FitContext) -> bool:
    """Whether a hump fits clearly better than a line, or the data cannot show that it does not."""
    if not tables.can_bend(context.data):
        return True
    line = context.maximise(model, context.data, context.fixed)
    hump = context.maximise(replace(model, shape="hump"), fixed=context.fixed)  # type: ignore[type-var]
    return bool(chdtrc(hump.free - line.free, max(2 * (hump.loglik - line.loglik), 0.0)) < evidence.LEVEL)
