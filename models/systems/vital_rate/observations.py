"""From any of the tables to one form: a response, what it is out of, and the circumstances of each row."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Exclusion, Table
from allee.models.arrays import Floats
from allee.models.description.settings import given
from allee.models.shared.regression.covariates import Term
from allee.models.systems.vital_rate import circumstances
from allee.models.systems.vital_rate.collars.follow_up import FollowUp
from allee.models.systems.vital_rate.collars.layouts import unused_times
from allee.models.systems.vital_rate.responses import NORMAL_FAMILIES, OF_SHARES, Kind, Response, set_response
from allee.models.systems.vital_rate.rows import Rows, among
from allee.models.systems.vital_rate.settings import VitalRateSettings
from allee.models.systems.vital_rate.sizes import SIZE, SizeScale

SizeIs = Literal["separate", "denominator", "outcome"]
"""Whether the population size is made of the same counts as the rate, and if so of which."""

Pooled = TypeVar("Pooled", float, Floats, pd.Series)

HAZARD = "poisson-loglog"
"""The family of collars. Their response is deaths, their effort is years at risk, and their rate is yearly survival."""

_OF_ONE_PARENT = ("litter", "clutch", "brood")
_OF_RELEASES = ("founders", "founder", "released", "release", "propagule")
_BAD_THINGS = frozenset({"mortality", "mortalities", "deaths", "dead", "died", "killed", "predation", "failure"})
_MOSTLY = 0.8
# The squared coefficient of variation of deaths between months, beyond chance. A typical month misses about half this
# share of the deaths.
SEASONAL = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """The rows that are fitted, and what is known of them.

    Attributes:
        frame: `response` and its `effort` (trials, exposure or standard error); those of SIZE, `population`, `year`
            and `month` that there are; a column for each of `terms`; and labels under `sd[HEADER]`.
        family: Its name in `regression.families`, without overdispersion.
        is_implied: Whether the counts are those that the errors of estimates imply.
        is_seasonal: Whether deaths differ so much between months that a typical month would flatter the year.
        scale: How the sizes in these frames stand to those in the table.
        cow_shares: The share of cows among each class of animals whose sex is unknown.
        calf_female_share: The share of calves that are female.
        history: The population, year, own size and terms of all the table's rows, in order of time.
        table_rows: For each of the table's rows that is used, under its index there, its population, year and size.
        may_be_totals: Whether offspring come with nothing to show how many parents had them.
        earlier_rules: Whether the table is from a fit of an earlier release, whose numbers must keep their meaning.
        follow_up: For collars, their seasons and their Kaplan-Meier estimates.
    """

    frame: pd.DataFrame
    kind: Kind
    family: str
    is_implied: bool
    monthly: bool
    is_seasonal: bool
    terms: tuple[Term, ...]
    scale: SizeScale
    size_is: SizeIs
    cow_shares: Mapping[str, float]
    calf_female_share: float
    history: pd.DataFrame
    table_rows: pd.DataFrame
    may_be_totals: bool
    earlier_rules: bool
    excluded: tuple[Exclusion, ...]
    notes: tuple[Note, ...]
    follow_up: FollowUp | None = None

    @cached_property
    def has_slope(self) -> bool:
        """Whether there are several sizes, so that the rate can be set against them."""
        return SIZE in self.frame and self.frame[SIZE].nunique() > 1

    @property
    def is_estimated(self) -> bool:
        """Whether the responses are the rates themselves, and not counts. Their effort is then a standard error."""
        return self.family in NORMAL_FAMILIES

    @property
    def lacks_errors(self) -> bool:
        """Whether the responses are estimates with nothing to show how sure they are."""
        return self.is_estimated and not self.frame["effort"].any()

    @property
    def is_binary(self) -> bool:
        """Whether every row is a single yes or no."""
        return self.family in ("binomial", "binomial-cloglog") and self.frame["effort"].max() == 1

    @property
    def is_proportion(self) -> bool:
        return self.family in (*OF_SHARES, "binomial-cloglog", HAZARD)

    @property
    def counts_deaths(self) -> bool:
        """Whether the responses are deaths in a time at risk, and so fall as the rate rises."""
        return self.family == HAZARD

    @property
    def rows_a_year(self) -> int:
        """The power to which a row's rate is raised to give the rate that is reported."""
        return 12 if self.monthly else 1

    @property
    def null_slope(self) -> float:
        """The slope on ln N with no Allee effect. Independent founders each add the same to the hazard of success."""
        return 1.0 if self.kind == "establishment" else 0.0

    @property
    def link_unit(self) -> float:
        """A large change in the link: 1, or for a rate that has no link the spread of its estimates."""
        return float(self.frame["response"].std()) if self.family == "normal" else 1.0

    @cached_property
    def size_ranges(self) -> pd.DataFrame:
        """The `min` and `max` of the sizes of each population, by its name."""
        return self.frame.groupby("population")[SIZE].agg(["min", "max"])

    def rate_from(self, pooled: Pooled) -> Pooled:
        """The rate as it is reported, from some rows' events over their sample: survival is always for a year."""
        if self.counts_deaths:
            return np.exp(-pooled)
        return pooled**self.rows_a_year

    def labels(self, role: str) -> list[Any]:
        """The different values in a column, such as the populations or the years, in order."""
        return sorted(self.frame[role].unique().tolist()) if role in self.frame else []


