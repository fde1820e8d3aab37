"""Holds a fit's main figures against the same figures worked out by plain arithmetic on its table."""

from collections.abc import Mapping, Sequence

from allee.data.notes import Note
from allee.data.table import Table
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.model import Model
from allee.models.description.raw_figures import RawCheck

DISAGREES = "fit.raw_numbers_disagree"


def raw_checks(
    model: Model, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
) -> tuple[RawCheck, ...]:
    """The model's raw figures, for the `draws` that the answer rests on and the quantities `derived` from them."""
    return tuple(map(RawCheck.of, model.raw_figures(table, data, draws, derived)))


def raw_notes(checks: Sequence[RawCheck]) -> list[Note]:
    """A leading caution for each figure that differs from the table's by more than the method explains."""
    return [
        Note.of(
            "fit.raw_numbers_disagree",
            leads=True,
            label=check.label,
            raw=check.raw,
            fitted=check.fitted,
            arithmetic=check.arithmetic,
            unit=check.unit,
            population=check.population,
        )
        for check in checks
        if check.agrees is False
    ]
