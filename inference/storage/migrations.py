"""From the record of each earlier format to that of the next."""

from collections.abc import Callable
from typing import Any

_SIMULATED = "These data are simulated. The results describe no real population."


def migrated(record: Any, version: int) -> Any:
    """The record of a file of this version, as today's format has it."""
    for step in _STEPS[version - 1 :]:
        record = _each_object(record, step)
    return record


def _to_version_2(kind: str, fields: dict[str, Any]) -> None:
    """It adds weighed forms, and fields and settings whose defaults mean what version 1 meant without them."""


def _to_version_3(kind: str, fields: dict[str, Any]) -> None:
    """Every sentence becomes a note, which keeps its text. Companions are called rivals."""
    if kind == "Note" and fields["text"] == _SIMULATED:
        fields["code"] = "table.simulated"
    elif kind in ("Table", "Comparison"):
        fields["notes"] = list(map(_note, fields.pop("warnings")))
    if kind == "Comparison":
        fields["finding"] = _note(fields.pop("conclusion"))
    elif kind == "FitResult":
        fields["rivals"] = fields.pop("companions")
        shares = fields["predictive"]["mapping"].items()
        fields["misfits"] = [name for name, share in shares if share < 0.01 or (share > 0.99 and "misfit" not in name)]


def _to_version_4(kind: str, fields: dict[str, Any]) -> None:
    """It adds raw checks, leading notes and the reader's ledger, whose defaults say that a fit has none."""
    if kind == "Table":
        fields["earlier_rules"] = True


def _note(text: str) -> dict[str, Any]:
    return {"type": "Note", "fields": {"text": text}}


def _each_object(value: Any, step: Callable[[str, dict[str, Any]], None]) -> Any:
    if isinstance(value, list):
        return [_each_object(item, step) for item in value]
    if not isinstance(value, dict):
        return value
    value = {key: _each_object(item, step) for key, item in value.items()}
    if isinstance(value.get("type"), str) and isinstance(value.get("fields"), dict):
        step(value["type"], value["fields"])
    return value


_STEPS = (_to_version_2, _to_version_3, _to_version_4)
FORMAT_VERSION = len(_STEPS) + 1
