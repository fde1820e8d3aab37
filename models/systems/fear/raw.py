"""Each treatment over the control at the lowest and highest densities, by plain means of the vials and by the fit."""

import math
from collections.abc import Mapping
from itertools import product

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


def ratios_at_the_ends(
    table: Table, design: Design, draws: Draws, derived: Mapping[str, Quantity], female_share: float
) -> list[RawFigure]:
    """A figure for each response, treatment and end of the densities at which both it and the control have vials."""
    figures = 2 * len(design.responses) * len(design.treated)
    found = []
    for response in design.responses:
        vials = _vials(table, response, female_share)
        scatter = _scatter_within_cells(vials)
        for arm, density in product(design.treated, design.ends):
            level = tables.nearest(np.array([density]), tables.levels(table.frame["density"].to_numpy()))[0]
            at_level = vials[vials["level"] == level]
            treated = at_level[at_level["treatment"] == design.labels[arm]]
            control = at_level[at_level["treatment"] == design.labels[0]]
            if treated.empty or not control["value"].mean() > 0:
                continue
            densities = pd.concat([treated, control])["density"]
            if (densities == density).all():
                ratios = derived[ratio_name(design, response, arm, density)].values
            else:
                ratios = _fitted_ratios(design, draws.thinned(_DRAWS), response, arm, treated, control)
            if np.isnan(ratios).all():
                continue
            fitted = float(np.nanmedian(ratios))
            found.append(
                RawFigure(
                    label=f"ratio of {TITLE[response]} with “{design.labels[arm]}” to the control's {_at(densities)}",
                    raw=treated["value"].mean() / control["value"].mean(),
                    fitted=fitted,
                    arithmetic=f"a mean of {number(treated['value'].mean())} over {number(control['value'].mean())}",
                    agrees_within=_agreeing_ratios(fitted, treated["value"], control["value"], scatter, figures),
                )
            )
    return found


def _vials(table: Table, response: Response, female_share: float) -> pd.DataFrame:
    """The vials in which `response` was measured: their treatment, density, its level, and the `value`."""
    frame = table.frame
    if response == "mass":
        values = frame["offspring_mass"]
    elif tables.uses_offspring(table):
        values = frame["offspring"] / frame.get("females", female_share * frame["density"])
    else:
        values = frame["fecundity"]
    density = frame["density"].to_numpy()
    level = tables.nearest(density, tables.levels(density))
    return frame[["treatment", "density"]].assign(level=level, value=values).dropna()


def _scatter_within_cells(vials: pd.DataFrame) -> tuple[float, int]:
    """The pooled variance among vials of one treatment and level of density, and its degrees of freedom."""
    cells = vials.groupby(["treatment", "level"])["value"]
    freedom = len(vials) - cells.ngroups
    squares = float(np.sum((vials["value"] - cells.transform("mean")) ** 2))
    return squares / max(freedom, 1), freedom


def _fitted_ratios(
    design: Design, draws: Draws, response: Response, arm: int, treated: pd.DataFrame, control: pd.DataFrame
) -> Floats:
    """For each draw, the mean of the arm's curve over the `treated` vials, divided by the same for the `control`."""
    of_treated = design.curve(draws, response, arm, treated["density"].to_numpy()).mean(axis=1)
    of_control = design.curve(draws, response, 0, control["density"].to_numpy()).mean(axis=1)
    return np.maximum(of_treated, 0.0) / np.where(of_control > 0, of_control, np.nan)


def _agreeing_ratios(
    fitted: float, treated: pd.Series, control: pd.Series, scatter: tuple[float, int], figures: int
) -> tuple[float, float]:
    """The raw ratios that agree with the `fitted` one, or NaN if no vials are replicated.

    As in Fieller's (1954) interval, the treated mean less `fitted` times the control's is held against its own error.
    """
    pooled, freedom = scatter
    if freedom == 0:
        return math.nan, math.nan
    # The scatter may differ between densities, but a few vials can also be alike by luck. So the larger is taken.
    treated_variance = np.fmax(treated.var(), pooled) / len(treated)
    control_variance = np.fmax(control.var(), pooled) / len(control)
    error = math.sqrt(treated_variance + fitted**2 * control_variance) / control.mean()
    return agreeing_range(fitted, error, figures, freedom)


def _at(densities: pd.Series) -> str:
    """Where a figure is taken, as in "at a density of 4"."""
    if densities.nunique() == 1:
        return f"at a density of {number(densities.min())}"
    return f"at densities of {number(densities.min())} to {number(densities.max())}"
