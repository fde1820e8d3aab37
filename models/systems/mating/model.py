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
from allee.models.description.raw_figures import RawFigure
from allee.models.description.settings import setting
from allee.models.kernels import Kernel
from allee.models.systems.mating import designs, likelihood, pooling, quantities, tables
from allee.models.systems.mating.dynamics import FEMALES, INPUTS, MALES
from allee.models.systems.mating.likelihood import COLUMNS, COUNTS, counts_in
from allee.models.systems.mating.parameters import (
    INPUT_OF,
    OF_VARIANT,
    base_parameters,
    could_be_polar_bears,
    true_number,
)
from allee.models.systems.mating.raw_figures import raw_figures
from allee.models.systems.mating.season import Season
from allee.models.systems.mating.success import inputs_of, success_with

Variant = Literal["base", "initial-pairs", "male-rest", "renewed-search", "staggered-oestrus"]
_PAPER = "Molnár et al. 2008"
_EXACT = "taken as exact"
_SEXES = {"males": MALES, "females": FEMALES}
_RAW_DRAWS = 100  # enough for the medians that the raw figures are set against


class Mating(Model):
    """Mate finding: how fast pairs form and how long they last, and so what share of females mate in a season.

    It reads counts of solitary males, solitary females and pairs, by day or by period, or one row a bear.
    """

    name = "mating"

    males: float = setting(
        "The number of mature males.", unit="males", above=0, maximum=1e9, label="number of mature males"
    )
    females: float = setting(
        "The number of mature females free to breed.",
        unit="females",
        above=0,
        maximum=1e9,
        label="number of mature females free to breed",
    )
    area: float = setting(
        "The area over which they mix, in km².", unit="km²", above=0, label="area over which they mix"
    )
    males_se: float = setting(
        "The standard error of the number of males.",
        default=0.0,
        minimum=0,
        source=_EXACT,
        label="standard error of the number of males",
    )
    females_se: float = setting(
        "The standard error of the number of females.",
        default=0.0,
        minimum=0,
        source=_EXACT,
        label="standard error of the number of females",
    )
    season_start: str = setting(
        "Day 0 of the mating season, as MM-DD.", default="04-02", source=_PAPER, structural=True
    )
    season_days: float = setting(
        "The length of the season.",
        default=60.0,
        unit="days",
        above=0,
        maximum=365,
        source=_PAPER,
        label="length of the season",
    )
    target: float = setting(
        "The mating success wanted, as a proportion.",
        default=0.95,
        unit="proportion",
        above=0,
        maximum=0.9999,
        source=_PAPER,
        label="mating success wanted",
    )
    litter_rate: float | None = setting(
        "An observed litter production rate, as a proportion, to set beside the prediction.",
        default=None,
        unit="proportion",
        minimum=0,
        maximum=1,
        label="observed litter production rate",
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
        """For each sex with a standard error, the stated number and the log SD of a lognormal with that error."""
        found = {}
        for sex, stated, error in (("males", self.males, self.males_se), ("females", self.females, self.females_se)):
            if error:
                found[sex] = stated, math.sqrt(math.log1p((error / stated) ** 2))
        return found

    @property
    def has_initial_pairs(self) -> bool:
        return self.variant == "initial-pairs"

    # The core

    def layouts(self) -> Sequence[Layout]:
        return tables.layouts(self.season, self.has_initial_pairs)

    def prepare(self, table: Table) -> Dataset:
        """A row for each span of days with captures, and then one for each stated number that has an error."""
        pooled = pooling.pool(table, self.season, self.has_initial_pairs)
        censuses = [
            {"census_of": _SEXES[sex], "census": stated, "census_log_sd": log_sd}
            for sex, (stated, log_sd) in self.censuses.items()
        ]
        rows = pd.DataFrame([*pooled.rows.to_dict("records"), *censuses]).reindex(columns=COLUMNS).fillna(0.0)
        constants = self._constants(pooled.weights)
        return Dataset.of(dict(rows.items()), constants, excluded=pooled.excluded, extras={"censuses": self.censuses})

    def _constants(self, daily_weights: list[float]) -> list[float]:
        """The four blocks of constants that `likelihood.py` states."""
        slots = np.full(INPUTS, -1.0)
        for position, parameter in enumerate(self.parameters(None)):
            slots[INPUT_OF[parameter.name]] = position
        defaults = np.zeros(INPUTS)
        defaults[MALES] = self.males
        defaults[FEMALES] = self.females
        return [self.area, *slots, *defaults, *daily_weights]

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
        """New captures with the same total in each row, and new stated numbers about the true ones."""
        totals = counts_in(data).sum(axis=1).astype(int)
        counts = rng.multinomial(totals, self.probabilities(values, data))
        simulated = dict(zip(COUNTS, counts.T, strict=True))
        if self.censuses:
            true = np.where(data["census_of"] == MALES, values.get("true_males", 0), values.get("true_females", 0))
            simulated["census"] = np.where(data["census_of"] > 0, true * rng.lognormal(0, data["census_log_sd"]), 0)
        return simulated

    # The bootstrap

    def bootstrap_defaults(self, data: Dataset) -> tuple[Resampling, IntervalMethod]:
        return "resample", "percentile"

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        """Resample the captures, not the rows, of which there may be only two. Stated numbers vary by their errors."""
        counts = counts_in(data)
        drawn = rng.multinomial(int(counts.sum()), counts.ravel() / counts.sum()).reshape(counts.shape)
        columns = dict(zip(COUNTS, drawn.T, strict=True))
        if self.censuses:
            columns["census"] = data["census"] * rng.lognormal(0, data["census_log_sd"])
        return data.with_columns(columns)

    # Rivals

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

    # Checks

    def _expected_counts(self, values: Values, data: Dataset) -> Floats:
        """The solitary males, solitary females and pairs that each row's total should hold. Shape (rows, 3)."""
        return counts_in(data).sum(axis=1, keepdims=True) * self.probabilities(values, data)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        """How far the counts are from those expected, by row and by ten-day period, and the sex ratio of captures."""
        counts = counts_in(data)
        expected = self._expected_counts(values, data)
        middle_day = (data["first_day"] + data["last_day"]) / 2
        period = (middle_day // 10).astype(int)
        pairs_seen = np.bincount(period, data["pairs"])
        pairs_expected = np.bincount(period, expected[:, -1])
        males, females, pairs = counts.sum(axis=0)
        return {
            "misfit of the counts": _freeman_tukey(counts, expected),
            "misfit of the rise and fall of pairs": _freeman_tukey(pairs_seen, pairs_expected),
            "share of males": float((males + pairs) / max(males + females + 2 * pairs, 1)),
        }

    def raw_figures(
        self, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
    ) -> Sequence[RawFigure]:
        draws = draws.thinned(_RAW_DRAWS)
        each_draw = [dict(zip(draws.values, theta, strict=True)) for theta in draws.matrix()]
        expected = np.array([self._expected_counts(values, data) for values in each_draw])
        tallies, _ = pooling.tallies(table, self.season, self.has_initial_pairs)
        return raw_figures(tallies, data, expected)

    def examine(self, context: FitContext) -> Findings:
        """The verdict, from the chance that success is below the target, and cautions on the table and the fit."""
        draws = context.draws()
        assert draws is not None
        success = self.outcome("mating_success", draws, context.data).values
        notes = self._notes_on_design(context)
        chance_below = math.nan
        if not draws.is_point:
            if context.can_advise:
                chance_below = float(np.mean(success < self.target))
            if self.litter_rate is not None and np.quantile(success, 0.975) < self.litter_rate:
                notes.append(Note.of("mating.more_litters_than_matings", litter_rate=self.litter_rate))
        return Findings(verdicts={"allee_effect": verdict(chance_below)}, notes=tuple(notes))

    def _notes_on_design(self, context: FitContext) -> list[Note]:
        """What the table cannot show, and what in it or in the settings has no effect."""
        data = context.data
        roles = set(context.table.frame)
        captured = data["census_of"] == 0
        periods = len(set(zip(data["first_day"][captured], data["last_day"][captured], strict=True)))
        # The true numbers come last, and have observations of their own.
        of_pairing = context.parameters[: len(self.stated_parameters(()))]
        free = sum(parameter.fixed is None for parameter in of_pairing)
        notes = []
        if periods <= free:
            notes.append(Note.of("mating.few_periods", periods=periods, parameters=free))
        if "effort" in roles and not data["effort_at"].any():
            notes.append(Note.of("mating.effort_unused", "info"))
        if "sex" in roles and not {"young", "cub_age"} & roles:
            notes.append(Note.of("mating.young_unknown"))
        if self.compare_variants and not self.rival_models(data):
            notes.append(Note.of("mating.no_other_variant"))
        return notes

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        notes = []
        if fitted is None or (self.males, self.females, self.area) != (fitted.males, fitted.females, fitted.area):
            notes.append(Note.of("mating.other_population"))
        elif self.censuses and self.censuses != fitted.censuses:
            notes.append(Note.of("mating.errors_not_fitted"))
        if not could_be_polar_bears(self.males, self.females, self.area):
            notes.append(Note.of("mating.unusual_density", density=1000 * (self.males + self.females) / self.area))
        return notes

    # Prediction

    def numbers(self, draws: Draws, data: Dataset | None) -> tuple[Floats, Floats]:
        """The males and the females in each draw.

        The fitted population takes the true numbers that were estimated jointly with the rate. Any other number
        varies by its own standard error, independently of the fit.
        """
        found = {sex: np.full(len(draws), getattr(self, sex)) for sex in _SEXES}
        for sex, (stated, log_sd) in self.censuses.items():
            was_fitted = data is not None and data.extras["censuses"].get(sex) == (stated, log_sd)
            if was_fitted:
                found[sex] = draws[f"true_{sex}"]
            else:
                found[sex] = stated * np.exp(log_sd * ndtri(draws.uniform(sex)))
                draws.assumptions[sex] = found[sex]  # so that a decision can say how much this error matters
        return found["males"], found["females"]

    def inputs(self, draws: Draws, data: Dataset | None) -> Floats:
        """The inputs of the pairing equations. Shape (draws, INPUTS)."""
        return inputs_of(draws.values, *self.numbers(draws, data))

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        success = self.outcome("mating_success", draws, data)
        found = {"mating_success": success}
        if data is not None or not draws.is_point:
            found["probability_below_target"] = quantities.below_target(success.values, self.target)
        inputs = self.inputs(draws, data)
        for name in quantities.THRESHOLDS:
            found[name] = quantities.needed(name, inputs, self.area, self.season_days, self.target)
        return found | quantities.sensitivities(inputs, self.area, self.season_days)

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        if name == "mating_success":
            success = success_with(draws.values, *self.numbers(draws, data), self.area, self.season_days)
            return Quantity(success, "proportion", "mating success")
        if name == "males_needed":
            return quantities.needed(name, self.inputs(draws, data), self.area, self.season_days, self.target)
        return super().outcome(name, draws, data)

    def is_uncertain(self) -> bool:
        return bool(self.censuses)

    # Management and planning

    def objective(self, data: Dataset | None) -> Objective:
        return Objective("mating_success", "at_least", self.target)

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        """The males can be raised. The females cannot be moved, and are there for the what-if panel."""
        males = Lever(
            "males",
            "number of mature males",
            self.males,
            furthest=10 * max(self.males, self.females),
            shown=_range_to_show(self.males),
            whole=True,
        )
        females = Lever(
            "females",
            "number of females free to breed",
            self.females,
            furthest=self.females,
            shown=_range_to_show(self.females),
            whole=True,
        )
        return males, females

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        return {"mating_success": self.target, "males_needed": None}

    def effort(self, data: Dataset) -> tuple[int, str]:
        return int(counts_in(data).sum()), "captures"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        return designs.designs(data, self.season_days, effort)

    def scenario(self, **changes: Any) -> Self:
        """This model with some `changes`. A new number loses the old one's error, and the observed litter rate."""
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


def _freeman_tukey(seen: ArrayLike, expected: ArrayLike) -> Misfit:
    """The Freeman-Tukey distance, which stays steady where expected counts are small."""
    return Misfit(np.sum((np.sqrt(seen) - np.sqrt(expected)) ** 2))


def _range_to_show(number: float) -> tuple[float, float]:
    return max(number / 20, 1), 2 * number
