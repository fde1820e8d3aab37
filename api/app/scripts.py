"""The study file and the Python for what was clicked. Both are written from one entry, so that they cannot differ."""

from collections.abc import Mapping, Sequence
from typing import Any

from allee.models.catalogue import BUNDLED
from allee.study import WITHOUT_POPULATION
from allee.template import toml_key, toml_value

STUDY = "study.toml"
SCRIPT = "analysis.py"
_NOT_KEYWORDS = ("model", "data", "settings", "objective", "scenarios")
_WIDTH = 88


def study_text(entry: Mapping[str, Any], title: str, comments: Sequence[str] = ()) -> str:
    """A study file with `entry` as its one fit."""
    lines = [f"# Keep this file beside the table, and run: allee run {STUDY}", *(f"# {line}" for line in comments)]
    lines.append(f"format_version = {WITHOUT_POPULATION}")
    if title:
        lines.append(f"title = {toml_value(title)}")
    return "\n".join([*lines, *_table(f"fits.{entry['model']}", entry)]) + "\n"


def python_text(entry: Mapping[str, Any]) -> str:
    """A program that makes the same fit, decision and report."""
    model = _call(f"model = allee.{BUNDLED[entry['model']].class_name}", [], entry.get("settings", {}))
    keywords = {key: value for key, value in entry.items() if key not in _NOT_KEYWORDS}
    fit = _call("fit = allee.fit", ["model", _literal(entry["data"])], keywords)
    return _program([model, fit, 'fit.save("fit.nc")'], entry)


def reopening_text(file_name: str, entry: Mapping[str, Any]) -> str:
    """A program that opens a saved fit, and weighs the scenarios of `entry`."""
    return _program([f"fit = allee.load({_literal(file_name)})"], entry)


def _table(heading: str, table: Mapping[str, Any]) -> list[str]:
    """The lines of a TOML table under `heading`: its plain values, and then each table within it."""
    values = [f"{toml_key(key)} = {toml_value(value)}" for key, value in table.items() if not isinstance(value, dict)]
    lines = ["", f"[{heading}]", *values] if values else []
    for key, value in table.items():
        if isinstance(value, dict):
            lines += _table(f"{heading}.{toml_key(key)}", value)
    return lines


def _program(fitting: list[str], entry: Mapping[str, Any]) -> str:
    """A whole program: the `fitting` lines, any decision that `entry` asks for, and the report."""
    lines = ["import allee", "", *fitting, "print(fit.summary())"]
    objective = entry.get("objective", {})
    scenarios = entry.get("scenarios", {})
    if not objective and not scenarios:
        return "\n".join([*lines, 'fit.report("report.html")\n'])
    lines.append("")
    arguments = []
    if scenarios:
        each = (f"    {_literal(name)}: {_literal(changes)}," for name, changes in scenarios.items())
        lines += ["scenarios = {", *each, "}"]
        arguments.append("scenarios")
    for goal in objective.keys() & {"at_least", "at_most"}:
        parts = objective["quantity"], goal, objective[goal]
        lines.append(_call("objective = allee.Objective", list(map(_literal, parts)), {}))
        arguments.append("objective=objective")
    tolerance = {key: value for key, value in objective.items() if key == "risk_tolerance"}
    lines += [_call("decision = fit.decide", arguments, tolerance), "print(decision.summary())"]
    return "\n".join([*lines, 'fit.report("report.html", decision=decision)\n'])


def _call(opening: str, arguments: list[str], keywords: Mapping[str, Any]) -> str:
    """A call in Python, on one line if it fits and otherwise with a line for each argument.

    `opening` is all before the bracket, and the `arguments` are already code.
    """
    every = [*arguments, *(f"{name}={_literal(value)}" for name, value in keywords.items())]
    line = f"{opening}({', '.join(every)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{opening}(", *(f"    {each}," for each in every), ")"])


def _literal(value: Any) -> str:
    """A value as Python code. Text gets double quotes, as in the study file."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return toml_value(value) if isinstance(value, str) else repr(value)
