"""Whether columns that could be stacked surely should be, are taken so as a guess, or must be asked about.

`judged` makes that choice, and nothing else does. `stacks.py` explains the terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from allee.data.headers.families import Family, names_a_quantity, names_another_quantity
from allee.data.headers.locating import Heading
from allee.data.headers.matching import Match
from allee.data.roles import MOVES, OF_ONE_VALUE
from allee.data.shapes.stacks import FROM_HEADERS, Stack, count_the_columns, stem_names
from allee.data.spelling import option
from allee.data.text import join_list, listed


@dataclass(frozen=True, eq=False)
class Proposal:
    """A family whose cells and keys would complete a layout.

    Attributes:
        heading: Its match has the roles of the other columns.
        key: The role that the keys must give, since it is lacking or the user said so. "" if that is open.
        is_listed: Whether the user listed the columns.
        numbers: Gives the first numbers in the column at a place.
        every_header: The whole row of headers.
    """

    heading: Heading
    family: Family
    key: str
    is_listed: bool
    numbers: Callable[[int], NDArray[np.float64]]
    every_header: Sequence[str]


def judged(proposal: Proposal) -> Stack:
    """The stack, marked as a guess if only the look of its headers speaks for it, and with any question."""
    family = proposal.family
    match = proposal.heading.match
    key = proposal.key or _likely_key(proposal)
    is_open = key is None
    key = key or ""
    is_told = proposal.is_listed or stem_names(key, family, match.layout)
    guessed = not is_told and family.kind not in ("years", "replicates")
    of_another_quantity = not is_told and names_another_quantity(family.stem)  # as "Calves 2001" and "Calves 2002"
    if is_open or of_another_quantity or (guessed and not _look_alike(proposal, key)):
        question = _what_are_they(family, match, key)
    else:
        question = _unpaired(family, match, key)
    return Stack(proposal.heading, family, key, question, guessed)


def one_of(stacks: Sequence[Stack]) -> Stack:
    """Of the stacks that several layouts would make, the first that is settled. It asks if those disagree."""
    settled = [stack for stack in stacks if not stack.question]
    if not settled:
        return stacks[0]
    roles = list(dict.fromkeys(stack.roles[0] for stack in settled))
    if len(roles) == 1:
        return settled[0]
    choices = " or ".join(option("column", _listing(role, settled[0].family)) for role in roles)
    return replace(settled[0], question=f"The columns could hold any of {listed(roles)}. Say which: {choices}.")


def _likely_key(proposal: Proposal) -> str | None:
    """The optional role that the keys give: "" if they only tell replicates apart, and None if the user must say."""
    family = proposal.family
    match = proposal.heading.match
    # A column with a `header` is one that a setting names, such as a covariate, and is never filled by guessing.
    free = [column for column in match.layout.columns if column.role not in match.places and not column.header]
    years = [column.role for column in free if column.kind == "year"]
    if years and family.kind == "years":
        return years[0]
    labels = [column.role for column in free if column.kind == "label"]
    for role in labels:
        if stem_names(role, family, match.layout):
            return role
    # A layout lists its chief label first, such as the population, so only that one is guessed at. An experiment's
    # "block" changes the model, and is too much to infer from headers that do not name it.
    if family.kind == "replicates" or not labels or labels[0] == "block":
        return ""
    return _key_by_look(labels[0], family, proposal.heading.depth)


def _key_by_look(label: str, family: Family, header_depth: int) -> str | None:
    """Whether keys that do not name the free role `label` are its values all the same. The answers are as above."""
    if label == "population":
        return {"names": "population", "years": ""}.get(family.kind)
    has_no_header = family.kind == "numbers" and not header_depth
    only_numbered = count_the_columns(family.keys) and family.stem in ("", "column")
    return "" if has_no_header or only_numbered else None


def _look_alike(proposal: Proposal, key: str) -> bool:
    """Whether the columns are surely of one kind: herds, say, and not a count beside the depth of the snow."""
    family = proposal.family
    match = proposal.heading.match
    if family.kind == "numbers":
        if not key:
            return not family.stem and count_the_columns(family.keys)
        # With no word in it at all, the row is more likely to be data than a header.
        has_words = any(header[:1].isalpha() for header in proposal.every_header)
        return not family.stem and len(family.keys) > 2 and has_words
    if not key or any(names_a_quantity(text, match.layout) for text in family.keys):
        return False
    return _values_alike(proposal, key) and _keys_look_like_names(family, match, key)


def _values_alike(proposal: Proposal, key: str) -> bool:
    """No column is negative or the sum of the others, and herds are all counted in whole animals or none is."""
    columns = np.nan_to_num([proposal.numbers(place) for place in proposal.family.leading])
    has_sum = len(columns) > 2 and any(np.allclose(2 * column, columns.sum(axis=0)) for column in columns)
    is_whole = np.all(columns % 1 == 0, axis=1)
    mixes_kinds = key == "population" and is_whole.any() and not is_whole.all()
    return not ((columns < 0).any() or has_sum or mixes_kinds)


def _keys_look_like_names(family: Family, match: Match, key: str) -> bool:
    """Names have capitals. Without them it takes a word that the headers share, or a role that must be somewhere."""
    if all(not text[:1].islower() for text in family.keys):
        return True
    first = next(iter(family.members.values()))
    return bool(first.name or family.stem) or match.column(key).required


def _what_are_they(family: Family, match: Match, key: str) -> str:
    """The question that gives the option for each thing that the columns could be."""
    members = list(family.leading.values())
    role = members[0].role
    listing = _listing(role, family)
    free = [c.role for c in match.layout.columns if c.kind == "label" and c.role not in (*match.places, "block")]
    key = key or next(iter(free), "")
    answers = []
    if key:
        answers.append(
            f"If each holds {role!r} for one {key!r}, add {option('column', listing, f'{key}={FROM_HEADERS}')}."
        )
    if not key:
        answers.append(f"If they are replicates, add {option('column', listing)}.")
    elif not match.column(key).required:
        answers.append(f"If they are replicates, add {option('column', listing, f'{key}=')}.")
    answers.append("If they are parts of one number, add a column of their total.")
    return f"It is not clear what the columns {listed((each.header for each in members), 12)} are. {' '.join(answers)}"


def _unpaired(family: Family, match: Match, key: str) -> str:
    """The question to ask if a column cannot be matched with one of the stacked ones, or with each. Otherwise ""."""
    leading = list(family.leading.values())
    keys = {member.key for member in leading}
    if strays := [member.header for member in family.members.values() if member.key not in keys]:
        return (
            f"The columns {listed(strays)} match none of those of {leading[0].role!r}. Name each for its own: "
            "'Alder SE'."
        )
    for role in match.places:
        if role in OF_ONE_VALUE or (role in MOVES and key):
            return (
                f"{match.header(role)!r} cannot hold for each of {listed(family.keys, 4)}. Give each its own column, "
                f"as '{family.keys[0]} {role}', or do without it by `--column {role}=`."
            )
    return ""


def _listing(role: str, family: Family) -> str:
    """The value of `--column` that names the family's columns for `role`: as a range if they are a long run."""
    places = list(family.leading)
    headers = [member.header for member in family.leading.values()]
    if len(places) > 4 and max(places) - min(places) + 1 == len(places):
        return f"{role}={headers[0]}..{headers[-1]}"
    return f"{role}={join_list(headers)}"
