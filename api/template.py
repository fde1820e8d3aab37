"""A table to fill in, and a commented study file that runs on it."""

import json
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from allee.data.errors import InputError
from allee.data.reader import read_table
from allee.data.shell import command_line
from allee.data.writing.files import write_file
from allee.data.writing.templates import write_template
from allee.inference.options import FitOptions
from allee.models.description.decisions import Lever, Objective
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.description.settings import Setting, settings_of
from allee.study import WITHOUT_POPULATION


def write_templates(kind: type[Model], out: Path, xlsx: bool) -> tuple[Path, Path]:
    """Write a table to fill in and a study file for it, and return their paths.

    `out` is a folder, or the name of the table. Nothing is overwritten, since it may have been filled in.
    """
    is_named = out.suffix.lower() in (".csv", ".xlsx")
    ending = "xlsx" if xlsx else "csv"
    table = out if is_named else out / f"{kind.name}.{ending}"
    study = table.with_suffix(".toml")
    for path in (table, study):
        if path.exists():
            raise InputError(
                f"{path} exists already, and is left as it is. Move it, or choose another place with `--out`."
            )
    model = kind(**kind.example_settings())
    write_template(model.layouts()[0], table)
    return table, write_file(study, _study(model, table))


def _study(model: Model, table: Path) -> str:
    """The text of a study file for the template `table`, with every option there but commented out."""
    data = model.prepare(read_table(table, model.layouts()))
    parameters = [parameter for parameter in model.parameters(data) if not parameter.latent]
    heading = f"fits.{model.name}"
    sections = [
        _opening(table),
        _fit_section(heading, model, table),
        _settings_section(heading, model),
        _columns_section(heading, model),
        _where_section(heading),
        _priors_section(heading, parameters),
        _fixed_section(heading, parameters),
    ]
    objective = model.objective(data)
    if objective:
        sections.append(_objective_section(heading, objective))
    levers = model.levers(data)
    if levers:
        sections.append(_scenario_section(heading, levers[0]))
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _opening(table: Path) -> list[str]:
    command = command_line(["allee", "run", f"{table.stem}.toml"])
    return [
        f"# Run this with: {command}",
        "# Remove the # before a line to use it. Paths are relative to this file.",
        f"format_version = {WITHOUT_POPULATION}",
        'title = "My study"',
        "seed = 1",
    ]


def _fit_section(heading: str, model: Model, table: Path) -> list[str]:
    lines = [f"[{heading}]", f"model = {toml_value(model.name)}", f"data = {toml_value(table.name)}"]
    for entry in settings_of(FitOptions).values():
        if entry.name != "seed":  # the opening sets it for the whole study
            lines += _setting(entry, None)
    return lines


def _settings_section(heading: str, model: Model) -> list[str]:
    examples = model.example_settings()
    lines = [f"[{heading}.settings]"]
    if examples:
        lines.append("# The values in use here are made up. Replace them with your own.")
    for entry in settings_of(type(model)).values():
        lines += _setting(entry, examples.get(entry.name))
    return lines


def _columns_section(heading: str, model: Model) -> list[str]:
    role = model.layouts()[0].columns[-1].role
    return [f"[{heading}.columns]", "# Only for headers that are not recognised.", f'# {role} = "My header"']


def _where_section(heading: str) -> list[str]:
    return [
        f"[{heading}.where]",
        '# Only to use some of the rows, with lines such as: site = ["North", "South"], or "year >=" = 2013.',
    ]


def _priors_section(heading: str, parameters: Sequence[Parameter]) -> list[str]:
    lines = [f"[{heading}.priors]"]
    for parameter in parameters:
        if parameter.fixed is None:
            lines += _comment(f"{parameter.reason} Unit: {parameter.unit or 'none'}.")
            lines.append(f"# {toml_key(parameter.name)} = {toml_value(str(parameter.prior))}")
    return lines


def _fixed_section(heading: str, parameters: Sequence[Parameter]) -> list[str]:
    lines = [f"[{heading}.fixed]", "# Parameters to hold at a value, as NAME = VALUE."]
    for parameter in parameters:
        if parameter.fixed is not None:
            lines.append(f"# {toml_key(parameter.name)} = {toml_value(parameter.fixed)}")
    return lines


def _objective_section(heading: str, objective: Objective) -> list[str]:
    return [
        f"[{heading}.objective]",
        f"# quantity = {toml_value(objective.quantity)}",
        f"# {objective.goal} = {toml_value(objective.target)}",
        "# The chance of missing the objective that you accept.",
        "# risk_tolerance = 0.1",
    ]


def _scenario_section(heading: str, lever: Lever) -> list[str]:
    """An example scenario, which moves the lever a tenth of the way to its furthest."""
    value = lever.now + (lever.furthest - lever.now) / 10
    rounded = round(value) if lever.whole else round(value, 3)
    return [
        "# Each scenario changes some settings, and is compared with doing nothing.",
        f'# [{heading}.scenarios."My scenario"]',
        f"# {lever.setting} = {toml_value(rounded)}",
    ]


def _setting(entry: Setting, value: Any) -> list[str]:
    """A setting's help as a comment, and then its line: in use if there is a `value`, and otherwise commented out."""
    meaning = entry.meaning
    if get_origin(entry.kind) is Literal:
        meaning += f" One of: {', '.join(map(str, get_args(entry.kind)))}."
    if value is not None:
        line = f"{entry.name} = {toml_value(value)}"
    elif entry.default is None:
        line = f"# {entry.name} = ..."
    else:
        line = f"# {entry.name} = {toml_value(entry.default)}"
    return [*_comment(meaning), line]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="# ", subsequent_indent="# ")


def toml_key(name: str) -> str:
    """A name as a TOML key, which needs quotes unless it has only letters, digits, - and _."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: Any) -> str:
    """Text, a number, a truth value or a list of them, as TOML. JSON is the same but for the delete character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
