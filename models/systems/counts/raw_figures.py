"""Each population's last count and its growth, by plain arithmetic and by the fit, with the gap that chance explains.

`benchmarks/counts_raw_figures.py` measures how often a sound fit is said to disagree.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from allee.data.table import Table
from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity
from allee.models.description.raw_figures import RawFigure
from allee.models.shared.formatting import number
from allee.models.shared.population.changes import Changes
from allee.models.systems.counts.dynamics import EFFECTS, ERROR, growth_along
from allee.models.systems.counts.filtering import FORECAST, SMOOTHED, SMOOTHED_VARIANCE
from allee.models.systems.counts.outlook import Outlook, histories_of, outlook_of
from allee.models.systems.counts.rows import COUNT, COVARIATES, DISCRETE, KNOWN_ERROR, MINIMUM, SIGHTABILITY, YEAR
from allee.models.systems.counts.settings import CountsSettings
from allee.models.systems.counts.sheet import Sheet, sheets_of
from allee.models.systems.counts.structure import structure_of

FEWEST_FOR_THIRDS = 9  # steps
_FEWEST_STEPS = 3
_FALSE_ALARMS = 0.02  # at most, shared among all the figures of a fit
_FIGURES = 4  # of each population
_DRAWS = 200
_SLACK = 0.01  # in ln N: a gap that nobody would act on, which also covers the filter's approximations


def raw_figures(
    model: CountsSettings, table: Table, data: Dataset, draws: Draws, derived: Mapping[str, Quantity]
) -> list[RawFigure]:
    """For each population: its last count, its mean growth, and its growth when smallest and when largest."""
    structure = structure_of(data)
    sheets = sheets_of(table, model)
    tail = _FALSE_ALARMS / (2 * _FIGURES * len(structure.labels))
    few_draws = draws.thinned(_DRAWS)
    figures = []
    for n, label in enumerate(structure.labels):
        outlook = outlook_of(model, few_draws, data, n)
        comparison = _Comparison(sheets[label], outlook, histories_of(outlook, draws.source), tail)
        figures.append(comparison.last_count(derived[structure.named("current_size", n)].values))
        figures += comparison.growth()
    return figures


def mean_covariates(rows: Floats, changes: Changes) -> Floats:
    """The mean of each covariate in one population's `rows` over each step of `changes`, of shape (steps, terms)."""
    lasting = rows[:-1, COVARIATES:] * np.diff(rows[:, YEAR])[:, None]
    so_far = np.vstack([np.zeros(lasting.shape[1]), np.cumsum(lasting, axis=0)])
    first = np.searchsorted(rows[:, YEAR], changes.first_years)
    last = np.searchsorted(rows[:, YEAR], changes.last_years)
    return (so_far[last] - so_far[first]) / changes.years[:, None]


