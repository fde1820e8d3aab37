"""Other people's tables, read where they stand and compared with what pandas and openpyxl make of them."""

from pathlib import Path

import pandas as pd
import pytest

from allee.checking import check_table, usual_model
from allee.data.errors import InputError
from allee.data.schema import Column, Layout
from allee.data.table import ReadOptions

FOLDER = Path(__file__).parents[2].parent / "shared" / "data"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the real tables in ../shared/data are absent")

FRAIR = {"prey": "density", "eaten": "eaten"}
ONE_PREY = {"prey": "Nprey", "eaten": "Nconsumed", "predators": "Npredator"}
TWO_PREY = {
    "prey_1": "Nprey1",
    "prey_2": "Nprey2",
    "eaten_1": "Nconsumed1",
    "eaten_2": "Nconsumed2",
    "predators": "Npredator",
}
TIME = {"duration": "Time"}
FLIES = {"density": "Sp1_Dens", "offspring": "GrandTotal"}

# file: model, the headers that are recognised, the headers that must be stated
TABLES = {
    "gammarus.csv": ("functional-response", FRAIR, {"group": "spp"}),
    "bythotrephes.csv": ("functional-response", FRAIR, {"group": "size"}),
    "reedfrog.tab": ("functional-response", {"prey": "Initial", "eaten": "Killed"}, {}),
    "isle_royale_kills.csv": ("functional-response", ONE_PREY, TIME),
    "long_2012_trials.csv": ("functional-response", ONE_PREY, TIME),
    "two_prey_depleted.csv": ("functional-response", TWO_PREY, TIME),
    "two_prey_replaced.csv": ("functional-response", TWO_PREY, TIME),
    "drosophila_parasitoid.csv": ("fear", {"treatment": "Treatment", "block": "Block"}, FLIES),
    "minnesota_moose_groups.csv": (
        "group-size",
        {"population_size": "population_size", "group_size": "group_size"},
        {},
    ),
    "grizzly.csv": ("counts", {"year": "year", "count": "N"}, {}),
    "wilddogs.csv": ("counts", {"year": "Year", "count": "Count"}, {}),
    "redstart.csv": ("counts", {"year": "Year", "count": "Count"}, {}),
    "wisconsin_wolves.csv": ("counts", {"year": "year"}, {"count": "wolf population"}),
    "gpdd_series.csv": ("counts", {"year": "SampleYear"}, {"count": "Population", "population": "TaxonName"}),
}


@pytest.mark.parametrize("name", TABLES)
def test_text_tables(read, name):
    model, recognised, stated = TABLES[name]
    table = read(FOLDER / name, model, columns=stated)
    assert table.headers == recognised | stated
    plain = pd.read_csv(FOLDER / name, sep=" " if name.endswith(".tab") else ",")
    plain = plain[list(table.headers.values())].dropna()
    assert table.frame.to_numpy().tolist() == plain.to_numpy().tolist()
    assert table.frame.index.tolist() == (plain.index + 2).tolist()
    assert (table.warnings, table.simulated) == ((), False)


def test_caribou_workbook(read):
    path = FOLDER / "boreal_caribou_workbook.xlsx"
    layout = Layout("groups", (Column("population", "label"), Column("date", "date"), Column("cows", "count")))
    with pytest.raises(InputError, match="'recruitment_a', 'recruitment_b', 'recruitment_c'"):
        read(path, [layout])
    for sheet, plain in pd.read_excel(path, sheet_name=None, engine="openpyxl").items():
        frame = read(path, [layout], sheet=sheet).frame
        assert frame["cows"].tolist() == plain["Cows"].tolist()
        assert frame["population"].tolist() == plain["PopulationName"].tolist()
        assert frame["date"].tolist() == pd.to_datetime(plain[["Year", "Month", "Day"]]).tolist()


FLY_VIALS = {"offspring": "GrandTotal", "exposure": "Sp1_Dens", "population_size": "Sp1_Dens"}
AS_FITTED = [
    *((model, name, {"columns": stated}) for name, (model, _, stated) in TABLES.items() if model != "fear"),
    *(("vital-rate", "boreal_caribou_survival.xlsx", {"sheet": f"survival_{herd}"}) for herd in "abc"),
    *(("vital-rate", "boreal_caribou_workbook.xlsx", {"sheet": f"recruitment_{herd}"}) for herd in "abc"),
    *(("stock-recruit", f"{name}.csv", {}) for name in ("cod_norwegian", "sardine_pacific", "herring_iceland_summer")),
    ("counts", "song_sparrow.csv", {}),
    ("counts", "gpdd_censuses.csv", {"columns": {"population": "series"}}),
    ("counts", "isle_royale_weather.csv", {"columns": {"count": "Moose"}}),
    ("counts", "woodchat_pairs.csv", {"columns": {"count": "pairs"}}),
    ("counts", "mountain_caribou_counts.csv", {"columns": {"count": "Est_CL", "sightability": ""}}),
    ("vital-rate", "drosophila_parasitoid.csv", {"columns": FLY_VIALS}),
    ("vital-rate", "mountain_caribou_calves.csv", {}),
    ("vital-rate", "mountain_caribou_survival.csv", {"columns": {"estimate": "est", "se": "sd"}}),
    ("vital-rate", "squirrel_introductions.csv", {"columns": {"established": "Est"}}),
    ("vital-rate", "woodchat_broods.csv", {}),
]


@pytest.mark.parametrize(("model", "name", "options"), AS_FITTED)
def test_no_caution_on_the_reading_leads(model, name, options):
    checked = check_table(usual_model(model), FOLDER / name, ReadOptions(**options))
    assert checked.table is not None
    assert [note.text for note in checked.notes if note.leads] == []
