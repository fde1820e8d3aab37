"""Matching the values of a further table to the rows of the main one, and accounting for what matches nothing."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from allee.data.cells.years import first_season
from allee.data.errors import InputError
from allee.data.guesses import guess
from allee.data.joining.values import SIZE, Values
from allee.data.ledger.dropped import rows_lost_by_model
from allee.data.notes import Note
from allee.data.schema import Layout
from allee.data.table import Exclusion, Table
from allee.data.text import first_rows, label_key, listed, row_list

_NEAR = 0.75  # the likeness of two names, by difflib's ratio, from which one may be a slip for the other


def aligned(values: Values, main: Table, has_years_of_its_own: bool) -> Values:
    """The values on keys that the main table has, with populations spelt as it spells them.

    `has_years_of_its_own` says that the model works out the years of each row, which need not have one.
    """
    title = values.further.title
    if "year" in values.keys and "year" not in main.frame and not has_years_of_its_own:
        raise InputError(
            f"{title} has a row for each year, but {main.source} has no column of years to match them on. Name one "
            "with `--column year=HEADER`."
        )
    if "population" not in values.keys:
        _require_one_population(values, main)
        return values
    if "population" not in main.frame:
        return _without_its_one_population(values, main)
    spelling = {label_key(name): name for name in main.frame["population"].unique()}
    respelt = values.frame["population"].map(lambda name: spelling.get(label_key(name), name))
    return replace(values, frame=values.frame.assign(population=respelt))


def _require_one_population(values: Values, main: Table) -> None:
    """Weather may be the same for every population, but a size is of one."""
    if SIZE in values.headers and "population" in main.frame and main.frame["population"].nunique() > 1:
        raise InputError(
            f"{main.source} has several populations, and {values.further.title} does not say whose sizes it holds. "
            f"Name its column of populations, as `--column {values.further.name}.population=HEADER`."
        )


def _without_its_one_population(values: Values, main: Table) -> Values:
    names = values.frame["population"].unique().tolist()
    if len(names) > 1 or values.keys == ["population"]:
        raise InputError(
            f"{values.further.title} has the populations {listed(names, 6)}, and {main.source} does not say which its "
            f"rows are of. Name its column of populations with `--column population=HEADER`, or choose one with "
            f"`--where '{values.further.name}.population={names[0]}'`."
        )
    return replace(values, frame=values.frame.drop(columns="population"), keys=["year"])


def with_rows_matched(table: Table, values: Values, layout: Layout) -> Table:
    """The table with a column for each of the values' roles, held to what the `layout` asks of that role."""
    matched = _for_each_row(values, table.frame)
    table = replace(table, frame=table.frame.join(matched))
    for column in layout.columns:
        if column.role not in matched:
            continue
        cells = table.frame[column.role]
        if column.is_numeric and column.minimum is not None:
            remedy = f"this comes from {values.further.title}, and must be at least {column.minimum:g}"
            table.refuse(cells < column.minimum, column.role, remedy)
        is_missing = cells.isna() | (cells == "")
        if is_missing.any() and not column.keep_missing:
            table = _without_rows(
                table, is_missing, f"no value for {values.headers[column.role]} in {values.further.title}"
            )
    return table


def _without_rows(table: Table, lost: pd.Series, reason: str) -> Table:
    """The table without the `lost` rows, and with the caution that is due if they are many or unlike the rest."""
    exclusion = Exclusion(reason, tuple(table.frame.index[lost.to_numpy()].tolist()))
    notes = (*table.notes, *rows_lost_by_model(table, [exclusion]))
    return replace(table, frame=table.frame[~lost], excluded=(*table.excluded, exclusion), notes=notes)


def by_year(further_values: Sequence[Values], main: Table) -> pd.DataFrame | None:
    """The values in every year that any further table has, for each of the main table's populations if it names them.

    It serves years in which the main table has no row. None if no further table has years.
    """
    years = [values.frame["year"] for values in further_values if "year" in values.keys]
    if "year" in main.frame:
        years.append(main.frame["year"].dropna())
    if not any("year" in values.keys for values in further_values):
        return None
    known = pd.concat(years)
    grid = pd.DataFrame({"year": np.arange(known.min(), known.max() + 1)})
    if "population" in main.frame:
        grid = pd.DataFrame({"population": main.frame["population"].unique()}).merge(grid, how="cross")
    return pd.concat([grid, *(_for_each_row(values, grid) for values in further_values)], axis=1)


def _for_each_row(values: Values, rows: pd.DataFrame) -> pd.DataFrame:
    """The values that belong to each of `rows`, under its index. The keys are unique, so no row is repeated."""
    matched = rows[values.keys].merge(values.frame, how="left", on=values.keys, validate="many_to_one")
    matched = matched.set_axis(rows.index).drop(columns=values.keys)
    for role in matched:
        if role in values.absent_means_no:
            matched[role] = matched[role].fillna(0.0)
        elif not pd.api.types.is_numeric_dtype(matched[role]):
            matched[role] = matched[role].astype(object).fillna("")  # as the reader gives a missing label
    return matched


