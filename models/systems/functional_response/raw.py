"""Kills and predators at the lowest and highest densities, by plain arithmetic and by the fitted curves."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.raw_figures import RawFigure
from allee.models.shared.ends import Span, agreeing_range, ends_of
from allee.models.shared.formatting import counted_as, number
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.functional_response.design import of_group, offered, standard_errors
from allee.models.systems.functional_response.likelihood import expected
from allee.models.systems.functional_response.means import chance_variance
from allee.models.systems.functional_response.parameters import with_design
from allee.models.systems.functional_response.tables import prey_and_eaten

DRAWS = 50
"""Enough draws for the median of a fitted mean."""
_FEWEST_ROWS = 5


def kills_at_the_ends(table: Table, data: Dataset, curves: Curves) -> list[RawFigure]:
    """The mean number eaten at each end of the densities, for each group and kind of prey.

    The risk ratio compares those two ends. It is an instantaneous rate, which no arithmetic on depleted trials gives,
    so the curves behind it are checked in its place.
    """
    design = curves.design
    prey_roles, eaten_roles = prey_and_eaten(table)
    figures = 2 * design.kinds * len(design.groups)
    found = []
    for group in design.groups:
        rows = _rows_of_group(table, group)
        for kind in range(design.kinds):
            own = pd.DataFrame(
                {"prey": rows[prey_roles[kind]], "eaten": rows[eaten_roles[kind]], "n": rows.get("n", 1)}
            )
            own = own[own["prey"] > 0]
            for end in ends_of(own["prey"].to_numpy(), fewest=1 if design.means else _FEWEST_ROWS):
                at_end = own[end.holds(own["prey"].to_numpy())]
                found.append(_kills(at_end, end, of_group(data, group), curves, group, kind, figures))
    return found


def _rows_of_group(table: Table, group: str) -> pd.DataFrame:
    """The table's trials that had a predator and are of this group, if there are groups."""
    rows = table.frame
    if "predators" in rows:
        rows = rows[rows["predators"] > 0]
    if group:
        rows = rows[rows["group"] == group]
    return rows


def _kills(
    rows: pd.DataFrame, end: Span, data: Dataset, curves: Curves, group: str, kind: int, figures: int
) -> RawFigure:
    """The figure for one `end`, whose `rows` of the table have the columns prey, eaten and n. `data` is the group's."""
    design = curves.design
    trials = int(rows["n"].sum())
    total = float(rows["eaten"] @ rows["n"])

    data = data.with_rows(data.rows[end.holds(offered(data)[:, kind])])
    weights = np.maximum(data["n"], 1) if design.means else np.ones(len(data))
    weights = weights / weights.sum()
    means = _expected_kills(curves, data, kind)
    fitted = float(means @ weights)

    # Few trials can be alike by luck, so their scatter is not let fall below what chance gives.
    by_chance = chance_variance(means, offered(data)[:, kind], bool(curves.model.depleted))
    variance = float(by_chance @ weights) / trials
    if design.means:
        stated = float(standard_errors(data)[:, kind] ** 2 @ weights**2)
        variance = max(variance, stated) if data["n"].any() else stated
    elif trials > 1:
        variance = max(variance, rows["eaten"].var() / trials)

    prey = f"prey {kind + 1}" if design.kinds > 1 else "prey"
    arithmetic = f"{number(total)} in {counted_as(trials, 'trial')}"
    if design.means and not data["n"].any():
        arithmetic = f"from {counted_as(trials, 'row')}"
    return RawFigure(
        label=f"mean number of {prey} eaten {_at_density(end)}",
        raw=total / trials,
        fitted=fitted,
        arithmetic=arithmetic,
        agrees_within=agreeing_range(fitted, math.sqrt(variance), figures),
        population=group,
    )


def _expected_kills(curves: Curves, data: Dataset, kind: int) -> Floats:
    """The number eaten in each row of `data`, averaged over the types of response as the answer is. Shape (rows,)."""
    shares = np.bincount(curves.type_of_each_draw(), minlength=len(curves.rivals)) / len(curves.draws)
    means = np.zeros(len(data))
    for rival, share in zip(curves.rivals, shares, strict=True):
        if share > 0:
            constants = with_design(data, rival.model, curves.design).constants
            thetas = rival.draws.thinned(DRAWS).matrix()
            means += share * np.median([expected(theta, data.rows, constants)[:, kind] for theta in thetas], axis=0)
    return means


def predators_at_the_ends(table: Table, predators_at: Callable[[Floats], Floats]) -> list[RawFigure]:
    """The mean number of predators in a count, at each end of the densities of prey.

    `predators_at` takes densities of prey, and gives the fitted curve with shape (draws, densities).
    """
    rows = table.frame[table.frame["prey"] > 0]
    found = []
    for end in ends_of(rows["prey"].to_numpy(), _FEWEST_ROWS):
        at_end = rows[end.holds(rows["prey"].to_numpy())]
        counts = at_end["predators"].to_numpy()
        areas = at_end["area"].to_numpy() if "area" in at_end else np.ones(len(at_end))
        fitted_total = float(np.median(predators_at(np.array(at_end["prey"], dtype=float)) @ areas))
        fitted = fitted_total / len(counts)

        # The variance of the total: from the scatter of the counts about their common density, but at least Poisson.
        residuals = counts - areas * counts.sum() / areas.sum()
        scatter = residuals @ residuals * len(counts) / max(len(counts) - 1, 1)
        error = math.sqrt(max(scatter, fitted_total)) / len(counts)
        found.append(
            RawFigure(
                label=f"mean number of predators {_at_density(end, 'prey ')}",
                raw=counts.mean(),
                fitted=fitted,
                arithmetic=f"{number(counts.sum())} in {counted_as(len(counts), 'count')}",
                agrees_within=agreeing_range(fitted, error, figures=2),
            )
        )
    return found


def _at_density(end: Span, of_what: str = "") -> str:
    """Where a figure is taken, as in "at densities of 2 to 4"."""
    if end.low == end.high:
        return f"at a {of_what}density of {number(end.low)}"
    return f"at {of_what}densities of {number(end.low)} to {number(end.high)}"
