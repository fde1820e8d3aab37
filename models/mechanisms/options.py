"""What the user says about one mechanism, and one fit as a population uses it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from allee.data.cells.units import measure
from allee.data.errors import InputError
from allee.data.table import Table
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.description.settings import Uncertain, convert_settings, given, setting
from allee.models.shared.population.parts import RateName


class Kind(NamedTuple):
    """The mechanism that one model makes: its usual `name`, the rate that it acts `on`, and its own `options`."""

    name: str
    on: RateName
    options: tuple[str, ...]


OWN = "own"
KINDS = {
    "mating": Kind("mate shortage", "recruitment", ()),
    "group-size": Kind("predation on small groups", "survival", ("predator",)),
    "functional-response": Kind("predation", "survival", ("predator", "time_unit", "trial_area", "predation_days")),
    "fear": Kind("fear of predators", "recruitment", ("trial_area",)),
}
MODELS = {"survival": ("vital-rate", "recapture"), "recruitment": ("vital-rate",), "counts": ("counts",)}
"""The models that each of the other parts takes."""
_OF_OWN = ("half_saturation", "floor")
_UNITS = {"time_unit": ("time", '"hour" or "1 day"'), "trial_area": ("area", '"0.5 m2", "2 ha" or "1 km2"')}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `allee.Mechanism`."""

    name: str | None = setting("What the report calls the mechanism.", default=None)
    on: RateName | None = setting("The rate that it acts on.", default=None)
    included: bool = setting("Whether the measured rate already includes its effect.", default=True)
    predator: str | None = setting("Which predator it is about.", default=None)
    time_unit: str | None = setting("The unit of time of the feeding trials.", default=None)
    trial_area: str | None = setting("The area that the densities in the trials are per.", default=None)
    predation_days: float = setting("The days in a year of this predation.", default=365.0, above=0, maximum=366)
    half_saturation: Uncertain | None = setting(
        "The size at which half of the effect is gone.", default=None, unit="animals", minimum=0
    )
    floor: Uncertain = setting("The share of the rate that the last animal keeps.", default=0.0, minimum=0, maximum=1)

    def __post_init__(self) -> None:
        convert_settings(self)
        for name, (dimension, examples) in _UNITS.items():
            text = getattr(self, name)
            if text is not None and measure(text, dimension) is None:
                raise InputError(f"{name} is {text!r}, which is no {dimension}. Give it with its unit, as {examples}.")

    def check_for(self, kind: str, has_function: bool = False) -> None:
        """Refuse what this kind of mechanism would ignore."""
        own = _OF_OWN if kind == OWN else KINDS[kind].options
        every = {*_OF_OWN, *(name for each in KINDS.values() for name in each.options)}
        idle = given(self, sorted(every - set(own)))
        if idle:
            what = "a mechanism of your own" if kind == OWN else f"a {kind} fit"
            raise InputError(f"{idle[0]} has no meaning for {what}. Leave it out.")
        if has_function and given(self, _OF_OWN):
            raise InputError("Give a function, or half_saturation and floor, but not both.")
        if kind == OWN and not has_function and self.half_saturation is None:
            raise InputError("A mechanism needs a fit, a function of your own, or a half_saturation.")
        if kind == OWN and self.on is None:
            raise InputError('Say which rate your own mechanism acts on: on="survival" or on="recruitment".')
        if kind != OWN and self.on not in (None, KINDS[kind].on):
            raise InputError(f"A {kind} fit acts on {KINDS[kind].on}, and not on {self.on}. Leave out `on`.")


@dataclass(frozen=True, eq=False)
class Study:
    """A fit, with its draws in the order of the population's. `model` has any settings changed."""

    name: str
    model: Any
    draws: Draws
    data: Dataset
    table: Table


@dataclass(frozen=True, eq=False)
class Stated:
    """One mechanism as it was given, with its name and its rate settled."""

    name: str
    kind: str
    on: RateName
    options: Options
    function: Callable[..., Any] | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    study: str = ""


def kind_of(model: str) -> str:
    """The kind of mechanism that a fit of this model is."""
    kind = "mating" if model == "harvest" else model
    if kind not in KINDS:
        raise InputError(
            f"A {model} fit is no mechanism. Those are fits of {', '.join(KINDS)}. Give a vital-rate fit as survival "
            "or recruitment, a recapture fit as survival, and counts as counts. Any other fit can be the "
            "parameters of a function of your own."
        )
    return kind


def check_model(part: str, model: str) -> None:
    """Refuse a fit of the wrong `model` for the `part` "survival", "recruitment" or "counts"."""
    if model not in MODELS[part]:
        raise InputError(f"{part} takes a {' or '.join(MODELS[part])} fit, and this is a {model} fit.")
