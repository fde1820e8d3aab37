"""The framework of Gascoigne & Lipcius 2004: which pairings of predator responses make an Allee effect."""

from typing import TYPE_CHECKING

import pandas as pd

from allee.models.systems.functional_response.framework import (
    Convention,
    consumption,
    pairings,
    survival,
    survival_with_predators,
)
from allee.reports.systems.functional_response.literature import beside_table_1, cases

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["cases", "consumption", "figures", "survival", "survival_with_predators", "verdicts"]


def verdicts(
    *, gamma: float = 1.0, delta: float = 1.0, critical: float = 1.0, convention: Convention = "paper"
) -> pd.DataFrame:
    """Every pairing of responses, judged from its curve and set beside table 1.

    `gamma`, `delta`, `critical` and `convention` are as for `survival`.

    Returns:
        One row a pairing, the strongest Allee effect first. `verdict` is "Allee effect" if risk never rises with
        density and somewhere falls, "predator pit" if it peaks at a middling density, and otherwise "none".
        `strength` is the risk at a tenth of the lower of the responses' turning densities over that at ten times
        the higher. `rank` orders Allee effects by it, and where it ties, by the same ratio over the lower half.
    """
    return beside_table_1(pairings(gamma, delta, critical, convention), convention)


def figures() -> dict[str, "Figure"]:
    """The three figures of Gascoigne & Lipcius 2004, drawn from their equations, by name."""
    from allee.reports.plotting import drawn
    from allee.reports.systems.functional_response.framework import FIGURES

    return {name: drawn(draw, "") for name, draw in FIGURES.items()}
