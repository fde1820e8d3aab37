"""The ways in which a user writes `--where`, and the one form in which a fit records it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from allee.data.errors import InputError
from allee.data.spelling import marked

Where = Mapping[str, Any] | Sequence[str]
"""As `{"herd": "Alder", "year >=": 2013}`, or as `["herd=Alder", "year>=2013"]`."""

_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_OPERATOR = "!=|<>|<=|>=|==|[=<>≠≤≥]"
SYNTAX = "Write HEADER=VALUE, or use !=, <, <=, > or >= in place of =, and put it in quotes: `--where 'year>=2013'`."


@dataclass(frozen=True)
class Condition:
    """A test that a row must pass to be used, on the column with the header or role `name`.

    With "=", a row must hold one of `values`. With any other operator, it must pass against them all.

    Attributes:
        implied: No operator was written, so a value such as ">=2013" may bring its own.
    """

    name: str
    operator: str
    values: tuple[str, ...]
    implied: bool = False

    def __str__(self) -> str:
        return f"{self.name}{self.operator}{','.join(self.values)}"

    @property
    def option(self) -> str:
        """The condition as a message names it."""
        return marked(f"--where {self}")


def check_where(where: Any) -> None:
    """Refuse what is neither a dictionary nor a list of conditions."""
    is_list = isinstance(where, list | tuple) and all(isinstance(text, str) for text in where)
    if not (is_list or isinstance(where, Mapping)):
        raise InputError(
            f'where must be a dictionary, such as {{"herd": "Alder", "year >=": 2013}}, or a list, such as '
            f'["herd=Alder", "year>=2013"], not {where!r}.'
        )


def read_conditions(where: Where, headers: Sequence[str]) -> list[Condition]:
    """Each condition in `where`. A header that holds an operator's sign is still that header."""
    if isinstance(where, Mapping):
        conditions: list[Condition] = []
        for name, value in where.items():
            conditions += _from_entry(str(name).strip(), value, headers)
        return conditions
    return gathered(_from_text(text.strip(), headers) for text in where)


def gathered(conditions: Iterable[Condition]) -> list[Condition]:
    """One condition for each name and operator, with all the values given for it."""
    values: dict[tuple[str, str], tuple[str, ...]] = {}
    for condition in conditions:
        subject = condition.name, condition.operator
        values[subject] = values.get(subject, ()) + condition.values
    return [Condition(name, operator, tuple(dict.fromkeys(given))) for (name, operator), given in values.items()]


def leading_operator(value: str) -> tuple[str, str]:
    """The operator with which `value` begins ("" if none), and the rest."""
    found = re.fullmatch(rf"({_OPERATOR})\s*(.*)", value, re.DOTALL)
    if not found:
        return "", value
    return _usual_spelling(found[1]), found[2]


def recorded(conditions: Iterable[Condition]) -> dict[str, str | tuple[str, ...]]:
    """The dictionary that gives these conditions again."""
    where: dict[str, str | tuple[str, ...]] = {}
    for condition in gathered(conditions):
        plain = condition.operator == "=" and not _trailing_operator(condition.name)[1]
        name = condition.name if plain else f"{condition.name} {condition.operator}"
        where[name] = condition.values[0] if len(condition.values) == 1 else condition.values
    return where


def as_typed(name: str, value: str | Sequence[str]) -> list[str]:
    """One entry of a `recorded` dictionary, as the arguments of as many `--where` as it takes."""
    header, _, operator = name.rpartition(" ")
    has_operator = header and re.fullmatch(_OPERATOR, operator)
    subject = header + operator if has_operator else f"{name}="
    values = [value] if isinstance(value, str) else value
    return [subject + each for each in values]


def _from_text(text: str, headers: Sequence[str]) -> Condition:
    """A condition as it is typed, such as "year>=2013"."""
    name, operator, value = _split_at_operator(text, headers)
    if not (operator and name.strip()):
        raise InputError(f"`--where` needs a condition, but got {text!r}. {SYNTAX}")
    return Condition(name.strip(), _usual_spelling(operator), (value.strip(),))


def _split_at_operator(text: str, headers: Sequence[str]) -> tuple[str, str, str]:
    """What stands before a condition's operator, the operator ("" if there is none), and what follows it."""
    name, equals, value = text.partition("=")
    if not equals:  # the last sign is the operator, since a header may hold one too
        found = re.fullmatch(r"(.*[^<])(<>|[<>≠≤≥])(.*)", text, re.DOTALL)
        return (found[1], found[2], found[3]) if found else (text, "", "")
    if name.endswith(("!", "<", ">")) and name.strip() not in headers:
        return name[:-1], name[-1] + equals, value
    return name, equals, value


def _usual_spelling(operator: str) -> str:
    return _SPELLINGS.get(operator, operator)


def _from_entry(name: str, value: Any, headers: Sequence[str]) -> Iterator[Condition]:
    """The conditions in one entry of a dictionary: `"year >=": 2013`, or `"year": {">=": 2013, "<": 2020}`."""
    header, operator = (name, "") if name in headers else _trailing_operator(name)
    if not isinstance(value, Mapping):
        yield Condition(header, operator or "=", _texts(name, value), implied=not operator)
        return
    if operator or not value or not all(re.fullmatch(_OPERATOR, str(sign)) for sign in value):
        raise InputError(f"where cannot use {name!r}: {value!r}. The keys under a header are =, !=, <, <=, > and >=.")
    for sign, given in value.items():
        yield Condition(header, _usual_spelling(str(sign)), _texts(name, given))


def _trailing_operator(name: str) -> tuple[str, str]:
    """A name without the operator at its end, and that operator ("" if none)."""
    found = re.fullmatch(rf"(.+?)\s*({_OPERATOR})", name)
    if not found:
        return name, ""
    return found[1], _usual_spelling(found[2])


def _texts(name: str, value: Any) -> tuple[str, ...]:
    """One value or several, as texts. Those of a set are sorted, so that they are the same in every run."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (str(value).strip(),)
    texts = [str(each).strip() for each in value]
    if not texts:
        raise InputError(f"where has an empty list for {name!r}. Give at least one value, or leave it out.")
    return tuple(sorted(texts) if isinstance(value, set | frozenset) else texts)
