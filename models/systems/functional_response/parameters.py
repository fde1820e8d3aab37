"""The parameters of a functional response, with default priors and starting values in the units of the trials.

The priors are placed by what was offered and for how long, never by what was eaten. So they follow a change in the
unit of time, and the data are not used twice.
"""

import math
from dataclasses import replace

import numpy as np

from allee.models.description.dataset import Dataset
from allee.models.description.parameters import Parameter
from allee.models.systems.functional_response.design import Design, design_of, eaten, of_group, offered
from allee.models.systems.functional_response.forms import FORMS
from allee.models.systems.functional_response.settings import Settings

_KILLS = 10.0  # in a typical trial with prey replaced, where the density of prey may be in any unit
_SPREAD = 2.0
_EXPONENTS = (-1.0, 4.0)
_WIDE = "95% of it lies within a factor of 50 either way."


def parameters(model: Settings, design: Design) -> list[Parameter]:
    found = {}
    for parameter in filter(None, inputs(model, design)):
        for group in design.groups:
            name = design.grouped(parameter.name, group)
            found[name] = replace(
                parameter, name=name, label=f"{parameter.title}, {group}" if group else parameter.label
            )
    order = ("attack_rate", "feeding_rate", "handling", "")
    listed = sorted(found.values(), key=lambda p: next(i for i, base in enumerate(order) if p.name.startswith(base)))
    return [*listed, dispersion(bool(model.depleted))] if model.overdispersion else listed


def inputs(model: Settings, design: Design) -> list[Parameter | None]:
    """One group's parameters in the order of `trial`'s inputs, with None for those that the model leaves out."""
    kinds = range(design.kinds)
    reason = "From next to none up to each neighbour costing several times the time spent searching."
    strength = Parameter("interference_strength", "per other predator", "nonnegative", "LogNormal(-1, 1.5)", reason)
    rate, handling = (_feeding_rate, _handling_share) if model.anchored else (_attack_rate, _handling_time)
    return [
        _shape(model, design),
        strength if model.interference else None,
        *(rate(model, design, kind) for kind in kinds),
        *(None if model.response == "linear" else handling(model, design, kind) for kind in kinds),
    ]


def with_design(data: Dataset, model: Settings, design: Design) -> Dataset:
    """The trials, with the constants by which `likelihood.kernel` finds each input among this model's parameters."""
    form, own = FORMS[model.response], inputs(model, design)
    position = {parameter.name: i for i, parameter in enumerate(parameters(model, design))}
    slots = [position[design.grouped(p.name, group)] if p else -1 for group in design.groups for p in own]
    anchor = design.predators if model.anchored else 0
    first = [form.family, bool(model.depleted), form.power, anchor, design.means, position.get("dispersion", -1)]
    return replace(data, constants=np.array([*first, *slots, *design.typical], dtype=float), extras={"design": design})


def starts(model: Settings, data: Dataset) -> list[dict[str, float]]:
    """Curves through the mean kills that bend at several densities. Type I may have a maximum for each bend."""
    design, power = design_of(data), 2.0 if model.response in ("holling3", "hassell") else 1.0
    found = []
    for level in (0.5, 0.2, 0.8):
        start: dict[str, float] = {}
        for group in design.groups:
            trials = of_group(data, group)
            exposure = trials["predators"] * trials["duration"]
            for kind, (prey, kills) in enumerate(zip(offered(trials).T, eaten(trials).T, strict=True)):
                bend = np.quantile(prey[prey > 0], level) ** power if prey.any() else 1.0
                rate = max(kills.sum(), 0.5) / max(np.sum(exposure * np.minimum(prey**power, bend)), 1e-300)
                share = design.typical[kind] ** power / (bend + design.typical[kind] ** power)
                values = {"attack_rate": rate, "handling_time": 1 / (rate * bend)}
                values |= {"feeding_rate": rate * bend * share, "handling_share": share}
                start |= {design.grouped(design.numbered(name, kind), group): values[name] for name in values}
            start[design.grouped("exponent", group)] = 0.0
        found.append(start)
    return found


