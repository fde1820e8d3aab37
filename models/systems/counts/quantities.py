"""What a manager wants to know of each population."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, Quantity, stream
from allee.models.description.parameters import split_name
from allee.models.runtime.tasks import run_tasks
from allee.models.shared.formatting import number
from allee.models.systems.counts import projection
from allee.models.systems.counts.dynamics import (
    ALLEE,
    CROWDING,
    EFFECTS,
    ERROR,
    PROCESS,
    RATE,
    WANDERING,
    crowding_strength,
    growth_curves,
    sustaining,
    zero_growth,
)
from allee.models.systems.counts.filtering import WANDER
from allee.models.systems.counts.outlook import Outlook, largest_release, outlook_of, structure_for
from allee.models.systems.counts.rows import COUNT, DISCRETE, KNOWN_ERROR, MINIMUM, SIGHTABILITY, counted, year_now
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT, CountsSettings
from allee.models.systems.counts.simulation import surveyed

CRITERION_E = {"critically_endangered": (0.5, 10, 3), "endangered": (0.2, 20, 5), "vulnerable": (0.1, 100, 0)}
"""The least chance of extinction, within so many years or generations, whichever is longer, up to 100 years."""

RISK_DRAWS = 2000
POINT_RUNS = 500
"""One set of values gets this many times `runs`."""
_RECENT_SURVEYS = 5
EITHER_WAY = {
    "extinction_probability_with_allee_effect": (WITH_EFFECT, "with an Allee effect"),
    "extinction_probability_without_allee_effect": (WITHOUT_EFFECT, "without an Allee effect"),
}


def derive(model: CountsSettings, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
    structure = structure_for(model, data)
    each = run_tasks(partial(_of_population, model, draws, data), range(len(structure.labels)), "Projecting")
    return {
        structure.named(name, n): replace(quantity, label=structure.titled(quantity.label, n))
        for n, own in enumerate(each)
        for name, quantity in own.items()
    }


def outcome(model: CountsSettings, full_name: str, draws: Draws, data: Dataset | None) -> Quantity:
    """One quantity of one population, with a value for every draw, by the shortest way."""
    (name, label), is_weighed = split_name(full_name), len(draws.forms) > 1
    n = structure_for(model, data).labels.index(label or "")
    outlook = outlook_of(model, draws, data, n)
    if is_weighed:
        draws.assumptions.update(_unknowns(outlook))
    if name == "lowest_size":
        found = {name: _lowest_size(outlook)}
    elif name in ("final_size", "final_count"):
        found = _at_the_horizon(outlook)
    elif name in EITHER_WAY:
        either = outlook_of(model, draws, data, n, EITHER_WAY[name][0])
        found = {name: _risks(either, model.runs, criteria=False)["extinction_probability"]}
    elif name.startswith(("extinction", "criterion_e")):
        found = _risks(outlook, model.runs, criteria=name.startswith("criterion_e"))
    else:
        own = outlook_of(model, draws, data, n, WITH_EFFECT)
        found = _of_growth(own, is_weighed) | _of_now(outlook, own, is_weighed)
    if name not in found:
        raise InputError(f"{name} is one answer for all the draws together, so it cannot be an objective.")
    return replace(found[name], label=outlook.structure.titled(found[name].label, n))


def criterion_years(generation_time: float | None) -> dict[str, int]:
    return {
        name: min(100, max(years, math.ceil(generations * (generation_time or 0))))
        for name, (_, years, generations) in CRITERION_E.items()
    }


def _of_population(model: CountsSettings, draws: Draws, data: Dataset | None, n: int) -> dict[str, Quantity]:
    every, own = outlook_of(model, draws, data, n), outlook_of(model, draws, data, n, WITH_EFFECT)
    weighed, is_weighed = model.draws_to_weigh(draws), len(draws.forms) > 1
    outlook, largest = outlook_of(model, weighed, data, n), largest_release(model, every.structure, n)
    found = _of_growth(own, is_weighed) | _of_now(every, own, is_weighed)
    is_shared = is_weighed and not draws.is_point  # then every chance comes from the futures that a decision weighs
    found |= _risks(outlook_of(model, draws.thinned(RISK_DRAWS), data, n), model.runs, criteria=not is_shared)
    if is_shared:
        for name, each in _risks(outlook, 1, criteria=True).items():
            if each.probability:
                found[name] = replace(each, values=each.values.reshape(min(len(draws), len(outlook)), -1).mean(axis=1))
    if is_weighed:
        chance = found["extinction_probability"]
        for name, (assume, case) in EITHER_WAY.items():
            either = _share_lost(chance, outlook_of(model, weighed, data, n, assume), len(draws))
            found[name] = replace(either, label=f"{chance.label}, {case}")
    how = "yearly release" if model.release_years > 1 else "release"
    found["release_needed"] = Quantity(
        np.array([projection.release_needed(outlook, largest, model.risk_tolerance)]),
        "animals",
        f"{how} needed for a risk of {100 * model.risk_tolerance:g}% or less",
        if_infinite=f"no release of up to {largest:,} animals is enough",
    )
    return found | {"lowest_size": _lowest_size(every)} | _at_the_horizon(every)


def _of_growth(own: Outlook, is_weighed: bool) -> dict[str, Quantity]:
    """The quantities that follow from the parameters of one form alone."""
    structure, inputs, shift = own.structure, own.inputs, own.conditions.shift
    found = _with_covariates_at_zero(own) if structure.is_centred else {}
    if structure.pooling == "partial":
        if structure.growth != "gompertz":
            found.setdefault("growth_rate", Quantity(inputs[:, RATE], "per year", "growth rate"))
        found["process_variance"] = Quantity(inputs[:, PROCESS], "per year", "process variance", minor=True)
    if structure.growth == "gompertz":
        with np.errstate(all="ignore"):
            capacity = np.exp(np.nan_to_num((inputs[:, RATE] + shift) / inputs[:, CROWDING], posinf=np.inf))
        found["carrying_capacity"] = Quantity(
            capacity, "animals", "carrying capacity", if_infinite="nothing caps growth"
        )
    if structure.growth == "allee":
        threshold, stable = zero_growth(inputs, shift).T
        label = "Allee threshold, if there is an effect" if is_weighed else "Allee threshold"
        found["allee_threshold"] = Quantity(threshold, "animals", label, if_infinite="growth is negative at every size")
        found["stable_size"] = Quantity(stable, "animals", "size at which numbers settle", minor=True)
    return found


def _with_covariates_at_zero(own: Outlook) -> dict[str, Quantity]:
    """r (or a) and K as they stand in g(N) + effect × value."""
    inputs, centres = own.inputs, own.structure.populations[own.population].centres
    rate = inputs[:, RATE] - inputs[:, EFFECTS:] @ np.array(centres)
    found = {"growth_rate": Quantity(rate, "per year", "growth rate with every covariate at 0", minor=True)}
    if own.structure.growth in ("ricker", "allee"):
        strength = np.array([crowding_strength(value)[0] for value in inputs[:, RATE].tolist()])
        capacity, label = np.abs(rate) * inputs[:, CROWDING] / strength, "carrying capacity with every covariate at 0"
        found["carrying_capacity"] = Quantity(capacity, "animals", label, minor=True)
    return found


def _of_now(outlook: Outlook, own: Outlook, is_weighed: bool) -> dict[str, Quantity]:
    removed, rows = outlook.removed, outlook.rows
    when = "now" if rows is None else f"in {year_now(rows)}"
    found = {"current_size": Quantity(outlook.size_now, "animals", f"number {when}")}
    if own.structure.growth == "allee":
        below = own.size_now < zero_growth(own.inputs, own.conditions.shift)[:, 0]
        label = "chance of being below the threshold"
        if removed:
            label += " without removals"
        if is_weighed:
            label += ", if there is an Allee effect"
        found["probability_below_threshold"] = Quantity(below.astype(float), label=label, probability=True)
    if removed:
        found["threshold_with_removals"] = Quantity(
            sustaining(removed, outlook.forms, outlook.inputs, outlook.conditions.shift),
            "animals",
            f"threshold with {number(removed)} removed each year",
            if_infinite="no number of animals can replace that many",
        )
    return found


def _lowest_size(outlook: Outlook) -> Quantity:
    """One future for each draw, so that the share below a level allows for every kind of uncertainty at once."""
    values = _one_a_draw(projection.lowest(outlook, max(1, outlook.model.decision_draws // len(outlook))))
    return Quantity(values, "animals", f"the lowest number within {outlook.horizon} years", minor=True)


def _at_the_horizon(outlook: Outlook) -> dict[str, Quantity]:
    sizes = projection.sizes_ahead(outlook, outlook.model.decision_draws if len(outlook) == 1 else 1)[..., -1]
    horizon, rows = outlook.horizon, outlook.rows
    when = f"after {horizon} years" if rows is None else f"in {year_now(rows) + horizon}"
    counts = _counts_of(outlook, sizes)
    return {
        "final_size": Quantity(_one_a_draw(sizes), "animals", f"number {when}", minor=True),
        "final_count": Quantity(_one_a_draw(counts), "animals", f"count {when}", minor=True),
    }


def _counts_of(outlook: Outlook, sizes: Floats) -> Floats:
    """A count of each of `sizes`, of shape (draws, runs), by a survey like the recent ones."""
    expected, errors, discrete, whole = sizes, outlook.inputs[:, [ERROR]], False, False
    if outlook.rows is not None:
        made = counted(outlook.rows)
        recent = made[made[:, MINIMUM] == 0][-_RECENT_SURVEYS:]
        expected, errors = sizes * np.median(recent[:, SIGHTABILITY]), errors + np.median(recent[:, KNOWN_ERROR])
        discrete, whole = bool(recent[-1, DISCRETE]), bool((made[:, COUNT] % 1 == 0).all())
    rng, floor = stream(outlook.seed, "final count", outlook.label), outlook.floor
    counts = surveyed(expected, np.broadcast_to(errors, sizes.shape), np.full(sizes.shape, discrete), floor, rng)
    return np.round(counts) if whole else counts


def _one_a_draw(runs: Floats) -> Floats:
    """The first run of each draw, or for one set of values the median of all."""
    return np.median(runs, axis=1) if len(runs) == 1 else runs[:, 0]


def _risks(outlook: Outlook, runs: int, criteria: bool) -> dict[str, Quantity]:
    model = outlook.model
    spans = criterion_years(model.generation_time) if criteria else {}
    runs *= POINT_RUNS if len(outlook) == 1 else 1
    risks = projection.risks(outlook, max([model.horizon, *spans.values()]), runs)

    def chance(years: int, criterion: str = "") -> Quantity:
        label = f"chance of falling below {number(model.quasi_extinction)} within {years} years"
        if criterion:
            label += f" (criterion E, {criterion.replace('_', ' ')})"
        resolution = 1 / runs if len(risks) == 1 else 0.0  # with many draws, it is their number that limits it
        return Quantity(risks[:, years], label=label, probability=True, resolution=resolution, minor=bool(criterion))

    known = f"{model.horizon}-year risk for given parameters"
    return {
        "extinction_probability": chance(model.horizon),
        "extinction_risk": Quantity(risks[:, model.horizon], "proportion", known, resolution=1 / runs),
        **{f"criterion_e_{name}": chance(years, name) for name, years in spans.items()},
    }


def _share_lost(like: Quantity, weighed: Outlook, draws: int) -> Quantity:
    """The chance of quasi-extinction in the same futures that a decision weighs."""
    lost = projection.lowest(weighed, 1).reshape(min(draws, len(weighed)), -1) == 0
    return replace(like, values=lost.mean(axis=1), resolution=1 / lost.size if draws == 1 else 0.0)


def _unknowns(outlook: Outlook) -> dict[str, Floats]:
    """What is uncertain in every form of growth, for a decision to say which matters most."""
    size = outlook.size_now
    present = growth_curves(np.median(size, keepdims=True), outlook.forms, outlook.inputs)[:, 0]
    return {
        "whether there is an Allee effect": (outlook.forms == ALLEE).astype(float),
        "the present rate of growth": present + outlook.beliefs[:, WANDER] + outlook.conditions.shift,
        "the present number": size,
        "the swing between good and bad years": outlook.inputs[:, PROCESS],
        "the strength of good and bad spells": outlook.inputs[:, WANDERING],
    }
