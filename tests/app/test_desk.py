"""What clicks amount to, for every model of the catalogue, with no browser and no fit."""

import ast
import asyncio
import html
import re
import shutil
import tomllib
from dataclasses import replace

import pandas as pd
import pytest
from support import EXAMPLES, ROOT

import allee
from allee.app import site
from allee.app.actions import act, take_upload
from allee.app.desk import Desk
from allee.app.draft import Change, Draft, Scenario
from allee.app.files import example_draft, safe_name, write_mended
from allee.app.forms import setting_fields
from allee.app.jobs import answer
from allee.app.offers import offers_for
from allee.app.page import STEPS, page_of
from allee.app.scripts import python_text, study_text
from allee.data.preview import preview_table
from allee.data.reader import read_table
from allee.data.sources import open_sheet
from allee.data.table import ReadOptions
from allee.data.writing.spreadsheets import write_xlsx
from allee.data.writing.templates import write_template
from allee.models import catalogue
from allee.models.catalogue import BUNDLED, DEMOS, find_model
from allee.models.description.settings import settings_of
from allee.study import read_study

CASES = ROOT / "tests" / "cases" / "reading"
AWKWARD = 'Lac "à" l\'eau \\ #1 {x} \x7f 😀'


@pytest.fixture
def do(tmp_path):
    """Does one thing at a desk, and waits until the table has been read. A path is uploaded."""
    with asyncio.Runner() as runner:
        desk = Desk(tmp_path / "desk", None)

        async def one(action, arguments):
            if isinstance(action, str):
                act(desk, action, arguments)
            else:
                take_upload(desk, shutil.copyfile(action, desk.new_folder() / action.name))
            await desk.settled()
            assert not (desk.notice and desk.notice.details), desk.notice.details
            return desk

        yield lambda action, **arguments: runner.run(one(action, arguments))


def shown(desk, step):
    desk.step = step
    return html.unescape(re.sub(r"\s+", " ", re.sub(r"<pre.*?</pre>|<[^>]*>", " ", page_of(desk), flags=re.DOTALL)))


def analysis_of(text, folder):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    [analysis] = read_study(folder / "study.toml").analyses
    return analysis


def calls_of(program, monkeypatch):
    """The arguments that a program gives to `allee.fit` and to `decide`."""
    calls = {}

    class Recorder:
        def __getattr__(self, name):
            def call(*arguments, **keywords):
                calls.setdefault(name, (arguments, keywords))
                return self

            return call

    monkeypatch.setattr(allee, "fit", Recorder().fit, raising=False)
    exec(program, {})
    return calls


@pytest.mark.parametrize("model", BUNDLED)
def test_an_example_is_the_bundled_study_and_every_setting_has_a_field(do, model, tmp_path, monkeypatch):
    desk = do("example", model=model)
    assert desk.reading.table and desk.reading.plot and not desk.reading.problems and not desk.reading.table_problem
    made = analysis_of(desk.code().study, tmp_path)
    if model in DEMOS:
        bundled = read_study(allee.example(f"{model}.toml")).analyses[0]
        assert replace(made, name=bundled.name, title=bundled.title) == bundled

    calls = calls_of(desk.code().python, monkeypatch)
    (given_model, data), keywords = calls["fit"]
    assert (given_model, data) == (made.model, made.data)
    assert type(made.options)(**keywords) == made.options
    if made.asks_for_decision:
        assert calls["decide"][0] == (made.scenarios,)
        assert (calls["decide"][1].get("objective"), calls["decide"][1].get("risk_tolerance")) == (
            made.objective,
            made.risk_tolerance,
        )

    usual, folded = setting_fields(desk.draft, desk.reading, insist=False)
    assert sorted(field.name for field in (*usual, *folded)) == sorted(settings_of(find_model(model)))
    assert not any(field.required for field in folded)
    for step in STEPS:
        assert not re.search(r"\s--[a-z]|`", shown(desk, step))


