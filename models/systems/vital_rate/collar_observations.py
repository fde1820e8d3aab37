"""From a table of collars to the rows of a regression: deaths, which are Poisson in the years at risk.

Records are cut into years, and those spells that share their population, year, size and covariates are added up into
*totals*. The totals then get their sizes and covariates as the rows of any other rate do. So the cost of a fit depends
on the number of populations and years, and not on the number of animals.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Exclusion, Table
from allee.models.arrays import Flags, Floats, Integers
from allee.models.description.settings import given
from allee.models.systems.vital_rate import circumstances
from allee.models.systems.vital_rate.collars.follow_up import MONTH_SHARES, SEASON_WEIGHT, FollowUp
from allee.models.systems.vital_rate.collars.kaplan_meier import kaplan_meier
from allee.models.systems.vital_rate.collars.records import check_dated_records, check_days_at_risk
from allee.models.systems.vital_rate.collars.seasons import SHARES_OF_YEAR, Seasons, seasons_of
from allee.models.systems.vital_rate.collars.spells import DAYS_IN_YEAR, Spells, spells_from_dates, spells_from_days
from allee.models.systems.vital_rate.layouts import DISTANCE
from allee.models.systems.vital_rate.observations import HAZARD, Observations
from allee.models.systems.vital_rate.rows import Rows, among
from allee.models.systems.vital_rate.settings import VitalRateSettings
from allee.models.systems.vital_rate.sizes import SIZE

_OF_OTHER_TABLES = ("monthly", "female_share", "yearling_female_share", "sex_ratio")
_HARDLY_WATCHED = 0.1  # a month's days at risk, over what it would have if all months were watched alike
_LONG_RECORD = 1.5 * DAYS_IN_YEAR
_MUCH_TIME = 0.2  # the share of the time at risk whose loss leads the cautions, as that share of the rows would


def collar_observations(table: Table, settings: VitalRateSettings) -> Observations:
    """Prepare a table of collars for fitting."""
    records = Rows.of(table)
    spells = _spells_of(records, settings)
    _query_table(records, settings)
    sums, total_of_spell = _add_up(records, spells)

    totals = Rows.of(replace(table, frame=_with_joined_years(sums, table)))
    circumstances.set_years(totals, None)
    scale = circumstances.set_sizes(totals, may_be_zero=False)  # a herd with a collared animal in it is not empty
    dated = totals.frame.replace({SIZE: {0.0: np.nan}})
    circumstances.pair_with_sizes(totals, scale, settings.size_lag)
    totals.leave_out(totals.frame["days"] == 0, "no animal followed", expected=True)
    terms = circumstances.add_covariates(totals, settings.covariate)
    _require_a_death(totals)
    seasons = _set_effort(totals, spells, total_of_spell)

    lost_records, lost_years = _account_for_losses(totals, spells, total_of_spell)
    whole_records = records.frame.loc[spells.frame["row"][np.isin(total_of_spell, totals.kept)].unique()]
    is_whole = whole_records["days"].sum() == totals.frame["days"].sum() or "start" not in table.frame
    labels = [f"sd[{header}]" for header in settings.random]
    kept = among(totals.frame, SIZE, "population", "year", *labels, *(term.name for term in terms), *MONTH_SHARES)
    return Observations(
        frame=totals.frame[["response", "effort", SEASON_WEIGHT, *kept]].reset_index(drop=True),
        kind="survival",
        family=HAZARD,
        is_implied=False,
        monthly=False,
        is_seasonal=False,
        terms=terms,
        scale=scale,
        size_is="separate",
        cow_shares=settings.cow_shares,
        calf_female_share=settings.sex_ratio,
        history=circumstances.history_of(totals.table, dated, terms),
        table_rows=_tallies(totals.frame),
        may_be_totals=False,
        earlier_rules=False,
        excluded=(*records.excluded, *lost_records),
        notes=(*records.notes, *totals.notes, *lost_years),
        follow_up=FollowUp(
            seasons=seasons,
            kaplan_meier=_kaplan_meier(records, spells, settings.year_start or 1),
            records=_tallies(whole_records) if is_whole else None,
        ),
    )


def _spells_of(records: Rows, settings: VitalRateSettings) -> Spells:
    """Check the records, and give their deaths and time at risk year by year."""
    if DISTANCE in records.frame:  # a bad distance must be refused while its row is still known
        circumstances.set_sizes(Rows.of(records.table))
    if "start" not in records.frame:
        circumstances.set_years(records, settings.year_start)
        check_days_at_risk(records, settings.died, settings.alive)
        return spells_from_days(records.frame)
    check_dated_records(records, settings.died, settings.alive)
    year_start = settings.year_start or 1
    records.notes.append(Note.of("vital_rate.year_start", "info", month=year_start))
    return spells_from_dates(records.frame, year_start)


def _query_table(records: Rows, settings: VitalRateSettings) -> None:
    """Say how the table is read, and warn of settings that it has no use for and of sizes that cannot be yearly."""
    frame = records.frame
    records.notes.append(Note.of("vital_rate.time_at_risk", "info"))
    idle = given(settings, _OF_OTHER_TABLES)
    if idle:
        records.notes.append(Note.of("vital_rate.not_for_collars", names=idle))
    if "start" in frame and SIZE in frame:
        sizes_in_population = frame[SIZE].groupby(frame.get("population", np.zeros(len(frame)))).transform("nunique")
        one_size_for_years = (frame["days"] > _LONG_RECORD) & (sizes_in_population > 1)
        if one_size_for_years.any():
            count = int(one_size_for_years.sum())
            records.notes.append(Note.of("vital_rate.one_size_for_years", header=records.header(SIZE), records=count))


def _add_up(records: Rows, spells: Spells) -> tuple[pd.DataFrame, Integers]:
    """The totals, with their `deaths`, `days` and circumstances by role; and the number of each spell's total."""
    named = [role for role in records.frame if role.startswith(("covariate[", "sd["))]
    roles = among(records.frame, "population", SIZE, DISTANCE, *named)
    frame = spells.frame.join(records.frame[roles], on="row")
    keys = among(frame, "year", *roles)
    total_of_spell = np.zeros(len(frame), dtype=np.int64)
    if keys:
        total_of_spell = frame.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
    first_spells = np.unique(total_of_spell, return_index=True)[1]
    sums = frame[keys].iloc[first_spells].reset_index(drop=True)
    for name in ("deaths", "days"):
        sums[name] = np.bincount(total_of_spell, frame[name])
    return sums, total_of_spell


