"""What a release wrote must open whole in every later one. These files are never made again.

They are tiny fits to made-up tables, each beside its JSON as it was then. A later version has the models that it added
or whose records it changed. In version 1, that of the aggregative response was written on Python 3.13 and the others on
3.11, so either stack opens a file of the other. `study-2` is a study file of version 2, which added `[population]`,
and `study-3` one of version 3, which added `join`.
"""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from support import cli

import allee
from allee.models.catalogue import BUNDLED
from allee.reports.chapter import Chapter
from allee.reports.page import document

FIXTURES = Path(__file__).parents[1] / "fixtures"
MENDED_SINCE = {"format-2/functional-response": ["likelihood"]}  # its means were weighted by their own errors


def assert_keeps(then, now, where=""):
    """Later releases may add keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_keeps(value, now[key], f"{where}/{key}")
    else:
        assert now == then, where


def refit_faults(fit):
    return [note.values["fault"] for note in fit.notes if note.code == "fit.earlier_fault"]


def without_refit_caution(fit):
    return replace(fit, notes=tuple(note for note in fit.notes if note.code != "fit.earlier_fault"))


def test_every_model_has_one():
    assert {path.stem for path in FIXTURES.glob("*/*.nc")} == set(BUNDLED)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/*.nc")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_fit_opens_whole_and_predicts_what_it_did(path):
    fit, then = allee.load(path), json.loads(path.with_suffix(".json").read_text(encoding="utf-8"))
    assert_keeps(then, without_refit_caution(fit).to_dict())
    assert refit_faults(fit) == MENDED_SINCE.get(f"{path.parent.name}/{path.stem}", [])
    for name, found in fit.predict().to_dict()["posterior"]["estimates"].items():
        if name in then["posterior"]["estimates"]:
            expected = then["posterior"]["estimates"][name]["estimate"]
            assert found["estimate"] == (None if expected is None else pytest.approx(expected, rel=1e-4)), name
    assert document([Chapter(fit)]).title.endswith("?") and fit.datatree["posterior"].sizes["draw"] == 15


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/study.toml")), ids=lambda path: path.parent.name)
def test_a_study_file_runs(path, tmp_path):
    fit = allee.run(path, tmp_path)["bears"]
    assert (fit.options.seed, fit.options.interval, fit.bootstrap.interval_method) == (2, 0.9, "bca")
    assert fit.mle.values[2] == 0.9 and "Fewer males" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_study_with_a_join_runs_and_is_reused(tmp_path):
    for _ in range(2):
        ran = cli("run", FIXTURES / "study-3" / "joined.toml", "--out", tmp_path)
    fit = allee.load(tmp_path / "survival.nc")
    assert fit.table.frame["population_size"].tolist() == [120, 95, 80, 60, 45, 50, 70, 90]
    assert fit.table.options.join == ("counts_made_up.csv",) and "Reused the saved fit" in ran.out + ran.err


def test_a_study_with_a_population_runs(tmp_path):
    herd = allee.run(FIXTURES / "study-2" / "population.toml", tmp_path)["population"]
    growth = herd.summary().loc["growth_factor", "mle"]
    assert growth == pytest.approx((510 / 600) * (1 + 0.2), abs=1e-3)
    assert "Release ten" in (tmp_path / "report.html").read_text(encoding="utf-8")