def observations(table: Table, settings: VitalRateSettings) -> Observations:
    """Prepare a table for fitting. Those of collars have their own way, in `collar_observations`."""
    rows = Rows.of(table)
    circumstances.set_years(rows, settings.year_start)
    scale = circumstances.set_sizes(rows)
    dated = rows.frame.copy()
    circumstances.pair_with_sizes(rows, scale, settings.size_lag)
    terms = circumstances.add_covariates(rows, settings.covariate)
    paired = rows.frame[among(rows.frame, "population", "year", SIZE, "time")]

    labels = [f"sd[{header}]" for header in settings.random]
    kept = among(rows.frame, SIZE, "population", "year", "month", *labels, *(term.name for term in terms))
    if "cows" in rows.frame and "month" in kept:  # the groups of a year are added up, whatever their months
        kept.remove("month")
    response = set_response(rows, kept, settings.cow_shares)
    _query_columns(rows, response, settings)
    monthly = _is_monthly(rows, dated, response, settings.monthly)

    table_rows = paired.loc[rows.kept]
    is_of_one_parent = "exposure" in rows.frame or rows.header_says("offspring", _OF_ONE_PARENT)
    return Observations(
        frame=rows.frame[["response", "effort", *kept]].reset_index(drop=True),
        kind=response.kind,
        family=response.family,
        is_implied=response.is_implied,
        monthly=monthly,
        is_seasonal=monthly and _is_seasonal(rows, response),
        terms=terms,
        scale=scale,
        size_is=_size_is(rows.frame, response, scale),
        cow_shares=settings.cow_shares,
        calf_female_share=settings.sex_ratio,
        history=circumstances.history_of(table, table_rows if table.earlier_rules else dated, terms),
        table_rows=table_rows,
        may_be_totals=response.kind == "offspring" and not is_of_one_parent,
        earlier_rules=table.earlier_rules,
        excluded=tuple(rows.excluded),
        notes=tuple(rows.notes),
    )


