"""The sizes and covariates, each sorted into what belongs to an animal and what belongs to a year.

A value for the year Y bears on survival from Y to Y + 1, and on detection in Y.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.data.text import label_key
from allee.models.shared.regression.covariates import role_of
from allee.models.systems.recapture.histories import Histories, animal_numbers, years_of_sightings
from allee.models.systems.recapture.settings import TREND, RecaptureSettings
from allee.models.systems.recapture.year_lists import marked_years
from allee.models.systems.vital_rate.sizes import SIZE

_MOST_STEPS = 1500  # with more, a default fit takes minutes
_FEWEST_CLASSES = 8


@dataclass(frozen=True, eq=False)
class Conditions:
    """Values by the roles of their columns, with NaN where there is none.

    Attributes:
        of_animals: A row for each of the histories.
        of_years: Indexed by the position of the population and by the year. It may have years outside the histories.
    """

    of_animals: pd.DataFrame
    of_years: pd.DataFrame


def conditions_of(table: Table, histories: Histories, settings: RecaptureSettings) -> tuple[Histories, Conditions]:
    """The conditions, and the histories of those animals that have a value for each of their own covariates."""
    of_years = _joined_years(table, histories)
    of_animals = pd.DataFrame(index=histories.animals.index)
    notes: list[Note] = []
    roles = [role for role in (SIZE, *map(role_of, settings.covariates_in_tables)) if role in table.frame]
    for role in roles:
        cells = _with_gaps(table.frame[role])
        if role == SIZE or _is_yearly(table, cells, settings.year_start):
            of_years[role] = _by_year(table, role, histories, of_years.index, settings.year_start)
        else:
            of_animals[role] = _at_marking(table, role, notes)[of_animals.index]
    _add_stated(of_years, histories, settings)

    for role in of_animals:
        is_unknown = of_animals.loc[histories.animals.index, role].isna().to_numpy()
        histories = histories.without(is_unknown, f"no value for {table.headers[role]}")
    of_animals = _in_classes(table, of_animals.loc[histories.animals.index], histories, notes)
    histories = replace(histories, notes=(*histories.notes, *notes))
    return histories, Conditions(of_animals, of_years)


def _with_gaps(cells: pd.Series) -> pd.Series:
    """A column of the table with NaN for an empty label, as for a missing number."""
    return cells if pd.api.types.is_numeric_dtype(cells) else cells.astype(object).where(cells != "")


def _joined_years(table: Table, histories: Histories) -> pd.DataFrame:
    """A row for every population and year, with the columns of any joined tables."""
    joined = table.yearly
    years = histories.years
    if joined is not None and not joined["year"].isin(years).any():
        raise InputError(
            f"The joined table has the years {joined['year'].min():g} to {joined['year'].max():g}, and the histories "
            f"have {years[0]} to {years[-1]}. Give the year of their first place with `--first-year`."
        )
    if joined is not None:
        years = np.union1d(years, joined["year"].astype(int))
    index = pd.MultiIndex.from_product([range(len(histories.populations)), years], names=["population", "year"])
    grid = index.to_frame(index=False)
    if joined is None:
        return pd.DataFrame(index=index)
    keys = {"year": joined["year"].astype(int)}
    if "population" in joined:
        keys["population"] = pd.Index(histories.populations).get_indexer(joined["population"])
    values = joined.drop(columns=list(keys)).apply(_with_gaps)
    return grid.merge(values.assign(**keys), how="left", on=list(keys)).set_index(["population", "year"])


def _keys(table: Table, year_start: int) -> list[pd.Series]:
    """What the table's rows must share to be of one population at one time. A history is of all its years."""
    frame = table.frame
    keys = [frame["population"] if "population" in frame else pd.Series("", frame.index)]
    if "history" not in frame:
        keys.append(years_of_sightings(table, year_start))
    return keys


