"""Futures of one population, with uncertainty in its parameters, in its size now and in the years to come."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from allee.data.errors import InputError
from allee.models.counts.dynamics import CROWDING, PROCESS, RATE, THETA, advance, moved
from allee.models.counts.filtering import RELEASED, REMOVED, beliefs_of
from allee.models.counts.structure import Structure, counts_in, rows_of
from allee.models.dataset import Dataset
from allee.models.draws import Draws, Source, stream
from allee.models.kernels import compiled
from allee.models.priors import Floats

if TYPE_CHECKING:
    from allee.models.counts.model import Counts

_LARGEST_LOG = 200.0


@dataclass(frozen=True, eq=False)
class Outlook:
    """One population as each draw sees it.

    Attributes:
        inputs: Shape (draws, INPUTS).
        mean: With `sd`, the belief about ln N at the last survey.
        moves: The numbers removed and released since that survey.
        levels: For each draw, a standard normal number that picks one size from that belief.
    """

    model: "Counts"
    form: int
    floor: float
    inputs: Floats
    mean: Floats
    sd: Floats
    moves: tuple[float, float]
    levels: Floats
    seed: int
    label: str

    @classmethod
    def of(cls, model: "Counts", structure: Structure, draws: Draws, data: Dataset | None, n: int) -> "Outlook":
        inputs, label = structure.inputs(draws.values, n), structure.labels[n]
        if model.current_size is not None:
            mean, sd, moves = np.log(draws.assumed(model, "current_size")), np.zeros(len(draws)), (0.0, 0.0)
        elif data is None:
            raise InputError("A prediction without a fit needs the number of animals now. Add --current-size N.")
        else:
            rows = rows_of(data, n)
            mean, variance = beliefs_of(for_tracking(inputs, draws.source), rows, data.constants, 1)[:, 0, 2:].T
            lost = ~np.isfinite(mean + variance)  # a refit or a stated value under which these counts are impossible
            mean = np.where(lost, math.log(max(counts_in(rows)[-1], structure.floor)), mean)
            sd, moves = (
                np.sqrt(np.where(lost | (variance < 1e-12), 0.0, variance)),
                tuple(rows[-1, [REMOVED, RELEASED]]),
            )
        levels = ndtri(draws.uniform(f"size now {label}"))
        return cls(model, structure.form, structure.floor, inputs, mean, sd, moves, levels, draws.seed, label)

    def size_now(self) -> Floats:
        """One value for each draw, after the removals and releases in the table."""
        return np.exp(self._start(self.levels[:, None])[:, 0])

    def futures(self, years: int, runs: int, released: float | None = None) -> Iterator[Floats]:
        """ln N of shape (draws, runs): now, after this year's release and removal, then at each yearly count.

        A run that falls below the quasi-extinction level stays as it fell. The array is reused from year to year.
        """
        model, rng = self.model, stream(self.seed, "futures", self.label)
        released = model.released if released is None else released
        shape, level = (len(self.inputs), runs), math.log(model.quasi_extinction)
        x = self._start(rng.standard_normal(shape))
        _move(x, model.removed, released, -math.inf)
        yield x
        for year in range(1, years + 1):
            _grow(x, self.form, self.inputs, self.floor, level, rng.standard_normal(shape))
            yield x
            if model.removed or year < model.release_years:
                _move(x, model.removed, released * (year < model.release_years), level)

    def risks(self, years: int, runs: int, released: float | None = None) -> Floats:
        """The share of each draw's runs that are lost by each year from 0, of shape (draws, years + 1)."""
        level = math.log(self.model.quasi_extinction)
        return (
            np.column_stack([np.count_nonzero(x < level, axis=1) for x in self.futures(years, runs, released)]) / runs
        )

    def lowest(self, runs: int, released: float | None = None) -> Floats:
        """The lowest number within the horizon, of shape (draws, runs). It is 0 in a run that is lost."""
        lowest = np.full((len(self.inputs), runs), np.inf)
        for x in self.futures(self.model.horizon, runs, released):
            np.minimum(lowest, x, out=lowest)
        return np.where(lowest < math.log(self.model.quasi_extinction), 0.0, np.exp(lowest))

    def release_needed(self, runs: int, largest: float) -> float:
        """The least release that brings the risk over all draws within tolerance; infinity if none up to `largest`."""

        def enough(released: float) -> bool:
            risk = float(np.mean(self.lowest(runs, released) == 0))
            return risk <= self.model.risk_tolerance + 1e-12

        if enough(0):
            return 0.0
        short = 0
        for ample in np.unique(np.ceil(largest / 2.0 ** np.arange(8))).astype(int).tolist():  # crowding can undo more
            if enough(ample):
                while ample - short > max(1, ample // 200):
                    middle = (short + ample) // 2
                    short, ample = (short, middle) if enough(middle) else (middle, ample)
                return float(ample)
            short = ample
        return math.inf

    def _start(self, levels: Floats) -> Floats:
        x = self.mean[:, None] + self.sd[:, None] * levels
        _move(x, *self.moves, -math.inf)
        return x


def for_tracking(inputs: Floats, source: Source) -> Floats:
    """The inputs with which to follow the real counts.

    A bootstrap refit describes other counts. One with little process variance would keep to its own path and ignore
    these, so every refit gets at least the variance that a tenth of them exceed.
    """
    if source != "bootstrap":
        return inputs
    raised = inputs.copy()
    raised[:, PROCESS] = np.maximum(inputs[:, PROCESS], np.quantile(inputs[:, PROCESS], 0.9))
    return raised


@compiled
def _move(x: Floats, removed: float, released: float, level: float) -> None:
    for n in range(x.shape[0]):
        for run in range(x.shape[1]):
            if x[n, run] >= level:
                x[n, run] = moved(x[n, run], removed, released)[0]


@compiled
def _grow(x: Floats, form: int, inputs: Floats, floor: float, level: float, noise: Floats) -> None:
    for n in range(x.shape[0]):
        rates = inputs[n, RATE], inputs[n, CROWDING], inputs[n, THETA], inputs[n, PROCESS]
        for run in range(x.shape[1]):
            if x[n, run] >= level:
                x[n, run] = min(advance(x[n, run], form, rates, floor, 1.0, noise[n, run]), _LARGEST_LOG)
