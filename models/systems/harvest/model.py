"""The harvest model as the core sees it. It is fitted exactly as the mating model is."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from allee.data.notes import Note
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.description.settings import Uncertain, setting
from allee.models.systems.harvest import quantities
from allee.models.systems.harvest.life_cycle import LITTER_SIZE
from allee.models.systems.harvest.runs import Policy, Runs
from allee.models.systems.mating.model import Mating

_AGES = ("subadult", "adult", "senior")
_RATES = (
    "cub_survival",
    *(f"{age}_survival" for age in _AGES),
    *(f"male_{age}_survival" for age in _AGES),
    "litter_size",
    "litter_production",
)
_MOST_SURVIVAL = 0.9999  # nobody lives for ever, and the linear model has no solution if they do


class Harvest(Mating):
    """Sex-selective harvest: what quota can a population bear, once females may fail to find a mate?

    It fits pairing counts as `mating` does, and projects both sexes year by year. Give each vital rate, without
    harvest, with its standard error, as '0.953 ± 0.02' or '0.953 +- 0.02'.
    """

    name = "harvest"
    decision_draws = 1000

    quota: int = setting(
        "Bears taken each year.", unit="bears a year", minimum=0, maximum=1e9, label="bears taken each year"
    )
    male_share: float = setting(
        "The share of males in the harvest.",
        default=2 / 3,
        source="the policy in Molnár et al. 2008",
        unit="proportion",
        minimum=0,
        maximum=1,
        label="share of males in the harvest",
    )
    cub_survival: Uncertain = setting(
        "Yearly survival of cubs.", unit="proportion", minimum=0, maximum=1, label="yearly survival of cubs"
    )
    subadult_survival: Uncertain = setting(
        "Yearly survival of females aged 1 to 4.",
        unit="proportion",
        minimum=0,
        maximum=1,
        label="yearly survival of females aged 1 to 4",
    )
    adult_survival: Uncertain = setting(
        "Yearly survival of females aged 5 to 20.",
        unit="proportion",
        minimum=0,
        maximum=1,
        label="yearly survival of females aged 5 to 20",
    )
    senior_survival: Uncertain = setting(
        "Yearly survival of females aged 21 and over.",
        unit="proportion",
        minimum=0,
        maximum=1,
        label="yearly survival of females aged 21 and over",
    )
    male_subadult_survival: Uncertain | None = setting(
        "That of males aged 1 to 4.", default=None, unit="proportion", minimum=0, maximum=1
    )
    male_adult_survival: Uncertain | None = setting(
        "That of males aged 5 to 20.", default=None, unit="proportion", minimum=0, maximum=1
    )
    male_senior_survival: Uncertain | None = setting(
        "That of males aged 21 and over.", default=None, unit="proportion", minimum=0, maximum=1
    )
    litter_size: Uncertain = setting("The mean number of cubs in a litter.", unit="cubs", minimum=1, maximum=2)
    litter_production: Uncertain = setting(
        "The chance that a female who has mated has a litter.",
        unit="proportion",
        minimum=0,
        maximum=1,
        label="chance that a female who has mated has a litter",
    )
    borrowed_from: str | None = setting(
        "Where the vital rates are from, if not this population.", default=None, label="where the vital rates are from"
    )
    horizon: int = setting(
        "Years to project.", default=25, unit="years", minimum=1, maximum=200, label="years to project"
    )
    floor: float = setting(
        "A decline is ending below this share of today's number.",
        default=0.9,
        unit="proportion",
        above=0,
        maximum=1,
        label="share of today's number below which it has declined",
    )
    ceiling: float = setting(
        "The most bears, cubs aside, that the range can hold, as a multiple of today's number.",
        default=1.25,
        minimum=1,
        source="our assumption, so that no quota counts on growth that may never come",
        label="most bears",
    )
    risk_tolerance: float = setting(
        "The chance of a decline that you accept.", default=0.1, unit="proportion", minimum=0.01, maximum=0.5
    )
    mate_finding: bool = setting(
        "Litters depend on mating success; otherwise every female mates.",
        default=True,
        label="litters depend on mating success",
    )

    def vital_rates(self, draws: Draws) -> Floats:
        """The vital rates, one row a draw in the order of `life_cycle`, independent of the fit and of each other."""
        columns = []
        for name in _RATES:
            # A male rate that is not given is the females' own draw.
            source = name.removeprefix("male_") if getattr(self, name) is None else name
            columns.append(draws.assumed(self, source))
        rates = np.column_stack(columns)
        survivals = slice(0, LITTER_SIZE)
        rates[:, survivals] = np.clip(rates[:, survivals], 1 - _MOST_SURVIVAL, _MOST_SURVIVAL)
        return rates

    @property
    def policy(self) -> Policy:
        return Policy(self.quota, self.male_share, self.mate_finding, self.floor, self.target)

    def runs(self, draws: Draws, data: Dataset | None) -> Runs:
        """One future for each of the `draws`, or for as many as a decision uses, ready for any harvest."""
        draws = draws.thinned(self.decision_draws)
        seed = None if draws.is_point else draws.seed
        season = (self.area, self.season_days)
        return Runs.of(self.inputs(draws, data), self.vital_rates(draws), self.horizon, seed, season, self.ceiling)

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        found = quantities.derive(self.runs(draws, data), self.policy, self.risk_tolerance, draws.is_point)
        return found | {"mating_success": super().outcome("mating_success", draws, data)}

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        if name == "population_ratio":
            return quantities.population_ratio(self.runs(draws, data), self.policy)
        if name == "lowest_mating_success":
            return quantities.lowest_mating_success(self.runs(draws, data), self.policy)
        return super().outcome(name, draws, data)

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        notes = []
        if self.borrowed_from:
            notes.append(Note.of("harvest.borrowed_rates", source=self.borrowed_from))
        ages = [age for age in _AGES if getattr(self, f"male_{age}_survival") is None]
        if ages:
            notes.append(Note.of("harvest.male_survival_assumed", ages=ages))
        exact = [name for name in _RATES if isinstance(getattr(self, name), float)]
        if exact:
            notes.append(Note.of("harvest.exact_rates", names=exact))
        if self.litter_rate is not None:
            notes.append(Note.of("harvest.litter_rate_unused"))
        return [*notes, *super().cautions(fitted, data)]

    def is_uncertain(self) -> bool:
        return True

    def objective(self, data: Dataset | None) -> Objective:
        """Keep the total above the floor, and mating success too: the total can hold long after males run short."""
        mating = Objective("lowest_mating_success", "at_least", self.target) if self.mate_finding else None
        return Objective("population_ratio", "at_least", self.floor, also=mating)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        """The quota can be cut, and the share of males moved either way between a half and all."""
        most_shown = max(1.5 * self.quota, (self.males + self.females) / 4, 5)
        quota = Lever("quota", "yearly quota", self.quota, furthest=0, shown=(0, round(most_shown)), whole=True)
        male_share = Lever(
            "male_share",
            "male share of the harvest",
            self.male_share,
            furthest=1.0 if self.male_share <= 0.5 else 0.5,
            shown=(0.5, 1.0),
            unit="proportion",
            either_way=True,
        )
        return quota, male_share

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {"population_ratio": self.floor, "mating_success": self.target}

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        survival = {"cub_survival": "0.6 ± 0.05", **{f"{age}_survival": "0.93 ± 0.01" for age in _AGES}}
        births = {"litter_size": "1.6 ± 0.07", "litter_production": "0.9 ± 0.03"}
        return {**super().example_settings(), "quota": 40, **survival, **births}
