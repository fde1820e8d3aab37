"""Notes on the settings of a functional response, its table, and the types that it weighs."""

import numpy as np

from allee.data.notes import Note
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.settings import given
from allee.models.systems.functional_response.curves import MATERIAL_WEIGHT, Curves
from allee.models.systems.functional_response.design import design_of, eaten, of_group, offered
from allee.models.systems.functional_response.settings import Settings
from allee.models.systems.functional_response.tables import roles

_FEW_TRIALS = 40
_FEW_PER_MEAN = 5
_REACH = 1.5  # the factor by which a density compared may lie beyond those of a group


def about_settings(model: Settings, data: Dataset | None) -> list[Note]:
    notes = []
    if model.compare_responses == "none" and model.response not in ("flexible", "linear"):
        notes.append(Note.of("functional_response.type_assumed", response=model.response))
    if not model.aggregation_exponent and (names := given(model, ("aggregation_saturation", "reference_density"))):
        notes.append(Note.of("functional_response.unused_without_aggregation", names=names))
    names = given(model, ("field_predators", "predators_removed"))
    if names and not model.has_population and not model.interference:
        notes.append(Note.of("functional_response.unused_without_population", names=names))
    if data is None:
        return notes
    design = design_of(data)
    if design.kinds == 1 and model.prey_densities:
        notes.append(Note.of("functional_response.unused_with_one_prey"))
    kind = model.focus(design)[1]
    (low, high), lowest, highest = model.densities(design), design.lowest[kind], design.highest[kind]
    if low < lowest or high > highest:
        notes.append(Note.of("functional_response.beyond_trials", tried=[lowest, highest], low=low, high=high))
    for group in design.groups:
        own = offered(of_group(data, group))[:, kind]
        least, most = float(own[own > 0].min()), float(own.max())
        if least > _REACH * max(low, lowest) or _REACH * most < min(high, highest):
            notes.append(Note.of("functional_response.beyond_group", population=group, tried=[least, most]))
    if model.has_population:
        notes.append(Note.of("functional_response.trials_stand_for_field", lowest=lowest))
    return notes


def about_types(curves: Curves, context: FitContext) -> list[Note]:
    notes, model, weights = [], curves.model, curves.weights
    rivals = curves.draws.rivals.items()
    unsettled = [name for name, rival in rivals if not rival.settled and weights.get(name, 0.0) >= MATERIAL_WEIGHT]
    if unsettled and model.has_population and context.can_advise and curves.draws.source == "bootstrap":
        notes.append(Note.of("functional_response.type_unsettled", about="mle", no_advice=True, responses=unsettled))
    if len(curves.design.groups) > 1 and weights[model.response] < MATERIAL_WEIGHT:
        best = next(iter(weights))
        notes.append(Note.of("functional_response.groups_under_poor_type", response=model.response, best=best))
    return notes


def about_table(model: Settings, context: FitContext) -> list[Note]:
    table, frame, data, means = context.table, context.table.frame, context.data, design_of(context.data).means
    notes = _about_means(table) if means else []
    for role in given(model, ("predators", "duration")):
        if role in frame and (frame[role] != getattr(model, role)).any():
            notes.append(Note.of("functional_response.column_overrules", names=[role], header=table.headers[role]))
    if "duration" not in frame and model.duration == 1:
        notes.append(Note.of("functional_response.unit_of_time", "info"))
    if "predators" in frame and frame[roles(table, "eaten")][frame["predators"] == 0].to_numpy().any():
        notes.append(Note.of("functional_response.lost_without_predators"))
    if model.depleted and np.all(eaten(data) == offered(data)):
        notes.append(Note.of("functional_response.all_eaten"))
    fewest = int(np.bincount(data["group"].astype(int)).min())
    if context.resamples and context.draws("bootstrap") and fewest < _FEW_TRIALS and not means:
        notes.append(Note.of("functional_response.few_trials", about="mle", trials=fewest))
    if model.overdispersion and context.draws("bootstrap"):
        notes.append(Note.of("functional_response.dispersion_interval", "info", "mle"))
    return notes


def _about_means(table: Table) -> list[Note]:
    frame, spreads = table.frame, roles(table, "se", "sd")
    headers = [table.headers[role] for role in spreads]
    if "n" in frame:
        notes = [
            Note.of("functional_response.means", "info", spread=spreads[0][:2], headers=headers, n=table.headers["n"])
        ]
        if frame["n"].median() < _FEW_PER_MEAN:
            notes.append(Note.of("functional_response.means_of_few", limit=_FEW_PER_MEAN))
    else:
        notes = [Note.of("functional_response.means_without_n", headers=headers)]
    hunted = frame["predators"].to_numpy() > 0 if "predators" in frame else True
    exact = ((frame[spreads].to_numpy() == 0) & (frame[roles(table, "prey")].to_numpy() > 0)).any(axis=1) & hunted
    if exact.any():
        notes.append(Note.of("functional_response.zero_error", rows=frame.index[exact].tolist(), has_n="n" in frame))
    replicated = frame.duplicated(roles(table, "prey", "predators", "duration", "group")).mean() >= 0.5
    if replicated and not (frame[roles(table, "eaten")] % 1).to_numpy().any():
        notes.append(Note.of("functional_response.means_look_single", headers=headers))
    return notes
