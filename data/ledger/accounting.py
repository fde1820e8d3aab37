"""The two passes over a table that make its ledger: one before its rows are chosen, and one after."""

import numpy as np
import pandas as pd

from allee.data.guesses import guess
from allee.data.ledger.blanks import account_for_blanks
from allee.data.ledger.blocks import numbers_above, remarks_on_scale, tables_below
from allee.data.ledger.columns import column_entries, unused_places
from allee.data.ledger.dropped import account_for_lost_rows
from allee.data.ledger.losses import account_for_losses
from allee.data.ledger.merged import account_for_changes_of_kind, account_for_merges, rows_alike
from allee.data.ledger.pairings import account_for_pairings
from allee.data.ledger.passed_over import account_for_unused_columns
from allee.data.ledger.precision import account_for_precision
from allee.data.ledger.quantities import account_for_quantities
from allee.data.ledger.ratios import multiply_out_ratios
from allee.data.ledger.scales import account_for_scales
from allee.data.ledger.values import account_for_odd_values
from allee.data.ledger.words import account_for_words
from allee.data.ledger.worksheet import Worksheet
from allee.data.ledger_entries import Ledger
from allee.data.origins import row_of
from allee.data.sources import Sheet
from allee.data.text import first_rows


def convert_values(sheet: Worksheet) -> None:
    """Make each column hold what its role means, going by its header and by the columns beside it."""
    account_for_quantities(sheet)
    account_for_words(sheet)
    account_for_blanks(sheet)
    account_for_scales(sheet)
    account_for_pairings(sheet)
    multiply_out_ratios(sheet)
    account_for_losses(sheet)


def close_ledger(sheet: Worksheet, found: Sheet, offered: pd.DataFrame, frame: pd.DataFrame) -> Ledger:
    """Account for all that the model is not given, and for what it will take together.

    Args:
        sheet: The table being read. It is given the notes.
        found: The sheet as it stands in the file.
        offered: The values by role on the rows that the user wants.
        frame: Those of them that are usable.
    """
    columns = column_entries(sheet)
    headers = {role: sheet.match.header(role) for role in frame}
    lost, on_lost_rows = account_for_lost_rows(offered, sheet.rows.excluded, columns, headers)
    sheet.rows.notes += on_lost_rows
    _account_for_suspect_rows(sheet, frame, is_stacked=found.shape.stack is not None)
    _account_for_rest_of_sheet(sheet, found, frame)
    account_for_unused_columns(sheet, frame)
    account_for_precision(sheet)
    account_for_odd_values(sheet, frame)
    merges = account_for_merges(sheet, frame, unused_places(sheet))
    account_for_changes_of_kind(sheet, frame, unused_places(sheet))
    return Ledger(columns, merges, lost)


def _account_for_suspect_rows(sheet: Worksheet, frame: pd.DataFrame, is_stacked: bool) -> None:
    """A possible total or a row that is struck out matters only if it is still in use."""
    for code, numbers in sheet.rows.suspects.items():
        if len(numbers):
            in_use = row_of(frame.index.to_numpy()) if is_stacked else frame.index.to_numpy()
            suspects = numbers[np.isin(numbers, in_use)]
            if len(suspects):
                sheet.note(guess(code, rows=first_rows(suspects)))


def _account_for_rest_of_sheet(sheet: Worksheet, found: Sheet, frame: pd.DataFrame) -> None:
    heading = found.shape.heading
    if not found.shape.turned:
        sheet.rows.notes += remarks_on_scale(found.grid, heading, sheet.rows, list(map(sheet.header, frame)))
    if found.shape.is_ordinary:
        sheet.rows.notes += numbers_above(found.grid, heading)
        sheet.rows.notes += tables_below(found.grid, heading, sheet.rows, lambda: rows_alike(sheet, frame))
