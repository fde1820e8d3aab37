"""Rows that are left out though the user did not ask for it, by the reader or by a model.

They matter if they are many, or if they differ from the rows that are kept.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from allee.data.guesses import guess
from allee.data.ledger_entries import ColumnEntry
from allee.data.notes import Note
from allee.data.origins import column_of, row_of
from allee.data.roles import OUT_OF
from allee.data.table import Exclusion, Table

MANY_LOST = 0.2
"""The share of the observations whose loss leads the cautions, whatever they were like."""
_FEWEST_COMPARED = 3
_UNLIKE = 3.0
"""The rank-sum statistic beyond which lost rows differ. By chance one comparison in 370 passes it."""


def rows_lost_by_model(table: Table, excluded: Sequence[Exclusion]) -> list[Note]:
    """The caution, if one is due, on the rows of `table` that a model left out: its `Dataset.excluded`."""
    if any(note.code == "table.many_rows_lost" for note in table.notes):
        return []
    _, notes = account_for_lost_rows(table.frame, excluded, table.ledger.columns, table.headers, table.ledger.lost_rows)
    return notes


def account_for_lost_rows(
    frame: pd.DataFrame,
    excluded: Sequence[Exclusion],
    columns: Sequence[ColumnEntry],
    headers: Mapping[str, str],
    lost_before: int = 0,
) -> tuple[int, list[Note]]:
    """How many observations were lost, and the caution if one is due.

    Args:
        frame: The values by role, on the rows that are kept and those that are not.
        excluded: The rows that are left out.
        columns: The ledger's entries, which say what makes a row an observation.
        headers: The header of each role.
        lost_before: Observations that were lost at an earlier stage, and are not in `frame`.
    """
    observed = _holds_observation(frame, columns)
    reasons = {each.reason: _marked(frame, each) & observed for each in excluded if not each.expected}
    reasons = {reason: marked for reason, marked in reasons.items() if marked.any()}
    if not reasons:
        return 0, []
    lost = np.any(list(reasons.values()), axis=0)
    kept = observed & ~np.any([_marked(frame, each) for each in excluded], axis=0)
    count = int(lost.sum()) + lost_before
    total = count + int(kept.sum())
    if count > 1 and count > MANY_LOST * total:
        return count, [guess("table.many_rows_lost", lost=count, total=total, reasons=list(reasons))]
    for reason, marked in reasons.items():
        for header, higher in _differences(frame, marked, kept, columns, headers):
            note = guess("table.lost_rows_differ", lost=int(marked.sum()), reason=reason, header=header, higher=higher)
            return count, [note]
        for role, labels in _labels_lost(frame, marked, kept):
            return count, [guess("table.labels_lost", header=headers[role], labels=labels, reason=reason)]
    return count, []


def months_a_year(frame: pd.DataFrame) -> float:
    """In how many months a typical year of a population has rows. 0 if the table has no months."""
    if "month" not in frame or frame.empty:
        return 0.0
    within = [role for role in ("population", "year") if role in frame]
    if not within:
        return float(frame["month"].nunique())
    return float(np.nan_to_num(frame.groupby(within)["month"].nunique().median()))


def _marked(frame: pd.DataFrame, exclusion: Exclusion) -> np.ndarray:
    """Mark the rows of `frame` that the exclusion names.

    An ordinary table is indexed by the spreadsheet's row numbers, which `exclusion.rows` holds. In a reshaped one
    several rows come from one of the sheet, and each index number packs a column with a row. The exclusion's `rows`
    cannot then tell them apart, and its `cells`, such as "C4", do.
    """
    if not exclusion.cells:
        return frame.index.isin(exclusion.rows)
    cells = set(exclusion.cells)
    return np.array([f"{column_of(number)}{row_of(number)}" in cells for number in frame.index], bool)


def _holds_observation(frame: pd.DataFrame, columns: Sequence[ColumnEntry]) -> np.ndarray:
    """A year with no count, or a month in which no animal was followed, takes no evidence with it."""
    roles = [role for entry in columns if entry.is_observation for role in entry.roles if role in frame]
    numbers = frame[roles].select_dtypes("number")
    if numbers.columns.empty:
        return np.ones(len(frame), bool)
    if len(numbers.columns) == 1:
        return numbers.notna().any(axis=1).to_numpy()
    return (numbers.fillna(0) != 0).any(axis=1).to_numpy()


def _differences(
    frame: pd.DataFrame, lost: np.ndarray, kept: np.ndarray, columns: Sequence[ColumnEntry], headers: Mapping[str, str]
) -> Iterator[tuple[str, bool]]:
    """Each quantity in which the lost rows differ from those kept, and whether it is higher in them."""
    roles = [role for entry in columns if entry.use == "read" for role in entry.roles if role in frame]
    numbers = frame[roles].select_dtypes("number").drop(columns=["year", "month"], errors="ignore")
    quantities = {headers[role]: numbers[role] for role in numbers}
    for part, whole in OUT_OF:
        if part in numbers and whole in numbers:
            ratio = numbers[part] / numbers[whole].replace(0, np.nan)
            quantities = {f"{headers[part]} / {headers[whole]}": ratio} | quantities
    for header, values in quantities.items():
        statistic = _rank_sum(values[lost].dropna(), values[kept].dropna())
        if abs(statistic) > _UNLIKE:
            yield header, bool(statistic > 0)


def _labels_lost(frame: pd.DataFrame, lost: np.ndarray, kept: np.ndarray) -> Iterator[tuple[str, list[str]]]:
    """Each role of labels of which some, such as a whole population, are only on the lost rows; and those labels."""
    for role in ("population", "treatment"):
        if role in frame:
            rows = frame[role][lost].value_counts()
            gone = set(rows.index[rows >= _FEWEST_COMPARED]) - {"", *frame[role][kept]}
            if gone:
                yield role, sorted(gone)


def _rank_sum(first: pd.Series, second: pd.Series) -> float:
    """Wilcoxon's rank-sum statistic as a normal deviate, allowing for ties. It is above 0 if `first` is the higher."""
    if min(len(first), len(second)) < _FEWEST_COMPARED:
        return 0.0
    ranks = pd.concat([first, second]).rank().to_numpy()
    variance = len(first) * len(second) / (len(ranks) - 1) * ranks.var()
    excess = ranks[: len(first)].sum() - len(first) * ranks.mean()
    return float(excess / np.sqrt(variance)) if variance else 0.0