@dataclass(frozen=True, eq=False)
class _Comparison:
    """One population's sheet beside its fit.

    Attributes:
        history: The filter's, of shape (draws, rows, `HISTORY`).
        tail: The chance that is allowed of a false alarm on each side of each figure.
    """

    sheet: Sheet
    outlook: Outlook
    history: Floats
    tail: float

    def last_count(self, current_size: Floats) -> RawFigure:
        """The last count may stray from the true number by the survey's error, and by the doubt about that number."""
        year, count = self.sheet.last_count
        rows = self._rows
        row = np.flatnonzero((rows[:, YEAR] == year) & ~np.isnan(rows[:, COUNT]) & (rows[:, MINIMUM] == 0))[-1]
        is_current = row == len(rows) - 1 and not any(self.outlook.moves) and self.outlook.model.current_size is None
        sizes = current_size if is_current else np.exp(self.history[:, row, SMOOTHED])
        size = float(np.nanmedian(sizes))

        z = -ndtri(self.tail)
        error = rows[row, KNOWN_ERROR] + self.outlook.inputs[:, ERROR].mean()
        reach = z * math.sqrt(error + np.nanmedian(self.history[:, row, SMOOTHED_VARIANCE])) + _SLACK
        lowest = size * math.exp(-reach)
        highest = size * math.exp(min(reach, 50))
        if rows[row, DISCRETE]:  # chance in which animals are seen
            one_seen = 1 / rows[row, SIGHTABILITY]
            lowest -= z * math.sqrt(lowest * one_seen)
            highest += z * math.sqrt(highest * one_seen) + one_seen
        if lowest * rows[row, SIGHTABILITY] < self.outlook.floor:
            lowest = 0.0
        return RawFigure(
            label=f"{'value' if self.outlook.structure.is_index else 'number'} in {math.floor(year)}",
            raw=count,
            fitted=size,
            arithmetic="the last count" if rows[row, SIGHTABILITY] == 1 else "the last count over its sightability",
            unit=self.outlook.structure.unit,
            agrees_within=(lowest, highest),
            population=self.outlook.label,
        )

    def growth(self) -> list[RawFigure]:
        """Growth over all the steps and, if there are enough, from the smallest third of the counts and the largest."""
        changes = self._changes
        if len(changes) < _FEWEST_STEPS:
            return []
        figures = [self._growth_over(np.ones(len(changes), dtype=bool), "mean yearly growth factor")]
        if len(changes) >= FEWEST_FOR_THIRDS:
            for chosen, which in zip(changes.thirds(), ("smallest", "largest"), strict=True):
                figures.append(self._growth_over(chosen, f"yearly growth factor when {which}"))
        return figures

    def _growth_over(self, chosen: Flags, label: str) -> RawFigure:
        """The mean growth over the `chosen` steps, which may stray from the curve as far as a mean of so many can."""
        steps = self._changes.taken(chosen)
        fitted = np.average(self._fitted_growth[:, chosen], axis=1, weights=steps.years)
        lowest = highest = centre = float(np.nanmedian(fitted))
        arithmetic = f"the geometric mean of {len(steps)} changes between counts"
        if not chosen.all():
            # Low counts are often too low, or come in a bad spell, so what follows them is off the curve. The filter's
            # forecast of each next count allows for both.
            forecast = float(np.nanmedian(np.average(self._forecast_growth[:, chosen], axis=1, weights=steps.years)))
            lowest, highest = sorted([centre, forecast])
            arithmetic += f", from {number(steps.starts.min())} to {number(steps.starts.max())}"

        # The spread comes from the sheet, since a wrong fit would widen its own variances to cover its error.
        yearly_sd = max(self._changes.yearly_sd, steps.yearly_sd)
        standard_error = math.sqrt(yearly_sd**2 / steps.years.sum() + np.nanvar(fitted))
        reach = min(-stdtrit(len(self._changes) - 1, self.tail) * standard_error + _SLACK, 50)
        return RawFigure(
            label=label,
            raw=math.exp(steps.mean_growth),
            fitted=np.exp(centre),
            arithmetic=arithmetic,
            agrees_within=(np.exp(lowest - reach), np.exp(highest + reach)),
            population=self.outlook.label,
        )

    @property
    def _rows(self) -> Floats:
        assert self.outlook.rows is not None
        return self.outlook.rows

    @cached_property
    def _changes(self) -> Changes:
        return self.sheet.changes(self.outlook.floor)

    @cached_property
    def _fitted_growth(self) -> Floats:
        """The fitted curve with the covariates, at the true size during each step, of shape (draws, steps)."""
        changes = self._changes
        outlook = self.outlook
        start = self._log_sizes(changes.first_years, SMOOTHED, self.sheet.added_after)
        end = self._log_sizes(changes.last_years, SMOOTHED, -self.sheet.added_before)
        # Each year of a long step begins from a size of its own, and this is the mean of their logs.
        way_along = np.maximum(changes.years - 1, 0) / (2 * changes.years)
        growth = growth_along(start + way_along * (end - start), outlook.forms, outlook.inputs, outlook.floor)
        growth += outlook.inputs[:, EFFECTS:] @ mean_covariates(self._rows, changes).T
        return np.maximum(growth, (math.log(outlook.floor) - start) / changes.years)  # no count falls past the floor

    @cached_property
    def _forecast_growth(self) -> Floats:
        """The growth from each count to the forecast of the next that earlier counts give, of shape (draws, steps)."""
        changes = self._changes
        forecast = self._log_sizes(changes.last_years, FORECAST, -self.sheet.added_before)
        return (forecast - np.log(changes.starts)) / changes.years

    def _log_sizes(self, years: Floats, column: int, added: Floats) -> Floats:
        """One `column` of the history at the first count of each of `years`, with that year's animals `added`."""
        counted = np.flatnonzero(~np.isnan(self._rows[:, COUNT]))
        rows = counted[np.searchsorted(self._rows[counted, YEAR], years)]
        sizes = np.exp(np.minimum(self.history[:, rows, column], 200)) + added[np.searchsorted(self.sheet.years, years)]
        return np.log(np.maximum(sizes, self.outlook.floor))
