"""Saying why a sheet fits no layout, and what to do about it."""

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.data.grid import Grid
from allee.data.headers.families import names_another_quantity
from allee.data.headers.locating import all_figures, rows_below
from allee.data.headers.lookup import find_header, find_headers
from allee.data.headers.matching import Match
from allee.data.headers.nearest import suggested_headers
from allee.data.roles import RATES
from allee.data.shapes.choosing import Shape
from allee.data.shapes.stacks import FROM_HEADERS
from allee.data.spelling import option
from allee.data.text import column_option, listed


def require_fit(grid: Grid, shape: Shape) -> None:
    """Raise an `InputError` unless every required role has one header beyond doubt."""
    match = shape.heading.match
    stack = shape.stack
    # A stack that is only a guess is one possibility among others, and its question goes into the last message here.
    if stack and stack.question and not (match.missing and stack.guessed):
        raise InputError(stack.question)
    _require_stated_headers(grid, shape)
    for column in match.layout.columns:
        if column.header and column.role in match.missing and not (stack and stack.question):
            raise unknown_name("header", column.header, filter(None, match.headers))
    if match.missing:
        raise InputError(_missing_roles(grid, shape))
    _require_no_rivals(match)


def _require_stated_headers(grid: Grid, shape: Shape) -> None:
    """Each header that the user named must be there."""
    headers = shape.heading.match.headers
    found = [header for header in headers if header]
    width = len(grid.columns)
    for header in shape.stated.values():
        if header.isdecimal() and int(header) > width and not find_header(header, found):
            raise InputError(f"There is no header {header!r}, and no column {header}: the table has {width}.")
    for header in shape.stated.values():
        if shape.stack or find_header(header, headers):
            continue
        if len(find_headers(header, headers)) > 1 or header == FROM_HEADERS:
            raise InputError(
                f"The columns for {listed(shape.stated)} cannot be stacked. List those that hold the values, as "
                f"`--column ROLE=A,B,C`; every other role needs a column, or must be what those headers give. "
                f"Headers found: {listed(found)}."
            )
        raise unknown_name("header in `--column`", header, found)


def _missing_roles(grid: Grid, shape: Shape) -> str:
    match = shape.heading.match
    wanted = ", ".join(_described(role, match) for role in match.missing[:8])
    return (
        f"No column found for {wanted}, which the {match.layout.name!r} table needs. "
        f"Headers found: {listed(filter(None, match.headers))}. {_remedy(grid, shape)}"
    )


def _described(role: str, match: Match) -> str:
    meaning = match.column(role).meaning.rstrip(".")
    return f"{role!r} ({meaning})" if meaning else repr(role)


def _remedy(grid: Grid, shape: Shape) -> str:
    """How to name the first missing role, with the headers that seem to be meant."""
    heading = shape.heading
    role = heading.match.missing[0]
    suggested = suggested_headers(heading.match, grid, rows_below(grid, heading.position))
    remedy = f"Rename a header, or name it with `--column {role}=HEADER`"
    if role in suggested:
        named = option("column", *(f"{each}={header}" for each, header in suggested.items()))
        remedy += f", for instance {named} if that is what {'it holds' if len(suggested) == 1 else 'they hold'}"
    remedy += "."
    found = [header for header in heading.match.headers if header]
    if all_figures(found) or not heading.depth or 2 * sum(header[0].isdigit() for header in found) > len(found):
        return (
            f"{remedy} If the first row is data, add a header row above it, or give each role the number of its "
            f"column, as `--column {role}=1`."
        )
    if shape.stack and role not in (*suggested, *RATES):
        are_quantities = np.mean(list(map(names_another_quantity, shape.stack.family.keys))) > 0.5
        if not are_quantities:
            return f"{remedy} {shape.stack.question}"
    return remedy


def _require_no_rivals(match: Match) -> None:
    for role, places in match.rivals.items():
        headers = [match.headers[place] for place in places]
        if len(headers) == 1:
            roles = [other for other, rivals in match.rivals.items() if places[0] in rivals]
            choices = " or ".join(column_option(other, headers[0]) for other in roles)
            raise InputError(f"The header {headers[0]!r} could be any of {listed(roles)}. Say which: {choices}.")
        if len(set(headers)) < len(headers):
            raise InputError(
                f"Columns {' and '.join(str(place + 1) for place in places)} could each be {role!r}, and share a "
                f"header: {listed(headers)}. Rename or remove those that are not meant."
            )
        choices = " or ".join(column_option(role, header) for header in headers[:8])
        raise InputError(f"The headers {listed(headers)} could each be {role!r}. Say which: {choices}.")
