"""Mean group size in the smallest and the largest herds, by plain arithmetic on the table and by the fitted curve."""

import math

import numpy as np
import pandas as pd

from allee.data.table import Table
from allee.models.arrays import Floats
from allee.models.description.raw_figures import RawFigure
from allee.models.shared.ends import Span, agreeing_range, ends_of
from allee.models.shared.formatting import counted_as, number
from allee.models.systems.group_size.predation import Herd
from allee.models.systems.group_size.tables import labelled

DRAWS = 200
"""Enough draws for the median of a fitted mean."""
_FEWEST_SURVEYS = 3
_MOST_SIZES = 200  # of herds, at which the curve is worked out for one figure


def group_sizes_at_the_ends(table: Table, herd: Herd) -> list[RawFigure]:
    """The mean group size at each end of the observed herd sizes, beside that of the fitted `herd`."""
    rows = labelled(table)
    surveys = rows.groupby("survey").agg(
        herd=("herd", "first"),
        population_size=("population_size", "first"),
        rows=("group_size", "size"),
        mean=("group_size", "mean"),
    )
    surveys["variance"] = _variance_of_means(surveys, rows)
    # Surveys of one herd are alike, so they count as one independent unit.
    surveys["unit"] = surveys["herd"] if rows["herd"].max() > 0 else surveys.index
    sizes = surveys["population_size"].to_numpy()
    return [_figure(surveys[end.holds(sizes)], end, herd) for end in ends_of(sizes, _FEWEST_SURVEYS)]


def _variance_of_means(surveys: pd.DataFrame, rows: pd.DataFrame) -> Floats:
    """How far each survey's mean may lie from the trend, as a variance, judged from the table alone.

    It is the scatter of all the means about a straight line in ln N, or a survey's sampling variance if that is more.
    """
    log_size = np.log(surveys["population_size"].to_numpy())
    means = surveys["mean"].to_numpy()
    residuals = means - np.polyval(np.polyfit(log_size, means, 1), log_size)
    between = residuals @ residuals / max(len(surveys) - 2, 1)
    within = np.sum((rows["group_size"].to_numpy() - means[rows["survey"]]) ** 2) / max(len(rows) - len(surveys), 1)
    return np.maximum(between, within / surveys["rows"].to_numpy())


def _figure(surveys: pd.DataFrame, end: Span, herd: Herd) -> RawFigure:
    """The figure for the `surveys` at one `end`. Each counts once, however many groups it has."""
    sizes = np.sort(surveys["population_size"].to_numpy())
    sizes = sizes[:: math.ceil(len(sizes) / _MOST_SIZES)]
    fitted = float(np.median(np.mean([herd.group_size(size) for size in sizes], axis=0)))

    # At worst the surveys of a unit all err together, so their errors add.
    unit_errors = np.sqrt(surveys["variance"]).groupby(surveys["unit"]).sum()
    error = math.sqrt(np.sum(unit_errors**2)) / len(surveys)

    where = f"a herd of {number(end.low)}"
    if end.low < end.high:
        where = f"herds of {number(end.low)} to {number(end.high)}"
    return RawFigure(
        label=f"mean group size in {where}",
        raw=float(surveys["mean"].mean()),
        fitted=fitted,
        arithmetic=f"the mean of {counted_as(len(surveys), 'survey')}",
        agrees_within=agreeing_range(fitted, error, figures=2),
    )
