"""Which header of a row serves which role of a layout.

A role gets its column in the first of these ways that applies:

1. a setting names it, as a covariate is named;
2. the user names it with `--column`;
3. a header is one of its names (`names.py`);
4. it is a date, whose parts have columns of their own.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from allee.data.headers.lookup import find_header
from allee.data.headers.names import Naming, Rank, bare_key, fit
from allee.data.schema import Column, Layout

_LONGEST_HEADER = 200
_YEARS = ("year", "yr", "annee", "an")
_MONTHS = ("month", "mo", "mois")
_DAYS = ("day", "jour")

Candidates = dict[str, list[int]]
"""By role, the places of the columns that could serve it. A column's place is its number, counted from 0."""


@dataclass(frozen=True)
class Match:
    """How one row of headers fits one layout.

    Attributes:
        places: The place of the header that serves each role. Numbered roles carry their numbers.
        missing: Required roles without a header.
        rivals: Roles that cannot be given without asking, with the places of the headers in question.
    """

    layout: Layout
    headers: Sequence[str]
    places: Mapping[str, int]
    missing: tuple[str, ...]
    rivals: Mapping[str, tuple[int, ...]]

    @property
    def merit(self) -> tuple[bool, int, int]:
        """Greater for a better fit: complete first, then more columns used, then fewer missing."""
        return not self.missing, len(self.places), -len(self.missing)

    def column(self, role: str) -> Column:
        """The description of a role that the layout has."""
        return next(column for column in self.layout.columns if column.serves(role))

    def header(self, role: str) -> str:
        """The header that serves a role; "Year + Month + Day" for a date in several columns."""
        return " + ".join(self.headers[place] for place in self.served_by(role))

    def served_by(self, role: str) -> list[int]:
        """The places of the columns that hold a role, which is one except for a date in parts."""
        place = self.places[role]
        parts = _date_parts(self.headers) if role == "date" else []
        return parts if parts[-1:] == [place] else [place]

    def unused(self) -> list[str]:
        """The headers that serve no role."""
        used = {place for role in self.places for place in self.served_by(role)}
        return [header for place, header in enumerate(self.headers) if header and place not in used]


def best_match(headers: Sequence[str], layouts: Sequence[Layout], stated: Mapping[str, str]) -> Match:
    """The layout that `headers` fit best, ties to the earlier. `stated` gives roles their headers outright."""
    matches = [match_layout(headers, layout, stated) for layout in layouts]
    complete = {match.layout.name for match in matches if not match.missing}
    standing = [match for match in matches if complete.isdisjoint(match.layout.gives_way_to)]
    return max(standing, key=lambda match: match.merit)


def match_layout(headers: Sequence[str], layout: Layout, stated: Mapping[str, str]) -> Match:
    """Give each role of one layout its header, and list those that have none or could have several."""
    by_user = {role: find_header(header, headers) for role, header in stated.items()}
    by_settings = {column.role: find_header(column.header, headers) for column in layout.columns if column.header}
    by_name = _recognised(headers, layout, by_user, by_settings)
    candidates = by_user | by_name | by_settings
    is_required = _roles(layout, candidates)
    if "date" in is_required and "date" not in candidates:
        candidates |= _date_in_parts(headers, _all_places(by_user))
    lacking = [role for role in is_required if not candidates.get(role)]
    return Match(
        layout,
        headers,
        places={role: candidates[role][0] for role in is_required if role not in lacking},
        missing=tuple(role for role in lacking if is_required[role] or role in stated),
        rivals=_rivals(candidates, by_name),
    )


def _recognised(headers: Sequence[str], layout: Layout, by_user: Candidates, by_settings: Candidates) -> Candidates:
    """For each role that nobody named, the headers that are its surest names."""
    taken_by_user = _all_places(by_user)
    taken_by_settings = _all_places(by_settings)
    open_columns = [column for column in layout.columns if not column.header]
    required_columns = [column for column in open_columns if column.required]
    claims: dict[str, list[tuple[Rank, int]]] = {}
    for place, header in enumerate(headers):
        if place in taken_by_user:
            continue
        # A covariate may also serve a role that is needed, but is not pressed into an optional one.
        columns = required_columns if place in taken_by_settings else open_columns
        for rank, role in _best_namings(header, columns, by_user):
            # Between headers, any two synonyms are equal: choosing between them would be a guess.
            claims.setdefault(role, []).append((min(rank, Rank.OWN_SYNONYM), place))
    return {role: [place for rank, place in ranked if rank == min(ranked)[0]] for role, ranked in claims.items()}


def _best_namings(header: str, columns: Sequence[Column], settled: Collection[str]) -> list[Naming]:
    """The roles that one header names most surely, apart from those that are `settled`."""
    if len(header) > _LONGEST_HEADER or not any(map(str.isalpha, header)):
        return []
    namings = [naming for column in columns if (naming := fit(header, column)) and naming.role not in settled]
    return [naming for naming in namings if naming.rank == min(namings).rank]


def _roles(layout: Layout, found: Collection[str]) -> dict[str, bool]:
    """Each role and whether it is required, with numbered roles running to the highest number `found`."""
    numbered = [role for role in found if any(column.numbered and column.serves(role) for column in layout.columns)]
    last = max((int(role.rpartition("_")[2]) for role in numbered), default=1)
    roles: dict[str, bool] = {}
    for column in layout.columns:
        names = [f"{column.role}_{number}" for number in range(1, last + 1)] if column.numbered else [column.role]
        roles |= dict.fromkeys(names, column.required)
    return roles


def _rivals(candidates: Candidates, by_name: Candidates) -> dict[str, tuple[int, ...]]:
    """The roles with several headers, or with one that is also a name of another role."""
    claims = Counter(place for places in by_name.values() for place in places)
    return {
        role: tuple(places)
        for role, places in candidates.items()
        if len(places) > 1 or any(claims[place] > 1 for place in places)
    }


def _date_in_parts(headers: Sequence[str], taken: Collection[int]) -> Candidates:
    """The column of days stands for the whole date, which `shapes/split_dates.py` later puts there."""
    parts = _date_parts(headers)
    return {"date": parts[-1:]} if parts and parts[-1] not in taken else {}


def _date_parts(headers: Sequence[str]) -> list[int]:
    """The places of the year (if there is one), month and day columns, or nothing unless there is one of each."""
    keys = list(map(bare_key, headers))
    years, months, days = ([at for at, name in enumerate(keys) if name in names] for names in (_YEARS, _MONTHS, _DAYS))
    return [*years, *months, *days] if len(years) <= len(months) == len(days) == 1 else []


def _all_places(candidates: Candidates) -> set[int]:
    return {place for places in candidates.values() for place in places}
