"""The shape in which a sheet fits a model: as it stands, on its side, or with some columns stacked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from allee.data.cells.numerals import loose_numbers
from allee.data.cells.parsed import is_missing
from allee.data.grid import Grid
from allee.data.headers.families import names_another_quantity
from allee.data.headers.hints import named_like
from allee.data.headers.locating import Heading, find_heading, rows_below
from allee.data.headers.matching import best_match, match_layout
from allee.data.headers.names import OVER, fit, key, total_of
from allee.data.headers.nearest import nearest_match
from allee.data.headers.numbering import by_number, numbered_heading
from allee.data.headers.synonyms import doubtful_headers
from allee.data.roles import MOVES
from allee.data.schema import Layout
from allee.data.shapes.finding_stacks import find_stack
from allee.data.shapes.stacking import wide_match
from allee.data.shapes.stacks import Stack
from allee.data.shapes.turning import Turned, find_turned


@dataclass(frozen=True, eq=False)
class Shape:
    """How a sheet is to be read. `stated` is `--column`, with any numbers of columns spelt out."""

    heading: Heading
    stated: Mapping[str, str]
    stack: Stack | None = None
    turned: Turned | None = None

    @property
    def is_ordinary(self) -> bool:
        return not (self.stack or self.turned)

    @property
    def top(self) -> int:
        """The position of the header, or of the first row if there is none."""
        if self.turned:
            return self.turned.positions[0]
        return self.heading.position if self.heading.depth else self.heading.position + 1

    @property
    def fits(self) -> bool:
        return not self.heading.match.missing and not (self.stack and self.stack.question)


def find_shape(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str], numbers: bool = True) -> Shape | None:
    """The shape that fits, or else the header that comes nearest. None if the sheet is blank.

    A table is reshaped only if it does not fit as it stands.

    Args:
        grid: The sheet.
        layouts: The forms of table that the model reads.
        stated: The headers that the user gave to roles.
        numbers: Whether a number in `stated` may be that of a column.
    """
    heading = find_heading(grid, layouts, stated)
    if heading is None:
        return None
    numbered = by_number(grid, stated, heading) if numbers else None
    if numbered:
        return _shape_by_numbers(grid, layouts, numbered)
    return _shape_by_headers(grid, heading, layouts, stated)


def with_nearest_layout(shape: Shape, grid: Grid, layouts: Sequence[Layout]) -> Shape:
    """A shape that lacks a role, under the layout that its values as well as its headers are nearest to."""
    heading = shape.heading
    if not heading.match.missing:
        return shape
    nearest = nearest_match(heading.match, layouts, shape.stated, grid, rows_below(grid, heading.position))
    return replace(shape, heading=replace(heading, match=nearest))


def _shape_by_headers(grid: Grid, heading: Heading, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Shape:
    heading = _with_total(heading, layouts, stated)
    heading = _with_names_as_labels(grid, heading, stated)
    as_it_stands = Shape(heading, stated)
    match = heading.match
    if not match.missing and _spans_columns(grid, heading):
        stack = find_stack(grid, layouts, stated, None)
        is_under_header = stack is not None and stack.heading.position == heading.position + 1
        return _stacked_shape(stack, stated) if stack and is_under_header else as_it_stands
    if not (match.missing or match.rivals):
        return as_it_stands
    if match.missing and (turned := find_turned(grid, layouts, stated)):
        return Shape(turned.heading, stated, turned=turned)
    return _with_stack(as_it_stands, find_stack(grid, layouts, stated, None), layouts)


def _shape_by_numbers(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Shape:
    """The user named columns by their numbers, so the sheet need have no header."""
    heading = numbered_heading(grid, layouts, stated)
    as_it_stands = Shape(_with_total(heading, layouts, stated), stated)
    match = as_it_stands.heading.match
    if not (match.missing or match.rivals):
        return as_it_stands
    stack = find_stack(grid, layouts, stated, heading)
    if stack is None and not heading.depth:  # a row of years is a header after all
        stack = find_stack(grid, layouts, stated, None)
    return _with_stack(as_it_stands, stack, layouts)


def _with_stack(as_it_stands: Shape, stack: Stack | None, layouts: Sequence[Layout]) -> Shape:
    """The shape with the stack that was found. One with a question is kept only for that question."""
    if stack is None or (stack.guessed and _takes_a_role(stack, layouts)):
        return as_it_stands
    if stack.question:
        return replace(as_it_stands, stack=stack)
    return _stacked_shape(stack, as_it_stands.stated)


def _stacked_shape(stack: Stack, stated: Mapping[str, str]) -> Shape:
    return Shape(replace(stack.heading, match=wide_match(stack)), stated, stack)


def _takes_a_role(stack: Stack, layouts: Sequence[Layout]) -> bool:
    """Whether a header that would be taken for a name, as "Eggs" for a herd, is a role in any of the layouts."""
    columns = [column for layout in layouts for column in layout.columns if column.is_numeric and not column.header]
    return any(fit(text, column) for text in stack.family.keys if len(text) > 1 for column in columns)


def _with_total(heading: Heading, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Heading:
    """The one Total beside Males and Females is the missing number, unless the header above says that it is another."""
    match = heading.match
    totals = [header for header in match.unused() if OVER in header and total_of(header)]
    if len(totals) != 1 or match.missing != ("count",) or "count" in stated:
        return heading
    upper = total_of(totals[0])
    if any(named_like(upper, role, True) for role in MOVES) or names_another_quantity(upper):
        return heading
    return replace(heading, match=best_match(match.headers, layouts, {**stated, "count": totals[0]}))


def _with_names_as_labels(grid: Grid, heading: Heading, stated: Mapping[str, str]) -> Heading:
    """A header such as "Stock" names a number, and may also name a label. If no number is under it, it is the label."""
    match = heading.match
    free_labels = [c.role for c in match.layout.columns if c.kind == "label" and c.role not in match.places]
    for role, place in match.places.items():
        header = match.headers[place]
        labels = [label for label in free_labels if key(header) in map(key, doubtful_headers(label))]
        if not labels or role in stated or not match.column(role).is_numeric:
            continue
        cells = grid.columns[place].take(rows_below(grid, heading.position))
        if np.isnan(loose_numbers(cells)).all() and not cells.where(is_missing).all():
            return replace(heading, match=match_layout(match.headers, match.layout, {**stated, labels[0]: header}))
    return heading


def _spans_columns(grid: Grid, heading: Heading) -> bool:
    """Whether a role's header may be merged over several columns, whose own headers are on the next row."""
    match = heading.match
    if heading.position + 1 >= grid.height:
        return False
    below = grid.row(heading.position + 1)
    looks_merged = any(list(match.headers[at + 1 : at + 2]) == [""] and below[at + 1] for at in match.places.values())
    return looks_merged and any(not below[at] for role, at in match.places.items() if match.column(role).required)
