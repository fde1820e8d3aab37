"""The rate by plain arithmetic on the table, beside the fitted rate in the same rows.

The raw side reads the table's own columns, and none of the responses that were fitted. The fitted side takes the same
way from the draws as the answer does. `raw_tolerance` says how far apart the method lets them be.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.data.cells.units import says_percent
from allee.data.table import Table
from allee.models.description.dataset import Dataset
from allee.models.description.raw_figures import RawFigure
from allee.models.shared.formatting import counted_as
from allee.models.systems.vital_rate.averaging import over_years
from allee.models.systems.vital_rate.circumstances import has_bboutools_collars
from allee.models.systems.vital_rate.collars.follow_up import SEASON_WEIGHT
from allee.models.systems.vital_rate.collars.spells import DAYS_IN_YEAR
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.quantities import Answer
from allee.models.systems.vital_rate.rates import Rates, link_in_rows
from allee.models.systems.vital_rate.raw_tolerance import Comparison, explained_range, row_weights
from allee.models.systems.vital_rate.rows import among
from allee.models.systems.vital_rate.sizes import SIZE, as_written
from allee.models.systems.vital_rate.spans import of_population

_AT_EACH_END = 0.15  # the share of the rows that count as those of the smallest or of the largest sizes
_MOST_YEARS_IN_DAYS = 2700  # more would be millions of days
_MOST_VALUES = 4_000_000  # draws × rows, beyond which the draws are thinned


def raw_figures(table: Table, answer: Answer, stated_monthly: bool | None = None) -> list[RawFigure]:
    """The pooled rate; and the rates at the smallest and largest sizes, or else that of the focal population.

    `stated_monthly` is whether the user says that each row is one month.
    """
    seen = answer.seen
    frame = design_of(answer.data).frame
    answer = Answer(answer.settings, answer.draws.thinned(max(_MOST_VALUES // len(frame), 50)), answer.data)
    monthly = stated_monthly
    if monthly is None:
        monthly = _is_monthly_on_sheet(table, seen)
    sheet = _Sheet(tallies_of(table, seen), monthly, answer)
    everyone = Rates(answer.draws, answer.data, None, {})
    figures = [sheet.figure(f"{sheet.name} over all the records", everyone, is_whole_table=True)]
    population = answer.rates.population if len(answer.rates.populations) > 1 else ""
    if seen.has_slope:
        figures += sheet.figures_at_ends(population or answer.span.population)
    elif population:
        figures.append(sheet.figure(f"{sheet.name} over its records", answer.rates, population))
    return figures


def raw_by_year(table: Table, data: Dataset, population: str = "") -> pd.DataFrame:
    """The `year`, `rate` and `sample` of each year by plain arithmetic, for one population or for all pooled.

    Survival by month or from collars is made yearly, and its sample is in animal-years. The sample of estimates is the
    one that their errors imply, or NaN if they have none. A table with no years gives one row, whose year is NaN.
    """
    seen = design_of(data).seen
    months = seen.rows_a_year

    def by_year(rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        rows = of_population(rows, population)
        return rows.assign(year=rows.get("year", np.nan)).groupby("year", dropna=False)[list(columns)].sum()

    sums = by_year(tallies_of(table, seen), ["events", "sample"])
    samples = np.nan if seen.is_estimated else by_year(seen.frame, ["effort"])["effort"] / months
    return pd.DataFrame({"rate": seen.rate_from(sums["events"] / sums["sample"]), "sample": samples}).reset_index()


def tallies_of(table: Table, seen: Observations) -> pd.DataFrame:
    """For each row that was used, its `events` and the `sample` that they are out of, with its population, year and N.

    An estimate is its own events out of a sample of 1, so that sums give a plain mean.
    """
    if "events" in seen.table_rows:  # the table has a row for each animal, and has been added up already
        return seen.table_rows
    cells = table.frame.loc[seen.table_rows.index]
    if "estimate" in cells:
        estimates = cells["estimate"] / (100 if says_percent(table.headers.get("estimate", "")) else 1)
        sample = 1.0 if seen.is_estimated or seen.is_implied else cells.get("trials", 1.0)
        return seen.table_rows.assign(events=estimates * sample, sample=sample)
    if "cows" in cells:
        cows = cells["cows"] + sum(share * cells.get(name, 0) for name, share in seen.cow_shares.items())
        return seen.table_rows.assign(events=cells["calves"], sample=cows)
    out_of = among(cells, "trials", "exposure", "adults")
    if out_of:
        sample = cells[out_of[0]]
    elif "successes" in cells and "deaths" in cells:
        sample = cells["successes"] + cells["deaths"]
    else:
        sample = 1.0
    counted = among(cells, "successes", "offspring", "established", "calves")
    if counted:
        events = cells[counted[0]]
    else:
        events = sample - cells["deaths"] - cells.get("uncertain_deaths", 0)
    return seen.table_rows.assign(events=events, sample=sample)


def _is_monthly_on_sheet(table: Table, seen: Observations) -> bool:
    """Whether a reader of the sheet would take its rows for months of survival, whatever the fit took them for."""
    cells = table.frame
    if "month" not in cells or seen.kind != "survival":
        return False
    if has_bboutools_collars(table) and cells["month"].nunique() > 1:
        return True
    years = len(cells.drop_duplicates(among(cells, "population", "year"))) if "year" in cells else 1
    months = len(cells.drop_duplicates(among(cells, "population", "year", "month")))
    return seen.monthly or months >= 1.5 * years


@dataclass(frozen=True, eq=False)
class _Sheet:
    """The table's `tallies`, whether they are `monthly`, and the answer that is held against them."""

    tallies: pd.DataFrame
    monthly: bool
    answer: Answer

    @property
    def name(self) -> str:
        return self.answer.name.removeprefix("the ")

    def figures_at_ends(self, population: str) -> list[RawFigure]:
        """The rate at the smallest sizes and at the largest, of one population or of the whole table."""
        scale = self.answer.scale
        sizes = of_population(self.tallies, population)[SIZE].to_numpy()
        small = (sizes.min(), np.quantile(sizes, _AT_EACH_END, method="lower"))
        large = (np.quantile(sizes, 1 - _AT_EACH_END, method="higher"), sizes.max())
        if small[1] >= large[0]:  # most rows are of one size
            small = (sizes.min(), sizes.min())
            large = (sizes.max(), sizes.max())
        figures = []
        for ends in dict.fromkeys([small, large]):
            stated = " to ".join(map(as_written, dict.fromkeys(scale.stated_range(*ends))))
            label = f"{self.name} at a {'distance' if scale.is_distance else 'size'} of {stated}"
            figures.append(self.figure(label, self.answer.rates, population, ends))
        return figures

    def figure(
        self,
        label: str,
        rates: Rates,
        population: str = "",
        sizes: tuple[float, float] | None = None,
        is_whole_table: bool = False,
    ) -> RawFigure:
        """The raw and the fitted rate in the rows of one `population`, or of all, whose N is within `sizes`."""

        def chosen(rows: pd.DataFrame) -> pd.DataFrame:
            rows = of_population(rows, population)
            return rows if sizes is None else rows[rows[SIZE].between(*sizes)]

        answer = self.answer
        seen = answer.seen
        tallies = chosen(self.tallies)
        if is_whole_table and seen.follow_up and seen.follow_up.records is not None:
            tallies = seen.follow_up.records  # as they stand, so that a fault in cutting them into years would show
        raw = tallies["events"].sum() / tallies["sample"].sum()
        rows = chosen(design_of(answer.data).frame)
        links = link_in_rows(rates, rows, of_each_population=is_whole_table)
        family = design_of(answer.data).regression.family
        if answer.is_averaged:
            in_rows = over_years(family.rate, links, rates.year_sd)
        else:
            in_rows = family.rate(links)
        if seen.counts_deaths:  # it is hazards that are pooled
            in_rows = -np.log(np.maximum(in_rows, 1e-300))
        fitted = in_rows @ row_weights(seen, rows)
        comparison = Comparison(answer.data, answer.draws, rows, links, bool(rates.population), is_whole_table)
        danger = _danger_of_seasons(rows)
        lowest, highest = np.sort(seen.rate_from(danger * explained_range(comparison)))
        return RawFigure(
            label,
            seen.rate_from(raw) if seen.counts_deaths else raw ** (12 if self.monthly else 1),
            seen.rate_from(danger * fitted),
            arithmetic=self._arithmetic(tallies),
            unit=answer.unit,
            agrees_within=(lowest, highest),
            population=population,
        )

    def _arithmetic(self, tallies: pd.DataFrame) -> str:
        """How to get the raw figure from the sheet."""
        seen = self.answer.seen
        if seen.counts_deaths:
            return _deaths_in_time(tallies)
        if seen.is_estimated or seen.is_implied:
            text = f"the mean of {len(tallies):,} estimates" if len(tallies) > 1 else "the one estimate"
        else:
            events, sample = (_total(tallies[name]) for name in ("events", "sample"))
            text = f"{events} out of {sample}" if self.answer.unit else f"{events} divided by {sample}"
        return f"{text} for one month, to the 12th power" if self.monthly else text


def _deaths_in_time(tallies: pd.DataFrame) -> str:
    """How survival follows from the deaths and the years at risk of collars."""
    deaths = counted_as(round(tallies["events"].sum()), "death")
    years = tallies["sample"].sum()
    if years > _MOST_YEARS_IN_DAYS:
        return f"{deaths} in {years:,.0f} years at risk, as exp(-deaths / years)"
    return f"{deaths} in {years * DAYS_IN_YEAR:,.0f} days at risk, as exp(-{DAYS_IN_YEAR:g} × deaths / days)"


def _danger_of_seasons(rows: pd.DataFrame) -> float:
    """For collars, the hazard in the months that these rows of the design were watched, over that of a whole year."""
    if SEASON_WEIGHT not in rows:
        return 1.0
    return float(rows["effort"].sum() / (rows["effort"] / rows[SEASON_WEIGHT]).sum())


def _total(values: pd.Series) -> str:
    total = values.sum()
    if total >= 1e6:
        return f"{as_written(total / 1e6)} million"
    return f"{total:,.0f}" if total >= 100 else as_written(total)
