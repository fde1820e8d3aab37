"""The parameters of a functional response, with default priors and starting values in the units of the trials.

The priors are placed by what was offered and for how long, never by what was eaten. So they follow a change in the
unit of time, and the data are not used twice.
"""

import math
from dataclasses import replace

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.parameters import Parameter
from allee.models.systems.functional_response.design import Design, design_of, eaten, of_group, offered
from allee.models.systems.functional_response.forms import FORMS
from allee.models.systems.functional_response.settings import Settings

_KILLS = 10.0  # in a typical trial with prey replaced, where the density of prey may be in any unit
_SPREAD = 2.0  # the SD of a prior on the log scale
_EXPONENTS = (-1.0, 4.0)  # the least and the greatest q
_BENDS = (0.5, 0.2, 0.8)  # the quantiles of density at which the starting curves bend
_LISTED_FIRST = ("attack_rate", "feeding_rate", "handling")
_WIDE = "95% of it lies within a factor of 50 either way."


def parameters(model: Settings, design: Design) -> list[Parameter]:
    """Every group's parameters in the order that a report lists them, and then any dispersion."""
    by_name = {}  # a parameter that the groups share has one name, and so comes once
    for parameter in filter(None, inputs(model, design)):
        for group in design.groups:
            name = design.grouped(parameter.name, group)
            label = f"{parameter.title}, {group}" if group else parameter.label
            by_name[name] = replace(parameter, name=name, label=label)
    listed = sorted(by_name.values(), key=_place_in_list)
    if model.overdispersion:
        listed.append(dispersion(bool(model.depleted)))
    return listed


def _place_in_list(parameter: Parameter) -> int:
    """A key for sorting, by which rates come first, then handling, then the rest."""
    for place, start in enumerate(_LISTED_FIRST):
        if parameter.name.startswith(start):
            return place
    return len(_LISTED_FIRST)


def inputs(model: Settings, design: Design) -> list[Parameter | None]:
    """One group's parameters in the order of `trial`'s inputs, with None for those that the model leaves out."""
    rate = _feeding_rate if model.anchored else _attack_rate
    handling = _handling_share if model.anchored else _handling_time
    found = [_shape(model, design), _interference_strength(model)]
    found += [rate(model, design, kind) for kind in range(design.kinds)]
    if model.response == "linear":
        return found + [None] * design.kinds
    return found + [handling(model, design, kind) for kind in range(design.kinds)]


def with_design(data: Dataset, model: Settings, design: Design) -> Dataset:
    """The trials, with the constants by which `likelihood.kernel` finds each input among this model's parameters."""
    position = {parameter.name: i for i, parameter in enumerate(parameters(model, design))}
    own_inputs = inputs(model, design)
    slots = []
    for group in design.groups:
        for parameter in own_inputs:
            slots.append(position[design.grouped(parameter.name, group)] if parameter else -1)
    form = FORMS[model.response]
    constants = [
        form.family,
        bool(model.depleted),
        form.power,
        design.predators if model.anchored else 0,
        design.means,
        position.get("dispersion", -1),
        *slots,
        *design.typical,
    ]
    return replace(data, constants=np.array(constants, dtype=float), extras={"design": design})


def starts(model: Settings, data: Dataset) -> list[dict[str, float]]:
    """Starting values for the search: curves that bend at several densities. Type I may peak at each."""
    return [_start(model, data, bend) for bend in _BENDS]


def _start(model: Settings, data: Dataset, bend: float) -> dict[str, float]:
    """Starting values for every group and kind of prey, anchored or not. The search takes those that the model has."""
    design = design_of(data)
    power = 2.0 if model.response in ("holling3", "hassell") else 1.0
    start = {}
    for group in design.groups:
        trials = of_group(data, group)
        exposure = trials["predators"] * trials["duration"]
        for kind in range(design.kinds):
            prey = offered(trials)[:, kind]
            kills = eaten(trials)[:, kind].sum()
            for name, value in _rough_curve(prey, kills, exposure, power, bend, design.typical[kind]).items():
                start[design.grouped(design.numbered(name, kind), group)] = value
        start[design.grouped("exponent", group)] = 0.0
    return start


def _rough_curve(
    prey: Floats, kills: float, exposure: Floats, power: float, bend: float, typical: float
) -> dict[str, float]:
    """A curve that rises as prey^power up to the quantile `bend` of the densities, and gives the total `kills`.

    `prey` and `exposure` have a value for each trial. The anchored parameters are for the `typical` density.
    """
    at_bend = np.quantile(prey[prey > 0], bend) ** power if prey.any() else 1.0
    rate = max(kills, 0.5) / max(np.sum(exposure * np.minimum(prey**power, at_bend)), 1e-300)
    share = typical**power / (at_bend + typical**power)
    return {
        "attack_rate": rate,
        "handling_time": 1 / (rate * at_bend),
        "feeding_rate": rate * at_bend * share,
        "handling_share": share,
    }


