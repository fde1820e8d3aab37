"""Rows that are taken together, or as repeats of each other. They are so only if no unused column tells them apart."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allee.data.cells.parsed import is_missing, is_missing_label
from allee.data.errors import InputError
from allee.data.grid import Cells, shown
from allee.data.guesses import guess, question
from allee.data.headers import vocabulary
from allee.data.headers.names import words
from allee.data.ledger.worksheet import Worksheet
from allee.data.ledger_entries import MergeEntry
from allee.data.origins import letters
from allee.data.roles import is_set_by_design
from allee.data.schema import Merge
from allee.data.spelling import option
from allee.data.text import column_option, label_key, listed

Codes = NDArray[np.intp]
"""For each row, the number of its group or of its label."""

_LABELS_SHOWN = 6
_MOST_KINDS = 100


def account_for_merges(sheet: Worksheet, frame: pd.DataFrame, unused: list[int]) -> tuple[MergeEntry, ...]:
    """Check the rows that the model cannot tell apart, and give the ledger's entry if it merges any.

    Args:
        sheet: The table being read.
        frame: Its values by role, on the rows in use.
        unused: The places of the table's columns that serve no role.
    """
    merge = _merge_of(sheet, frame)
    # Turning off the population or the group is how a user says that the rows are repeats.
    is_settled = any(sheet.options.columns.get(role) == "" for role in ("population", "group"))
    places = [place for place in unused if place not in sheet.of_other_tables and not is_settled]
    if merge is None:  # replicates may differ in anything but their class
        places = [
            place for place in places if _holds_classes(sheet.match.headers[place], _labels(sheet.cells(place))[1])
        ]
    if places:
        alike = rows_alike(sheet, frame)
        for place in places:
            _check_column(sheet, place, alike, merge)
    if merge is None:
        return ()
    roles = [role for role in merge.roles if role in frame]
    sizes = np.bincount(_groups(frame, roles))
    if sizes.max() == 1:
        return ()
    headers = tuple(sheet.match.header(role) for role in roles)
    return (MergeEntry(headers, merge.treatment, rows=int(sizes[sizes > 1].sum()), groups=int((sizes > 1).sum())),)


def account_for_changes_of_kind(sheet: Worksheet, frame: pd.DataFrame, unused: list[int]) -> None:
    """Note each unused column that says that a series changes from one class of animal, or method, to another."""
    if sheet.match.layout.merge is None or "year" not in frame:
        return
    series = _groups(frame, [role for role in ("population",) if role in frame])
    for place in unused:
        header = sheet.match.headers[place] or f"column {letters(place)}"
        cells = sheet.cells(place)
        if place in sheet.of_other_tables or np.isfinite(sheet.numbers(place)).any() or _is_noted(sheet, header):
            continue
        labels, spellings = _labels(cells)
        if not (_holds_classes(header, spellings) or _holds_methods(header, spellings)):
            continue
        rows = pd.DataFrame({"series": series, "year": frame["year"].to_numpy(), "label": labels, "cell": cells.codes})
        change = _first_change(rows[~cells.where(is_missing)])
        if change is not None:
            before, after = (shown(cells.values[int(change[side])]) for side in ("cell_before", "cell"))
            sheet.note(guess("table.kind_changes", header=header, before=before, after=after, year=int(change["year"])))


def _first_change(rows: pd.DataFrame) -> pd.Series | None:
    """The first year whose label is not that of the year before, among the years of a series that have just one."""
    has_one = rows.groupby(["series", "year"])["label"].transform("nunique") == 1
    ordered = rows[has_one].sort_values("year", kind="stable")
    before = ordered.groupby("series")[["label", "cell"]].shift().add_suffix("_before")
    changes = ordered.join(before).dropna().query("label != label_before")
    return changes.iloc[0] if len(changes) else None


def _is_noted(sheet: Worksheet, header: str) -> bool:
    """Whether a leading caution is about this column already."""
    return leads_already(sheet, header) or any(
        note.leads and note.values.get("header") == header for note in sheet.rows.notes
    )


def rows_alike(sheet: Worksheet, frame: pd.DataFrame) -> Codes:
    """For each row, a number that it shares with those that differ from it only in their results."""
    return _groups(frame, _circumstances(sheet, frame, _merge_of(sheet, frame)))


def _merge_of(sheet: Worksheet, frame: pd.DataFrame) -> Merge | None:
    """What the layout declares or, if its rows should not repeat, that those of one time and place are repeats."""
    layout = sheet.match.layout
    if layout.merge:
        return layout.merge if layout.merge.roles[-1] in frame else None
    times = [role for role in frame if sheet.match.column(role).kind in ("year", "date")]
    if layout.rows_repeat or not times:
        return None
    labels = [role for role in frame if sheet.match.column(role).kind == "label"]
    return Merge((*labels, *times), "taken as repeats")


def _circumstances(sheet: Worksheet, frame: pd.DataFrame, merge: Merge | None) -> list[str]:
    """The roles by which the model tells rows apart, as against those that hold a result."""
    roles = []
    for role in frame:
        column = sheet.match.column(role)
        is_label = column.kind in ("label", "sex", "year", "date") or role == "month" or bool(column.header)
        if is_label or (merge is None and is_set_by_design(column)):
            roles.append(role)
    return roles


def _groups(frame: pd.DataFrame, roles: list[str]) -> Codes:
    if not roles:
        return np.zeros(len(frame), np.intp)
    return frame.groupby(roles, dropna=False, sort=False).ngroup().to_numpy()


def _check_column(sheet: Worksheet, place: int, alike: Codes, merge: Merge | None) -> None:
    """Ask or warn if the unused column at `place` differs among rows that are `alike` to the model."""
    groups = alike.max() + 1
    if groups == len(alike):
        return
    header = sheet.match.headers[place] or f"column {letters(place)}"
    labels, spellings = _labels(sheet.cells(place))
    pairs = pd.DataFrame({"group": alike, "label": labels}).value_counts()
    if len(pairs) == groups:
        return
    examples = list(spellings.values())[:_LABELS_SHOWN]
    if merge is None:
        # Only a full set of classes for each set of replicates looks like one result in parts.
        is_doubtful = _is_full_set(pairs) and _has_tallies(sheet)
    else:
        of_kinds = _holds_classes(header, spellings) or _holds_species(header, spellings)
        if of_kinds and merge.is_average:
            raise _question(sheet, header, examples, merge)
        is_doubtful = of_kinds or not _may_differ_among_repeats(sheet, place, pairs, merge)
    if is_doubtful and not leads_already(sheet, header):
        treatment = merge.treatment if merge else "taken as replicates"
        sheet.note(guess("table.rows_told_apart", header=header, labels=examples, treatment=treatment))


def _labels(cells: Cells) -> tuple[Codes, dict[str, str]]:
    """The number of each row's label, with one for all that are missing; and by its key, how each is spelt."""
    texts = [shown(value) for value in cells.values]
    keys = ["" if is_missing_label(text) else label_key(text) for text in texts]
    numbers = pd.factorize(np.array(keys, dtype=object))[0]
    return numbers[cells.codes], {key: text for key, text in zip(keys, texts, strict=True) if key}