def _query_columns(rows: Rows, response: Response, settings: VitalRateSettings) -> None:
    """Warn of headers that suggest another meaning, and of settings that this table has no use for."""
    idle = given(settings, ["female_share", "yearling_female_share", "sex_ratio"])
    if idle and response.kind != "calves":
        rows.notes.append(Note.of("vital_rate.no_classified_groups", names=idle))
    codes = given(settings, ["died", "alive"])
    if codes:
        rows.notes.append(Note.of("vital_rate.no_fates", names=codes))
    is_of_single_animals = response.kind == "survival" and (rows.frame["effort"] == 1).all()
    times = unused_times(rows.table) if is_of_single_animals else []
    if times:
        rows.notes.append(Note.of("vital_rate.times_unused", leads=True, headers=times))
    is_converted = any(note.code == "table.losses_converted" for note in rows.table.notes)
    for role in ("successes", "offspring", "estimate"):
        if rows.header_says(role, _BAD_THINGS) and not is_converted:
            rows.notes.append(Note.of("vital_rate.higher_is_worse", header=rows.header(role)))
    if response.kind == "success" and rows.header_says(SIZE, _OF_RELEASES):
        rows.notes.append(Note.of("vital_rate.may_be_releases", header=rows.header("successes")))


def _is_monthly(rows: Rows, dated: pd.DataFrame, response: Response, stated: bool | None) -> bool:
    """Whether each row is one month's survival. `dated` has all the table's rows, with their years."""
    if stated and response.family not in OF_SHARES:
        raise InputError(f"{rows.table.source}: `--monthly` is for survival, and this table holds no proportion.")
    if "month" not in rows.frame:
        return bool(stated)
    monthly = stated
    if monthly is None:
        monthly = response.kind == "survival" and _has_several_months(rows, dated)
    months = rows.frame["month"].nunique()
    if monthly and months < 12:
        rows.notes.append(Note.of("vital_rate.part_of_year", months=months))
    elif monthly:
        rows.notes.append(Note.of("vital_rate.monthly", "info"))
    return monthly


def _has_several_months(rows: Rows, dated: pd.DataFrame) -> bool:
    """Whether a year usually has several months. Rows that were left out count, or months could turn into years."""
    table = rows.table
    if table.earlier_rules:
        return _months_a_year(rows.frame) > 1
    if circumstances.has_bboutools_collars(table) and dated["month"].nunique() > 1:
        return True
    return max(_months_a_year(rows.frame), _months_a_year(dated), table.ledger.months_a_year) > 1


def _months_a_year(frame: pd.DataFrame) -> float:
    """The median number of months that one population has in one year."""
    within = among(frame, "population", "year")
    if not within:
        return float(frame["month"].nunique())
    return float(frame.groupby(within)["month"].nunique().median())


def _is_seasonal(rows: Rows, response: Response) -> bool:
    """Whether the months differ in their deaths by enough to matter, by the method of moments on Pearson's χ²."""
    if "month" not in rows.frame or rows.table.earlier_rules:
        return False
    if response.family in NORMAL_FAMILIES:  # with no counts, chance cannot be told from seasons
        return True
    months = rows.frame.groupby("month")[["response", "effort"]].sum()
    deaths = months["effort"] - months["response"]
    expected = months["effort"] * deaths.sum() / months["effort"].sum()
    beyond_chance = ((deaths - expected) ** 2 / expected).sum() - (len(months) - 1)
    is_seasonal = bool(beyond_chance / deaths.sum() > SEASONAL)
    if is_seasonal:
        rows.notes.append(Note.of("vital_rate.seasons", "info"))
    return is_seasonal


def _size_is(frame: pd.DataFrame, response: Response, scale: SizeScale) -> SizeIs:
    """Whether the size equals, in most rows, what the rate is out of, or a total that includes its outcome."""
    has_counts = response.family not in NORMAL_FAMILIES and not response.is_implied
    if SIZE not in frame or not has_counts or response.kind == "establishment" or scale.is_distance:
        return "separate"
    sizes = scale.to_stated(frame[SIZE])

    def size_equals(counts: pd.Series) -> bool:
        return bool(np.isclose(sizes, counts).mean() >= _MOSTLY)

    young = frame["response"]
    parents = frame["effort"]
    if size_equals(parents):
        return "denominator"
    # The outcome alone, with its parents, with pairs of parents, or with all the animals that were classified.
    totals = [young, young + parents, young + 2 * parents, frame.get("counted", young)]
    return "outcome" if any(map(size_equals, totals)) else "separate"
