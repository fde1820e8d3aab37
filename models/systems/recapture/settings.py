"""What the user can say about resightings, besides what can be said of any rate."""

import numpy as np

from allee.data.errors import InputError
from allee.data.text import label_key
from allee.models.description.settings import setting
from allee.models.systems.recapture.year_lists import Years, periods_of, years_of
from allee.models.systems.vital_rate.settings import RateSettings

TREND = "trend"
"""A covariate that needs no column: the number of years since the first."""


class RecaptureSettings(RateSettings):
    first_year: int | None = setting(
        "The year of the first place in each history. By default any year in the header, or else years count from 1.",
        default=None,
        structural=True,
    )
    no_search: tuple[str, ...] = setting(
        "A year in which nobody looked for the animals, or a run of them such as 1978-81. For one population, write "
        "NAME:YEAR. If there was a search in every year, give none.",
        default=(),
        structural=True,
    )
    constant: bool = setting(
        "Leave out the random effects of years, so that survival and detection change only with the covariates.",
        default=False,
        structural=True,
    )
    young: tuple[str, ...] = setting(
        "A label or age that means marked as young, where the usual words and codes do not settle it.",
        default=(),
        structural=True,
    )
    period: tuple[str, ...] = setting(
        "Years in which survival may have differed, as NAME=YEARS, such as flood=1982,1983. Each is the year in which "
        "an interval begins. It becomes a covariate of yes or no.",
        default=(),
        structural=True,
    )
    young_covariate: tuple[str, ...] = setting(
        "The header of a column that may affect the survival of the young in their first year.",
        default=(),
        structural=True,
    )
    detection_covariate: tuple[str, ...] = setting(
        "The header of a column, such as sex or effort, that may affect the chance of being seen.",
        default=(),
        structural=True,
    )
    transients: bool = setting(
        "Give newly marked adults their own survival for one year, since some may only be passing through.",
        default=False,
        structural=True,
    )
    trap_response: bool = setting(
        "Let the chance of being seen depend on whether the animal was seen the year before.",
        default=False,
        structural=True,
    )
    year_start: int = setting(
        "For sightings with dates, the number of the month in which a year begins. Choose one between field seasons.",
        default=1,
        minimum=1,
        maximum=12,
        structural=True,
    )

    def __post_init__(self) -> None:
        # A period is a covariate, which `at` may then name. So it is added before the other settings are checked.
        named = [str(header) for header in _as_list(self.covariate)]
        periods = periods_of([str(text) for text in _as_list(self.period)])
        object.__setattr__(self, "covariate", (*named, *(name for name in periods if name not in named)))
        super().__post_init__()
        for text in self.no_search:
            years_of(text, "`--no-search`")
        for headers in (self.covariate, self.young_covariate, self.detection_covariate):
            if len(set(map(label_key, headers))) < len(headers):
                raise InputError(f"Name each covariate and period once. Given: {', '.join(map(repr, headers))}.")

    @property
    def unsearched(self) -> list[Years]:
        """The years with no search."""
        return [each for text in self.no_search for each in years_of(text, "`--no-search`")]

    @property
    def periods(self) -> dict[str, list[Years]]:
        """The years of each period, by its name."""
        return periods_of(self.period)

    @property
    def all_covariates(self) -> tuple[str, ...]:
        """The headers of the covariates of survival, of the young and of detection, each once."""
        return tuple(dict.fromkeys((*self.covariate, *self.young_covariate, *self.detection_covariate)))

    @property
    def covariates_in_tables(self) -> tuple[str, ...]:
        """Those of the covariates that need a column."""
        return tuple(each for each in self.all_covariates if each not in self.periods and label_key(each) != TREND)


def _as_list(value: object) -> list[object]:
    """The items of a setting that may be given as one value or as several."""
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
