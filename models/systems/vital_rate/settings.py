"""What the user can say about a vital rate."""

from typing import Literal

from allee.data.errors import InputError
from allee.models.description.model import Model
from allee.models.description.settings import given, setting
from allee.models.shared.regression.covariates import stated_pairs
from allee.models.systems.vital_rate.collars.fates import require_one_meaning
from allee.models.systems.vital_rate.layouts import month_number

_BBOUTOOLS = "The default of the R package bboutools, for boreal caribou."


class RateSettings(Model):
    """What can be said of any rate, whatever records it is estimated from."""

    shape: Literal["weighed", "log", "saturating", "hump"] = setting(
        "How the rate depends on population size. weighed fits all three, averages them by their support, and allows "
        "for a trend in time and for populations that differ. Any other is fitted exactly as it is.",
        default="weighed",
        structural=True,
    )
    covariate: tuple[str, ...] = setting(
        "The header of a column of numbers or labels that may also affect the rate.", default=(), structural=True
    )
    size_lag: int = setting(
        "Set each rate against the population's size this many years earlier.", default=0, minimum=0, structural=True
    )
    small_size: float | None = setting(
        "The small population size, or short distance, that is compared. By default the smallest that one population "
        "has had.",
        default=None,
        minimum=0,
        label="small population size that is compared",
    )
    large_size: float | None = setting(
        "The large size, or long distance, that it is compared with. By default the largest that the same population "
        "has had, or a middling one where only the smaller sizes show an effect.",
        default=None,
        above=0,
        label="large population size that it is compared with",
    )
    focal_population: str | None = setting(
        "The population that the answer is for. By default a typical one.",
        default=None,
        label="population that the answer is for",
    )
    current_size: float | None = setting(
        "The size of the population now, or of a planned release. By default its latest size, or else the smallest.",
        default=None,
        minimum=0,
        label="size of the population now",
    )
    released: float = setting(
        "Animals added to the current size.",
        default=0,
        unit="animals",
        minimum=0,
        label="animals added to the current size",
    )
    target: float | None = setting(
        "The rate that is wanted. For releases it is the chance of establishing, 0.9 by default.",
        default=None,
        label="rate that is wanted",
    )
    at: tuple[str, ...] = setting(
        "The value of a covariate in the years to come, as HEADER=VALUE. By default the last known state of a yes or "
        "no or a label, and the mean of a number.",
        default=(),
        label="value of a covariate that the answer is for",
    )
    rate_name: str | None = setting("What the report calls the rate, such as 'nest success'.", default=None)

    def __post_init__(self) -> None:
        # `at` may be a dictionary, which the conversion of settings would refuse, so it is put back afterwards.
        at = self.at
        object.__setattr__(self, "at", ())
        super().__post_init__()
        object.__setattr__(self, "at", tuple(map("=".join, stated_pairs(at, self.covariate).items())))
        if self.small_size is not None and self.large_size is not None and self.small_size >= self.large_size:
            raise InputError("small_size (`--small-size`) must be below large_size (`--large-size`).")


class VitalRateSettings(RateSettings):
    """What can be said of the tables that the vital-rate model reads."""

    random: tuple[str, ...] = setting(
        "The header of a column of labels, such as nest or observer, whose rows are not independent.",
        default=(),
        structural=True,
    )
    overdispersion: bool = setting(
        "Let rows vary by more than chance: beta-binomial for successes, and negative binomial for offspring.",
        default=False,
        structural=True,
    )
    year_start: int | None = setting(
        "The month in which a year begins, as a number or a name. By default April for the two tables of bboutools, "
        "and otherwise January.",
        default=None,
        minimum=1,
        maximum=12,
        structural=True,
    )
    monthly: bool | None = setting(
        "Whether each row is one month's survival, which is then reported for a year. By default it is, where "
        "survival is given for several months of a year.",
        default=None,
        structural=True,
    )
    died: tuple[str, ...] = setting(
        "A code in the column of fates that means a death. Write blank for an empty cell.", default=(), structural=True
    )
    alive: tuple[str, ...] = setting(
        "A code in the column of fates for an animal that was alive when last heard, as when its collar failed.",
        default=(),
        structural=True,
    )
    female_share: float = setting(
        "The share of adults of unknown sex that are cows.",
        default=0.65,
        unit="proportion",
        source=_BBOUTOOLS,
        minimum=0,
        maximum=1,
        structural=True,
    )
    sex_ratio: float = setting(
        "The share of calves and of yearlings that are female. In a population, it turns calves into female recruits.",
        default=0.5,
        unit="proportion",
        source=_BBOUTOOLS,
        above=0,
        maximum=1,
        structural=True,
    )
    yearling_female_share: float = setting(
        "The share of yearlings that are female, if it is not the sex ratio. It leaves calves as they are.",
        default=0.5,
        unit="proportion",
        source=_BBOUTOOLS,
        minimum=0,
        maximum=1,
        structural=True,
    )

    def __post_init__(self) -> None:
        if isinstance(self.year_start, str) and month_number(self.year_start) > 0:
            object.__setattr__(self, "year_start", month_number(self.year_start))
        super().__post_init__()
        require_one_meaning(self.died, self.alive)

    @property
    def cow_shares(self) -> dict[str, float]:
        """The share of cows in each class of animals whose sex is unknown, by the role of its column."""
        has_own_share = given(self, ["yearling_female_share"])
        yearlings = self.yearling_female_share if has_own_share else self.sex_ratio
        return {"unknown_adults": self.female_share, "yearlings": yearlings}
