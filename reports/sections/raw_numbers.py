"""The table that sets the model's main figures beside those of plain arithmetic on the sheet."""

from collections.abc import Sequence

from allee.models.description.raw_figures import RawCheck
from allee.models.shared.formatting import sentence
from allee.reports.rendering.blocks import Grid
from allee.reports.wording.rounding import in_unit

_AGREEMENT = {True: "Yes", False: "NO", None: "Not judged"}


def raw_numbers_grid(checks: Sequence[RawCheck], most: int | None = None) -> Grid:
    """A row for each check, those that disagree first. With `most`, only so many are shown."""
    ordered = sorted(checks, key=lambda check: check.agrees is not False)
    shown = ordered[:most]
    caption = "The model beside plain arithmetic on the table."
    if len(shown) < len(ordered):
        caption += f" The appendix has all {len(ordered):,} figures."
    return Grid(["Figure", "From the table", "From the model", "Do they agree?"], list(map(_row, shown)), caption)


def _row(check: RawCheck) -> list[str]:
    name = sentence(check.label)
    if check.population:
        name = f"{check.population}: {check.label}"
    raw = in_unit(check.raw, check.unit)
    if check.arithmetic:
        raw += f" ({check.arithmetic})"
    return [name, raw, in_unit(check.fitted, check.unit), _AGREEMENT[check.agrees]]
