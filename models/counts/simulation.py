"""Simulated counts, the features by which they are compared with real ones, and designs for new surveys."""

import math
from collections.abc import Mapping

import numpy as np

from allee.models.counts.dynamics import CROWDING, ERROR, INPUTS, PROCESS, RATE, THETA, advance, moved
from allee.models.counts.filtering import (
    COUNT,
    DIFFUSE,
    DISCRETE,
    FLOOR,
    FORM,
    FROM_PARAMETER,
    KNOWN_ERROR,
    POPULATION,
    RELEASED,
    REMOVED,
    SHORTEST_STEP,
    START,
    YEAR,
    first_belief,
    gather,
    run_filter,
)
from allee.models.counts.structure import rows_of, structure_of
from allee.models.dataset import Dataset
from allee.models.kernels import compiled
from allee.models.model import Values
from allee.models.priors import Floats

_LARGEST_LOG = 35.0  # keeps a population that explodes under some prior within what a Poisson draw allows


def simulate_counts(values: Values, data: Dataset, rng: np.random.Generator) -> Floats:
    """New counts in the same years, after the same removals and releases. A diffuse start keeps the first count."""
    steps = int(np.abs(np.diff(data["year"])).sum()) + 2 * len(data)
    sizes, errors = _true_sizes(_theta(values, data), data.rows, data.constants, rng.standard_normal(steps))
    counts = sizes * np.exp(np.sqrt(errors) * rng.standard_normal(len(data)))
    counts[counts < data.constants[FLOOR]] = 0.0
    if (discrete := data["discrete"] > 0).any():
        shape = 1 / np.maximum(errors[discrete], 1e-12)
        counts[discrete] = rng.poisson(np.minimum(sizes[discrete] * rng.gamma(shape) / shape, 1e18))
    kept = np.isnan(data["count"])
    if data.constants[START] == DIFFUSE:
        kept[0] = True
        kept[1:] |= np.diff(data["population"]) != 0
    return np.where(kept, data["count"], counts)


def features(values: Values, data: Dataset) -> Mapping[str, float]:
    """Features of the surprises: each log count less its forecast from the earlier counts, in standard deviations."""
    surprise, forecast = _surprises(_theta(values, data), data.rows, data.constants)
    known = np.isfinite(surprise)
    surprise, forecast, population = surprise[known], forecast[known], data["population"][known]
    squares = surprise**2
    total = squares.sum() + 1e-300
    neighbours = (surprise[1:] * surprise[:-1])[np.diff(population) == 0]
    smallness = forecast.sum() / max(len(forecast), 1) - forecast
    return {
        "overall misfit": float(total),
        "misfit of the most surprising count": float(squares.max(initial=0) / total),
        "likeness of one year's change to the next": float(neighbours.sum() / total),
        "extra variation at small sizes": float(
            squares @ smallness / total / math.sqrt(smallness @ smallness + 1e-300)
        ),
    }


def survey_designs(data: Dataset, surveys: int) -> Mapping[str, Dataset]:
    """Ways to make this many surveys of each population, each from the same first count."""
    structure = structure_of(data)
    schedules: dict[str, Floats | None] = {
        "As now": None,
        "Every second year": np.arange(0.0, 2 * surveys, 2, dtype=float),
    }
    if structure.error != "none" and (structure.error != "given" or data["known_error"].all()):
        schedules["Twice in each year"] = (np.arange(surveys) // 2).astype(float)
    populations = [rows_of(data, n) for n in range(len(structure.labels))]
    return {
        name: structure.dataset(np.vstack([_rescheduled(rows, surveys, years) for rows in populations]))
        for name, years in schedules.items()
    }


def _rescheduled(rows: Floats, surveys: int, years: Floats | None) -> Floats:
    """The same gaps over again, or surveys so many `years` after the first. Removals and releases keep their years."""
    counted = rows[~np.isnan(rows[:, COUNT])]
    if years is None:
        years = np.concatenate([[0.0], np.cumsum(np.resize(np.diff(counted[:, YEAR]), surveys - 1))])
    planned = counted[np.arange(surveys) % len(counted)]
    planned[:, YEAR], planned[:, [REMOVED, RELEASED]] = rows[0, YEAR] + years, 0.0
    moves = rows[rows[:, [REMOVED, RELEASED]].any(axis=1) & (rows[:, YEAR] < planned[-1, YEAR])]
    moves[:, COUNT] = np.nan
    both = np.vstack([planned, moves])
    return both[np.argsort(both[:, YEAR], kind="stable")]


def _theta(values: Values, data: Dataset) -> Floats:
    return np.array([values[parameter.name] for parameter in structure_of(data).parameters], dtype=float)


@compiled
def _true_sizes(theta: Floats, rows: Floats, constants: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The true number and the observation variance in each row."""
    sizes, errors = np.empty(len(rows)), np.empty(len(rows))
    inputs, work, used, x = np.empty(INPUTS), np.empty((3, INPUTS)), 0, 0.0
    for i in range(len(rows)):
        if i == 0 or rows[i, POPULATION] != rows[i - 1, POPULATION]:
            gather(theta, constants, int(rows[i, POPULATION]), inputs)
            mean, variance = first_belief(inputs, rows[i], constants, work)
            x, used = mean + math.sqrt(variance) * noise[used], used + 1
            left = 1.0 * (constants[START] == FROM_PARAMETER)
        else:
            x, left = moved(x, rows[i - 1, REMOVED], rows[i - 1, RELEASED])[0], rows[i, YEAR] - rows[i - 1, YEAR]
        rates = inputs[RATE], inputs[CROWDING], inputs[THETA], inputs[PROCESS]
        while left > SHORTEST_STEP:
            x = min(
                advance(x, int(constants[FORM]), rates, constants[FLOOR], min(left, 1.0), noise[used]), _LARGEST_LOG
            )
            left, used = left - 1, used + 1
        sizes[i], errors[i] = math.exp(min(x, _LARGEST_LOG)), inputs[ERROR] + rows[i, KNOWN_ERROR]
    return sizes, errors


@compiled
def _surprises(theta: Floats, rows: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """Each row's surprise, or NaN, and the forecast of ln N behind it. Sizes below the floor count as the floor."""
    surprise, forecast = np.full(len(rows), np.nan), np.zeros(len(rows))
    inputs, work, beliefs = np.empty(INPUTS), np.empty((3, INPUTS)), np.empty((len(rows), 4))
    first, floor = 0, constants[FLOOR]
    for end in range(1, len(rows) + 1):
        if end < len(rows) and rows[end, POPULATION] == rows[first, POPULATION]:
            continue
        gather(theta, constants, int(rows[first, POPULATION]), inputs)
        run_filter(inputs, rows[first:end], constants, forecast[first:end], work, beliefs[first:end])
        for i in range(first + 1, end):
            forecast[i] = max(beliefs[i, 0], math.log(floor))
            variance = beliefs[i, 1] + inputs[ERROR] + rows[i, KNOWN_ERROR]
            variance += rows[i, DISCRETE] * math.exp(-forecast[i])
            if not math.isnan(rows[i, COUNT]):
                surprise[i] = (math.log(max(rows[i, COUNT], floor)) - forecast[i]) / math.sqrt(variance)
        first = end
    return surprise, forecast
