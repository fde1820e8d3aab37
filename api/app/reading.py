"""What the reader and the model make of a draft, short of fitting it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from allee.app.draft import Cell, Draft, values_of
from allee.app.files import write_mended
from allee.app.plot import Plot, plot_of
from allee.checking import reading_notes
from allee.data.errors import InputError, TableError
from allee.data.grid import shown
from allee.data.notes import Note
from allee.data.origins import place_of
from allee.data.preview import Preview, preview_table
from allee.data.schema import Layout
from allee.data.sources import open_sheet
from allee.data.spelling import spelled
from allee.data.table import Exclusion, ReadOptions, Table
from allee.inference.likelihood import Likelihood
from allee.inference.options import FitOptions
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.description.settings import build, settings_of

NEEDED = "This is needed."


@dataclass
class Reading:
    """A draft's table and settings as they were understood, with whatever stands in the way of a fit.

    Attributes:
        data: The table to fit: the upload, or its mended copy.
        before: What each edited cell held in the upload.
        table_problem: Why the table cannot be used.
        problems: Why a field cannot, by its group and name. The key ("", "") holds a problem of no one field.
        excluded: The rows left out, by the reader and by the model.
        notes: The cautions on how the table was read, the leading ones first.
    """

    data: Path | None = None
    layouts: tuple[Layout, ...] = ()
    preview: Preview | None = None
    sheets: tuple[str, ...] = ()
    before: dict[Cell, str] = field(default_factory=dict)
    table_problem: str = ""
    problems: dict[tuple[str, str], str] = field(default_factory=dict)
    parameters: tuple[Parameter, ...] = ()
    excluded: tuple[Exclusion, ...] = ()
    notes: tuple[Note, ...] = ()
    plot: Plot | None = None

    @property
    def table(self) -> Table | None:
        return self.preview.table if self.preview else None


def read(draft: Draft, axes: Mapping[str, str], folder: Path, earlier: Reading) -> Reading:
    """Check the settings, read the table and draw it.

    Args:
        draft: It must have a model.
        axes: The roles chosen for the plot, under "x" and "y".
        folder: A place for the mended copy of the table.
        earlier: The last reading, whose plot may still serve.
    """
    found = Reading()
    model = _model(draft, found)
    found.problems |= _problems(FitOptions, "options", values_of(FitOptions, draft.options), {"seed": 0})
    found.layouts = tuple(model.layouts())
    if draft.source is None:
        return found
    try:
        found.data = _mended(draft, draft.source, found, folder) if draft.edits else draft.source
        preview = preview_table(
            found.data, found.layouts, draft.read_options(), lambda table: _prepare(model, table, draft, found)
        )
    except InputError as error:
        found.table_problem = for_the_page(error, found.data or draft.source)
        return found
    found.preview = preview
    found.sheets = found.sheets or preview.sheets
    if preview.error:
        found.table_problem = for_the_page(preview.error, found.data)
    if preview.table:
        found.notes = reading_notes(preview.table, found.excluded)
        found.excluded = (*preview.table.excluded, *found.excluded)
        found.plot = plot_of(preview.table, preview.layout, axes, earlier.plot)
    return found


def _model(draft: Draft, found: Reading) -> Model:
    """The model as it is set, with any problems added to `found`.

    Until it can be made, a stand-in serves to read the table, and is never fitted.
    """
    kind = draft.kind
    values = values_of(draft.kind, draft.settings)
    known = settings_of(kind)
    made_up = kind.example_settings()
    required = {name: made_up[name] for name, entry in known.items() if entry.required}
    found.problems |= {("settings", name): NEEDED for name in required if name not in values}
    found.problems |= _problems(kind, "settings", values, required)
    structural = {name: value for name, value in values.items() if known[name].structural}
    for attempt in (values, structural):  # the structural settings alone decide how the table is read
        if not _refusal(kind, required | attempt):
            return build(kind, required | attempt)
    return build(kind, required)


def _problems(owner: type, group: str, values: dict[str, Any], base: dict[str, Any]) -> dict[tuple[str, str], str]:
    """Why `owner` refuses these `values`, keyed by the first field that brings that refusal about.

    `base` has stand-ins for the settings that it cannot do without.
    """
    refusal = _refusal(owner, base | values)
    if not refusal:
        return {}
    tried = dict(base)
    for name in settings_of(owner):
        if name not in values:
            continue
        tried[name] = values[name]
        if _refusal(owner, tried) == refusal:
            return {(group, name): refusal}
    return {("", ""): refusal}


def _refusal(owner: type, values: dict[str, Any]) -> str:
    """The message with which `owner` refuses these values, or "" if it takes them."""
    try:
        build(owner, values)
    except InputError as error:
        return spelled(error.text, "page")
    return ""


def _prepare(model: Model, table: Table, draft: Draft, found: Reading) -> None:
    """Try the model, its priors and its held values on the table, and record in `found` what comes of it.

    Bad cells go on to the preview, which marks them. Any other refusal may rest on a setting.
    """
    try:
        data = model.prepare(table)
        found.excluded = tuple(data.excluded)
        found.parameters = tuple(one for one in model.parameters(data) if not one.latent)
        Likelihood.of(model, data, draft.priors, draft.fit_entry("").get("fixed"))
    except TableError:
        raise
    except InputError as error:
        if not found.problems:
            found.problems["", ""] = for_the_page(error, Path(table.source))


def _mended(draft: Draft, source: Path, found: Reading, folder: Path) -> Path:
    """Write into `folder` a copy of the table with the draft's edits, and record in `found` what those cells held."""
    options = ReadOptions(sheet=draft.reading.get("sheet"), encoding=draft.reading.get("encoding"))
    sheet = open_sheet(source, found.layouts, options)
    height = sheet.grid.height
    columns = sheet.grid.columns
    if any(row > height or place_of(column) >= len(columns) for row, column in draft.edits):
        raise InputError("The cells that you changed are not in the table as it is now read. Undo the changes.")
    found.sheets = tuple(sheet.visible)
    found.before = {(row, column): shown(columns[place_of(column)][row - 1]) for row, column in draft.edits}
    return write_mended(source, sheet, draft.edits, folder)


def for_the_page(error: InputError, file: Path) -> str:
    """An error's message with no flag in it, and without the temporary folder of `file`."""
    return spelled(error.text.replace(f"{file.parent}{os.sep}", ""), "page")