@pytest.mark.parametrize("model", BUNDLED)
def test_a_model_is_offered_for_its_own_table_and_template(model, tmp_path):
    kind = find_model(model)
    template = write_template(kind(**kind.example_settings()).layouts()[0], tmp_path / "template.xlsx")
    assert BUNDLED[model].asks.endswith("?") and BUNDLED[model].needs.endswith(".")
    for table in (template, example_draft(model, tmp_path).source):
        offered = offers_for(table).fitting
        assert model in offered[:2] and len(offered) <= 3, offered


def test_every_sheet_of_a_workbook_is_looked_at_and_the_user_is_asked_which(do, tmp_path):
    counts = pd.DataFrame({"Year": range(2001, 2013), "Count": range(40, 52)})
    sheets = {"North": counts, "South": counts + 1, "Fish": pd.DataFrame({"stock": [1, 2], "recruits": [3, 4]})}
    desk = do(write_xlsx(sheets, tmp_path / "book.xlsx"))
    assert {"counts", "stock-recruit"} <= set(desk.offers.fitting) and "mating" not in desk.offers.fitting
    assert "Choose a sheet" in shown(do("choose", model="counts"), "data") and desk.reading.table is None
    assert do("enter", group="reading", name="sheet", value="South").reading.table.frame["count"].iloc[0] == 41
    (tmp_path / "scan.pdf").write_bytes(b"%PDF-1.4")
    assert offers_for(tmp_path / "scan.pdf").problem.startswith("scan.pdf: This is a PDF")


def test_a_new_model_in_the_catalogue_needs_no_code_in_the_app(do, monkeypatch):
    class Nests(allee.Counts):
        nest_boxes: int = allee.setting("Boxes put up.", default=3, unit="boxes", minimum=0)

    Nests.name = "nests"
    entry = catalogue.Entry(
        "allee.models.systems.counts.model", "Nests", "", "Do boxes help?", "Counts.", has_demo=False
    )
    monkeypatch.setattr("allee.models.systems.counts.model.Nests", Nests, raising=False)
    monkeypatch.setitem(BUNDLED, "nests", entry)
    assert "Do boxes help?" in shown(do("start_again"), "question")
    do("example", model="nests")
    desk = do("enter", group="settings", name="nest_boxes", value="-1")
    assert desk.reading.table and "Nest boxes (boxes) Nest_boxes is -1 but must be at least 0." in shown(
        desk, "settings"
    )


def test_any_text_survives_in_the_study_and_in_the_python(tmp_path, monkeypatch):
    draft = Draft("counts", columns={"count": [AWKWARD, "b"], "se": ""}, reading={"where": f"Herd = {AWKWARD}\n\ny>1"})
    draft.settings = {"covariate": f"{AWKWARD}; 2019", "wandering": "no", "current_size": "40 +- 5"}
    draft.priors, draft.fixed = {f"effect[{AWKWARD}]": "Normal(0, 1)"}, {"é": "0.5"}
    draft.scenarios = [Scenario(AWKWARD, [Change("released", "1e1")]), Scenario("", [Change("released", "")])]
    entry = draft.fit_entry(AWKWARD) | draft.decision_entry()
    assert entry["settings"] == {"covariate": [AWKWARD, "2019"], "wandering": False, "current_size": "40 +- 5"}
    assert entry["scenarios"] == {AWKWARD: {"released": 10}} and entry["where"] == [f"Herd = {AWKWARD}", "y>1"]
    assert tomllib.loads(study_text(entry, AWKWARD)) == {
        "format_version": 1,
        "title": AWKWARD,
        "fits": {"counts": entry},
    }
    ast.parse(python_text(entry))
    calls = calls_of(python_text(entry), monkeypatch)
    assert calls["fit"][1] == {key: entry[key] for key in ("seed", "columns", "where", "priors", "fixed")}
    assert calls["fit"][0][1] == AWKWARD and calls["decide"][0] == (entry["scenarios"],)


