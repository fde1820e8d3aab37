"""A table to fill in, and a commented study file that runs on it."""

import json
import re
import textwrap
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from allee.data.errors import InputError
from allee.data.reader import read_table
from allee.data.shell import command_line
from allee.data.writing.files import write_file
from allee.data.writing.templates import write_template
from allee.inference.options import FitOptions
from allee.models.description.model import Model
from allee.models.description.settings import Setting, settings_of
from allee.study import WITHOUT_POPULATION


def write_templates(kind: type[Model], out: Path, xlsx: bool) -> tuple[Path, Path]:
    """`out` is a folder, or the name of the table. Nothing is overwritten, since it may have been filled in."""
    named = out.suffix.lower() in (".csv", ".xlsx")
    table = out if named else out / f"{kind.name}.{'xlsx' if xlsx else 'csv'}"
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
    data = model.prepare(read_table(table, model.layouts()))
    heading, given = f"fits.{model.name}", model.example_settings()
    lines = [
        f"# Run this with: {command_line(['allee', 'run', f'{table.stem}.toml'])}",
        "# Remove the # before a line to use it. Paths are relative to this file.",
        f"format_version = {WITHOUT_POPULATION}",
        'title = "My study"',
        "seed = 1",
        f"\n[{heading}]",
        f"model = {toml_value(model.name)}",
        f"data = {toml_value(table.name)}",
        *(line for entry in settings_of(FitOptions).values() if entry.name != "seed" for line in _setting(entry, None)),
        f"\n[{heading}.settings]",
    ]
    if given:
        lines.append("# The values in use here are made up. Replace them with your own.")
    lines += [
        *(line for entry in settings_of(type(model)).values() for line in _setting(entry, given.get(entry.name))),
        f"\n[{heading}.columns]",
        "# Only for headers that are not recognised.",
        f'# {model.layouts()[0].columns[-1].role} = "My header"',
        f"\n[{heading}.where]",
        '# Only to use some of the rows, with lines such as: site = ["North", "South"], or "year >=" = 2013.',
        f"\n[{heading}.priors]",
    ]
    parameters = [parameter for parameter in model.parameters(data) if not parameter.latent]
    for parameter in (parameter for parameter in parameters if parameter.fixed is None):
        lines += [
            *_comment(f"{parameter.reason} Unit: {parameter.unit or 'none'}."),
            f"# {toml_key(parameter.name)} = {toml_value(str(parameter.prior))}",
        ]
    lines += [f"\n[{heading}.fixed]", "# Parameters to hold at a value, as NAME = VALUE."]
    lines += [
        f"# {toml_key(parameter.name)} = {toml_value(parameter.fixed)}"
        for parameter in parameters
        if parameter.fixed is not None
    ]
    if objective := model.objective(data):
        lines += [
            f"\n[{heading}.objective]",
            f"# quantity = {toml_value(objective.quantity)}",
            f"# {objective.goal} = {toml_value(objective.target)}",
            "# The chance of missing the objective that you accept.",
            "# risk_tolerance = 0.1",
        ]
    for lever in model.levers(data)[:1]:
        value = lever.now + (lever.furthest - lever.now) / 10
        lines += [
            "\n# Each scenario changes some settings, and is compared with doing nothing.",
            f'# [{heading}.scenarios."My scenario"]',
            f"# {lever.setting} = {toml_value(round(value) if lever.whole else round(value, 3))}",
        ]
    return "\n".join(lines) + "\n"


def _setting(entry: Setting, value: Any) -> list[str]:
    choices = get_args(entry.kind) if get_origin(entry.kind) is Literal else ()
    comment = _comment(entry.meaning + (f" One of: {', '.join(map(str, choices))}." if choices else ""))
    if value is not None:
        return [*comment, f"{entry.name} = {toml_value(value)}"]
    return [*comment, f"# {entry.name} = {'...' if entry.default is None else toml_value(entry.default)}"]


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="# ", subsequent_indent="# ")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: Any) -> str:
    """Text, a number, a truth value or a list of them. JSON writes these as TOML does, but for one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
