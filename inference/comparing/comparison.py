"""The result of ranking fits to the same data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.inference.earlier_keywords import earlier_keywords


@earlier_keywords(conclusion="finding", warnings="notes")
@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Several fits to the same data, ranked.

    Attributes:
        table: One row a model, best first. `delta_aic` and `elpd_diff` are against the best by that measure.
        finding: Whether the data prefer one. `conclusion` is its sentence, as `warnings` are those of the `notes`.
    """

    table: pd.DataFrame
    finding: Note
    notes: tuple[Note, ...] = ()

    @property
    def conclusion(self) -> str:
        return str(self.finding)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.notes))

    def weight(self, label: str, posterior: bool) -> float:
        """A model's share of the support.

        Args:
            label: The model, as `table` names it.
            posterior: Whether to prefer the weight by LOO to that by AIC. If only one was computed, it is used.
        """
        order = ("loo_weight", "aic_weight") if posterior else ("aic_weight", "loo_weight")
        for column in order:
            if column in self.table:
                return float(self.table.set_index("model")[column][label])
        return np.nan

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False), self.conclusion, *self.warnings])
