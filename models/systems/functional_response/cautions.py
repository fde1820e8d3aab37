"""Notes on the settings of a functional response, its table, and the types that it weighs."""

from collections.abc import Iterator

import numpy as np

from allee.data.notes import Note
from allee.data.table import Table
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.settings import given
from allee.models.systems.functional_response.curves import MATERIAL_WEIGHT, Curves
from allee.models.systems.functional_response.design import REACH, Design, design_of, eaten, offered
from allee.models.systems.functional_response.settings import Settings
from allee.models.systems.functional_response.tables import roles

_FEW_TRIALS = 40
_FEW_PER_MEAN = 5


def about_settings(model: Settings, data: Dataset | None) -> list[Note]:
    """Cautions about a prediction at these settings, from trials or, if `data` is None, from stated values."""
    notes = []
    if model.compare_responses == "none" and model.response not in ("flexible", "linear"):
        notes.append(Note.of("functional_response.type_assumed", response=model.response))
    notes += _unused_settings(model)
    if data is None:
        return notes
    design = design_of(data)
    if design.kinds == 1 and model.prey_densities:
        notes.append(Note.of("functional_response.unused_with_one_prey"))
    notes += _beyond_the_trials(model, design)
    if model.has_population:
        lowest = design.lowest[model.focal_kind(design)]
        notes.append(Note.of("functional_response.trials_stand_for_field", lowest=lowest))
    return notes


def _unused_settings(model: Settings) -> Iterator[Note]:
    """Notes on settings that were given but, for want of another, change nothing."""
    of_aggregation = given(model, ("aggregation_saturation", "reference_density"))
    if of_aggregation and not model.aggregation_exponent:
        yield Note.of("functional_response.unused_without_aggregation", names=of_aggregation)
    of_predators = given(model, ("field_predators", "predators_removed"))
    if of_predators and not model.has_population and not model.interference:
        yield Note.of("functional_response.unused_without_population", names=of_predators)


def _beyond_the_trials(model: Settings, design: Design) -> Iterator[Note]:
    """Notes on densities that the answer compares, but that the trials, or one group's, did not reach."""
    kind = model.focal_kind(design)
    lowest = design.lowest[kind]
    highest = design.highest[kind]
    low, high = model.densities(design)
    if low < lowest or high > highest:
        yield Note.of("functional_response.beyond_trials", tried=[lowest, highest], low=low, high=high)
    for group in design.groups:
        low, high = model.densities(design, group=group)
        own_lowest, own_highest = design.span(group, kind)
        # What lies beyond the whole table has been noted above.
        if own_lowest > REACH * max(low, lowest) or REACH * own_highest < min(high, highest):
            yield Note.of("functional_response.beyond_group", population=group, tried=[own_lowest, own_highest])


def about_types(curves: Curves, context: FitContext) -> Iterator[Note]:
    """Notes on an unsettled type of response that sways the answer, and on groups compared under a poor one."""
    model = curves.model
    weights = curves.weights
    unsettled = [
        name
        for name, rival in curves.draws.rivals.items()
        if not rival.settled and weights.get(name, 0.0) >= MATERIAL_WEIGHT
    ]
    if unsettled and model.has_population and context.can_advise and curves.draws.source == "bootstrap":
        yield Note.of("functional_response.type_unsettled", about="mle", no_advice=True, responses=unsettled)
    if len(curves.design.groups) > 1 and weights[model.response] < MATERIAL_WEIGHT:
        best = next(iter(weights))
        yield Note.of("functional_response.groups_under_poor_type", response=model.response, best=best)


def about_table(model: Settings, context: FitContext) -> Iterator[Note]:
    """Notes on how the table was taken, and on what its trials cannot show."""
    data = context.data
    are_means = design_of(data).means
    if are_means:
        yield from _about_means(context.table)
    yield from _about_columns(model, context.table)
    if model.depleted and np.all(eaten(data) == offered(data)):
        yield Note.of("functional_response.all_eaten")
    if not context.draws("bootstrap"):
        return
    fewest = int(np.bincount(data["group"].astype(int)).min())
    if context.resamples and fewest < _FEW_TRIALS and not are_means:
        yield Note.of("functional_response.few_trials", about="mle", trials=fewest)
    if model.overdispersion:
        yield Note.of("functional_response.dispersion_interval", "info", "mle")


def _about_columns(model: Settings, table: Table) -> Iterator[Note]:
    """Notes on the optional columns of predators and duration."""
    frame = table.frame
    for role in given(model, ("predators", "duration")):
        if role in frame and (frame[role] != getattr(model, role)).any():
            yield Note.of("functional_response.column_overrules", names=[role], header=table.headers[role])
    if "duration" not in frame and model.duration == 1:
        yield Note.of("functional_response.unit_of_time", "info")
    if "predators" in frame:
        lost_in_controls = frame.loc[frame["predators"] == 0, roles(table, "eaten")]
        if lost_in_controls.to_numpy().any():
            yield Note.of("functional_response.lost_without_predators")


def _about_means(table: Table) -> Iterator[Note]:
    """Notes on a table whose rows were read as means of trials."""
    frame = table.frame
    spreads = roles(table, "se", "sd")
    headers = [table.headers[role] for role in spreads]
    if "n" in frame:
        spread = "se" if roles(table, "se") else "sd"
        yield Note.of("functional_response.means", "info", spread=spread, headers=headers, n=table.headers["n"])
        if frame["n"].median() < _FEW_PER_MEAN:
            yield Note.of("functional_response.means_of_few", limit=_FEW_PER_MEAN)
    else:
        yield Note.of("functional_response.means_without_n", headers=headers)

    has_prey = frame[roles(table, "prey")].to_numpy() > 0
    has_no_error = ((frame[spreads].to_numpy() == 0) & has_prey).any(axis=1)
    if "predators" in frame:
        has_no_error &= frame["predators"].to_numpy() > 0
    if has_no_error.any():
        yield Note.of("functional_response.zero_error", rows=frame.index[has_no_error].tolist(), has_n="n" in frame)

    # Means would have one row for each treatment, and would seldom all be whole numbers.
    are_replicated = frame.duplicated(roles(table, "prey", "predators", "duration", "group")).mean() >= 0.5
    are_whole = not (frame[roles(table, "eaten")] % 1).to_numpy().any()
    if are_replicated and are_whole:
        yield Note.of("functional_response.means_look_single", headers=headers)
