"""Notes are codes and values below `reports/`, and sentences in it. These read the source, so they reach every note."""

import ast
import inspect
import re
from pathlib import Path
from string import Formatter

import pytest
from support import ROOT

import allee
from allee.data.spelling import addressing, spelled
from allee.reports.wording.notes import SHARED, for_manager, wordings

SOURCES = [path for folder in ("data", "models", "inference", "api") for path in (ROOT / folder).rglob("*.py")]
CALLS = [
    (path, node)
    for path in SOURCES
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("Note", "Note.of")
]
PREFIXES = [
    *(prefix for prefix in SHARED if (ROOT / "reports" / "wording" / f"{prefix}_notes.py").exists()),
    *(path.parent.name for path in (ROOT / "reports" / "systems").glob("*/notes.py")),
]
WORDINGS = {code: wording for prefix in PREFIXES for code, wording in wordings(prefix).items()}


def needed(text):
    if callable(text):
        arguments = inspect.signature(text).parameters.values()
        return {one.name for one in arguments if one.default is one.empty and one.kind != one.VAR_KEYWORD}
    return {re.split(r"[.\[]", name)[0] for _, name, _, _ in Formatter().parse(text) if name}


def test_every_note_has_wording_and_every_wording_a_note():
    used = set()
    for path, call in CALLS:
        if ast.unparse(call.func) == "Note":
            continue
        given = {keyword.arg for keyword in call.keywords}
        for code in (node.value for node in ast.walk(call.args[0]) if isinstance(node, ast.Constant)):
            if isinstance(code, str) and "." in code:
                wording = WORDINGS[code]
                wanted = needed(wording.says) | needed(wording.remedy) | needed(wording.plain)
                assert None in given or wanted <= given, (path, code)
                used.add(code)
    everything = "".join(path.read_text(encoding="utf-8") for path in SOURCES)
    assert [code for code in WORDINGS.keys() - used if f'"{code}"' not in everything] == []


def test_no_note_is_written_as_a_sentence_below_the_reports():
    """But for those that turn a user's own text, as from `why_no_mle`, into a note."""
    written = [path.relative_to(ROOT) for path, call in CALLS if ast.unparse(call.func) == "Note"]
    assert sorted(written) == [Path("inference", "earlier_keywords.py"), Path("inference", "fitting", "pipeline.py")]


def test_only_a_remedy_names_an_option_and_then_in_backticks():
    for code, wording in WORDINGS.items():
        shown = wording.plain or wording.says
        assert callable(shown) or not re.search(r"--[a-z]|:options}", shown) or wording.stake == "method", code
        for text in (wording.says, wording.remedy):
            assert callable(text) or not re.search(r"(?<!`)--[a-z]", text), code


@pytest.mark.parametrize(
    ("marked", "terminal", "python", "page"),
    [
        ("Use `--method bayes`.", "Use --method bayes.", 'Use method="bayes".', "Use “method: bayes”."),
        ("`--draws 4000`", "--draws 4000", "draws=4000", "“draws: 4000”"),
        ("`--set rate=0.5`", "--set rate=0.5", 'fixed={"rate": 0.5}', "“held values: rate=0.5”"),
        ("`--replaced`", "--replaced", "depleted=False", "“replaced”"),
        ("`--no-pooling`", "--no-pooling", "pooling=False", "“no pooling”"),
        ("males_se (`--males-se`) is", "males_se (--males-se) is", "males_se is", "males_se is"),
        ("a herd called --x", "a herd called --x", "a herd called --x", "a herd called --x"),
    ],
)
def test_an_option_is_spelled_for_its_reader(marked, terminal, python, page):
    assert [spelled(marked, each) for each in ("command line", "python", "page")] == [terminal, python, page]
    assert str(allee.InputError(marked)) == str(allee.Note(marked)) == python
    with addressing("command line"):
        assert str(allee.InputError(marked)) == terminal


def test_a_saved_note_whose_code_is_gone_keeps_its_sentence():
    for code in ("fit.long_gone", "gone.long_gone", "fit.beyond_data", ""):
        assert for_manager(allee.Note("As it was.", code=code)) == "As it was."


def test_json_has_each_code_beside_its_text(bears):
    from support import EXAMPLES

    found = allee.fit(bears, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=100)
    [entry] = [entry for entry in found.to_dict()["codes"] if entry["code"] == "fit.few_refits"]
    assert (entry["severity"], entry["values"]) == ("warning", {"refits": 100})
    assert entry["text"].endswith("Use --bootstrap 2000.") and entry["text"] in found.to_dict()["warnings"]
    assert any(text.endswith("Use bootstrap=2000.") for text in found.warnings)
