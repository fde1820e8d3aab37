"""Extinction risk over starting size × carrying capacity, as in the third figure of Elliott, Betini & Norris 2017."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.shared.formatting import number, percent
from allee.models.systems.fear import mapping, ricker
from allee.models.systems.fear.design import Design
from allee.models.systems.fear.extinction import FEWEST_FOR_A_RATIO, Extinctions
from allee.models.systems.fear.settings import FearSettings

GRID = "extinction risk by starting size and carrying capacity"
"""The title of its table."""
_LEAST_START = 2
_LEAST_CAPACITY = 5
_MOST_INPUTS = 2_000_000  # numbers that are held in memory at once
_WITH_INTERVALS = ("without_fear", "with_fear", "difference", "ratio")


def extinction_grid(model: FearSettings, design: Design, draws: Draws, mass: float) -> pd.DataFrame:
    """The risk of extinction in each cell of the grid: one row a cell, with the capacity varying fastest.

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
    batches = np.array_split(cells, min(len(cells), 1 + len(cells) * inputs.size // _MOST_INPUTS))
    parts = [_simulate_cells(model, batch, inputs, draws.seed, mass) for batch in batches]
    frame = pd.concat(parts, ignore_index=True)

    ratios = [name for name in frame if name.startswith("ratio")]
    frame[ratios] = frame[ratios].where((frame[ratios] > 0) & (frame[ratios] < np.inf))
    fewest_extinct = np.round(frame[["without_fear", "with_fear"]].min(axis=1) * model.runs)
    frame.loc[fewest_extinct < FEWEST_FOR_A_RATIO, ["ratio", "ratio_lower", "ratio_upper"]] = np.nan
    return frame


def _simulate_cells(model: FearSettings, cells: Floats, inputs: Floats, seed: int, mass: float) -> pd.DataFrame:
    """The grid's rows for some `cells`, each a start and a capacity, over the draws that are the rows of `inputs`."""
    rows = np.tile(inputs, (len(cells), 1))
    rows[:, [ricker.START, ricker.CAPACITY]] = np.repeat(cells, len(inputs), axis=0)
    levels = [(1 - mass) / 2, 0.5, (1 + mass) / 2]
    columns = {"initial_size": cells[:, 0], "carrying_capacity": cells[:, 1]}
    for name, values in _measures(model.extinctions(rows, seed)).items():
        # Actual draws are taken, since there is no arithmetic between infinite ones.
        lower, median, upper = np.quantile(values.reshape(len(cells), -1), levels, axis=1, method="inverted_cdf")
        if len(inputs) == 1:  # a single estimate has no interval
            lower = upper = np.full(len(cells), np.nan)
        columns[name] = median
        if name in _WITH_INTERVALS:
            columns[f"{name}_lower"] = lower
            columns[f"{name}_upper"] = upper
    return pd.DataFrame(columns)


def _measures(counts: Extinctions) -> dict[str, Floats]:
    """The grid's columns for each simulated row. Ratios may be 0 or infinite, but not NaN, which has no rank."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.nan_to_num(counts.with_fear / counts.without, nan=1.0, posinf=np.inf)
    at_least, at_most = counts.ratio_bounds
    return {
        "without_fear": counts.without / counts.runs,
        "with_fear": counts.with_fear / counts.runs,
        "difference": counts.difference,
        "ratio": ratio,
        "simulation_error": counts.difference_error,
        "ratio_at_least": np.nan_to_num(at_least),
        "ratio_at_most": np.nan_to_num(at_most, nan=np.inf),
    }


def as_arrays(frame: pd.DataFrame) -> dict[str, Floats]:
    """The grid as a fit keeps it in its findings."""
    return {f"grid_{name}": frame[name].to_numpy() for name in frame}


def stored(arrays: Mapping[str, Floats]) -> pd.DataFrame:
    """The grid, from the arrays that a fit keeps in its findings."""
    return pd.DataFrame({name.removeprefix("grid_"): values for name, values in arrays.items()})


def formatted(frame: pd.DataFrame, runs: int) -> pd.DataFrame:
    """The table that a fit saves and prints in JSON, with bounds in place of zeros and infinite ratios."""
    return pd.DataFrame([_formatted_cell(cell, runs) for cell in frame.to_dict("records")])


def _formatted_cell(cell: Mapping[str, float], runs: int) -> dict[str, str | float]:
    """One row of that table."""

    def risk(value: float) -> str:
        return percent(value, 1 / runs)

    difference = _with_interval(cell, "difference", _points)
    if cell["without_fear"] == cell["with_fear"] == 0:  # each risk is then below about 3 / runs
        difference = f"within ±{300 / runs:.2g}"
    ratio = _with_interval(cell, "ratio", _ratio)
    if np.isnan(cell["ratio"]):
        ratio = ratio_bound(cell["ratio_at_least"], cell["ratio_at_most"]) or "too few extinctions"
    return {
        "initial_size": cell["initial_size"],
        "carrying_capacity": cell["carrying_capacity"],
        "without_fear": _with_interval(cell, "without_fear", risk),
        "with_fear": _with_interval(cell, "with_fear", risk),
        "difference_(points)": difference,
        "ratio": ratio,
        "simulation_error_(points)": f"{100 * cell['simulation_error']:.2g}",
        "ratios_that_the_runs_allow": f"{_ratio(cell['ratio_at_least'])} to {_ratio(cell['ratio_at_most'])}",
    }


def _with_interval(cell: Mapping[str, float], name: str, written: Callable[[float], str]) -> str:
    """The value `name` of a cell as text, with its interval in brackets unless there is none to be seen."""
    lower = cell[f"{name}_lower"]
    upper = cell[f"{name}_upper"]
    if (np.isnan(lower) and np.isnan(upper)) or written(lower) == written(upper):
        return written(cell[name])
    return f"{written(cell[name])} ({written(lower)} to {written(upper)})"


def ratio_bound(least: float, most: float) -> str:
    """For a ratio that is not resolved: the bound that shows on which side of 1 it lies, or "" if neither does."""
    if least > 1:
        return f">{number(least, 2)}"
    if most < 1:
        return f"<{number(most, 2)}"
    return ""


def _points(difference: float) -> str:
    """A difference between risks in percentage points, with its sign."""
    return f"{100 * difference:+.1f}".replace("-0.0", "+0.0")


def _ratio(value: float) -> str:
    return "no bound" if np.isnan(value) else number(value, 2)


def _steps(low: float, high: float, count: int) -> Floats:
    """`count` whole numbers from `low` to `high`, spaced by ratio as far as that leaves them distinct."""
    offsets = np.arange(count)
    # Less its offset, each number must be no smaller than the one before. It then exceeds that one by at least 1.
    return np.maximum.accumulate(np.round(np.geomspace(low, high, count)) - offsets) + offsets
