"""Finding the header among the first rows of a sheet, and saying why if there is none."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from allee.data.errors import InputError, unknown_name
from allee.data.grid import Grid
from allee.data.headers import Match, best_match, find_header, key
from allee.data.schema import Layout
from allee.data.synonyms import EASILY_MISSED, doubtful_headers
from allee.data.wording import column_option, listed

SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Heading:
    """The row at `position`, taken as the header, alone or (`depth` 2) with the row above."""

    position: int
    match: Match
    depth: int = 1

    @property
    def merit(self) -> tuple[int, ...]:
        return self.match.merit


def find_heading(grid: Grid, layouts: Sequence[Layout], stated: Mapping[str, str]) -> Heading | None:
    """The header of the first table that fits, or else the row that comes nearest. None if the sheet is blank."""
    candidates: list[Heading] = []
    above: list[str] = []
    rows = [grid.row(position) for position in range(min(grid.height, SEARCHED_ROWS))]
    for position, row in enumerate(rows):
        if _has_figures(row) and any(not heading.match.missing for heading in candidates):
            break
        if any(row) and not (candidates and _all_figures(row)):
            for depth, headers in _readings(row, above, rows[position + 1 : position + 2], grid.separator):
                candidates.append(Heading(position, best_match(headers, layouts, stated), depth))
        above = row if not (_has_figures(row) or is_comment(row)) else []

    def preference(heading: Heading) -> tuple[int, ...]:
        row = rows[heading.position]
        if not heading.match.missing:
            return *heading.merit, -len(heading.match.rivals), -heading.depth, heading.position
        likely = not (is_comment(row) or _has_figures(row))
        return False, likely and len(heading.match.places), likely, -heading.depth, sum(map(bool, row))

    return max(candidates, key=preference, default=None)


def require_fit(match: Match, stated: Mapping[str, str]) -> None:
    """Raise an `InputError` unless every required role has one header beyond doubt."""
    found = [header for header in match.headers if header]
    for header in stated.values():
        if not find_header(header, match.headers):
            raise unknown_name("header in --column", header, found)
    for column in match.layout.columns:
        if column.header and column.role in match.missing:
            raise unknown_name("header", column.header, found)
    if match.missing:
        role = match.missing[0]
        guess = likely_header(role, match)
        example = f", for instance {column_option(role, guess)} if that is what it holds" if guess else ""
        wanted = [f"{r!r} ({m})" if (m := match.column(r).meaning.rstrip(".")) else repr(r) for r in match.missing[:8]]
        if _all_figures(found):
            example += ". The first row looks like data: add a header row above it"
        raise InputError(
            f"No column found for {', '.join(wanted)}, which the {match.layout.name!r} table needs. "
            f"Headers found: {listed(found)}. Rename a header, or name it with --column {role}=HEADER{example}."
        )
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


def likely_header(role: str, match: Match) -> str | None:
    """A spare header that may hold `role`: a doubtful synonym, a misspelling, or the role with a word added."""
    doubtful = set(map(key, doubtful_headers(role)))
    optional = [match.header(other) for other in match.places if not match.column(other).required]
    for header in match.unused() + optional * (role in match.missing):
        words = [key(word) for word in re.split(r"[\W_]+", header)]
        alike = len(role) > 2 and SequenceMatcher(None, key(header), key(role)).ratio() >= 0.8
        hinted = role in (*match.missing, *EASILY_MISSED) and not doubtful.isdisjoint(words)
        if alike or hinted or key(role) in words or key(re.sub(r"[(\[].*", "", header)) in doubtful:
            return header
    return None


def is_comment(row: Sequence[str]) -> bool:
    """Whether the row's first filled cell begins with `#`."""
    return next(filter(None, row), "").startswith("#")


def _readings(
    row: list[str], above: list[str], below: list[list[str]], separator: str
) -> Iterator[tuple[int, list[str]]]:
    """The ways in which a row may be the header: as it is, less a comment mark, or joined to the row above."""
    if not is_comment(row):
        yield 1, row
    elif not any(map(is_comment, below)):
        yield 1, row[1:] if separator.startswith(" ") and row[0] == "#" else [row[0].lstrip("# ") or row[0], *row[1:]]
    if sum(map(bool, above)) > 1 and not _has_figures(row):
        spread = list(above)
        for place in range(1, len(row)):  # a merged cell has its text in its first column only
            spread[place] = above[place] or (spread[place - 1] if row[place] and row[place - 1] else "")
        yield 2, [lower or upper for upper, lower in zip(above, row, strict=True)]
        yield 2, [f"{upper} {lower}".strip() for upper, lower in zip(spread, row, strict=True)]


def _is_figure(text: str) -> bool:
    return re.fullmatch(r"[-+.]?\d[-\d.,/: ]*", text) is not None


def _has_figures(row: Sequence[str]) -> bool:
    return any(map(_is_figure, row))


def _all_figures(row: Sequence[str]) -> bool:
    return all(map(_is_figure, filter(None, row)))
