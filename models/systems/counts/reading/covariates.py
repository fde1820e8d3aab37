"""One value of each covariate for every year, including those that the table leaves blank.

`frame` is the working frame of `series.read_series`. Its `population` is a number, and is -1 for one that is left out.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.data.table import Table
from allee.models.shared.regression.covariates import Term, role_of, untreated

_MANY_BLANK = 0.25  # as a share of the counts
_SMOOTH = 0.5  # with a higher correlation between one value and the next, interpolating beats the mean


def with_every_year(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with an uncounted row for each year in a gap, so that each year can have its own covariates."""
    added = [
        (population, float(year))
        for population, years in frame.groupby("population")["year"]
        for earlier, later in pairwise(years)
        for year in np.arange(earlier + 1, later - 0.5)
    ]
    if added:
        blank = pd.DataFrame(added, columns=["population", "year"], dtype=float)
        frame = pd.concat([frame, blank], ignore_index=True)
    return frame.sort_values(["population", "year"], kind="stable", ignore_index=True)


def with_joined_years(frame: pd.DataFrame, table: Table, labels: Sequence[str]) -> pd.DataFrame:
    """`frame` with the covariates of any joined table in the years that have no count too. `labels` name the herds."""
    yearly = table.yearly
    if yearly is None:
        return frame
    keys = frame[["year"]]
    if len(set(yearly.get("population", ()))) > 1:
        keys = keys.assign(population=[labels[int(number)] for number in frame["population"]])
    joined = keys.merge(yearly, how="left", on=list(keys))
    roles = [role for role in yearly if role in frame and role not in ("population", "year")]
    return frame.assign(**{role: joined[role].where(joined[role] != "").to_numpy() for role in roles})


def doubtful_blanks(frame: pd.DataFrame, header: str) -> tuple[pd.Series, str]:
    """Blanks beside counts that may well mean "none" and not "unknown", and the remedy. Filling them would mislead."""
    cells = frame[role_of(header)]
    surveyed = frame["count"].notna() & (frame["population"] >= 0)
    blank = surveyed & _value_of_year(frame, cells).isna()
    if pd.api.types.is_numeric_dtype(cells):
        # A blank between two numbers is a gap in the record, but a treatment is often left blank until it begins.
        known_years = frame["year"].where(cells.notna()).groupby(frame["population"])
        blank &= ~frame["year"].between(known_years.transform("min"), known_years.transform("max"))
        is_meaning_clear = _says_only_yes(cells)
        remedy = "if a blank means none, write 0 or no; if it is unknown, leave out these years (`--where`)"
    else:
        is_meaning_clear = bool(untreated(cells.dropna().unique().tolist()))
        remedy = "if a blank means that nothing was done, write none; otherwise give its label"
    is_doubtful = not is_meaning_clear and blank.sum() > _MANY_BLANK * surveyed.sum()
    return blank & is_doubtful, remedy


def filled(frame: pd.DataFrame, term: Term) -> tuple[pd.Series, list[Note]]:
    """A covariate's value in every row, and a note on the years that had none. `frame` is in order of time."""
    cells = _value_of_year(frame, frame[role_of(term.header)])
    cells = cells.where(cells.notna(), np.nan)  # a column of labels has None in its blanks
    if _says_only_yes(cells):
        cells = _with_blanks_as_no(frame, cells)

    is_first_of_year = ~frame.duplicated(["population", "year"])
    by_population = cells.groupby(frame["population"])
    if not term.is_number:
        code = "counts.covariate_carried"
        values = by_population.ffill().groupby(frame["population"]).bfill()
        values = values.where(values.notna(), term.reference if term.label else 0.0)
    elif _autocorrelation(cells[is_first_of_year].dropna(), frame["population"]) > _SMOOTH:
        code = "counts.covariate_interpolated"
        values = by_population.transform(lambda own: _interpolated(own, frame["year"][own.index]))
        values = values.fillna(cells.mean())
    else:
        code = "counts.covariate_averaged"
        values = cells.fillna(by_population.transform("mean")).fillna(cells.mean())

    years = sorted({int(year) for year in frame["year"][cells.isna() & is_first_of_year]})
    notes = [Note.of(code, header=term.header, years=years)] if years else []
    return values, notes


def _value_of_year(frame: pd.DataFrame, cells: pd.Series) -> pd.Series:
    """In each row, the first of the `cells` of that population and year that is not blank."""
    return cells.groupby([frame["population"], frame["year"]]).transform("first")


def _says_only_yes(cells: pd.Series) -> bool:
    return bool((cells.dropna() == 1).all())


def _with_blanks_as_no(frame: pd.DataFrame, cells: pd.Series) -> pd.Series:
    """Read the blanks of a column that says only yes. If it is kept only in years of surveys, others stay unknown."""
    is_surveyed = frame["count"].notna().groupby([frame["population"], frame["year"]]).transform("any")
    is_kept_every_year = cells[~is_surveyed].notna().any()
    return cells.fillna(0.0).where(is_surveyed | is_kept_every_year)


def _autocorrelation(values: pd.Series, populations: pd.Series) -> float:
    """The correlation of each value with the one before it, within populations."""
    departures = values - values.groupby(populations).transform("mean")
    products = departures * departures.groupby(populations).shift()
    return float(products.sum() / max((departures**2).sum(), 1e-300))


def _interpolated(values: pd.Series, years: pd.Series) -> pd.Series:
    """`values` with each blank on the straight line between its neighbours."""
    known = values.notna()
    if not known.any():
        return values
    return pd.Series(np.interp(years, years[known], values[known]), values.index)