def _with_joined_years(sums: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The totals with the sizes and covariates of any joined table.

    Its years without collars follow as rows with no time at risk, since a lag or the latest size may need them.
    """
    if table.yearly is None or "year" not in sums:
        return sums
    keys = among(table.yearly, "population", "year")
    # Rows of deaths and days have had their own years' values from the reader already.
    lacking = [role for role in table.yearly if role not in sums]
    joined = sums.merge(table.yearly[[*keys, *lacking]], how="left", on=keys)
    others = table.yearly
    if "population" in sums:
        populations = sums[["population"]].drop_duplicates()
        others = populations.merge(others, how="inner" if "population" in keys else "cross")
    cell = among(sums, "population", "year")
    others = others[~pd.MultiIndex.from_frame(others[cell]).isin(pd.MultiIndex.from_frame(sums[cell]))]
    frame = pd.concat([joined, others.assign(deaths=0.0, days=0.0)], ignore_index=True)
    return frame.fillna(dict.fromkeys(frame.columns.difference(frame.select_dtypes("number").columns), ""))


def _require_a_death(totals: Rows) -> None:
    if totals.frame["deaths"].any():
        return
    days = totals.frame["days"].sum()
    least = 0.05 ** (DAYS_IN_YEAR / days)
    raise InputError(
        f"{totals.table.source}: no animal died in {days:,.0f} days at risk, so nothing shows how survival varies. It "
        f"is above {math.floor(1000 * least) / 1000:g} a year (95% limit). Check the fates, or add more data."
    )


def _set_effort(totals: Rows, spells: Spells, total_of_spell: Integers) -> Seasons | None:
    """Add the deaths as `response`, and as `effort` the years at risk, with each month weighted by its danger."""
    frame = totals.frame
    frame["response"] = frame["deaths"]
    frame["effort"] = frame["days"] / DAYS_IN_YEAR
    frame[SEASON_WEIGHT] = 1.0
    if spells.monthly_days is None or spells.monthly_deaths is None:
        return None

    def by_total(monthly: Floats) -> Floats:
        return pd.DataFrame(monthly).groupby(total_of_spell).sum().loc[frame.index].to_numpy()

    days = by_total(spells.monthly_days)
    # Totals may be single animals, whose time at risk ends with their death. Only a year's animals show a season.
    cells = [frame[role].to_numpy() for role in among(frame, "population", "year")] or np.zeros(len(frame))
    in_cells = [pd.DataFrame(each).groupby(cells).sum().to_numpy() for each in (days, by_total(spells.monthly_deaths))]
    seasons = seasons_of(*in_cells)
    if seasons.are_evident:
        frame[SEASON_WEIGHT] = days @ seasons.weights / frame["days"]
        frame["effort"] *= frame[SEASON_WEIGHT]
    frame[MONTH_SHARES] = days * seasons.weights / (days @ seasons.weights)[:, None]
    totals.notes += _notes_on_seasons(seasons, days.sum(axis=0))
    return seasons


def _notes_on_seasons(seasons: Seasons, monthly_days: Floats) -> list[Note]:
    notes = []
    if seasons.are_evident:
        worst = int(seasons.weights.argmax())
        notes.append(Note.of("vital_rate.risky_months", "info", month=worst + 1, times=float(seasons.weights[worst])))
    hardly_watched = monthly_days < _HARDLY_WATCHED * SHARES_OF_YEAR * monthly_days.sum()
    if hardly_watched.any():
        notes.append(Note.of("vital_rate.months_unwatched", months=(np.flatnonzero(hardly_watched) + 1).tolist()))
    return notes


def _account_for_losses(totals: Rows, spells: Spells, total_of_spell: Integers) -> tuple[list[Exclusion], list[Note]]:
    """The totals that were left out, in terms of the table: the records that went whole, and a note on all the time."""
    row = spells.frame["row"]
    has_fitted_year = row.isin(row[np.isin(total_of_spell, totals.kept)])
    exclusions = []
    notes = []
    is_listed = has_fitted_year.copy()
    for lost in totals.excluded:
        is_lost = np.isin(total_of_spell, lost.rows)
        rows = row[is_lost & ~is_listed].unique()
        is_listed |= row.isin(rows)
        if len(rows):
            exclusions.append(Exclusion(lost.reason, tuple(rows.tolist()), expected=lost.expected))
        if (is_lost & has_fitted_year).any():
            notes.append(_note_on_lost_years(spells.frame, is_lost, lost))
    return exclusions, notes


def _note_on_lost_years(spells: pd.DataFrame, is_lost: Flags, lost: Exclusion) -> Note:
    """Years that are cut out of records appear in no list of rows, so they are told of here."""
    share = float(spells["days"][is_lost].sum() / spells["days"].sum())
    return Note.of(
        "vital_rate.years_left_out",
        "info" if lost.expected else "warning",
        leads=share > _MUCH_TIME and not lost.expected,
        reason=lost.reason,
        share=share,
        deaths=int(spells["deaths"][is_lost].sum()),
    )


def _tallies(frame: pd.DataFrame) -> pd.DataFrame:
    """Deaths as `events` and plain years at risk as the `sample`, with the population, year and size."""
    tallies = frame[among(frame, "population", "year", SIZE)]
    return tallies.assign(events=frame["deaths"], sample=frame["days"] / DAYS_IN_YEAR)


def _kaplan_meier(records: Rows, spells: Spells, year_start: int) -> pd.DataFrame | None:
    """Every year of the records has its estimate, even one that is not fitted for want of a size."""
    if "start" not in records.frame:
        return None
    population = records.frame.get("population", pd.Series("", records.frame.index))
    return kaplan_meier(spells.frame.join(population.rename("population"), on="row"), year_start)