def dispersion(depleted: bool) -> Parameter:
    law = "1/(α + β) of a beta-binomial" if depleted else "the d of a variance μ + d μ²"
    reason = f"It is {law}; 0 is chance alone, and values above 1 are rare."
    return Parameter("dispersion", "", "nonnegative", "Exponential(2)", reason)


def _attack_rate(model: Settings, design: Design, kind: int) -> Parameter:
    typical, form = design.typical[kind], FORMS[model.response]
    centre, spread, search = _typical_kills(model, design, kind) / typical / design.exposure, _SPREAD, None
    reason = f"Centred on {'most prey' if model.depleted else 'ten prey'} being found in a typical trial; {_WIDE}"
    unit = "per predator per unit time"
    if form.shape == "exponent":  # its unit, and so its size, moves with the exponent
        reach = [centre / typical**q for q in _EXPONENTS]
        search, spread = (min(reach) / 1e8, max(reach) * 1e8), math.hypot(_SPREAD, math.log(typical))
        centre, unit = centre / math.sqrt(typical), f"per prey^q {unit}"
        reason = "Placed as for type II, and widened because its unit depends on the exponent."
    elif form.power or form.shape:
        centre, unit = centre / typical, f"per prey {unit}"
    name, label = design.numbered("attack_rate", kind), _label("attack rate", design, kind)
    return Parameter(name, unit, "positive", _log_normal(centre, spread), reason, label, search=search)


def _handling_time(model: Settings, design: Design, kind: int) -> Parameter:
    prior = _log_normal(design.exposure / _typical_kills(model, design, kind), _SPREAD)
    reason = f"Centred on {'the prey offered' if model.depleted else 'ten prey'} filling a typical trial; {_WIDE}"
    name, label = design.numbered("handling_time", kind), _label("handling time", design, kind)
    return Parameter(name, "time units", "nonnegative", prior, reason, label)


def _feeding_rate(model: Settings, design: Design, kind: int) -> Parameter:
    prior = _log_normal(_typical_kills(model, design, kind) / design.exposure / 2, _SPREAD)
    reason = f"Centred on {'half the prey' if model.depleted else 'five prey'} being eaten in a typical trial; {_WIDE}"
    label = f"{_label('feeding rate', design, kind)} at density {design.typical[kind]:g}"
    return Parameter(design.numbered("feeding_rate", kind), "prey per unit time", "positive", prior, reason, label)


def _handling_share(model: Settings, design: Design, kind: int) -> Parameter:
    name, reason = design.numbered("handling_share", kind), "Any share of the predator's time."
    label = f"{_label('share of time spent handling', design, kind)} at density {design.typical[kind]:g}"
    return Parameter(name, "proportion", "proportion", "Uniform(0, 1)", reason, label, search=(0.0, 1 - 1e-7))


def _shape(model: Settings, design: Design) -> Parameter | None:
    if model.response == "flexible":
        lower, reason = _EXPONENTS[0], "Even over a range that holds type II (0) and type III (1) well inside it."
        if model.anchored and model.depleted:
            lower, reason = 0.0, "From type II (0) up. Below 0 prey run out in a finite time, which stalls the sampler."
        return Parameter("exponent", "", _EXPONENTS, f"Uniform({lower:g}, {_EXPONENTS[1]:g})", reason, "exponent q")
    if model.response == "hassell":
        prior = _log_normal(1 / max(design.typical), 1.5)
        reason = "Centred on the attack rate reaching half its limit at the typical density offered."
        return Parameter("attack_saturation", "per prey", "nonnegative", prior, reason)
    return None


def _typical_kills(model: Settings, design: Design, kind: int) -> float:
    return design.typical[kind] if model.depleted else _KILLS


def _label(title: str, design: Design, kind: int) -> str:
    return title if design.kinds == 1 else f"{title} for prey {kind + 1}"


def _log_normal(median: float, spread: float) -> str:
    return f"LogNormal({math.log(median):.2f}, {spread:.2f})"
