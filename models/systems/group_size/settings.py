"""What the user states about the herd, its predators and their other prey."""

from typing import Literal

from allee.data.errors import InputError
from allee.models.description.dataset import Dataset
from allee.models.description.model import Model
from allee.models.description.settings import Uncertain, setting
from allee.models.systems.group_size.curve import Family, Shape

_PAPER = "McLellan et al. 2010"
_EACH = "Give one for all prey, or one for the herd and then one for each primary prey."
_WITHOUT_DATA = (50.0, 300.0)  # the herd sizes that are compared if there is no table


class GroupSizeSettings(Model):
    """The settings of `GroupSize`, and the checks across them."""

    family: Family = setting(
        "How rows scatter about the curve: gamma suits means, and negative-binomial one row a group.",
        default="gaussian",
        structural=True,
        source=_PAPER,
    )
    shape: Shape = setting("How group size follows population size.", default="log", structural=True, source=_PAPER)
    compare_shapes: bool = setting("Also fit the other shapes, and rank them.", default=False, structural=True)
    compare_families: bool = setting(
        "Fit both the Gaussian and the gamma family, and rank them.", default=False, structural=True
    )
    current_size: float | None = setting(
        "The size of the herd in question. By default the smallest in the data, or 50 with no data.",
        default=None,
        unit="animals",
        minimum=1,
        maximum=1e9,
        label="size of the herd in question",
    )
    reference_size: float | None = setting(
        "The herd size to compare its risk with. By default the largest in the data, or 300 with no data.",
        default=None,
        unit="animals",
        minimum=1,
        maximum=1e9,
        label="herd size to compare its risk with",
    )
    area: float = setting(
        "The area that herd, predators and primary prey share, in km².",
        default=1000.0,
        unit="km²",
        above=0,
        source=_PAPER,
    )
    period: float = setting(
        "The days over which a predation rate is counted.",
        default=30.0,
        unit="days",
        above=0,
        source=_PAPER,
        label="days over which a predation rate is counted",
    )
    search_rate: tuple[Uncertain, ...] = setting(
        f"The km² that one predator clears of groups in a day of searching. {_EACH}",
        default=(1.0,),
        unit="km² per predator per day",
        above=0,
        source=_PAPER,
    )
    handling_time: tuple[Uncertain, ...] = setting(
        f"The days that one kill takes to chase, eat and digest. {_EACH}",
        default=(5.0,),
        unit="days per kill",
        minimum=0,
        source=_PAPER,
    )
    primary_prey: tuple[Uncertain, ...] = setting(
        "The number of animals of each other prey species in the area, or 0 for none.",
        default=(1000.0,),
        unit="animals",
        minimum=0,
        source=_PAPER,
        label="number of animals of each other prey species in the area",
    )
    primary_group_size: tuple[Uncertain, ...] = setting(
        "The mean group size of the primary prey: one for all, or one for each.",
        default=(1.0,),
        unit="animals",
        minimum=1,
        source=_PAPER,
        label="mean group size of the primary prey",
    )
    numerical_response: Literal["constant", "linear"] = setting(
        "Whether predators are constant (type 0) or in proportion to the groups of all prey (type I).",
        default="constant",
        source=_PAPER,
    )
    predators: Uncertain = setting(
        "The number of predators, under a constant response.",
        default=1.0,
        above=0,
        source="a placeholder, as the paper gives none",
        label="number of predators",
    )
    groups_per_predator: Uncertain = setting(
        "The groups of prey that support one predator, under a linear response.",
        default=50.0,
        above=0,
        source=_PAPER,
        label="groups of prey that support one predator",
    )
    target: float | None = setting(
        "The highest acceptable predation rate, as a proportion of the herd per period.",
        default=None,
        unit="proportion",
        above=0,
        maximum=1,
        label="highest acceptable predation rate",
    )
    recruitment: Uncertain | None = setting(
        "The young that join the herd in a year, per animal in it.", default=None, minimum=0, maximum=10
    )
    other_mortality: Uncertain | None = setting(
        "The proportion of the herd that dies in a year of causes other than these predators.",
        default=None,
        unit="proportion",
        minimum=0,
        maximum=0.999,
    )
    predation_days: float = setting(
        "The days in a year on which the herd is open to these predators.",
        default=365.0,
        unit="days",
        above=0,
        maximum=366,
        source="all year",
        label="days in a year on which the herd is open to these predators",
    )
    released: float = setting(
        "Animals added to the herd.",
        default=0.0,
        unit="animals",
        minimum=0,
        maximum=1e9,
        source="no action",
        label="animals added to the herd",
    )
    predators_removed: float = setting(
        "The proportion of predators removed, and kept away.",
        default=0.0,
        unit="proportion",
        minimum=0,
        maximum=1,
        source="no action",
        label="proportion of predators removed",
    )
    primary_prey_removed: float = setting(
        "The proportion of every primary prey removed, and kept away.",
        default=0.0,
        unit="proportion",
        minimum=0,
        maximum=1,
        source="no action",
        label="proportion of every primary prey removed",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        others = len(self.primary_prey)
        for name, count, whom in (
            ("search_rate", 1 + others, "the herd first, then each primary prey"),
            ("handling_time", 1 + others, "the herd first, then each primary prey"),
            ("primary_group_size", others, "each primary prey"),
        ):
            if len(getattr(self, name)) not in (1, count):
                raise InputError(
                    f"{name} has {len(getattr(self, name))} values, but primary_prey has {others}. Give one value for "
                    f"all, or {count}: {whom}."
                )
        if (self.recruitment is None) != (self.other_mortality is None):
            raise InputError("The herd's growth needs `--recruitment` and `--other-mortality`. Give both or neither.")
        if self.compare_families and self.family == "negative-binomial":
            raise InputError(
                "The negative binomial gives the probability of a count, and the other families the density of a "
                "measurement, so their likelihoods cannot be compared. Use `--compare-shapes` alone."
            )

    @property
    def has_primary_prey(self) -> bool:
        return any(self.primary_prey)

    def herd_sizes(self, data: Dataset | None) -> tuple[float, float]:
        """The size of the herd in question, with any animals released, and that of the herd it is compared with."""
        smallest, largest = _WITHOUT_DATA if data is None else data.extras["range"]
        size = (self.current_size or smallest) + self.released
        return size, self.reference_size or largest