def leads_already(sheet: Worksheet, header: str) -> bool:
    """Whether a caution has named the column as one that may hold a role, such as the population."""
    return any(note.leads and header in note.values.get("headers", ()) for note in sheet.rows.notes)


def _is_full_set(pairs: pd.Series) -> bool:
    """Whether each of several groups has every label equally often. `pairs` counts the rows by group and label."""
    groups, labels = (pairs.index.get_level_values(level).nunique() for level in ("group", "label"))
    return groups > 1 and len(pairs) == groups * labels and pairs.groupby("group").nunique().max() == 1


def _holds_classes(header: str, labels: Collection[str]) -> bool:
    """Whether the column sorts animals by sex or age."""
    if not vocabulary.OF_CLASS_COLUMNS.isdisjoint(words(header)):
        return True
    return _mostly_among(labels, vocabulary.CLASSES) or set(labels) - {"u"} == {"m", "f"}


def _holds_methods(header: str, labels: Collection[str]) -> bool:
    said = set(words(header))
    is_named_so = not vocabulary.OF_METHOD_COLUMNS.isdisjoint(said) or said in ({"survey", "type"}, {"count", "type"})
    return is_named_so or (vocabulary.OF_REMARKS.isdisjoint(said) and _mostly_among(labels, vocabulary.METHODS))