def _is_yearly(table: Table, cells: pd.Series, year_start: int) -> bool:
    """Whether a column of a list of sightings changes from year to year, but never within a population's year."""
    if "history" in table.frame:
        return False
    keys = _keys(table, year_start)
    return bool(cells.groupby(keys).nunique().max() <= 1 < cells.groupby(keys[0]).nunique().max())


def _by_year(table: Table, role: str, histories: Histories, index: pd.Index, year_start: int) -> np.ndarray:
    """A column of the table itself, for each population and year of the `index`."""
    cells = _with_gaps(table.frame[role])
    groups = cells.groupby(_keys(table, year_start))
    remedy = "a population has one size in a year, and an earlier row gives another"
    if "history" in table.frame:
        remedy = "a history spans many years, so give the size in each in a second table, with `--join FILE`"
    table.refuse(cells.notna() & (cells != groups.transform("first")), role, remedy)
    names = np.array(histories.populations, dtype=object)[index.get_level_values("population")]
    wanted = pd.MultiIndex.from_arrays([names, index.get_level_values("year")])
    return groups.first().reindex(names if "history" in table.frame else wanted).to_numpy()


def _at_marking(table: Table, role: str, notes: list[Note]) -> pd.Series:
    """For each row, its animal's value. In a list of sightings that is the first one given, whichever row has it."""
    frame = table.frame
    cells = _with_gaps(frame[role])
    if "history" in frame:
        return cells
    order = np.argsort(frame["year" if "year" in frame else "date"].to_numpy(), kind="stable")
    by_animal = cells.iloc[order].groupby(animal_numbers(frame)[order])
    changes = int((by_animal.nunique() > 1).sum())
    if changes:
        notes.append(Note.of("recapture.first_value", header=table.headers[role], animals=changes))
    return by_animal.transform("first")


def _add_stated(of_years: pd.DataFrame, histories: Histories, settings: RecaptureSettings) -> None:
    """Add the covariates that need no table: the periods, and the trend."""
    years = of_years.index.get_level_values("year")
    for name, runs in settings.periods.items():
        is_of_detection = name in settings.detection_covariate
        is_within = marked_years(runs, histories.populations, histories.years, "`--period`")
        known = pd.DataFrame(is_within.astype(float), columns=histories.years).stack()
        # The last year begins no interval, so it does not show that a period which ran up to it has ended.
        known = known.where((known == 1) | (known.index.get_level_values(1) < histories.years[-1]) | is_of_detection)
        of_years[role_of(name)] = known.reindex(of_years.index).to_numpy()
    for header in settings.all_covariates:
        if label_key(header) == TREND:
            of_years[role_of(header)] = (years - histories.years[0]).astype(float)


def _in_classes(table: Table, of_animals: pd.DataFrame, histories: Histories, notes: list[Note]) -> pd.DataFrame:
    """The animals' covariates, with numbers such as mass put in classes if there would be too many different ones.

    Each class has as many animals, and takes their mean. That hardly biases a slope, since the true values scatter
    about the one that is used, and not the other way round (Berkson 1950).
    """
    most_strata = _MOST_STEPS / (len(histories.years) * len(histories.populations))
    numbers = [role for role in of_animals.select_dtypes("number") if of_animals[role].nunique() > _FEWEST_CLASSES]
    if not numbers or len(of_animals.drop_duplicates()) <= most_strata:
        return of_animals
    of_labels = of_animals.drop(columns=numbers).nunique().prod()
    classes = max(int((most_strata / of_labels) ** (1 / len(numbers))), _FEWEST_CLASSES)
    weights = pd.Series(histories.frequency, of_animals.index)
    for role in numbers:
        values = of_animals[role]
        share_below = (weights.groupby(values).sum().cumsum() / weights.sum()).reindex(values).to_numpy()
        in_class = np.ceil(share_below * classes - 1e-9)
        means = (values * weights).groupby(in_class).transform("sum") / weights.groupby(in_class).transform("sum")
        of_animals = of_animals.assign(**{role: means})
        notes.append(Note.of("recapture.in_classes", "info", header=table.headers[role], classes=means.nunique()))
    return of_animals
