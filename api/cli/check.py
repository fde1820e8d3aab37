"""`allee check [MODEL] FILE`: how a table is read, with no fit."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from allee.cli.arguments import Parser, model_parser, own_settings, reading
from allee.cli.main import DONE
from allee.data.errors import InputError
from allee.data.notes import notes_json, sentences
from allee.data.spelling import option, spelled
from allee.models.catalogue import BUNDLED
from allee.models.description.settings import build

if TYPE_CHECKING:
    from allee.checking import Checked
    from allee.data.table import ReadOptions
    from allee.reports.rendering.blocks import Block

Suggestions = Mapping[str, Mapping[str, str]]
"""By model and then by role, the header that the user could name."""

_DESCRIPTION = """Show what each column of a table is taken for, what is converted, merged and left out, the first rows
as they are understood, and which models the table suits. Nothing is fitted.

`allee check MODEL FILE` does so for that model, and takes its options, such as --covariate."""


def command(words: Sequence[str]) -> int:
    """Print the ledger. If the table is refused, the reason follows it and the exit status is that of bad input."""
    if words and words[0] in BUNDLED:
        kind, parser = model_parser("check", words)
        words = words[1:]
    else:
        kind = None
        parser = Parser("check", description=_DESCRIPTION)
    parser.add_argument("file", metavar="FILE", help="A CSV, text table or workbook.")
    parser.add_json()
    parser.add_reading()
    parsed = parser.parse(words)
    from allee.checking import check_table, made_up_settings
    from allee.data.table import ReadOptions
    from allee.reports.rendering.terminal import show

    options = ReadOptions(**reading(parsed))
    near: Suggestions = {}
    if kind:
        # A setting that a fit must have, such as a survival rate, has no bearing on the table.
        model = build(kind, made_up_settings(kind) | own_settings(parsed))
        checks = [check_table(model, parsed.file, options)]
    else:
        checks, near = _check_every_model(parsed.file, options)
    if parsed.json:
        print(json.dumps(_as_json(parsed.file, checks, near), allow_nan=False, indent=1))
    else:
        show(_blocks(parsed.file, checks, near))
    if checks[0].error:
        raise checks[0].error
    return DONE


def _check_every_model(file: str, options: "ReadOptions") -> tuple[list["Checked"], Suggestions]:
    """What each model that finds its columns makes of the file, the likeliest first; and what would suit others."""
    from allee.checking import candidates_for, check_table, usual_model

    try:
        found = candidates_for(Path(file), options)
    except InputError as error:
        raise InputError(f"{file}: {error.text}") from None
    names = found.fitting or tuple(found.near)[:1]
    if not names:
        raise InputError(
            f"{file}: No model finds its columns here. `allee check MODEL FILE` says what one of them lacks. "
            f"The models are {', '.join(BUNDLED)}."
        )
    near = {name: headers for name, headers in found.near.items() if headers and name not in names}
    return [check_table(usual_model(name), file, options) for name in names], near


def _blocks(file: str, checks: Sequence["Checked"], near: Suggestions) -> list["Block"]:
    """The ledger under the first model, and a line on each."""
    from allee.reports.ledger import ledger_blocks
    from allee.reports.rendering.blocks import Bullets, Callout, Heading, Paragraph

    first = checks[0]
    blocks: list[Block] = []
    if first.table is not None:
        blocks.append(Heading(f"{file}, as {first.model} reads it ({first.table.layout})"))
        if leading := sentences([note for note in first.notes if note.leads]):
            blocks.append(Callout("Settle this before you fit:", leading, "caution"))
        blocks += ledger_blocks(first.table, first.excluded)
        if lesser := sentences([note for note in first.notes if not note.leads]):
            blocks.append(Callout("Bear in mind:", lesser, "good"))
        if first.table.simulated:
            blocks.append(Paragraph("These data are simulated, and describe no real population.", "banner"))
    verdicts = [_verdict(each, is_first=each is first) for each in checks]
    verdicts += [f"{name} {_with_columns(headers)}" for name, headers in near.items()]
    return [*blocks, Heading("Models"), Bullets(verdicts)]


def _with_columns(headers: Mapping[str, str]) -> str:
    named = option("column", *(f"{role}={header}" for role, header in headers.items()))
    return spelled(f"could use it with {named}, if that is what is meant.")


def _verdict(checked: "Checked", is_first: bool) -> str:
    """Whether the table suits a model. The first one's cautions and error are printed in full elsewhere."""
    if checked.error and is_first:
        return f"{checked.model} comes nearest, but cannot use it as it stands."
    if checked.error:
        lines = spelled(checked.error.text).splitlines()
        reason = " ".join(map(str.strip, lines[:2])).split(": ", 1)[-1]  # without the name of the file
        return f"{checked.model} cannot use it as it stands: {reason}"
    if any(note.leads for note in checked.notes):
        return f"{checked.model} can use it, with a guess that should be settled first."
    return f"{checked.model} can use it."


def _as_json(file: str, checks: Sequence["Checked"], near: Suggestions) -> dict[str, Any]:
    first = checks[0]
    models = [{"model": each.model, "suits": not each.error, "problem": _problem(each)} for each in checks]
    models += [{"model": name, "suits": False, "problem": f"It {_with_columns(near[name])}"} for name in near]
    found: dict[str, Any] = {"source": file, "model": first.model, "models": models, "error": _problem(first)}
    found |= notes_json(first.notes)
    found["leading"] = sentences([note for note in first.notes if note.leads])
    return found | _table_json(first)


def _problem(checked: "Checked") -> str | None:
    return str(checked.error) if checked.error else None


def _table_json(checked: "Checked") -> dict[str, Any]:
    """The keys that a fit has under `data`, and the first rows."""
    from allee.reports.ledger import first_rows_grid

    table = checked.table
    if table is None:
        return {}
    first_rows = first_rows_grid(table)
    names = ["row", *first_rows.header[1:]]
    return {
        "layout": table.layout,
        "rows": len(table.frame) - sum(len(each.rows) for each in checked.excluded[len(table.excluded) :]),
        "simulated": table.simulated,
        "sha256": table.digest(),
        "columns": table.headers,
        "reading": table.reading,
        "ledger": asdict(table.ledger),
        "excluded": [asdict(each) for each in checked.excluded],
        "first_rows": [dict(zip(names, row, strict=True)) for row in first_rows.rows],
    }
