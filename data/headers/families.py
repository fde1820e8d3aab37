"""Headers that belong together: years, numbers, replicates or names, each perhaps beside the name of a role."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from allee.data.headers.lookup import find_header
from allee.data.headers.names import OVER, TOTALS, fit, key, total_of, words
from allee.data.headers.synonyms import doubtful_headers
from allee.data.headers.two_rows import SEXES, is_class
from allee.data.schema import Column, Layout

_LONGEST_HEADER = 200
_YEAR = re.compile(r"(\D*)((?:1[6-9]|20)\d\d)(?:\.0|( ?[-–/_] ?(?:\d{4}|\d\d?)))?(\D*)")
_NUMBER = re.compile(r"(\D*)(\d+(?:[.,]\d+)?)(\D*)")
_REPLICATE = (
    r"(r|reps?|repl|replicates?|replicas?|replicat|repeat|repetition|trials?|essai|runs?|vials?|tank|arena|dish|cage"
    r"|sample|survey|visit|obs|observer|observation)( no| number)? (\d+|[a-z]|[ivx]+)"
)
_GROUP = r"groupe?( no| number)? \d+"
_SUMMARIES = TOTALS | {"mean", "average", "avg", "moyenne", "median", "id", "no", "row", "index", "x", "unnamed0"}
_OTHER_QUANTITIES = """
    calf calves cub cubs pup pups young juvenile juveniles yearlings immature subadults pairs packs groups nests births
    deaths dead mortality survival recruitment growth lambda rate ratio percent density effort hours days day week
    month time lcl ucl ci sd se cv var variance error snow rain rainfall precipitation precip temp temperature severity
    index latitude lat longitude lon alive left remaining survived survivors mass weight length size age
"""
_QUALIFIER_WORDS = """
    adult adults min max minimum maximum low high lower upper winter spring summer autumn fall observed predicted fitted
    estimated corrected adjusted raw aerial ground seen start end initial final before after total mean
