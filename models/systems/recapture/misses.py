"""Telling a list of sightings from a table that also has rows for the years in which an animal was missed."""

import pandas as pd

from allee.data.guesses import question
from allee.data.headers.names import words
from allee.data.spelling import option
from allee.data.table import Table
from allee.data.text import listed
from allee.models.arrays import Integers

_OF_SIGHTINGS = ("captur", "recap", "resight", "sight", "seen", "detect", "encounter", "presen", "caught")
"""How the words begin in a header that may say whether an animal was seen."""


def require_only_sightings(table: Table, animal: Integers, year: pd.Series) -> None:
    """Ask whether an unused column tells of misses, if by the rows alone no animal was ever missed.

    `animal` and `year` are those of each row. Rows that stop before the study does may be of a species that is never
    missed, so then only a header that speaks of sightings raises the question.
    """
    unused = [entry.header for entry in table.ledger.columns if entry.use == "no role"]
    if "seen" in table.frame or "seen" in table.options.columns or not unused:
        return
    population = table.frame.get("population", pd.Series("", table.frame.index))
    search = year.groupby(population).rank(method="dense")  # a year with no rows at all is no gap
    of_animal = search.groupby(animal)
    searches_spanned = of_animal.max() - of_animal.min() + 1
    if (of_animal.nunique() < searches_spanned).any() or searches_spanned.max() == 1:
        return
    runs_to_the_end = (of_animal.transform("max") == search.groupby(population).transform("max")).all()
    likely = [header for header in unused if any(word.startswith(_OF_SIGHTINGS) for word in words(header))]
    if not likely and not runs_to_the_end:
        return
    headers = likely or unused
    named = option("column", f"seen={headers[0] if len(headers) == 1 else 'HEADER'}")
    raise question(
        f"{table.source}: each row is taken for a sighting, and then no animal was ever missed. Does a column that is "
        f"not used ({listed(headers, 6)}) say whether it was seen?",
        f"If so, add {named}. It must have 1 or yes in the year of marking too.",
        "If every row is a sighting, add `--column seen=`.",
    )