def rows_left_out(values: Values) -> list[str]:
    """Sentences on the rows of a further table that were left out or taken together as it was read."""
    title = values.further.title
    sentences = [f"Left out of {title}, {row_list(each.rows)}: {each.reason}." for each in values.table.excluded]
    for merge in values.table.ledger.merges:
        sentences.append(
            f"In {title}, {merge.rows:,} rows with the same {listed(merge.headers)} are {merge.treatment}."
        )
    return sentences


def account(values: Values, main: Table, by_rows: bool) -> tuple[list[str], list[Note]]:
    """Sentences on what was taken and what matched nothing, and the cautions that are due.

    Without `by_rows` the model matches the years itself, so only the populations are compared here.
    """
    keys = values.keys if by_rows else [key for key in values.keys if key == "population"]
    title = values.further.title
    taken = ", ".join(f"{header!r} as {role}" for role, header in values.headers.items())
    sentences = [f"Joined from {title}, on {' and '.join(values.keys)}: {taken}."]
    if values.absent_means_no:
        sentences.append(
            f"{title} lists only what was done, so a treatment that it does not list was taken as not done."
        )
    if not keys:
        return sentences, []

    has_match = _is_among(main.frame, values.frame, keys)
    is_used = _is_among(values.frame, main.frame, keys)
    if not has_match.any():
        raise _nothing_matches(values, main, keys)
    if not is_used.all():
        sentences.append(
            f"In {title}, {(~is_used).sum():,} of {len(is_used):,} values match no row, and were not used."
        )
    notes = _population_notes(values, main)
    is_all_known = set(values.absent_means_no) == set(values.headers)
    if not has_match.all() and not is_all_known:
        rows = first_rows(main.frame.index[~has_match.to_numpy()])
        notes.append(Note.of("table.join_rows_unmatched", table=title, rows=rows, total=len(has_match), keys=keys))
    return sentences, notes


def notes_on_seasons(values: Values, main: Table, layout: Layout) -> list[Note]:
    """The caution that is due where seasons such as 2019/20 are matched to dates that are put in calendar years."""
    has_dates = any(pd.api.types.is_datetime64_any_dtype(kind) for kind in main.frame.dtypes)
    if not (layout.assumes_january and has_dates and "year" in values.keys):
        return []
    further = values.further
    columns = dict(zip(further.headers, further.columns, strict=False))
    years = columns.get(values.table.headers["year"])
    season = "" if years is None else first_season(years)
    return [guess("table.join_seasons", table=further.title, season=season)] if season else []


def _is_among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> pd.Series:
    """For each of `rows`, whether any of `others` has the same keys."""
    found = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys]))
    return pd.Series(found, rows.index)


def _population_notes(values: Values, main: Table) -> list[Note]:
    """A name that is nearly one of the other table's leads the cautions, since it is probably a slip."""
    if "population" not in values.keys:
        return []
    missing = _missing_populations(values, main)
    title = values.further.title
    notes = [
        guess("table.join_near_spelling", table=title, name=name, near=near) for name, near in missing.items() if near
    ]
    absent = [name for name, near in missing.items() if not near]
    if absent:
        notes.append(Note.of("table.join_populations_absent", table=title, names=absent))
    return notes


def _missing_populations(values: Values, main: Table) -> dict[str, str]:
    """The main table's populations that the further one lacks, each with its nearest unmatched name there, or ""."""
    ours = main.frame["population"].unique().tolist()
    theirs = values.frame["population"].unique().tolist()
    unmatched = {label_key(name): name for name in theirs if name not in ours}
    missing = {}
    for name in ours:
        if name not in theirs:
            near = get_close_matches(label_key(name), unmatched, n=1, cutoff=_NEAR)
            missing[name] = unmatched[near[0]] if near else ""
    return missing


def _nothing_matches(values: Values, main: Table, keys: list[str]) -> InputError:
    """The refusal, with what each table has, so that the user can see why."""
    differences = []
    if "population" in keys:
        for name, near in _missing_populations(values, main).items():
            differences.append(f"It has no {name!r}, but has {near!r}." if near else f"It has no {name!r}.")
    if "year" in keys:
        theirs = values.frame["year"]
        ours = main.frame["year"]
        differences.append(
            f"Its years run from {theirs.min():g} to {theirs.max():g}, and those to be matched from {ours.min():g} to "
            f"{ours.max():g}."
        )
    return InputError(
        f"No row of {main.source} matches a row of {values.further.title} on {' and '.join(keys)}. "
        f"{' '.join(differences[-4:])} Write names and years alike in both."
    )
