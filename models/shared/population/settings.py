"""What the user states about a population, its future and what can be done for it."""

from collections.abc import Mapping
from typing import Any, Self

from allee.data.errors import InputError
from allee.data.text import label_key
from allee.models.description.model import Model
from allee.models.description.settings import Uncertain, setting, typical

_CHOICE = "a choice for the manager"
_LIMIT = "a placeholder for what is feasible"
_MEASURED = "The size of the population when {} was measured, or its size in each of those years, in order."
_LARGE = 10  # times today's size
_REACH = 100  # times today's size
_LEAST_REACH = 1000.0  # animals


class PopulationSettings(Model):
    """Every setting of a `Population`. A structural one is about the past, so a prediction may not change it."""

    size: Uncertain = setting(
        "The number of animals now, of both sexes, without young that have yet to be recruited.",
        unit="animals",
        minimum=1,
        maximum=1e9,
        label="number of animals now",
    )
    survival: Uncertain | None = setting(
        "The share of adult females that survive a typical year.",
        default=None,
        unit="proportion",
        above=0,
        maximum=1,
        label="adult female survival",
    )
    recruitment: Uncertain | None = setting(
        "Female recruits for each surviving female, in a typical year.",
        default=None,
        minimum=0,
        maximum=1000,
        label="female recruits for each surviving female",
    )
    recruitment_factor: Uncertain | None = setting(
        "The female recruits that one unit of recruitment stands for: 0.5 for fitted calves per cow, and 1 for a "
        "stated rate.",
        default=None,
        above=0,
    )
    survival_sd: Uncertain | None = setting(
        "The standard deviation of survival between years. A fit gives its own.",
        default=None,
        minimum=0,
        maximum=0.5,
        label="standard deviation of survival between years",
    )
    recruitment_sd: Uncertain | None = setting(
        "The standard deviation of recruitment between years. A fit gives its own.",
        default=None,
        minimum=0,
        label="standard deviation of recruitment between years",
    )
    year_correlation: float = setting(
        "The correlation of survival and recruitment from year to year.",
        default=0.0,
        minimum=-1,
        maximum=1,
        source="the two are measured apart",
        label="correlation of survival and recruitment from year to year",
    )
    survival_measured_at: tuple[float, ...] = setting(
        _MEASURED.format("survival"), default=(), unit="animals", minimum=1, structural=True
    )
    recruitment_measured_at: tuple[float, ...] = setting(
        _MEASURED.format("recruitment"), default=(), unit="animals", minimum=1, structural=True
    )
    focal_population: str | None = setting(
        "The population to take from any fit that holds several.", default=None, structural=True
    )
    female_share: float = setting(
        "The share of the animals that are female.",
        default=0.5,
        unit="proportion",
        minimum=0.05,
        maximum=1,
        source="an even sex ratio",
        structural=True,
    )
    area: float | None = setting(
        "The area of the population's range, in km².", default=None, unit="km²", above=0, structural=True
    )
    ceiling: float | None = setting(
        "The most animals that the range holds.",
        default=None,
        unit="animals",
        minimum=2,
        maximum=1e9,
        label="most animals that the range holds",
    )
    large_size: float | None = setting(
        "The large population that this one is compared with: the ceiling, or else ten times today's.",
        default=None,
        unit="animals",
        minimum=2,
        label="size of the large population that is compared",
    )
    quasi_extinction: float = setting(
        "The number below which the population counts as lost.",
        default=10.0,
        unit="animals",
        above=0,
        source=_CHOICE,
        label="number below which the population counts as lost",
    )
    horizon: int = setting(
        "The years to project.",
        default=50,
        unit="years",
        minimum=1,
        maximum=300,
        source=_CHOICE,
        label="years to project",
    )
    risk_tolerance: float = setting(
        "The highest acceptable chance of quasi-extinction, as a proportion.",
        default=0.1,
        unit="proportion",
        minimum=0.002,
        maximum=0.999,
        source=_CHOICE,
    )

    released: float = setting(
        "Animals to release, now and in each further year of releases.",
        default=0.0,
        unit="animals",
        minimum=0,
        maximum=1e10,
        label="animals to release",
    )
    release_years: int = setting(
        "The years for which releases go on.",
        default=1,
        unit="years",
        minimum=1,
        label="years for which releases go on",
    )
    release_success: Uncertain = setting(
        "The share of released animals that settle, and then live as residents do.",
        default=1.0,
        unit="proportion",
        minimum=0,
        maximum=1,
        source="the best case",
        label="share of released animals that settle",
    )
    predators_removed: float = setting(
        "The share of predators removed, and kept away.",
        default=0.0,
        unit="proportion",
        minimum=0,
        maximum=1,
        label="share of predators removed",
    )
    deaths_prevented: float = setting(
        "The share of adult deaths prevented, every year.",
        default=0.0,
        unit="proportion",
        minimum=0,
        maximum=1,
        label="share of adult deaths prevented",
    )
    recruitment_raised: float = setting(
        "The rise in recruitment, every year: 0.3 for 30% more.",
        default=0.0,
        unit="proportion",
        minimum=0,
        maximum=10,
        label="rise in recruitment",
    )
    most_released: float | None = setting(
        "The largest release to consider: five times today's number, within any ceiling.",
        default=None,
        unit="animals",
        minimum=0,
        maximum=1e10,
        label="largest release to consider",
    )
    most_predators_removed: float = setting(
        "The largest share of predators to remove.",
        default=0.8,
        unit="proportion",
        minimum=0,
        maximum=1,
        source=_LIMIT,
        label="largest share of predators to remove",
    )
    most_deaths_prevented: float = setting(
        "The largest share of deaths to prevent.",
        default=0.5,
        unit="proportion",
        minimum=0,
        maximum=1,
        source=_LIMIT,
        label="largest share of deaths to prevent",
    )
    most_recruitment_raised: float = setting(
        "The largest rise in recruitment.",
        default=1.0,
        unit="proportion",
        minimum=0,
        maximum=10,
        source=_LIMIT,
        label="largest rise in recruitment",
    )
    at: tuple[str, ...] = setting(
        "The value of a covariate in the years to come, as HEADER=VALUE, for each fitted rate that has it. Otherwise "
        "it is as that fit has it, which for a treatment is as it last was.",
        default=(),
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "at", _as_texts(self.at))
        super().__post_init__()
        if self.ceiling is None:
            return
        if self.ceiling < self.typical_size:
            raise InputError(f"The ceiling of {self.ceiling:g} is below the size of {self.typical_size:g}. Raise it.")
        if self.ceiling <= self.quasi_extinction:
            raise InputError(
                f"The ceiling of {self.ceiling:g} must be above quasi_extinction, which is {self.quasi_extinction:g}."
            )

    def scenario(self, **changes: Any) -> Self:
        """This population with some settings changed. Values in `at` are added to its own, or take their place."""
        stated = (*self.at, *_as_texts(changes.pop("at", ())))
        by_header = {label_key(text.rpartition("=")[0]): text for text in stated}
        return super().scenario(**changes, at=tuple(by_header.values()))

    @property
    def typical_size(self) -> float:
        """Today's number of animals, or its median if it is uncertain."""
        return typical(self, "size")

    @property
    def size_when_large(self) -> float:
        """The size of the large population that this one is compared with."""
        return self.large_size or self.ceiling or _LARGE * self.typical_size

    @property
    def largest_size(self) -> float:
        """How far a threshold is sought. Past it, the rates stay as they are there."""
        return self.ceiling or max(_REACH * self.typical_size, _LEAST_REACH)


def _as_texts(at: object) -> tuple[str, ...]:
    """Values of covariates as texts of the form HEADER=VALUE, from a dictionary or from one or more such texts."""
    if isinstance(at, Mapping):
        return tuple(f"{header}={value}" for header, value in at.items())
    if at is None:
        return ()
    texts = tuple(map(str, at)) if isinstance(at, list | tuple) else (str(at),)
    for text in texts:
        if "=" not in text:
            raise InputError(f'at needs a covariate and its value, as {{"cull": 0}} or "cull=0", but got {text!r}.')
    return texts