@pytest.mark.parametrize(
    ("scenarios", "objective", "words"),
    [
        ([Scenario("A", [Change("released", "1"), Change("released", "2")])], {}, "changes one thing twice"),
        ([Scenario("A", [Change("released", "1")])] * 2, {}, "Two scenarios are called “A”"),
        ([], {"quantity": "lowest_size"}, "Give the objective a target"),
    ],
)
def test_a_half_made_decision_is_refused(scenarios, objective, words):
    with pytest.raises(allee.InputError, match=words):
        Draft("counts", scenarios=scenarios, objective=objective).decision_entry()


def test_an_examples_made_up_values_never_pass_to_the_users_own_file(do):
    do("example", model="mating")
    desk = do(EXAMPLES / "lancaster_sound.csv")
    assert (desk.draft.model, desk.draft.settings, desk.draft.scenarios, desk.draft.title) == ("mating", {}, [], "")
    assert desk.reading.table and {name for _, name in desk.reading.problems} == {"males", "females", "area"}
    assert do("run", step="report").step == "settings" and desk.result is None

    do("enter", group="settings", name="males", value="489")
    do("go", step="data")
    first = desk.draft.source
    assert do(EXAMPLES / "lancaster_sound.csv").draft.settings == {"males": "489"} and not first.exists()
    assert do("choose", model="harvest").draft.settings == {"males": "489"}
    assert do("choose", model="counts").draft.settings == {} and desk.draft.source.exists()


def test_what_only_the_model_refuses_is_shown_too(do, tmp_path):
    (tmp_path / "trials.csv").write_text("prey,eaten\n5,2\n5,9\n10,4\n10,5\n20,7\n20,6\n40,9\n40,8\n")
    do("choose", model="functional-response")
    desk = do(tmp_path / "trials.csv")
    assert "“depleted”" in desk.reading.problems["", ""]
    do("enter", group="settings", name="depleted", value="yes")
    assert list(desk.reading.preview.bad_cells) == [(3, "B")]
    do("edit", row="3", column="B", value="3")
    assert not desk.reading.table_problem and not desk.reading.problems
    assert 'cell B3 held "9", and now holds "3"' in desk.code().study and "trials-mended.csv" in desk.code().python
    do("enter", group="priors", name="attack_rate", value="Nonsense(1)")
    assert "Nonsense" in shown(desk, "settings") and desk.reading.problems
    assert not do("edit", row="3", column="B", value="9").draft.edits and not list(desk.folder.rglob("*-mended*"))


def test_columns_are_stacked_and_rows_chosen_from_the_page(do, tmp_path):
    rows = [f"{2000 + i},{50 + i},{20 + i},{70 + 2 * i}" for i in range(12)]
    (tmp_path / "wide.csv").write_text("\n".join(["year,Alder,Birch,Whole", *rows]))
    do("choose", model="counts")
    do(tmp_path / "wide.csv")
    do("role", role="count", value="several")
    do("stack", role="count", header="Alder", value=True)
    desk = do("stack", role="count", header="Birch", value=True)
    do("enter", group="reading", name="where", value="year >= 2002")
    totals = desk.reading.table.frame.groupby("population")["count"].sum().to_dict()
    assert totals == {"Alder": sum(range(52, 62)), "Birch": sum(range(22, 32))} and "20 rows were read" in shown(
        desk, "data"
    )


def test_survivors_are_plotted_as_a_share_of_those_watched(do):
    plot = do("example", model="vital-rate").reading.plot
    assert (plot.headers[plot.y], plot.x) == ("survived / monitored", "population_size")
    assert do("axis", name="y", value="successes").reading.plot.y == "successes"


