"""The settings of a functional response: how the trials were run, and the population in the field."""

from dataclasses import replace
from typing import Any, Literal, Self, get_args

from allee.data.errors import InputError, unknown_name
from allee.models.description.model import Model
from allee.models.description.settings import Uncertain, setting, settings_of
from allee.models.shared.formatting import listed
from allee.models.systems.functional_response.design import Design
from allee.models.systems.functional_response.forms import ANCHORABLE, Response

_POPULATION = ("growth_rate", "carrying_capacity", "field_predators")
_NEEDS = {
    "growth_rate": _POPULATION,
    "carrying_capacity": _POPULATION,
    "current_density": _POPULATION,
    "quasi_extinction": _POPULATION,
    "released": ("current_density",),
    "target": ("current_density",),
    "predators_removed": ("field_predators",),
    "aggregation_exponent": ("reference_density",),
}
_CONSTANT = "predators do not follow the prey"


class Settings(Model):
    response: Response = setting("The type of response.", default="holling2", structural=True)
    depleted: bool | None = setting(
        "Prey that were eaten were not replaced.", default=None, off="replaced", structural=True
    )
    duration: float = setting(
        "The length of each trial, if no column gives it. It sets the unit of time.",
        default=1.0,
        above=0,
        structural=True,
    )
    predators: float = setting("Predators in each trial, if no column gives them.", default=1, above=0, structural=True)
    interference: bool = setting("Let predators hinder one another.", default=False, structural=True)
    overdispersion: bool = setting(
        "Let trials vary more than by chance: beta-binomial or negative binomial.", default=False, structural=True
    )
    anchored: bool = setting(
        "Estimate the feeding rate and the share of time spent handling, at the median density. It samples faster.",
        default=False,
        structural=True,
    )
    compare_responses: Literal["usual", "all", "none"] = setting(
        "Other types to fit, rank and average the answer over. The usual are I, II, III and flexible.",
        default="usual",
        structural=True,
    )
    low_density: float | None = setting("The low density of the risk ratio: the least tried.", default=None, above=0)
    high_density: float | None = setting("The high density of the risk ratio: the most tried.", default=None, above=0)
    focal_group: str | None = setting("The group that the answer is for: the first, unless given.", default=None)
    focal_prey: int | None = setting(
        "Which of several prey the answer is for: 1, unless given.", default=None, minimum=1
    )
    prey_densities: tuple[float, ...] = setting(
        "With several prey, the density of each while another varies: its median, unless given.", default=(), minimum=0
    )
    growth_rate: Uncertain | None = setting(
        "The prey's greatest growth rate without these predators, per unit of time.", default=None, above=0
    )
    carrying_capacity: Uncertain | None = setting(
        "The prey's density without these predators.", default=None, unit="prey", above=0
    )
    field_predators: Uncertain | None = setting(
        "Predators in the field, per the area of a trial.", default=None, unit="predators", minimum=0
    )
    current_density: Uncertain | None = setting("The prey's density now.", default=None, unit="prey", above=0)
    predators_removed: float = setting(
        "The share of predators removed, and kept away.", default=0.0, unit="proportion", minimum=0, maximum=1
    )
    released: float = setting("Prey added now, per the area of a trial.", default=0.0, unit="prey", minimum=0)
    target: float | None = setting(
        "The long-run density wanted: today's or half the capacity, whichever is less.", default=None, above=0
    )
    quasi_extinction: float | None = setting(
        "The density that counts as extinct: 1 or a thousandth of the capacity, whichever is less.",
        default=None,
        above=0,
    )
    aggregation_exponent: Uncertain = setting(
        "How steeply predators follow the prey: 0 not at all, 1 in proportion, 2 as in type III.",
        default=0.0,
        minimum=0,
        source=_CONSTANT,
    )
    aggregation_saturation: Uncertain = setting(
        "How soon they level off: the most is field_predators × (1 + 1/this).", default=0.0, minimum=0, source=_CONSTANT
    )
    reference_density: Uncertain | None = setting(
        "If predators follow the prey, the density at which there are field_predators.", default=None, above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.anchored and self.response not in ANCHORABLE:
            raise InputError(f"`--anchored` is only for the responses {listed(ANCHORABLE)}.")
        known = settings_of(type(self))
        for name, needed in _NEEDS.items():
            missing = [f"`{known[other].flag}`" for other in needed if getattr(self, other) is None]
            if getattr(self, name) and missing:
                raise InputError(f"`{known[name].flag}` has no meaning alone. Also give {' and '.join(missing)}.")

    @property
    def has_population(self) -> bool:
        return self.growth_rate is not None

    def focus(self, design: Design) -> tuple[str, int]:
        """The group, and the kind of prey from 0, that the answer is for."""
        if self.focal_group is not None and self.focal_group not in design.groups:
            if len(design.groups) == 1:
                raise InputError("`--focal-group` needs several groups. Name their column: `--column group=HEADER`.")
            raise unknown_name("focal group", self.focal_group, design.groups)
        if (self.focal_prey or 1) > design.kinds or len(self.prey_densities) not in (0, design.kinds):
            raise InputError(
                f"The number of kinds of prey is {design.kinds}. `--focal-prey` can be no more than that, and "
                "`--prey-densities` needs one value for each."
            )
        return self.focal_group or design.groups[0], (self.focal_prey or 1) - 1

    def densities(self, design: Design, kind: int | None = None) -> tuple[float, float]:
        """The two that the risk ratio compares. Those that the user states are for the focal prey."""
        focal = self.focus(design)[1]
        kind = focal if kind is None else kind
        low, high = (self.low_density, self.high_density) if kind == focal else (None, None)
        lowest, highest = design.lowest[kind], design.highest[kind]
        low, high = low or (lowest if lowest < highest else highest / 10), high or highest
        if low >= high:
            raise InputError(f"`--low-density` ({low:g}) must be below `--high-density` ({high:g}). Give both.")
        return low, high

    def other_types(self, design: Design, which: str) -> dict[str, Self]:
        """The "usual" other types of response, "all" of them or "none".

        With prey replaced, the plateau of type I puts a corner in the likelihood at every density tried, on which the
        sampler can take minutes. The usual type I is then the straight line.
        """
        first = "holling1" if self.depleted and design.kinds == 1 else "linear"
        names = {"usual": (first, *ANCHORABLE), "all": get_args(Response), "none": ()}[which]
        return {
            name: self.changed(response=name, anchored=name in ANCHORABLE, compare_responses="none")
            for name in names
            if name != self.response and (name != "holling1" or design.kinds == 1)
        }

    def changed(self, **settings: Any) -> Self:
        return replace(self, **settings)  # type: ignore[type-var]
