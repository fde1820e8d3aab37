"""The settings of the fear model: of the experiment's analysis, then of the seasonal population."""

import math
from typing import Literal

from allee.data.errors import InputError
from allee.data.limits import check_limit
from allee.models.arrays import Floats
from allee.models.description.model import Model
from allee.models.description.settings import Uncertain, setting, typical
from allee.models.systems.fear.extinction import Extinctions, count_extinctions

_PAPER = "Elliott, Betini & Norris 2017"
_FLIES = "laboratory Drosophila; second-hand, attributed to Betini, Griswold & Norris 2013"


class FearSettings(Model):
    """The settings of `Fear`."""

    control: str | None = setting("The label of the treatment without predators.", default=None, structural=True)
    family: Literal["gaussian", "negative-binomial"] = setting(
        "The distribution of fecundity. The negative binomial is of offspring counts, with females as exposure.",
        default="gaussian",
        source=_PAPER,
        structural=True,
    )
    shape: Literal["linear", "hump"] = setting(
        "How the responses change with density.", default="linear", source=_PAPER, structural=True
    )
    variance: Literal["constant", "by-density"] = setting(
        "Whether the variance of a Gaussian response is constant, or a power of density.",
        default="constant",
        source=_PAPER,
        structural=True,
    )
    block_effect: bool | None = setting(
        "Fit an effect of each block. Naming the column of blocks does the same.",
        default=None,
        structural=True,
    )
    compare_shapes: bool = setting("Also fit the other shape, and rank the two.", default=False, structural=True)
    densities: tuple[float, ...] = setting(
        "The densities at which to compare treatments, if not those tried.", default=(), above=0, structural=True
    )
    female_share: float = setting(
        "The share of the density that is female; 1 if it counts females only.",
        default=0.5,
        unit="proportion",
        above=0,
        maximum=1,
        source=_PAPER,
        structural=True,
    )

    non_breeding: str | None = setting(
        "The treatment that stands for fear in the non-breeding season.",
        default=None,
        label="treatment that stands for fear in the non-breeding season",
    )
    breeding: str | None = setting(
        "The treatment that stands for fear in the breeding season.",
        default=None,
        label="treatment that stands for fear in the breeding season",
    )
    mapping: Literal["rates", "fecundity"] = setting(
        "How fear enters the population model: by scaling the growth rate and carry-over, or each season's offspring.",
        default="rates",
        source=f"a reading of {_PAPER}",
        label="how fear enters the population model",
    )
    fear_level: float = setting(
        "The share of the measured effect of fear that the population suffers.",
        default=1.0,
        unit="proportion",
        minimum=0,
        maximum=1,
        source="as in the experiment",
        label="share of the measured effect of fear that the population suffers",
    )
    growth_rate: Uncertain = setting(
        "The greatest rate of growth in the breeding season, r_max.",
        default=2.24,
        minimum=0,
        maximum=20,
        source=_FLIES,
        label="greatest rate of growth in the breeding season",
    )
    carry_over: Uncertain = setting(
        "The change in that rate for each animal that entered the last non-breeding season, c.",
        default=-0.0031,
        minimum=-1,
        maximum=1,
        source=_FLIES,
    )
    carrying_capacity: Uncertain = setting(
        "The carrying capacity of the breeding season, K_b.",
        default=224.0,
        unit="animals",
        minimum=1,
        maximum=1e9,
        source=_FLIES,
        label="carrying capacity of the breeding season",
    )
    non_breeding_rate: Uncertain = setting(
        "The rate of growth in the non-breeding season, r_nb, which cannot be positive.",
        default=-0.0568,
        minimum=-20,
        maximum=0,
        source=_FLIES,
        label="rate of growth in the non-breeding season",
    )
    non_breeding_capacity: Uncertain = setting(
        "The number at which that rate of loss has doubled, K_nb.",
        default=84.52,
        unit="animals",
        above=0,
        source=_FLIES,
        label="capacity of the non-breeding season",
    )
    initial_size: Uncertain = setting(
        "The number at the start, of both sexes.",
        default=4.0,
        unit="animals",
        minimum=1,
        maximum=1e9,
        source=_PAPER,
        label="number at the start",
    )
    noise: Literal["normal", "lognormal"] = setting(
        "The distribution of the noise that multiplies each season's result. The normal is clipped at two SD.",
        default="normal",
        source=f"a reading of {_PAPER}",
        label="distribution of the noise",
    )
    noise_sd: Uncertain = setting(
        "Its standard deviation.",
        default=0.4,
        minimum=0,
        maximum=5,
        source=_PAPER,
        label="standard deviation of the noise",
    )
    horizon: int = setting(
        "The time within which extinction counts.",
        default=10,
        unit="generations",
        minimum=1,
        maximum=1000,
        source=_PAPER,
        label="time within which extinction counts",
    )
    runs: int = setting(
        "Simulated populations for each draw, and each cell of the grid.",
        default=2000,
        minimum=100,
        label="simulated populations for each draw",
    )
    target: float | None = setting(
        "The highest acceptable risk of extinction, as a proportion. With it, the report weighs what to do.",
        default=None,
        unit="proportion",
        above=0,
        maximum=1,
        label="highest acceptable risk of extinction",
    )
    grid_size: int = setting("Steps along each side of the extinction grid.", default=6, minimum=2, maximum=100)
    grid_limit: float = setting(
        "The largest carrying capacity in the grid. The largest start is half of it.",
        default=100.0,
        unit="animals",
        minimum=10,
        maximum=1e9,
    )
    grid_draws: int = setting("Draws of the fit for each cell of the grid.", default=100, minimum=40, maximum=100_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_limit("runs", self.runs)
        object.__setattr__(self, "densities", tuple(sorted(set(self.densities))))
        if len(self.densities) == 1:
            raise InputError("Give at least two `--densities`: fear is compared between a low one and a high one.")
        # With no extinction in n runs, the risk can still be up to 3/n.
        if self.target is not None and self.target * self.runs < 3:
            raise InputError(
                f"{self.runs:,} runs cannot show a risk as small as the target of {self.target:g}. Give "
                f"`--runs {math.ceil(100 / self.target)}` or more."
            )

    @property
    def is_least_squares(self) -> bool:
        """Whether the fit is the paper's ordinary linear model."""
        return self.family == "gaussian" and self.variance == "constant"

    def extinctions(self, inputs: Floats, seed: int) -> Extinctions:
        """Simulate each row of `inputs`, as `ricker` lays them out, with these settings of noise and time."""
        return count_extinctions(inputs, self.horizon, self.runs, self.noise == "lognormal", seed)

    def typical(self, name: str) -> float:
        """A setting's value, or its median if it is a distribution."""
        return typical(self, name)

    @property
    def largest_sound_capacity(self) -> float:
        """The carrying capacity up to which the seasonal model makes sense.

        Past it, a good season can triple the numbers to where r_max + c X is negative, and crowding then aids growth.
        """
        carry_over = self.typical("carry_over")
        if carry_over >= 0:
            return 1e9
        return -self.typical("growth_rate") / carry_over / 3
