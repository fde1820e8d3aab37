"""Simulated counts, the features by which they are compared with real ones, and designs for new surveys."""

import math
from collections.abc import Mapping

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.kernels import compiled
from allee.models.systems.counts.dynamics import WANDERING, State, advance, demographic_noise, moved, path_inputs
from allee.models.systems.counts.filtering import FORECAST, FORECAST_VARIANCE, first_belief, histories
from allee.models.systems.counts.observation import survey_of
from allee.models.systems.counts.rows import (
    COUNT,
    DEMOGRAPHIC,
    DIFFUSE,
    DISCRETE,
    DRAG,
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
    counted,
    covariate_shift,
    end_of_population,
    gather,
    input_count,
)
from allee.models.systems.counts.structure import each_rows, structure_of

_LARGEST_LOG = 35.0  # keeps a population that explodes under some prior within what a Poisson draw allows


def simulate_counts(values: Mapping[str, float], data: Dataset, rng: np.random.Generator) -> Floats:
    """New counts in the same years, after the same removals and releases. A diffuse start keeps the first count."""
    noise = rng.standard_normal(steps_in(data.rows))
    expected, errors, kept = _expected_counts(_theta(values, data), data.rows, data.constants, noise)
    simulated = surveyed(expected, errors, data["discrete"] > 0, data.constants[FLOOR], rng)
    return np.where(kept, data["count"], simulated)


def surveyed(expected: Floats, errors: Floats, discrete: Flags, floor: float, rng: np.random.Generator) -> Floats:
    """Random counts about the `expected` ones, with the variances `errors`. The three arrays have one shape.

    They are lognormal, and 0 below `floor`. The `discrete` ones are negative binomial, drawn as gamma and then Poisson.
    """
    counts = expected * np.exp(np.sqrt(errors) * rng.standard_normal(expected.shape))
    counts[counts < floor] = 0.0
    if discrete.any():
        shape = 1 / np.maximum(errors[discrete], 1e-12)
        means = expected[discrete] * rng.gamma(shape) / shape
        counts[discrete] = rng.poisson(np.minimum(means, 1e18))
    return counts


@compiled
def steps_in(rows: Floats) -> int:
    """Enough random numbers for a path through these rows."""
    years = 0.0
    for i in range(1, len(rows)):
        years += abs(rows[i, YEAR] - rows[i - 1, YEAR])
    return int(years) + 2 * len(rows)


@compiled
def follow(
    state: State,
    form: int,
    inputs: Floats,
    rows: Floats,
    constants: Floats,
    noise: Floats,
    out: Floats,
) -> int:
    """Simulate one population from `state` in its first row through the others, and return how much `noise` it took.

    `out` gets the expected count and its error variance, of shape (2, rows).
    """
    rates = path_inputs(inputs)
    demographic = constants[DEMOGRAPHIC]
    floor = constants[FLOOR]
    used = 0
    for i in range(len(rows)):
        if i > 0:
            after_moves = moved(state[0], rows[i - 1, REMOVED], rows[i - 1, RELEASED])[0]
            state = (after_moves, state[1], state[2])
            shift = covariate_shift(inputs, rows, i - 1)
            years_left = rows[i, YEAR] - rows[i - 1, YEAR]
            while years_left > SHORTEST_STEP:
                drag = constants[DRAG] * demographic_noise(state[0], demographic, floor)[0] / 2
                x, wander, wander_variance = advance(
                    state, form, rates, shift - drag, demographic, floor, min(years_left, 1.0), noise[used]
                )
                state = (min(x, _LARGEST_LOG), wander, wander_variance)
                years_left -= 1
                used += 1
        offset, error = survey_of(inputs, rows, i)
        out[0, i] = math.exp(min(state[0], _LARGEST_LOG) + offset)
        out[1, i] = error
    return used


