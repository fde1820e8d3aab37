"""One value of each covariate for every year, including those that the table leaves blank."""

from itertools import pairwise

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.models.shared.regression.covariates import Term, role_of, untreated

_MANY_BLANK = 0.25
_SMOOTH = 0.5  # with a higher correlation between one value and the next, interpolating beats the mean


def with_every_year(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with an uncounted row for each year in a gap, so that each year can have its own covariates."""
    added = [
        (population, float(year))
        for population, years in frame.groupby("population")["year"]
        for earlier, later in pairwise(years)
        for year in np.arange(earlier + 1, later - 0.5)
    ]
    blank = pd.DataFrame(added, columns=["population", "year"], dtype=float)
    whole = pd.concat([frame, blank], ignore_index=True) if added else frame
    return whole.sort_values(["population", "year"], kind="stable", ignore_index=True)


def doubtful_blanks(frame: pd.DataFrame, header: str) -> tuple[pd.Series, str]:
    """Blanks beside counts that may well mean "none" and not "unknown", and the remedy. Filling them would mislead."""
    cells, keys = frame[role_of(header)], [frame["population"], frame["year"]]
    surveyed = frame["count"].notna() & (frame["population"] >= 0)
    blank = surveyed & cells.groupby(keys).transform("first").isna()
    if not pd.api.types.is_numeric_dtype(cells):
        is_doubtful = not untreated(cells.dropna().unique().tolist()) and blank.sum() > _MANY_BLANK * surveyed.sum()
        return blank & is_doubtful, "if a blank means that nothing was done, write none; otherwise give its label"
    known = frame["year"].where(cells.notna()).groupby(frame["population"])
    blank &= ~frame["year"].between(known.transform("min"), known.transform("max"))
    is_doubtful = not _says_only_yes(cells) and blank.sum() > _MANY_BLANK * surveyed.sum()
    remedy = "if a blank means none, write 0 or no; if it is unknown, leave out these years (`--where`)"
    return blank & is_doubtful, remedy


def filled(frame: pd.DataFrame, term: Term) -> tuple[pd.Series, list[Note]]:
    """A covariate's value in every row, and a note on the years that had none. `frame` is in order of time."""
    keys = [frame["population"], frame["year"]]
    cells = frame[role_of(term.header)].groupby(keys).transform("first")
    cells = cells.where(cells.notna(), np.nan)
    if _says_only_yes(cells):  # if it is kept only for the years of surveys, the other years are unknown
        is_surveyed = frame["count"].notna().groupby(keys).transform("any")
        cells = cells.fillna(0.0).where(is_surveyed | cells[~is_surveyed].notna().any())
    by_population = cells.groupby(frame["population"])
    if not term.is_number:
        result, code = by_population.ffill().groupby(frame["population"]).bfill(), "counts.covariate_carried"
        result = result.where(result.notna(), term.reference if term.label else 0.0)
    elif _autocorrelation(cells[~frame.duplicated(["population", "year"])].dropna(), frame["population"]) > _SMOOTH:
        result = by_population.transform(lambda own: _interpolated(own, frame["year"][own.index]))
        result, code = result.fillna(cells.mean()), "counts.covariate_interpolated"
    else:
        result, code = cells.fillna(by_population.transform("mean")).fillna(cells.mean()), "counts.covariate_averaged"
    lacking = cells.isna() & ~frame.duplicated(["population", "year"])
    years = sorted({int(year) for year in frame["year"][lacking]})
    return result, [Note.of(code, header=term.header, years=years)] if years else []


def _says_only_yes(cells: pd.Series) -> bool:
    return bool((cells.dropna() == 1).all())


def _autocorrelation(values: pd.Series, populations: pd.Series) -> float:
    apart = values - values.groupby(populations).transform("mean")
    return float((apart * apart.groupby(populations).shift()).sum() / max((apart**2).sum(), 1e-300))


def _interpolated(values: pd.Series, years: pd.Series) -> pd.Series:
    known = values.notna()
    return pd.Series(np.interp(years, years[known], values[known]), values.index) if known.any() else values