def _holds_species(header: str, labels: Collection[str]) -> bool:
    return not vocabulary.OF_SPECIES_COLUMNS.isdisjoint(words(header)) or _mostly_among(labels, vocabulary.SPECIES)


def _mostly_among(labels: Collection[str], known: frozenset[str]) -> bool:
    """Whether most labels have one of the `known` words. A column of very many labels is not one of kinds."""
    return len(labels) <= _MOST_KINDS and 2 * sum(not known.isdisjoint(words(label)) for label in labels) > len(labels)


def _has_tallies(sheet: Worksheet) -> bool:
    """Whether a row can be a part of a total, which one animal's yes or no cannot."""
    columns = map(sheet.match.column, sheet.numeric_roles())
    return any(column.required and not is_set_by_design(column) and column.role != "age" for column in columns)


def _may_differ_among_repeats(sheet: Worksheet, place: int, pairs: pd.Series, merge: Merge) -> bool:
    """Whether the column only dates or numbers the repeats, remarks on them, or holds a measurement made on each.

    `pairs` counts the rows by their group and their label in this column.
    """
    said = set(words(sheet.match.headers[place])) - vocabulary.FILLERS - vocabulary.OF_LABELS
    numbers = sheet.numbers(place)
    holds_numbers = np.isfinite(numbers).sum() >= 0.5 * np.sum(~sheet.cells(place).where(is_missing))
    if said and said <= vocabulary.OF_OCCASIONS | vocabulary.OF_VISITS:
        return bool(holds_numbers or not said.isdisjoint(vocabulary.OF_OCCASIONS))
    if said and said <= vocabulary.OF_REMARKS:
        return not _is_full_set(pairs)
    if merge.is_average and not vocabulary.OF_PARTS.isdisjoint(words(sheet.match.headers[place])):
        return False
    if said <= {"group", "groupe"} and sheet.match.headers[place] and not merge.is_average:
        return True  # the groups of a survey are what is added up
    return bool(holds_numbers) and _are_measurements(numbers[np.isfinite(numbers)], pairs)


def _are_measurements(numbers: NDArray[np.float64], pairs: pd.Series) -> bool:
    """Numbers that are codes, as zones 1, 2 and 3 are, are whole and come again in group after group."""
    if np.any(numbers % 1 > 0):
        return True
    differing = pairs[pairs.groupby("group").transform("size") > 1]
    labels = differing.index.get_level_values("label").nunique()
    only_count_rows = numbers.max(initial=0) <= pairs.groupby("group").sum().max()
    return labels > 0.6 * len(differing) and not only_count_rows


def _question(sheet: Worksheet, header: str, labels: list[str], merge: Merge) -> InputError:
    answers = [
        "If they are parts of one total, add them up into one row.",
        f"To fit one of them, add {option('where', f'{header}={labels[0]}')}.",
    ]
    if any(column.role == "population" for column in sheet.match.layout.columns):
        answers.append(f"If each is a population, add {column_option('population', header)}.")
        answers.append("If they are repeats after all, add `--column population=`.")
    shared = sheet.match.header(merge.roles[-1])
    return question(
        f"Rows with the same {shared!r} would be {merge.treatment}, but {header!r} tells them apart: {listed(labels)}.",
        *answers,
    )
