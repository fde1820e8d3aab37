"""The errors a user can cause and mend. The command line prints them as one message and exits with status 2."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from allee.data.spelling import spelled

_LISTED_PER_KIND = 20


class InputError(ValueError):
    """Something the user gave cannot be used. The message names it and says what to do."""

    def __str__(self) -> str:
        return spelled(self.text)

    @property
    def text(self) -> str:
        """The message with its options still in backticks, to be spelled later or made part of another."""
        return super().__str__()


class FitFileError(InputError):
    """A saved fit cannot be opened."""


class ModelError(InputError):
    """A user's own model has a mistake in it. The exception behind it, if any, is its `__cause__`."""


class MissingMethod(ModelError, NotImplementedError):
    """A model lacks a method that it must have."""


@dataclass(frozen=True)
class Problem:
    """One bad cell. `row` counts as the spreadsheet does, and `column` is the file's own header.

    `remedy` has any option in backticks, as a note's text does.
    """

    row: int
    column: str
    value: str
    remedy: str


class TableError(InputError):
    """A table holds values that cannot be used. `problems` has every one of them."""

    def __init__(self, source: str, problems: Sequence[Problem]) -> None:
        self.source = source
        self.problems = tuple(sorted(problems, key=lambda problem: problem.row))
        count = len(self.problems)
        heading = f"{source}: 1 problem." if count == 1 else f"{source}: {count} problems."
        super().__init__("\n".join([heading, *_lines(self.problems)]))

    def __reduce__(self) -> tuple[type, tuple[str, Sequence[Problem]]]:
        return type(self), (self.source, self.problems)


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is none of `valid`: it suggests the nearest and lists them all."""
    choices = list(valid)
    nearest = get_close_matches(name, choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices) or '(none)'}.")


def _lines(problems: Sequence[Problem]) -> list[str]:
    """A line for each problem, except that a long run of one fault in one column ends with a count of the rest."""
    counts: Counter[tuple[str, str]] = Counter()
    lines = []
    for problem in problems:
        kind = (problem.column, problem.remedy)
        counts[kind] += 1
        if counts[kind] <= _LISTED_PER_KIND:
            lines.append(f"  row {problem.row}, column {problem.column!r}, value {problem.value!r}: {problem.remedy}")
    for (column, remedy), count in counts.items():
        if count > _LISTED_PER_KIND:
            lines.append(f"  and {count - _LISTED_PER_KIND} more rows in column {column!r}: {remedy}")
    return lines
