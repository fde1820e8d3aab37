"""Which models could read a file, going by its headers."""

from dataclasses import dataclass
from pathlib import Path

from allee.app.reading import for_the_page
from allee.checking import candidates_for
from allee.data.errors import InputError
from allee.data.table import ReadOptions


@dataclass(frozen=True)
class Offers:
    """The models that the page offers for a file.

    Attributes:
        fitting: The models that find all their columns, the one that uses most of them first.
        near: Those that find some of what they need, and lack one column.
        problem: Why the file cannot even be opened.
    """

    fitting: tuple[str, ...] = ()
    near: tuple[str, ...] = ()
    problem: str = ""


def offers_for(source: Path) -> Offers:
    """What to offer for an uploaded file."""
    try:
        found = candidates_for(source, ReadOptions())
    except InputError as error:
        return Offers(problem=f"{source.name}: {for_the_page(error, source)}")
    return Offers(found.fitting, tuple(found.near))
