"""Every name and argument that a release had still works. `scripts/record_signatures.py` made the records."""

import json
import runpy
from dataclasses import fields, replace
from importlib import import_module

import pandas as pd
import pytest
from support import ROOT

import allee

RECORDS = sorted((ROOT / "tests" / "fixtures" / "signatures").glob("*.json"))
TODAY = runpy.run_path(str(ROOT / "scripts" / "record_signatures.py"))["surface"]()
# These served the package itself: they were no hook of `Model`, and the manual never named them.
INTERNAL = {"Counts.outlook", "Fear.can_bend", "FunctionalResponse.tests_the_type"}
RENAMED = {"warnings": "notes", "conclusion": "finding", "companions": "rivals", "bench": "context"}


def bare(argument):
    return argument.strip("*/=")


def breaks(then, now):
    """How a call that was right for the arguments `then` could fail with those of `now`."""
    names = set(map(bare, now))
    found = [f"{bare(each)} is gone" for each in then if each[0] != "/" and bare(each) not in names]

    def current(argument):
        """An earlier keyword stands for the argument that took its place."""
        name = bare(argument)
        return RENAMED[name] if f"*{name}=" in now and RENAMED.get(name) in names else name

    in_order = [current(each) for each in then if each[0] != "*"]
    if in_order != [bare(each) for each in now if each[0] != "*"][: len(in_order)]:
        found.append("the order has changed")
    needed = {current(each) for each in then if not each.endswith("=")}
    return found + [
        f"{bare(each)} is now needed" for each in now if not each.endswith("=") and bare(each) not in needed
    ]


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_every_name_and_argument_of_a_release_is_kept(record):
    released = json.loads(record.read_text(encoding="utf-8"))
    assert set(released) - set(TODAY) - INTERNAL == set()
    found = {name: breaks(then, TODAY[name] or []) for name, then in released.items() if then and name in TODAY}
    assert {name: faults for name, faults in found.items() if faults} == {}


@pytest.mark.parametrize(
    ("now", "fault"),
    [(["a"], "b is gone"), (["b=", "a"], "the order has changed"), (["a", "b"], "b is now needed")],
)
def test_a_break_is_found(now, fault):
    assert fault in breaks(["a", "b="], now)


def test_the_first_releases_keywords_take_effect(lancaster):
    table, said = pd.DataFrame(), ("Few data.",)
    shared = {"model": "mating", "interval": 0.95, "seed": 1, "truth": {}, "table": table, "warnings": said}
    comparison = allee.Comparison(table=table, conclusion="A is best.", warnings=said)
    results = [
        allee.Calibration(**shared),
        allee.SurveyPlan(**shared, unit="captures", power=0.8),
        allee.Calibration("mating", 0.95, 1, {}, table, said),
        allee.Decision(None, 0.1, "mle", 1, True, (), warnings=said),
        comparison,
    ]
    for result in results:
        assert tuple(result.warnings) == said
        assert tuple(replace(result, warnings=("Another.",)).warnings) == ("Another.",)
    assert comparison.conclusion == "A is best."
    kept = {field.name: getattr(lancaster, field.name) for field in fields(lancaster) if field.name != "rivals"}
    assert allee.Fit(**kept, companions={"same": lancaster}).rivals == {"same": lancaster}


def test_examine_takes_its_context_as_bench():
    class Mine(allee.Mating):
        name = "mine-with-a-bench"

        def examine(self, bench):
            return super().examine(bench=bench)

    fit = allee.fit(Mine(males=489, females=451, area=238_862), allee.example("lancaster_sound.csv"), method="mle")
    assert fit.reliable and isinstance(allee.Model().examine(bench=None), allee.Findings)


@pytest.mark.parametrize(
    ("earlier", "today"),
    [
        ("findings", "description.findings"),
        ("counts.model", "systems.counts.model"),
        ("regression.engine", "shared.regression.engine"),
        ("kernels", "kernels"),
    ],
)
def test_an_earlier_import_path_gives_todays_module(earlier, today):
    assert import_module(f"allee.models.{earlier}") is import_module(f"allee.models.{today}")
