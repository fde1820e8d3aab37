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

    if design.means:
        variance = float(standard_errors(data)[:, kind] ** 2 @ weights**2)
    else:
        variance = float(np.nan_to_num(rows["eaten"].var())) / trials
    if design.means and not data["n"].any():  # with no trials to count, the errors are taken as exact
        agrees_within = agreeing_range(fitted, math.sqrt(variance), figures)
        arithmetic = f"from {counted_as(trials, 'row')}"
    else:
        by_chance = chance_variance(means, offered(data)[:, kind], bool(curves.model.depleted)) @ weights / trials
        agrees_within = _agreeing_counts(fitted, variance, float(by_chance), trials, figures)
        arithmetic = f"{number(total)} in {counted_as(trials, 'trial')}"

    prey = f"prey {kind + 1}" if design.kinds > 1 else "prey"
    label = f"mean number of {prey} eaten {_at_density(end)}"
    return RawFigure(label, total / trials, fitted, arithmetic, agrees_within=agrees_within, population=group)


def _agreeing_counts(
    fitted: float, observed: float, by_chance: float, counts: int, figures: int
) -> tuple[float, float]:
    """The means of this many `counts` that agree with a `fitted` one, from two variances of such a mean.

    That `observed` allows for overdispersion, by Student's t. A few counts can be alike by luck, so the range is never
    narrower than the Poisson or binomial variance `by_chance` makes it.
    """
    from_scatter = agreeing_range(fitted, math.sqrt(observed), figures, freedom=max(counts - 1, 1))
    from_chance = agreeing_range(fitted, math.sqrt(by_chance), figures)
    return max(from_scatter, from_chance, key=lambda ends: ends[1] - ends[0])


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

        residuals = counts - areas * counts.sum() / areas.sum()  # about their common density
        variance = float(residuals @ residuals) / max(len(counts) - 1, 1) / len(counts)
        found.append(
            RawFigure(
                label=f"mean number of predators {_at_density(end, 'prey ')}",
                raw=counts.mean(),
                fitted=fitted,
                arithmetic=f"{number(counts.sum())} in {counted_as(len(counts), 'count')}",
                agrees_within=_agreeing_counts(fitted, variance, fitted / len(counts), len(counts), figures=2),
            )
        )
    return found


def _at_density(end: Span, of_what: str = "") -> str:
    """Where a figure is taken, as in "at densities of 2 to 4"."""
    if end.low == end.high:
        return f"at a {of_what}density of {number(end.low)}"
    return f"at {of_what}densities of {number(end.low)} to {number(end.high)}"
