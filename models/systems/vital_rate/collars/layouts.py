"""The tables of collars: a start, an end and a fate for each animal, or deaths with the days at risk."""

import re
from collections.abc import Sequence
from dataclasses import replace

from allee.data.headers.names import fit, key, words
from allee.data.schema import Column, Layout
from allee.data.table import Table

_LIKE_AN_END = re.compile(r"\b\w?end\b")  # as in "end_dt" and "rend_dat", and not in "gender"


def _named(headers: str) -> tuple[str, ...]:
    return tuple(headers.split(", "))


_START = Column(
    "start",
    "date",
    "The day on which the animal was marked, or came under watch.",
    synonyms=_named(
        "enter date, entry date, capture date, date of capture, date captured, collar date, collaring date, "
        "date collared, date marked, date tagged, deployment date, deploy date, date deployed, deploy on date, "
        "deploy on timestamp, release date, date released, first seen, date de capture, date de pose"
    ),
)
# A record with no end is most often a survivor's, so it must not be dropped quietly.
_END = Column(
    "end",
    "date",
    "The day on which it died, or was last known to be alive.",
    keep_missing=True,
    synonyms=_named(
        "exit date, fate date, date of fate, last date, last seen, date last seen, stop, stop date, deploy off date, "
        "deploy off timestamp, date de sortie"
    ),
)
_FATE = Column(
    "fate",
    "label",
    "Whether it was then dead or alive, in any codes.",
    keep_missing=True,
    synonyms=_named(
        "status, final status, end status, outcome, final fate, animal fate, deployment end type, devenir, statut, sort"
    ),
)
_ANIMAL = Column(
    "animal",
    "label",
    "Its name or number, if an animal may have several rows.",
    required=False,
    keep_missing=True,
    synonyms=_named("animal id, animal number, animal name, individual, individual id, id, individu, identifiant"),
)
_DAYS = Column(
    "days",
    "number",
    "The days at risk, added up over the animals in the row.",
    unit="days",
    minimum=0,
    synonyms=_named(
        "days at risk, time at risk, animal days, radio days, collar days, exposure days, days of exposure, "
        "days monitored, days followed, days tracked, jours de suivi"
    ),
)


def collar_layouts(deaths: Column, circumstances: Sequence[Column], rivals: Sequence[str]) -> tuple[Layout, ...]:
    """The forms of a table of collars.

    Args:
        deaths: The column of deaths, as other tables of a rate have it.
        circumstances: The columns that any such table may have, such as the population and the covariates.
        rivals: The layouts that have a rate without any time at risk. Dates beside those only say when it was measured.
    """
    died = replace(deaths, kind="any", synonyms=(*deaths.synonyms, "death", "event"))
    # The dates say when an animal was at risk. A column of years is wanted only for dates that are written without one.
    undated = [column for column in circumstances if column.role != "month"]
    undated = [replace(column, keep_missing=True) if column.role == "year" else column for column in undated]
    gives_way_to = tuple(rivals)

    def dated(name: str, outcome: Column) -> Layout:
        return Layout(name, (_START, _END, outcome, _ANIMAL, *undated), gives_way_to=gives_way_to, joins_by_year=True)

    return (
        dated("dates and deaths", died),
        dated("dates and fates", _FATE),
        Layout("days at risk", (died, _DAYS, *circumstances), gives_way_to=gives_way_to),
    )


def is_of_collars(table: Table) -> bool:
    """Whether the table says how long its animals were at risk."""
    return "start" in table.frame or "days" in table.frame


def unused_times(table: Table) -> list[str]:
    """The unused headers that seem to say how long each animal was followed, unless the user declined them."""
    if any(role in table.options.columns for role in ("start", "end", "days")):
        return []
    unused = [entry.header for entry in table.ledger.columns if entry.use == "no role"]
    starts = [header for header in unused if fit(header, _START) or "start" in key(header)]
    ends = [header for header in unused if fit(header, _END) or _LIKE_AN_END.search(" ".join(words(header)))]
    if starts and ends:
        return [starts[0], ends[0]]
    return [header for header in unused if fit(header, _DAYS)][:1]
