"""Cells that show a percentage: 20% is 20 under a header that says %, and 0.2 under any other."""

import re

import numpy as np

from allee.data.cells.parsed import Parsed
from allee.data.cells.units import says_percent
from allee.data.grid import Cell, Cells, Percent
from allee.data.guesses import guess
from allee.data.roles import AMOUNTS
from allee.data.schema import Column
from allee.data.text import fold


def as_points(cell: Cell) -> tuple[Cell, bool]:
    """The cell without its percent sign, and whether it had one."""
    if isinstance(cell, Percent):
        return cell.points, True
    if isinstance(cell, str) and cell[-1:] == "%" and cell[:-1].rstrip()[-1:].isdigit():
        return cell[:-1].rstrip(), True
    return cell, False


def without_signs(cells: Cells) -> tuple[Cells, np.ndarray]:
    """The column without its percent signs, and the rows that had one."""
    if not any(isinstance(cell, str) and cell[-1:] == "%" for cell in cells.values):
        return cells, np.zeros(len(cells.codes), bool)
    values, signed = zip(*map(as_points, cells.values), strict=True)
    return Cells(cells.codes, values), np.array(signed)[cells.codes]


def scale_percentages(parsed: Parsed, signed: np.ndarray, column: Column, header: str) -> None:
    """Bring the rows that showed a percent sign to the scale of the header, or refuse them."""
    is_amount = column.kind == "count" or column.role in AMOUNTS
    if says_percent(header) and is_amount and column.role != "se":
        parsed.notes.append(guess("table.percentage_as_amount", header=header, role=column.role))
    if not signed.any():
        return
    if says_percent(header) or says_percent(column.unit):
        unsigned = ~signed & (np.abs(parsed.values) > 0) & (np.abs(parsed.values) < 1)
        parsed.refuse(unsigned, "other cells here show a %, and this could be a proportion; write it with a % too")
    elif column.role == "se" and not re.search(r"\bcv\b|coefficient", fold(header)):
        parsed.refuse(signed, "a standard error is in the unit of its estimate; for percentages, put (%) in the header")
    elif is_amount and column.role != "se":
        parsed.refuse(signed, f"this is a percentage, and {column.role!r} is not; give the number itself")
    else:
        parsed.values = np.where(signed, parsed.values / 100, parsed.values)
        parsed.reading.append(f"In {header!r} a percentage is read as a proportion: 20% is 0.2.")
