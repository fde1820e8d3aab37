"""The mating model as the core sees it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from allee.data.notes import Note
from allee.data.schema import Layout
from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.core import Values
from allee.models.description.dataset import Dataset
from allee.models.description.decisions import Lever, Objective
from allee.models.description.draws import Draws, Quantity
from allee.models.description.findings import Findings, Misfit, verdict
from allee.models.description.model import Model
from allee.models.description.optional.resampling import IntervalMethod, Resampling
from allee.models.description.parameters import Parameter
from allee.models.description.settings import setting
from allee.models.kernels import Kernel
from allee.models.systems.mating import designs, likelihood, quantities, tables
from allee.models.systems.mating.dynamics import FEMALES, INPUTS, MALES
from allee.models.systems.mating.likelihood import COLUMNS, COUNTS
from allee.models.systems.mating.parameters import (
    INPUT_OF,
    OF_VARIANT,
    base_parameters,
    could_be_polar_bears,
    true_number,
)
from allee.models.systems.mating.season import Season
from allee.models.systems.mating.success import inputs_of, success_with

Variant = Literal["base", "initial-pairs", "male-rest", "renewed-search", "staggered-oestrus"]
_PAPER = "Molnár et al. 2008"
_EXACT = "taken as exact"
_SEXES = {"males": MALES, "females": FEMALES}


class Mating(Model):
    """Mate finding: how fast pairs form and how long they last, and so what share of females mate in a season.

    It reads counts of solitary males, solitary females and pairs, by day or by period, or one row a bear.
    """

    name = "mating"

    males: float = setting("The number of mature males.", unit="males", above=0, maximum=1e9)
    females: float = setting("The number of mature females free to breed.", unit="females", above=0, maximum=1e9)
    area: float = setting("The area over which they mix, in km².", unit="km²", above=0)
    males_se: float = setting("The standard error of the number of males.", default=0.0, minimum=0, source=_EXACT)
    females_se: float = setting("The standard error of the number of females.", default=0.0, minimum=0, source=_EXACT)
    season_start: str = setting(
        "Day 0 of the mating season, as MM-DD.", default="04-02", source=_PAPER, structural=True
    )
    season_days: float = setting(
        "The length of the season.", default=60.0, unit="days", above=0, maximum=365, source=_PAPER
    )
    target: float = setting(
        "The mating success wanted, as a proportion.",
        default=0.95,
        unit="proportion",
        above=0,
        maximum=0.9999,
        source=_PAPER,
    )
    litter_rate: float | None = setting(
        "An observed litter production rate, as a proportion, to set beside the prediction.",
        default=None,
        unit="proportion",
        minimum=0,
        maximum=1,
    )
    variant: Variant = setting("The form of the pairing equations.", default="base", structural=True, source=_PAPER)
    compare_variants: bool = setting("Also fit the other variants, and rank them.", default=False, structural=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "season_start", f"{self.season.start:%m-%d}")

    @cached_property
    def season(self) -> Season:
        return Season.of(self.season_start, self.season_days)

    @property
    def censuses(self) -> dict[str, tuple[float, float]]:
        """For each sex with a standard error, the stated number and the spread of a lognormal with that error."""
        stated = {"males": (self.males, self.males_se), "females": (self.females, self.females_se)}
        return {sex: (n, math.sqrt(math.log1p((se / n) ** 2))) for sex, (n, se) in stated.items() if se}

    def layouts(self) -> Sequence[Layout]:
        return tables.layouts(self.season, self.variant == "initial-pairs")

    def prepare(self, table: Table) -> Dataset:
        rows, weights, excluded = tables.pool(table, self.season, self.variant == "initial-pairs")
        stated = [
            {"census_of": _SEXES[sex], "census": n, "census_log_sd": sd} for sex, (n, sd) in self.censuses.items()
        ]
        rows = pd.DataFrame([*rows.to_dict("records"), *stated]).reindex(columns=COLUMNS).fillna(0.0)
        slots, defaults = np.full(INPUTS, -1.0), np.zeros(INPUTS)
        defaults[[MALES, FEMALES]] = self.males, self.females
        for position, parameter in enumerate(self.parameters(None)):
            slots[INPUT_OF[parameter.name]] = position
        constants = [self.area, *slots, *defaults, *weights]
        return Dataset.of(dict(rows.items()), constants, excluded=excluded, extras={"censuses": self.censuses})

    def parameters(self, data: Dataset | None) -> Sequence[Parameter]:
        censused = [true_number(sex, *census) for sex, census in self.censuses.items()]
        return [*self.stated_parameters(()), *censused]

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        own = [OF_VARIANT[self.variant]] if self.variant in OF_VARIANT else []
        return [*base_parameters(self.males, self.females, self.area), *own]

    def starts(self, data: Dataset) -> Sequence[Values]:
        """Rates at which a female finds a male in about a day, a week and a month, whatever the species."""
        return [{"pair_formation_rate": self.area / (24 * self.males * days)} for days in (1, 7, 30)]

    def kernel(self) -> Kernel:
        return likelihood.kernel

    def probabilities(self, values: Values, data: Dataset) -> Floats:
        """For each row, the chances that a capture is a solitary male, a solitary female or a pair."""
        return likelihood.probabilities(np.fromiter(values.values(), float), data.rows, data.constants)

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        counts = rng.multinomial(captures(data).sum(axis=1).astype(int), self.probabilities(values, data))
        simulated = dict(zip(COUNTS, counts.T, strict=True))
        if self.censuses:
            true = np.where(data["census_of"] == MALES, values.get("true_males", 0), values.get("true_females", 0))
            simulated["census"] = np.where(data["census_of"] > 0, true * rng.lognormal(0, data["census_log_sd"]), 0)
        return simulated

    def bootstrap_defaults(self, data: Dataset) -> tuple[Resampling, IntervalMethod]:
        return "resample", "percentile"

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        """Resample the captures, not the rows, of which there may be only two. Stated numbers vary by their errors."""
        counts = captures(data)
        drawn = rng.multinomial(int(counts.sum()), counts.ravel() / counts.sum()).reshape(counts.shape)
        columns = dict(zip(COUNTS, drawn.T, strict=True))
        if self.censuses:
            columns["census"] = data["census"] * rng.lognormal(0, data["census_log_sd"])
        return data.with_columns(columns)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        """Freeman-Tukey distances by row and by ten-day period, and the sex ratio of the captures."""
        counts = captures(data)
        expected = counts.sum(axis=1, keepdims=True) * self.probabilities(values, data)
        period = ((data["first_day"] + data["last_day"]) // 20).astype(int)
        seen, due = (np.bincount(period, table[:, 2]) for table in (counts, expected))
        males, females, pairs = counts.sum(axis=0)
        return {
            "misfit of the counts": Misfit(np.sum((np.sqrt(counts) - np.sqrt(expected)) ** 2)),
            "misfit of the rise and fall of pairs": Misfit(np.sum((np.sqrt(seen) - np.sqrt(due)) ** 2)),
            "share of males": float((males + pairs) / max(males + females + 2 * pairs, 1)),
        }

    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        pairs_on_day_0 = data["pairs"][data["last_day"] == 0].any()  # which the other variants cannot produce
        if not self.compare_variants or pairs_on_day_0:
            return {}
        others = [name for name in get_args(Variant) if name != self.variant]
        return {name: replace(self, variant=name, compare_variants=False) for name in others}  # type: ignore[type-var]

    def observed(self, data: Dataset) -> str:
        return f"captures, and stated numbers {self.censuses}"

    def variant_name(self) -> str:
        return self.variant

    def examine(self, context: FitContext) -> Findings:
        data, draws, roles = context.data, context.draws(), set(context.table.frame)
        assert draws is not None
        success = self.outcome("mating_success", draws, data).values
        below = np.nan if draws.is_point or not context.can_advise else float(np.mean(success < self.target))
        captured = data["census_of"] == 0
        periods = len(set(zip(data["first_day"][captured], data["last_day"][captured], strict=True)))
        free = sum(each.fixed is None for each in context.parameters[: len(self.stated_parameters(()))])
        notes = []
        if periods <= free:
            notes.append(Note.of("mating.few_periods", periods=periods, parameters=free))
        if "effort" in roles and not data["effort_at"].any():
            notes.append(Note.of("mating.effort_unused", "info"))
        if "sex" in roles and not {"young", "cub_age"} & roles:
            notes.append(Note.of("mating.young_unknown"))
        if self.compare_variants and not self.rival_models(data):
            notes.append(Note.of("mating.no_other_variant"))
        if self.litter_rate is not None and not draws.is_point and np.quantile(success, 0.975) < self.litter_rate:
            notes.append(Note.of("mating.more_litters_than_matings", litter_rate=self.litter_rate))
        return Findings(verdicts={"allee_effect": verdict(below)}, notes=tuple(notes))

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        notes = []
        if fitted is None or (self.males, self.females, self.area) != (fitted.males, fitted.females, fitted.area):
            notes.append(Note.of("mating.other_population"))
        elif self.censuses and self.censuses != fitted.censuses:
            notes.append(Note.of("mating.errors_not_fitted"))
        if not could_be_polar_bears(self.males, self.females, self.area):
            notes.append(Note.of("mating.unusual_density", density=1000 * (self.males + self.females) / self.area))
        return notes

    def numbers(self, draws: Draws, data: Dataset | None) -> tuple[Floats, Floats]:
        """The males and the females in each draw.

        The fitted population takes the true numbers that were estimated jointly with the rate. Any other number
        varies by its own standard error, independently of the fit.
        """
        found = {sex: np.full(len(draws), getattr(self, sex)) for sex in _SEXES}
        for sex, (stated, log_sd) in self.censuses.items():
            if data is not None and data.extras["censuses"].get(sex) == (stated, log_sd):
                found[sex] = draws[f"true_{sex}"]
            else:
                found[sex] = draws.assumptions[sex] = stated * np.exp(log_sd * ndtri(draws.uniform(sex)))
        return found["males"], found["females"]

    def inputs(self, draws: Draws, data: Dataset | None) -> Floats:
        return inputs_of(draws.values, *self.numbers(draws, data))

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        found = {"mating_success": self.outcome("mating_success", draws, data)}
        if data is not None or not draws.is_point:
            found["probability_below_target"] = quantities.below_target(found["mating_success"].values, self.target)
        inputs, season = self.inputs(draws, data), (self.area, self.season_days)
        found |= {name: quantities.needed(name, inputs, *season, self.target) for name in quantities.THRESHOLDS}
        return found | quantities.sensitivities(inputs, *season)

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        if name == "mating_success":
            success = success_with(draws.values, *self.numbers(draws, data), self.area, self.season_days)
            return Quantity(success, "proportion", "mating success")
        if name == "males_needed":
            return quantities.needed(name, self.inputs(draws, data), self.area, self.season_days, self.target)
        return super().outcome(name, draws, data)

    def is_uncertain(self) -> bool:
        return bool(self.censuses)

    def objective(self, data: Dataset | None) -> Objective:
        return Objective("mating_success", "at_least", self.target)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        males, females = self.males, self.females
        shown = [(max(number / 20, 1), 2 * number) for number in (males, females)]
        return (
            Lever("males", "number of mature males", males, 10 * max(males, females), shown[0], whole=True),
            Lever("females", "number of females free to breed", females, females, shown[1], whole=True),
        )

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {"mating_success": self.target, "males_needed": None}

    def effort(self, data: Dataset) -> tuple[int, str]:
        return int(captures(data).sum()), "captures"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return designs.designs(data, self.season_days, effort)

    def scenario(self, **changes: Any) -> Self:
        """A changed number is exact unless it comes with its own error, and loses the observed litter rate."""
        dropped: dict[str, Any] = {}
        for name in ("males", "females", "area"):
            if name in changes and changes[name] != getattr(self, name):
                dropped["litter_rate"] = None
                if name in _SEXES:
                    dropped[f"{name}_se"] = 0.0
        return super().scenario(**dropped | changes)

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        return {"males": 500, "females": 450, "area": 240_000}


def captures(data: Dataset) -> Floats:
    """Solitary males, solitary females and pairs, of shape (rows, 3)."""
    first = COLUMNS.index(COUNTS[0])
    return data.rows[:, first : first + 3]
