"""Whether what the user holds or states about one model can bind another form of it."""

from collections.abc import Collection, Mapping, Sequence

from allee.data.table import Table
from allee.models.description.dataset import Dataset
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, can_take, stands_for


def obstacle(name: str, value: float | None, own: Sequence[Parameter], other: Sequence[Parameter]) -> str:
    """A code for why what the user stated of a parameter cannot bind a rival model, or "" if it can.

    Args:
        name: The parameter, as the user named it.
        value: What it is held at, or None if the user gave it a prior.
        own: The default parameters of the fitted model.
        other: Those of the rival.
    """
    ours = [parameter for parameter in own if stands_for(name, parameter.name)]
    theirs = [parameter for parameter in other if stands_for(name, parameter.name)]
    if not theirs:
        return "absent"
    if {parameter.unit for parameter in ours} != {parameter.unit for parameter in theirs}:
        return "other_unit"
    # A value that both models hold by default is no part of what makes the rival another model.
    harmless = (None, value, *(parameter.fixed for parameter in ours))
    for parameter in theirs:
        if parameter.fixed not in harmless:
            return "held"
        if value is not None and not can_take(parameter, value):
            return "out_of_range"
    return ""


def bound_form(
    rival: Model, model: Model, data: Dataset, table: Table, held: Mapping[str, float], priors: Collection[str] = ()
) -> tuple[Model, dict[str, str]]:
    """The form of a rival that best takes the user's `held` values and `priors`, and the obstacles left, by name.

    The rival is kept as it is if nothing stands in the way. Otherwise it is restated in the parameters of the fitted
    `model`, unless that makes matters worse.
    """
    stated = dict.fromkeys(priors) | {name: float(value) for name, value in held.items()}
    if not stated:
        return rival, {}
    own = model.parameters(data)

    def obstacles_to(form: Model) -> dict[str, str]:
        other = form.parameters(form.prepare(table))
        reasons = {name: obstacle(name, value, own, other) for name, value in stated.items()}
        return {name: reason for name, reason in reasons.items() if reason}

    as_it_is = obstacles_to(rival)
    if not as_it_is:
        return rival, {}
    restated = rival.restated_like(model)
    when_restated = obstacles_to(restated)
    if len(when_restated) <= len(as_it_is):
        return restated, when_restated
    return rival, as_it_is
