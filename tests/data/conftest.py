"""Layouts shaped like those of the five models, and a way to read text as a file."""

from dataclasses import replace

import pytest

from allee.data.reader import read_table
from allee.data.schema import Column, Layout, Rule
from allee.data.table import ReadOptions

SEASON = ((4, 2), 70)
SIGHTINGS = tuple(Column(role, "count") for role in ("solitary_males", "solitary_females", "pairs"))
EFFORT = Column("effort", "number", unit="hours", required=False, above=0)
YEAR = Column("year", "year", required=False, keep_missing=True)
POPULATION = Column("population", "label", required=False)
TRIAL = (
    Column("predators", "number", required=False, above=0),
    Column("duration", "number", unit="hours", required=False, above=0),
    Column("group", "label", required=False),
)
PREY = (Column("prey", "number", "Prey offered", minimum=0), Column("eaten", "count", "Prey eaten"))

LAYOUTS = {
    "mating": [
        Layout("daily", (Column("date", "date"), *SIGHTINGS, EFFORT, YEAR), season=SEASON, rows_repeat=False),
        Layout(
            "pooled",
            (Column("start", "date"), Column("end", "date"), *SIGHTINGS, EFFORT),
            rules=(Rule("end", lambda rows: rows["end"] < rows["start"], "must not be before the start"),),
            season=SEASON,
        ),
        Layout(
            "captures",
            (
                Column("date", "date"),
                Column("sex", "sex"),
                Column("age", "number", unit="years", minimum=0, maximum=40),
                Column("group", "label", keep_missing=True),
                Column("young", "flag", required=False, keep_missing=True),
                Column("id", "label", required=False, keep_missing=True),
                YEAR,
            ),
            season=SEASON,
        ),
    ],
    "group-size": [
        Layout("groups", (Column("population_size", "number", above=0), Column("group_size", "number"), POPULATION))
    ],
    "functional-response": [
        Layout("one prey", (*PREY, *TRIAL)),
        Layout("several prey", (*(replace(column, numbered=True) for column in PREY), *TRIAL)),
    ],
    "fear": [
        Layout(
            response.role,
            (
                Column("treatment", "label"),
                Column("density", "number", above=0),
                response,
                Column("offspring_mass", "number", unit="mg", required=False, keep_missing=True),
                Column("block", "label", required=False),
            ),
        )
        for response in (Column("fecundity", "number", minimum=0), Column("offspring", "count"))
    ],
    "counts": [
        Layout(
            "counts",
            (
                Column("year", "year"),
                Column("count", "count", "Animals counted"),
                Column("se", "number", required=False, keep_missing=True, minimum=0),
                POPULATION,
            ),
            rows_repeat=False,
        )
    ],
}


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes (through a file), a path or a DataFrame, for a model's name or a list of layouts."""
    folder = tmp_path_factory.mktemp("tables")

    def read(content, model="counts", name="field.csv", **options):
        if isinstance(content, str | bytes):
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
            content = folder / name
        return read_table(content, LAYOUTS[model] if isinstance(model, str) else model, ReadOptions(**options))

    return read
