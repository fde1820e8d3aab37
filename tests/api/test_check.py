"""`allee check` shows the ledger with no fit, and the appendix of a report shows the same."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT

import allee
from allee.checking import check_table, usual_model
from allee.cli.main import main
from allee.data.table import ReadOptions
from allee.models.catalogue import BUNDLED
from allee.reports.appendix import appendix
from allee.reports.chapter import Chapter
from allee.reports.ledger import ledger_blocks

CASES = ROOT / "tests" / "cases" / "misread"


def check(capsys, *words):
    status = main(["check", *map(str, words)])
    printed = capsys.readouterr()
    return status, " ".join(printed.out.split()), printed.err


def test_it_shows_columns_conversions_rows_and_models(capsys):
    status, out, _ = check(capsys, CASES / "calves_per_100.csv", "--where", "Year>2008")
    assert status == 0
    for said in ("Calves (per 100 cows) calves", "multiplied by 'Cows' / 100", "Left out, 1 row", "3 30 90 180 2009"):
        assert said in out
    assert "vital-rate can use it. - counts can use it." in out


def test_json_has_the_ledger_and_the_leading_cautions(capsys):
    assert main(["check", str(CASES / "blank_for_zero.csv"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["model"], found["rows"], found["error"], len(found["leading"])) == ("vital-rate", 48, None, 1)
    assert [column["roles"] for column in found["ledger"]["columns"]][-1] == ["uncertain_deaths"]
    assert [(merge["rows"], merge["groups"]) for merge in found["ledger"]["merges"]] == [(48, 5)]
    assert found["first_rows"][0]["uncertain_deaths"] == "0"


@pytest.mark.parametrize(
    ("name", "said"),
    [("removed_wolves.csv", "--column removed="), ("est_sd.csv", "--column estimate=est --column se=sd")],
)
def test_a_question_is_bad_input(capsys, name, said):
    status, _, error = check(capsys, CASES / name)
    assert status == 2 and said in error


def test_a_model_can_be_named_with_its_options(capsys):
    status, out, _ = check(capsys, "counts", CASES / "adult_survival.csv", "--covariate", "Adult survival")
    assert status == 0 and "Adult survival covariate[Adult survival] you named it" in out


def test_a_file_that_suits_no_model_is_told_so(capsys, tmp_path):
    (tmp_path / "shopping.csv").write_text("what,where\nmilk,corner\n")
    assert "No model finds its columns" in check(capsys, tmp_path / "shopping.csv")[2]
    assert "gone.csv: There is no such file" in check(capsys, tmp_path / "gone.csv")[2]


def test_it_loads_neither_samplers_nor_figures():
    script = (
        "import sys; from allee.cli.main import main; status = main(['check', sys.argv[1]]); "
        "sys.exit(status or ', '.join({'pymc', 'arviz', 'matplotlib', 'scipy.stats'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, CASES / "herd_right.csv"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_saved_fit_keeps_its_ledger_for_the_appendix(tmp_path):
    fit = allee.fit(allee.VitalRate(), CASES / "calves_per_100.csv", method="mle", bootstrap=0)
    fit.save(tmp_path / "fit.nc")
    again = allee.load(tmp_path / "fit.nc")
    assert again.table.ledger == fit.table.ledger
    blocks = appendix(Chapter(again))
    assert all(block in blocks for block in ledger_blocks(fit.table, fit.excluded))


@pytest.mark.parametrize("model", [[], ["recapture"]])
def test_no_setting_of_an_example_is_held_against_a_table(capsys, tmp_path, model):
    seen = {"A": (1, 2, 4), "B": (1, 3), "C": (1,), "D": (2, 3, 4), "E": (2,), "F": (3, 4)}
    path = tmp_path / "rings.csv"
    path.write_text("Ring,Date\n" + "".join(f"{ring},200{year}-06-20\n" for ring in seen for year in seen[ring]))
    assert main(["check", *model, str(path)]) == 0
    assert "recapture can use it" in capsys.readouterr().out


@pytest.mark.parametrize("name", BUNDLED)
def test_the_made_up_settings_are_enough_for_each_models_example(name):
    model = usual_model(name)
    assert check_table(model, pd.DataFrame(model.layouts()[0].example), ReadOptions()).error is None
