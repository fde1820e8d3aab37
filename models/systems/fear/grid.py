"""Extinction risk over starting size × carrying capacity, as in the third figure of Elliott, Betini & Norris 2017."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.shared.formatting import number, percent
from allee.models.systems.fear import mapping, ricker
from allee.models.systems.fear.design import Design
from allee.models.systems.fear.extinction import FEWEST_FOR_A_RATIO
from allee.models.systems.fear.settings import FearSettings

GRID = "extinction risk by starting size and carrying capacity"
"""The title of its table."""
UNRESOLVED = "too few extinctions"
_LEAST_START, _LEAST_CAPACITY = 2, 5


def extinction_grid(model: FearSettings, design: Design, draws: Draws, mass: float) -> pd.DataFrame:
    """One row a cell, with the capacity varying fastest.

    | columns | |
    |---|---|
    | without_fear, with_fear, difference, ratio | medians over the draws, each with `_lower` and `_upper` |
    | simulation_error | the standard error that the finite runs add to the difference |
    | ratio_at_least, ratio_at_most | the bounds that the runs alone allow, at the median draw |

    A risk of 0 means below about 3 / runs. The ratio is NaN in a cell where the median draw has too few extinctions
    in an arm; an end of its interval is NaN where the draws at that end have none.
    """
    inputs = mapping.inputs(model, design, draws.thinned(model.grid_draws))
    starts = _steps(_LEAST_START, model.grid_limit / 2, model.grid_size)
    capacities = _steps(_LEAST_CAPACITY, model.grid_limit, model.grid_size)
    cells = np.array([(start, capacity) for start in starts for capacity in capacities])
    parts = []
    for line in np.array_split(cells, min(len(cells), 1 + len(cells) * inputs.size // 2_000_000)):
        rows = np.tile(inputs, (len(line), 1))
        rows[:, [ricker.START, ricker.CAPACITY]] = np.repeat(line, len(inputs), axis=0)
        counts = model.extinctions(rows, draws.seed)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.nan_to_num(counts.with_fear / counts.without, nan=1.0, posinf=np.inf)
        least, most = counts.ratio_bounds
        measures = [counts.without / counts.runs, counts.with_fear / counts.runs, counts.difference, ratio]
        measures += [counts.difference_error, np.nan_to_num(least), np.nan_to_num(most, nan=np.inf)]
        parts.append(_summary(np.reshape(measures, (len(measures), len(line), len(inputs))), mass))
    lower, median, upper = np.concatenate(parts, axis=2)

    columns = {"initial_size": cells[:, 0], "carrying_capacity": cells[:, 1]}
    for i, name in enumerate(("without_fear", "with_fear", "difference", "ratio")):
        spread = np.nan if len(inputs) == 1 else 0.0
        columns |= {name: median[i], f"{name}_lower": lower[i] + spread, f"{name}_upper": upper[i] + spread}
    frame = pd.DataFrame(columns).assign(simulation_error=median[4], ratio_at_least=median[5], ratio_at_most=median[6])
    ratios = [name for name in frame if name.startswith("ratio")]
    frame[ratios] = frame[ratios].where((frame[ratios] > 0) & (frame[ratios] < np.inf))
    too_few = np.round(median[:2].min(axis=0) * model.runs) < FEWEST_FOR_A_RATIO
    frame.loc[too_few, ["ratio", "ratio_lower", "ratio_upper"]] = np.nan
    return frame


def stored(arrays: Mapping[str, Floats]) -> pd.DataFrame:
    """The grid that a fit keeps in its findings."""
    return pd.DataFrame({name.removeprefix("grid_"): values for name, values in arrays.items()})


def formatted(frame: pd.DataFrame, runs: int) -> pd.DataFrame:
    """The table that a fit saves and prints in JSON, with bounds in place of zeros and infinite ratios."""

    def risk(value: float) -> str:
        return percent(value, 1 / runs)

    def points(value: float) -> str:
        return f"{100 * value:+.1f}".replace("-0.0", "+0.0")

    rows = []
    for cell in frame.to_dict("records"):
        row = {name: cell[name] for name in ("initial_size", "carrying_capacity")}
        for name, shown in (("without_fear", risk), ("with_fear", risk), ("difference", points), ("ratio", _ratio)):
            ends = [cell[f"{name}_lower"], cell[f"{name}_upper"]]
            varies = not np.isnan(ends).all() and shown(ends[0]) != shown(ends[1])
            row[name] = f"{shown(cell[name])} ({shown(ends[0])} to {shown(ends[1])})" if varies else shown(cell[name])
        if np.isnan(cell["ratio"]):
            row["ratio"] = ratio_bound(cell["ratio_at_least"], cell["ratio_at_most"])
        if cell["without_fear"] == cell["with_fear"] == 0:
            row["difference"] = f"within ±{300 / runs:.2g}"
        row["simulation_error_(points)"] = f"{100 * cell['simulation_error']:.2g}"
        row["ratios_that_the_runs_allow"] = f"{_ratio(cell['ratio_at_least'])} to {_ratio(cell['ratio_at_most'])}"
        rows.append(row)
    return pd.DataFrame(rows).rename(columns={"difference": "difference_(points)"})


def ratio_bound(least: float, most: float) -> str:
    """For a ratio that is not resolved: the bound that shows on which side of 1 it lies, if either does."""
    return f">{number(least, 2)}" if least > 1 else f"<{number(most, 2)}" if most < 1 else UNRESOLVED


def _ratio(value: float) -> str:
    return "no bound" if np.isnan(value) else number(value, 2)


def _steps(low: float, high: float, count: int) -> Floats:
    """Whole numbers spaced by ratio, as far as that leaves them distinct."""
    offsets = np.arange(count)
    return np.maximum.accumulate(np.round(np.geomspace(low, high, count)) - offsets) + offsets


def _summary(values: Floats, mass: float) -> Floats:
    """The ends of the interval and the median along the last axis, as order statistics, which may be infinite."""
    return np.quantile(values, [(1 - mass) / 2, 0.5, (1 + mass) / 2], axis=-1, method="inverted_cdf")
