"""What the user can say about a vital rate."""

from typing import Literal

from allee.data.errors import InputError
from allee.models.description.model import Model
from allee.models.description.settings import setting
from allee.models.shared.regression.covariates import stated_pairs
from allee.models.systems.vital_rate.layouts import month_number

_BBOUTOOLS = "The default of the R package bboutools, for boreal caribou."


class VitalRateSettings(Model):
    shape: Literal["weighed", "log", "saturating", "hump"] = setting(
        "How the rate depends on population size. weighed fits all three, averages them by their support, and allows "
        "for a trend in time and for populations that differ. Any other is fitted exactly as it is.",
        default="weighed",
        structural=True,
    )
    covariate: tuple[str, ...] = setting(
        "The header of a column of numbers or labels that may also affect the rate.", default=(), structural=True
    )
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
    size_lag: int = setting(
        "Set each rate against the population's size this many years earlier.", default=0, minimum=0, structural=True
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
    yearling_female_share: float = setting(
        "The share of yearlings that are female.",
        default=0.5,
        unit="proportion",
        source=_BBOUTOOLS,
        minimum=0,
        maximum=1,
        structural=True,
    )
    small_size: float | None = setting(
        "The small population size that is compared. By default the smallest in the table.", default=None, above=0
    )
    large_size: float | None = setting(
        "The large population size that it is compared with. By default the largest in the table, or a middling one "
        "where only the smaller sizes show an effect.",
        default=None,
        above=0,
    )
    focal_population: str | None = setting(
        "The population that the answer is for. By default a typical one.", default=None
    )
    current_size: float | None = setting(
        "The size of the population now, or of a planned release. By default its latest size, or else the smallest.",
        default=None,
        above=0,
    )
    released: float = setting("Animals added to the current size.", default=0, unit="animals", minimum=0)
    target: float | None = setting(
        "The rate that is wanted. For releases it is the chance of establishing, 0.9 by default.", default=None
    )
    at: tuple[str, ...] = setting(
        "The value of a covariate in the years to come, as HEADER=VALUE. By default the last known state of a yes or "
        "no or a label, and the mean of a number.",
        default=(),
    )
    rate_name: str | None = setting("What the report calls the rate, such as 'nest success'.", default=None)

    def __post_init__(self) -> None:
        if isinstance(self.year_start, str) and month_number(self.year_start) > 0:
            object.__setattr__(self, "year_start", month_number(self.year_start))
        at = self.at
        object.__setattr__(self, "at", ())
        super().__post_init__()
        object.__setattr__(self, "at", tuple(map("=".join, stated_pairs(at, self.covariate).items())))
        if self.small_size and self.large_size and self.small_size >= self.large_size:
            raise InputError("small_size (`--small-size`) must be below large_size (`--large-size`).")