"""
_SPECIES_AND_AREA = "wolf wolves moose elk deer caribou bear bears lynx hare hares prey predators loups cerfs area"
_QUANTITIES = SEXES - {"m", "f"} | {*_OTHER_QUANTITIES.split(), *_QUALIFIER_WORDS.split()}


class Member(NamedTuple):
    """One column of a family: its header, the role named there ("" if none), in which words, and the rest of it."""

    header: str
    role: str
    name: str
    key: str


@dataclass(frozen=True)
class Family:
    """Columns by place. `stem` is what their headers say besides their keys, as "Herd" in "Herd A"."""

    kind: Literal["years", "numbers", "replicates", "names"]
    members: Mapping[int, Member]
    stem: str = ""

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(member.key for member in self.members.values()))

    @property
    def leading(self) -> dict[int, Member]:
        """The members that have the role of the first. Each makes rows, and any others are paired with them."""
        role = next(iter(self.members.values())).role
        return {place: member for place, member in self.members.items() if member.role == role}


def split_headers(headers: Sequence[str], layout: Layout, stated: Mapping[str, str]) -> dict[int, Member]:
    """By place, the headers that could belong to a family, each split into the name of a role and a key."""
    taken = _named_places(headers, layout, stated)
    summed = _split_with_total(headers)
    members = {}
    for place, header in enumerate(headers):
        if not header or place in taken or len(header) > _LONGEST_HEADER:
            continue
        # Of "Alder / Males", "Alder / Females" and "Alder / Total", the last stands for Alder.
        text = total_of(header) if header.rpartition(OVER)[0] in summed else header
        if not text:
            continue
        member = _split(text, layout, stated)._replace(header=header)
        is_numbered_role = member.role and re.search(r"\d", member.key)  # as "Count (2001)"
        if is_numbered_role or not _is_role(header, layout):
            members[place] = member
    return members


def _named_places(headers: Sequence[str], layout: Layout, stated: Mapping[str, str]) -> set[int]:
    """The columns that the user or a setting named. Half of a header in two rows may name several of a family."""
    names = [*stated.values(), *(column.header for column in layout.columns if column.header)]
    return {place for name in names for place in find_header(name, headers) if OVER not in headers[place]}


def _split_with_total(headers: Sequence[str]) -> set[str]:
    """The upper headers that stand over both classes of animal and their total."""
    halves = [header.rpartition(OVER) for header in headers]
    over_classes = {upper for upper, _, lower in halves if is_class(lower)}
    return (over_classes & set(map(total_of, headers))) - {""}


def _is_role(header: str, layout: Layout) -> bool:
    return any(fit(header, column) for column in layout.columns if not column.header)


def families(members: Mapping[int, Member], layout: Layout) -> Iterator[Family]:
    """The families that these headers may form, the surest first. The last is always one of names."""
    stems = _stems_of_replicates(members, layout)
    distinct = set(stems.values())
    if 1 < len(distinct) < len(stems) and "" not in distinct:  # the keys of "Small rep 1", "Large rep 1" are the stems
        members = {place: members[place]._replace(key=stem) for place, stem in stems.items()}
    if years := _years(members):
        yield years
    if len(distinct) == 1 and len({members[place].key for place in stems}) > 1:
        yield Family("replicates", {place: members[place] for place in stems}, distinct.pop())
    if numbers := _sharing_a_stem(members, _NUMBER):
        yield Family("numbers", *numbers)
    yield _names({place: member for place, member in members.items() if not _is_summary(member.key)})


def _stems_of_replicates(members: Mapping[int, Member], layout: Layout) -> dict[int, str]:
    """By place, what comes before the number in each header that numbers a replicate."""
    of_groups = any(column.role == "group_size" for column in layout.columns)
    pattern = f"{_REPLICATE}|{_GROUP}" if of_groups else _REPLICATE
    stems = {place: _replicate_of(member, pattern) for place, member in members.items()}
    return {place: stem for place, stem in stems.items() if stem is not None}


def family_of(members: Mapping[int, Member], layout: Layout) -> Family:
    """The one family of columns that the user has listed."""
    whole = (family for family in families(members, layout) if len(family.members) == len(members))
    return next(whole, None) or _names(members)


def names_a_quantity(text: str, layout: Layout, whole: bool = True) -> bool:
    """Whether `text` sounds like something that was measured, and not like the name of a herd or a treatment.

    With `whole`, so do headers such as "Wolves" and "Area".
    """
    figures = [column for column in layout.columns if column.is_numeric]
    known = {key(name) for column in figures for name in (column.role, *doubtful_headers(column.role))}
    known = {word for word in known if len(word) > 1} - {"population", "pop"}
    if any(column.role == "treatment" for column in layout.columns):
        return key(text) in known | SEXES - {"m", "f"} or any(fit(text, column) for column in figures)
    if (whole and key(text) in _SPECIES_AND_AREA.split()) or not (known | _QUANTITIES).isdisjoint(words(text)):
        return True
    return any(fit(text, column) for column in figures)


def names_another_quantity(text: str) -> bool:
    """Whether `text` sounds like something other than a number of animals present or eaten."""
    return not set(_OTHER_QUANTITIES.split()).isdisjoint(words(text))


def _split(header: str, layout: Layout, stated: Mapping[str, str]) -> Member:
    """The longest beginning or end that names a role of numbers, and the rest."""
    cuts = [found.span() for found in re.finditer(r"[\s_.:,(/]+|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", header)]
    if OVER in header:
        cuts = [(header.index(OVER), header.index(OVER) + len(OVER))]
    halves = [(header[:start], header[end:]) for start, end in cuts if start and end < len(header)]
    options = [
        Member(header, column.role, name, rest.strip(" -–") if OVER in header else rest.strip(" -–()[]"))
        for left, right in halves
        for name, rest in ((left, right), (right.rstrip(")") if "(" not in right else right, left))
        if not re.search(r"\d{4}|^\d+$", name)
        for column in layout.columns
        if _names_role(name, column, stated)
    ]
    return max(options, key=lambda member: len(member.name), default=bare_member(header))


def bare_member(header: str) -> Member:
    """A header that names no role, and is all key."""
    return Member(header, "", "", header)


def _names_role(name: str, column: Column, stated: Mapping[str, str]) -> bool:
    if given := column.header or stated.get(column.role):
        return bool(find_header(given, [name]))
    return column.kind in ("count", "number", "any") and fit(name, column) is not None


def _years(members: Mapping[int, Member]) -> Family | None:
    """The headers that are years, as a family. A workbook may have turned them into dates."""
    dated = {
        place: member._replace(key=re.sub(r"^(\d{4})-\d\d-\d\d( 00:00:00)?$", r"\1", member.key))
        for place, member in members.items()
    }
    found = _sharing_a_stem(dated, _YEAR)
    if not found:
        return None
    family = Family("years", *found)
    years = [int(text[:4]) for text in family.keys]
    if max(years) > dt.date.today().year + 30 or max(years) - min(years) >= 30 * len(years):
        return None
    # A few bare numbers near 2000 may be a row of counts, unless they are in order.
    has_words = family.stem or any(member.role for member in family.members.values())
    in_order = years in (sorted(years), sorted(years, reverse=True))
    return family if has_words or len(years) > 4 or (len(years) > 2 and in_order) else None


def _sharing_a_stem(members: Mapping[int, Member], pattern: re.Pattern[str]) -> tuple[dict[int, Member], str] | None:
    """The headers that hold one year or number, with that as their key, if the rest of them is the same."""
    found = {place: match for place, member in members.items() if (match := pattern.fullmatch(member.key))}
    stems = {place: " ".join(words(f"{match[1]} {match.groups()[-1]}")) for place, match in found.items()}
    tally = Counter(stem for place, stem in stems.items() if not members[place].role)
    if sum(times > 1 for times in tally.values()) > 1:
        return None
    stem = max(tally, key=tally.__getitem__, default="")
    chosen = {
        place: members[place]._replace(key="".join(filter(None, match.groups()[1:-1])).replace("_", "/"))
        for place, match in found.items()
        if members[place].role or stems[place] == stem
    }
    return (chosen, stem) if len({member.key for member in chosen.values()}) > 1 else None


def _replicate_of(member: Member, pattern: str) -> str | None:
    """What comes before the number of a replicate: "Small" in "Small rep 2". None if there is no such number."""
    if member.role and re.fullmatch(r"\d\d?", member.key):
        return ""
    starts = [0, *(found.end() for found in re.finditer(r"[\W_]+", member.key))]
    for start in starts:
        if re.fullmatch(pattern, " ".join(words(member.key[start:]))):
            return member.key[:start].rstrip(" /_.-–:(")
    return None


def _is_summary(text: str) -> bool:
    return key(text) in _SUMMARIES or not {"total", "totals", "mean", "average"}.isdisjoint(words(text))


def _names(members: Mapping[int, Member]) -> Family:
    """A role's name in one header alone is chance, as N is in "N Ridge", unless another header shares its key."""
    roles = Counter(member.role for member in members.values())
    keys = Counter(member.key for member in members.values())
    kept = {
        place: member
        if roles[member.role] > 1 or keys[member.key] > 1 or not member.role
        else bare_member(member.header)
        for place, member in members.items()
    }
    uppers = {member.key.partition(OVER)[0] for member in kept.values() if OVER in member.key}
    if len(uppers) == 1:
        lowers = {place: member._replace(key=member.key.rpartition(OVER)[2]) for place, member in kept.items()}
        return Family("names", lowers, uppers.pop())
    firsts = {(words(member.key) or [""])[0] for member in kept.values()}
    return Family("names", kept, firsts.pop() if len(firsts) == 1 else "")