def dispersion(depleted: bool) -> Parameter:
    """The parameter of overdispersion: beta-binomial if prey are depleted, and otherwise negative binomial."""
    law = "1/(α + β) of a beta-binomial" if depleted else "the d of a variance μ + d μ²"
    reason = f"It is {law}; 0 is chance alone, and values above 1 are rare."
    return Parameter("dispersion", "", "nonnegative", "Exponential(2)", reason)


def _interference_strength(model: Settings) -> Parameter | None:
    if not model.interference:
        return None
    reason = "From next to none up to each neighbour costing several times the time spent searching."
    return Parameter("interference_strength", "per other predator", "nonnegative", "LogNormal(-1, 1.5)", reason)


def _attack_rate(model: Settings, design: Design, kind: int) -> Parameter:
    """The attack rate on one kind of prey. Its unit, and so its prior, depends on the form of the response."""
    typical = design.typical[kind]
    form = FORMS[model.response]
    median = _typical_kills(model, design, kind) / typical / design.exposure
    spread = _SPREAD
    search = None
    unit = "per predator per unit time"
    reason = f"Centred on {'most prey' if model.depleted else 'ten prey'} being found in a typical trial; {_WIDE}"
    if form.shape == "exponent":  # its unit, and so its size, moves with the exponent
        at_the_ends = [median / typical**q for q in _EXPONENTS]
        search = (min(at_the_ends) / 1e8, max(at_the_ends) * 1e8)
        spread = math.hypot(_SPREAD, math.log(typical))
        median /= math.sqrt(typical)  # halfway between types II and III
        unit = f"per prey^q {unit}"
        reason = "Placed as for type II, and widened because its unit depends on the exponent."
    elif form.power or form.shape:  # type III, in which it is multiplied by the density
        median /= typical
        unit = f"per prey {unit}"
    name = design.numbered("attack_rate", kind)
    label = _label("attack rate", design, kind)
    return Parameter(name, unit, "positive", _log_normal(median, spread), reason, label, search=search)


def _handling_time(model: Settings, design: Design, kind: int) -> Parameter:
    prior = _log_normal(design.exposure / _typical_kills(model, design, kind), _SPREAD)
    reason = f"Centred on {'the prey offered' if model.depleted else 'ten prey'} filling a typical trial; {_WIDE}"
    name = design.numbered("handling_time", kind)
    label = _label("handling time", design, kind)
    return Parameter(name, "time units", "nonnegative", prior, reason, label)


def _feeding_rate(model: Settings, design: Design, kind: int) -> Parameter:
    """What an anchored model has in place of the attack rate: the prey eaten at the typical density."""
    prior = _log_normal(_typical_kills(model, design, kind) / design.exposure / 2, _SPREAD)
    reason = f"Centred on {'half the prey' if model.depleted else 'five prey'} being eaten in a typical trial; {_WIDE}"
    label = f"{_label('feeding rate', design, kind)} at density {design.typical[kind]:g}"
    return Parameter(design.numbered("feeding_rate", kind), "prey per unit time", "positive", prior, reason, label)


def _handling_share(model: Settings, design: Design, kind: int) -> Parameter:
    """What an anchored model has in place of the handling time. A share of 1 would leave no time to search."""
    name = design.numbered("handling_share", kind)
    reason = "Any share of the predator's time."
    label = f"{_label('share of time spent handling', design, kind)} at density {design.typical[kind]:g}"
    return Parameter(name, "proportion", "proportion", "Uniform(0, 1)", reason, label, search=(0.0, 1 - 1e-7))


def _shape(model: Settings, design: Design) -> Parameter | None:
    """The third parameter of the flexible form or of Hassell's. The other forms have none."""
    if model.response == "flexible":
        lower = _EXPONENTS[0]
        reason = "Even over a range that holds type II (0) and type III (1) well inside it."
        if model.anchored and model.depleted:
            lower = 0.0
            reason = "From type II (0) up. Below 0 prey run out in a finite time, which stalls the sampler."
        return Parameter("exponent", "", _EXPONENTS, f"Uniform({lower:g}, {_EXPONENTS[1]:g})", reason, "exponent q")
    if model.response == "hassell":
        prior = _log_normal(1 / max(design.typical), 1.5)
        reason = "Centred on the attack rate reaching half its limit at the typical density offered."
        return Parameter("attack_saturation", "per prey", "nonnegative", prior, reason)
    return None


def _typical_kills(model: Settings, design: Design, kind: int) -> float:
    """The scale of the kills in one trial, by which priors are placed."""
    return design.typical[kind] if model.depleted else _KILLS


def _label(title: str, design: Design, kind: int) -> str:
    """The `title` of a parameter, with the number of its prey if there are several."""
    return title if design.kinds == 1 else f"{title} for prey {kind + 1}"


def _log_normal(median: float, spread: float) -> str:
    return f"LogNormal({math.log(median):.2f}, {spread:.2f})"