def features(values: Mapping[str, float], data: Dataset) -> Mapping[str, float]:
    """What the predictive check compares between the real counts and simulated ones.

    All are features of the *surprises*: each log count less its forecast from earlier counts, in standard deviations.
    """
    surprise, forecast = _surprises(_theta(values, data), data.rows, data.constants)
    known = np.isfinite(surprise)
    surprise = surprise[known]
    forecast = forecast[known]
    population = data["population"][known]
    squares = surprise**2
    total = squares.sum() + 1e-300
    neighbours = (surprise[1:] * surprise[:-1])[population[1:] == population[:-1]]
    smallness = forecast.sum() / max(len(forecast), 1) - forecast
    return {
        "overall misfit": Misfit(total),
        "misfit of the most surprising count": Misfit(squares.max(initial=0) / total),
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
    has_exact_counts = structure.error == "given" and not counted(data.rows)[:, KNOWN_ERROR].all()
    if structure.error != "none" and not has_exact_counts:  # two exact counts in a year would have to be equal
        schedules["Twice in each year"] = (np.arange(surveys) // 2).astype(float)
    return {
        name: structure.dataset(np.vstack([_rescheduled(rows, surveys, years) for rows in each_rows(data)]))
        for name, years in schedules.items()
    }


def _rescheduled(rows: Floats, surveys: int, years: Floats | None) -> Floats:
    """One population's rows with so many `surveys`, made `years` after the first, or else with the same gaps as now.

    Removals and releases keep their years.
    """
    made = counted(rows)
    if years is None:
        years = np.concatenate([[0.0], np.cumsum(np.resize(np.diff(made[:, YEAR]), surveys - 1))])
    planned = made[np.arange(surveys) % len(made)]
    planned[:, YEAR] = rows[0, YEAR] + years
    planned[:, [REMOVED, RELEASED]] = 0.0
    moves = rows[rows[:, [REMOVED, RELEASED]].any(axis=1) & (rows[:, YEAR] < planned[-1, YEAR])]
    moves[:, COUNT] = np.nan
    both = np.vstack([planned, moves])
    return both[np.argsort(both[:, YEAR], kind="stable")]


def _theta(values: Mapping[str, float], data: Dataset) -> Floats:
    """The `values` in the order of the parameters."""
    return np.array([values[parameter.name] for parameter in structure_of(data).parameters], dtype=float)


@compiled
def _expected_counts(theta: Floats, rows: Floats, constants: Floats, noise: Floats) -> tuple[Floats, Floats, Flags]:
    """For each row, the count expected of a simulated population, its error variance, and whether it stays as it is."""
    expected = np.empty(len(rows))
    errors = np.empty(len(rows))
    kept = np.zeros(len(rows), dtype=np.bool_)
    inputs = np.empty(input_count(rows))
    form = int(constants[FORM])
    first = 0
    used = 0  # of `noise`
    while first < len(rows):
        own = rows[first : end_of_population(rows, first)]
        gather(theta, constants, int(own[0, POPULATION]), inputs)
        mean, variance = first_belief(inputs, own, constants)
        state = (mean + math.sqrt(variance) * noise[used], 0.0, inputs[WANDERING])
        used += 1
        if constants[START] == FROM_PARAMETER:  # which is the number a year before the first row
            state = advance(
                state, form, path_inputs(inputs), 0.0, constants[DEMOGRAPHIC], constants[FLOOR], 1.0, noise[used]
            )
            used += 1
        out = np.empty((2, len(own)))
        used += follow(state, form, inputs, own, constants, noise[used:], out)
        for i in range(len(own)):
            expected[first + i] = out[0, i]
            errors[first + i] = out[1, i]
            kept[first + i] = math.isnan(own[i, COUNT]) or (i == 0 and constants[START] == DIFFUSE)
        first += len(own)
    return expected, errors, kept


@compiled
def _surprises(theta: Floats, rows: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """Each row's surprise, or NaN, and the forecast of ln N behind it. Sizes below the floor count as the floor."""
    surprise = np.full(len(rows), np.nan)
    forecast = np.zeros(len(rows))
    inputs = np.empty((1, input_count(rows)))
    floor = constants[FLOOR]
    first = 0
    while first < len(rows):
        own = rows[first : end_of_population(rows, first)]
        gather(theta, constants, int(own[0, POPULATION]), inputs[0])
        history = histories(inputs, own, constants, len(own))[0]
        for i in range(1, len(own)):
            offset, error = survey_of(inputs[0], own, i)
            forecast[first + i] = max(history[i, FORECAST], math.log(floor))
            expected = forecast[first + i] + offset
            poisson_variance = own[i, DISCRETE] * math.exp(-expected)  # of the log count
            variance = history[i, FORECAST_VARIANCE] + error + poisson_variance
            if not math.isnan(own[i, COUNT]):
                surprise[first + i] = (math.log(max(own[i, COUNT], floor)) - expected) / math.sqrt(variance)
        first += len(own)
    return surprise, forecast
