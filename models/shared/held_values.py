"""Whether what the user holds or states about one model can bind another form of it."""

from collections.abc import Collection, Mapping, Sequence

from allee.data.table import Table
from allee.models.description.dataset import Dataset
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, stands_for


def obstacle(name: str, value: float | None, own: Sequence[Parameter], other: Sequence[Parameter]) -> str:
    """A code for why a held value, or with None a prior, cannot bind a rival. The lists are the models' defaults."""
    ours, theirs = ([p for p in parameters if stands_for(name, p.name)] for parameters in (own, other))
    if not theirs:
        return "absent"
    if {p.unit for p in ours} != {p.unit for p in theirs}:
        return "other_unit"
    for parameter in theirs:
        if parameter.fixed not in (None, value, *(p.fixed for p in ours)):
            return "held"
        lower, upper = parameter.bounds
        if value is not None and (not lower <= value <= upper or (value == 0 and parameter.support == "positive")):
            return "out_of_range"
    return ""


def bound_form(
    rival: Model, model: Model, data: Dataset, table: Table, held: Mapping[str, float], priors: Collection[str] = ()
) -> tuple[Model, dict[str, str]]:
    """The rival in parameters that take the most of what is stated, and by name why any of it still cannot bind."""
    stated = dict.fromkeys(priors) | {name: float(value) for name, value in held.items()}
    if not stated:
        return rival, {}
    own, found = model.parameters(data), []
    for form in (rival, rival.restated_like(model)):
        other = form.parameters(form.prepare(table))
        reasons = {name: obstacle(name, value, own, other) for name, value in stated.items()}
        found.append((form, {name: reason for name, reason in reasons.items() if reason}))
    return min(found[::-1], key=lambda each: len(each[1])) if found[0][1] else found[0]
