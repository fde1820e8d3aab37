"""Each treatment over the control at the lowest and highest densities, by plain means of the vials and by the fit."""

import math
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.draws import Draws, Quantity
from allee.models.description.raw_figures import RawFigure
from allee.models.shared.ends import agreeing_range
from allee.models.shared.formatting import number
from allee.models.systems.fear import tables
from allee.models.systems.fear.design import TITLE, Design, Response
from allee.models.systems.fear.effects import ratio_name

_DRAWS = 200


class _Cell(NamedTuple):
    """The vials of one treatment at one level of density: the density of each, and the value measured in it."""

    densities: Floats
    values: Floats


class _Scatter(NamedTuple):
    """The pooled variance within cells, and its degrees of freedom."""

    variance: float
    freedom: int


def ratios_at_the_ends(
    table: Table, design: Design, draws: Draws, derived: Mapping[str, Quantity], female_share: float
) -> list[RawFigure]:
    """A figure for each response, treatment and end of the densities at which both it and the control have vials."""
    figures = 2 * len(design.responses) * len(design.treated)
    levels = tables.levels(table.frame["density"].to_numpy())
    level_of_end = dict(zip(design.ends, tables.nearest(np.array(design.ends), levels), strict=True))
    found = []
    for response in design.responses:
        cells = _cells(table, _measured(table, response, female_share), levels)
        scatter = _pooled_scatter(list(cells.values()))
        for arm, density in product(design.treated, design.ends):
            treated = cells.get((design.labels[arm], level_of_end[density]))
            control = cells.get((design.labels[0], level_of_end[density]))
            if treated is None or control is None or not control.values.any():
                continue
            tried = np.unique([*treated.densities, *control.densities])
            if tried.tolist() == [density]:  # the very figure that the report quotes
                ratios = derived[ratio_name(design, response, arm, density)].values
            else:
                ratios = _fitted_ratios(design, draws.thinned(_DRAWS), response, arm, treated, control)
            if not np.isnan(ratios).all():
                label = f"ratio of {TITLE[response]} with “{design.labels[arm]}” to the control's {_at(tried)}"
                found.append(_figure(label, float(np.nanmedian(ratios)), treated, control, scatter, figures))
    return found


def _measured(table: Table, response: Response, female_share: float) -> pd.Series:
    """Each vial's offspring per female, or its offspring mass with NaN where that was not measured."""
    frame = table.frame
    if response == "mass":
        return frame["offspring_mass"]
    if tables.uses_offspring(table):
        return frame["offspring"] / frame.get("females", female_share * frame["density"])
    return frame["fecundity"]


def _cells(table: Table, values: pd.Series, levels: Floats) -> dict[tuple[str, int], _Cell]:
    """The vials whose `values` are known, by their treatment and the position of their density among `levels`."""
    vials = table.frame[values.notna()]
    densities = vials["density"].to_numpy()
    known = values.dropna().to_numpy()
    members = vials.groupby(["treatment", tables.nearest(densities, levels)]).indices
    return {key: _Cell(densities[rows], known[rows]) for key, rows in members.items()}


def _pooled_scatter(cells: list[_Cell]) -> _Scatter:
    freedom = sum(len(cell.values) - 1 for cell in cells)
    squares = sum(len(cell.values) * cell.values.var() for cell in cells)
    return _Scatter(float(squares) / max(freedom, 1), freedom)


def _fitted_ratios(
    design: Design, draws: Draws, response: Response, arm: int, treated: _Cell, control: _Cell
) -> Floats:
    """For each draw, the mean of the arm's curve over the `treated` vials, divided by the same for the `control`."""
    of_treated = design.curve(draws, response, arm, treated.densities).mean(axis=1)
    of_control = design.curve(draws, response, 0, control.densities).mean(axis=1)
    return np.maximum(of_treated, 0.0) / np.where(of_control > 0, of_control, np.nan)


def _figure(label: str, fitted: float, treated: _Cell, control: _Cell, scatter: _Scatter, figures: int) -> RawFigure:
    """The ratio of two cells' means beside the `fitted` one. With no replicated vials, they are not judged."""
    treated_mean = treated.values.mean()
    control_mean = control.values.mean()
    agrees_within = (math.nan, math.nan)
    if scatter.freedom:
        # As in Fieller's (1954) interval, the error is that of the treated mean less `fitted` times the control's.
        variance = _variance_of_mean(treated, scatter) + fitted**2 * _variance_of_mean(control, scatter)
        agrees_within = agreeing_range(fitted, math.sqrt(variance) / control_mean, figures, scatter.freedom)
    arithmetic = f"a mean of {number(treated_mean)} over {number(control_mean)}"
    return RawFigure(label, treated_mean / control_mean, fitted, arithmetic, agrees_within=agrees_within)


def _variance_of_mean(cell: _Cell, scatter: _Scatter) -> float:
    """The variance of a cell's mean, from its own scatter or the pooled, whichever is more.

    Scatter may differ between densities, but a few vials can also be alike by luck.
    """
    vials = len(cell.values)
    own = float(cell.values.var(ddof=1)) if vials > 1 else 0.0
    return max(own, scatter.variance) / vials


def _at(densities: Floats) -> str:
    """Where a figure is taken, as in "at a density of 4", from its distinct `densities` in order."""
    if len(densities) == 1:
        return f"at a density of {number(densities[0])}"
    return f"at densities of {number(densities[0])} to {number(densities[-1])}"
