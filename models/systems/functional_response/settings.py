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
# The settings that each one needs beside it.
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
    """The settings of `FunctionalResponse`, and the checks across them."""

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
    focal_group: str | None = setting(
        "The group that the answer is for: the first, unless given.", default=None, label="group that the answer is for"
    )
    focal_prey: int | None = setting(
        "Which of several prey the answer is for: 1, unless given.",
        default=None,
        minimum=1,
        label="prey that the answer is for",
    )
    prey_densities: tuple[float, ...] = setting(
        "With several prey, the density of each while another varies: its median, unless given.", default=(), minimum=0
    )
    growth_rate: Uncertain | None = setting(
        "The prey's greatest growth rate without these predators, per unit of time.",
        default=None,
        above=0,
        label="prey's greatest growth rate without these predators",
    )
    carrying_capacity: Uncertain | None = setting(
        "The prey's density without these predators.",
        default=None,
        unit="prey",
        above=0,
        label="prey's density without these predators",
    )
    field_predators: Uncertain | None = setting(
        "Predators in the field, per the area of a trial.",
        default=None,
        unit="predators",
        minimum=0,
        label="predators in the field",
    )
    current_density: Uncertain | None = setting(
        "The prey's density now.", default=None, unit="prey", above=0, label="prey's density now"
    )
    predators_removed: float = setting(
        "The share of predators removed, and kept away.", default=0.0, unit="proportion", minimum=0, maximum=1
    )
    released: float = setting(
        "Prey added now, per the area of a trial.", default=0.0, unit="prey", minimum=0, label="prey added now"
    )
    target: float | None = setting(
        "The long-run density wanted: today's or half the capacity, whichever is less.",
        default=None,
        above=0,
        label="long-run density wanted",
    )
    quasi_extinction: float | None = setting(
        "The density that counts as extinct: 1 or a thousandth of the capacity, whichever is less.",
        default=None,
        above=0,
        label="density that counts as extinct",
    )
    aggregation_exponent: Uncertain = setting(
        "How steeply predators follow the prey: 0 not at all, 1 in proportion, 2 as in type III.",
        default=0.0,
        minimum=0,
        source=_CONSTANT,
        label="how steeply predators follow the prey",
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
        """Whether a population in the field is described, so that it has thresholds."""
        return self.growth_rate is not None

    def focus(self, design: Design) -> tuple[str, int]:
        """The group, and the kind of prey from 0, that the answer is for. Refuses any that the `design` lacks."""
        if self.focal_group is not None and self.focal_group not in design.groups:
            if len(design.groups) == 1:
                raise InputError("`--focal-group` needs several groups. Name their column: `--column group=HEADER`.")
            raise unknown_name("focal group", self.focal_group, design.groups)
        focal_prey = self.focal_prey or 1
        if focal_prey > design.kinds or len(self.prey_densities) not in (0, design.kinds):
            raise InputError(
                f"The number of kinds of prey is {design.kinds}. `--focal-prey` can be no more than that, and "
                "`--prey-densities` needs one value for each."
            )
        return self.focal_group or design.groups[0], focal_prey - 1

    def focal_kind(self, design: Design) -> int:
        """The kind of prey, from 0, that the answer is for."""
        _, kind = self.focus(design)
        return kind

    def densities(self, design: Design, kind: int | None = None, group: str | None = None) -> tuple[float, float]:
        """The low and the high density that the risk ratio compares, by default for the focal prey and group.

        They are the ends of the group's trials, unless the user states others for the focal prey.
        """
        focal_group, focal_kind = self.focus(design)
        if kind is None:
            kind = focal_kind
        low, high = design.comparable_span(group or focal_group, kind)
        if low >= high:  # only one density was offered
            low = high / 10
        if kind == focal_kind:
            low = self.low_density or low
            high = self.high_density or high
        if low >= high:
            raise InputError(f"`--low-density` ({low:g}) must be below `--high-density` ({high:g}). Give both.")
        return low, high

    def other_types(self, design: Design, which: str) -> dict[str, Self]:
        """This model with each other type of response, by name: the "usual" ones, "all" of them or "none".

        With prey replaced, the plateau of type I puts a corner in the likelihood at every density tried, on which the
        sampler can take minutes. The usual type I is then the straight line.
        """
        type_one = "holling1" if self.depleted and design.kinds == 1 else "linear"
        names = {"usual": (type_one, *ANCHORABLE), "all": get_args(Response), "none": ()}[which]
        if design.kinds > 1:  # the plateau is for one kind of prey
            names = tuple(name for name in names if name != "holling1")
        return {
            name: self.changed(response=name, anchored=name in ANCHORABLE, compare_responses="none")
            for name in names
            if name != self.response
        }

    def changed(self, **settings: Any) -> Self:
        """A copy with these settings, which may be ones that change the fit."""
        return replace(self, **settings)  # type: ignore[type-var]