def test_a_bad_cell_far_down_a_long_table_is_shown(do, tmp_path):
    rows = [f"{i % 50 + 1},{'x' if i == 900 else i % 7 + 1}" for i in range(1000)]
    (tmp_path / "long.csv").write_text("\n".join(["stock,recruits", *rows]))
    do("choose", model="stock-recruit")
    desk = do(tmp_path / "long.csv")
    assert 'id="cell-B902"' in page_of(desk) and "201 of 1,001 rows" in shown(desk, "data")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("names.txt", '"year" "count" "herd"\n"a" 2001 5 "Big Lake"\n"b" 2002 6 "Big Lake"\n"c" 2003 7 "Big Lake"\n'),
        ("aligned.txt", "year   count  herd\n2001   5      Big Lake\n2002   6      Big Lake\n2003   7      Big Lake\n"),
        (
            "quoted.csv",
            '# Made up, "wholly"\n\nyear,count,herd\n2001,5,"A, ""b"""\n2002,6,"A, ""b"""\n2003,7,"A, ""b"""\n',
        ),
        ("years across.csv", "herd,2001,2002,2003\nAlder,5,6,7\nBirch,8,,9\n"),
        ("commas.csv", "année;effectif;cv\n2001;5;0,2\n2002;6;0,25\n2003;7;0,3\n"),
        *((name, None) for name in ("cv_percent.xlsx", "merged_years.ods", "error_cell.ods")),
    ],
)
def test_a_mended_copy_differs_only_in_the_cell_that_was_retyped(tmp_path, name, text):
    source, layouts = CASES / name, allee.Counts().layouts()
    if text:
        source = tmp_path / name
        source.write_text(text, encoding="cp1252")
    before, preview = read_table(source, layouts), preview_table(source, layouts)
    count = before.frame["count"].iloc[-1]
    [*_, cell] = [
        (row, column)
        for (row, column), text in preview.cells.stack().items()
        if re.sub(r"\s", "", text) == f"{count:.0f}"
    ]
    copy = write_mended(source, open_sheet(source, layouts, ReadOptions()), {cell: "12345"}, tmp_path)
    after = read_table(copy, layouts)
    before.frame.loc[before.frame.index[-1], "count"] = 12345
    assert after.frame.equals(before.frame) and after.excluded == before.excluded
    assert (after.provenance, after.simulated) == (before.provenance, before.simulated)


@pytest.mark.parametrize(
    ("given", "kept"),
    [("Élan (2020).xlsx", "Élan (2020).xlsx"), ("../../a.csv", "a.csv"), ("C:\\b\\a?.csv", "a_.csv"), ("..", "table"),
     ("con.csv", "_con.csv"), ("~$a.csv", "$a.csv"), ("x" * 300 + ".csv", "x" * 60 + ".csv")],
)  # fmt: skip
def test_an_upload_keeps_a_name_that_is_safe(given, kept):
    assert safe_name(given) == kept


def test_only_tables_and_fits_within_the_limit_are_taken(do):
    with pytest.raises(allee.InputError, match="Give the table itself"):
        safe_name("study.toml")
    assert "Too many bytes in the file" in do("refuse_size", size="500000001").notice.text


def test_the_workers_errors_name_no_flag_or_temporary_folder(tmp_path):
    (tmp_path / "fit.nc").write_bytes(b"\x89HDF cut short")
    (tmp_path / "study.toml").write_text(study_text({"model": "mating", "data": "none.csv"}, ""))
    job = {"results": str(tmp_path / "results"), "out": str(tmp_path / "out")}
    saved = answer(job | {"file": str(tmp_path / "fit.nc"), "asked": {}}, lambda _: None)
    assert saved["error"].startswith("Cannot open fit.nc. It is damaged")
    study = answer(job | {"file": str(tmp_path / "study.toml")}, lambda _: None)
    assert study["error"].startswith("Please give males: ") and "--" not in study["error"]


def test_a_closed_tab_keeps_its_files_for_a_reload_and_then_loses_them(tmp_path, monkeypatch):
    monkeypatch.setattr(site, "SECONDS_TO_CANCEL", 0)
    monkeypatch.setattr(site, "SECONDS_TO_FORGET", 0)

    async def visit():
        app = site.Site(tmp_path, None)
        key, desk = app.attend("")
        folder = desk.new_folder()
        assert app.attend(key)[1] is not desk
        app.leave(key)
        assert app.attend(key) == (key, desk) and folder.exists()
        app.leave(key)
        await asyncio.wait(asyncio.all_tasks() - {asyncio.current_task()})
        assert not desk.folder.exists() and app.attend(key)[1] is not desk

    asyncio.run(visit())
