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
from allee.models.systems.counts.rows import DISCRETE, KNOWN_ERROR, MINIMUM, SIGHTABILITY, counted, year_now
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
    """Every quantity of every population."""
    structure = structure_for(model, data)
    each = run_tasks(partial(_of_population, model, draws, data), range(len(structure.labels)), "Projecting")
    return {
        structure.named(name, n): replace(quantity, label=structure.titled(quantity.label, n))
        for n, own in enumerate(each)
        for name, quantity in own.items()
    }


def outcome(model: CountsSettings, full_name: str, draws: Draws, data: Dataset | None) -> Quantity:
    """One quantity of one population, with a value for every draw, by the shortest way."""
    name, label = split_name(full_name)
    is_weighed = len(draws.forms) > 1
    n = structure_for(model, data).labels.index(label or "")
    outlook = outlook_of(model, draws, data, n)
    if is_weighed:
        draws.assumptions.update(_unknowns(outlook))
    if name == "lowest_size":
        found = {name: _lowest_size(outlook)}
    elif name in ("final_size", "final_count"):
        found = _at_the_horizon(outlook)
    elif name in EITHER_WAY:
        assumed = outlook_of(model, draws, data, n, EITHER_WAY[name][0])
        found = {name: _risks(assumed, model.runs, criteria=False)["extinction_probability"]}
    elif name.startswith(("extinction", "criterion_e")):
        found = _risks(outlook, model.runs, criteria=name.startswith("criterion_e"))
    else:
        own_form = outlook_of(model, draws, data, n, WITH_EFFECT)
        found = _of_growth(own_form, is_weighed) | _of_now(outlook, own_form, is_weighed)
    if name not in found:
        raise InputError(f"{name} is one answer for all the draws together, so it cannot be an objective.")
    return replace(found[name], label=outlook.structure.titled(found[name].label, n))


def criterion_years(generation_time: float | None) -> dict[str, int]:
    """By category of IUCN criterion E, the years within which its chance of extinction is judged."""
    return {
        name: min(100, max(years, math.ceil(generations * (generation_time or 0))))
        for name, (_, years, generations) in CRITERION_E.items()
    }


def _of_population(model: CountsSettings, draws: Draws, data: Dataset | None, n: int) -> dict[str, Quantity]:
    """Every quantity of population `n`."""
    is_weighed = len(draws.forms) > 1
    all_forms = outlook_of(model, draws, data, n)
    own_form = outlook_of(model, draws, data, n, WITH_EFFECT)  # whose parameters the fit reports
    future_draws = model.draws_to_weigh(draws)
    futures = outlook_of(model, future_draws, data, n)  # those that a decision weighs
    found = _of_growth(own_form, is_weighed) | _of_now(all_forms, own_form, is_weighed)

    # A weighed fit takes every chance from the decision's futures, so that the report never gives two for one thing.
    shares_futures = is_weighed and not draws.is_point
    found |= _risks(outlook_of(model, draws.thinned(RISK_DRAWS), data, n), model.runs, criteria=not shares_futures)
    if shares_futures:
        for name, risk in _risks(futures, 1, criteria=True).items():
            if risk.probability:
                found[name] = replace(risk, values=_mean_by_draw(risk.values, len(draws)))
    if is_weighed:
        chance = found["extinction_probability"]
        for name, (assume, case) in EITHER_WAY.items():
            assumed = _share_lost(chance, outlook_of(model, future_draws, data, n, assume), len(draws))
            found[name] = replace(assumed, label=f"{chance.label}, {case}")
    found["release_needed"] = _release_needed(futures)
    found["lowest_size"] = _lowest_size(all_forms)
    return found | _at_the_horizon(all_forms)


def _release_needed(futures: Outlook) -> Quantity:
    """The least release that brings the risk within the tolerance. An index has none, since it counts no animals."""
    model = futures.model
    how = "yearly release" if model.release_years > 1 else "release"
    label = f"{how} needed for a risk of {100 * model.risk_tolerance:g}% or less"
    if futures.structure.is_index:
        return Quantity(np.array([np.nan]), label=label, if_missing="the counts are not of animals", minor=True)
    largest = largest_release(model, futures.structure, futures.population)
    needed = projection.release_needed(futures, largest, model.risk_tolerance)
    never = f"no release of up to {largest:,} animals is enough"
    return Quantity(np.array([needed]), "animals", label, if_infinite=never)


def _of_growth(own: Outlook, is_weighed: bool) -> dict[str, Quantity]:
    """The quantities that follow from the parameters of one form alone."""
    structure = own.structure
    inputs = own.inputs
    shift = own.conditions.shift
    unit = structure.unit
    found = _with_covariates_at_zero(own) if structure.is_centred else {}
    if structure.pooling == "partial":
        if structure.growth != "gompertz":
            found.setdefault("growth_rate", Quantity(inputs[:, RATE], "per year", "growth rate"))
        found["process_variance"] = Quantity(inputs[:, PROCESS], "per year", "process variance", minor=True)
    if structure.growth == "gompertz":
        with np.errstate(all="ignore"):
            capacity = np.exp(np.nan_to_num((inputs[:, RATE] + shift) / inputs[:, CROWDING], posinf=np.inf))
        found["carrying_capacity"] = Quantity(capacity, unit, "carrying capacity", if_infinite="nothing caps growth")
    if structure.growth == "allee":
        threshold, stable = zero_growth(inputs, shift).T
        label = "Allee threshold, if there is an effect" if is_weighed else "Allee threshold"
        found["allee_threshold"] = Quantity(threshold, unit, label, if_infinite="growth is negative at every size")
        found["stable_size"] = Quantity(stable, unit, "size at which numbers settle", minor=True)
    return found


def _with_covariates_at_zero(own: Outlook) -> dict[str, Quantity]:
    """The growth rate and carrying capacity with every covariate at 0, and not at its mean as the fit has them."""
    inputs = own.inputs
    centres = own.structure.populations[own.population].centres
    rate = inputs[:, RATE] - inputs[:, EFFECTS:] @ np.array(centres)
    found = {"growth_rate": Quantity(rate, "per year", "growth rate with every covariate at 0", minor=True)}
    if own.structure.growth in ("ricker", "allee"):
        strength = np.array([crowding_strength(value)[0] for value in inputs[:, RATE].tolist()])
        capacity = np.abs(rate) * inputs[:, CROWDING] / strength
        label = "carrying capacity with every covariate at 0"
        found["carrying_capacity"] = Quantity(capacity, own.structure.unit, label, minor=True)
    return found


def _of_now(outlook: Outlook, own: Outlook, is_weighed: bool) -> dict[str, Quantity]:
    """The present size, and how it stands to the threshold. `own` is the outlook under the fit's own form alone."""
    removed = outlook.removed
    unit = outlook.structure.unit
    when = "now" if outlook.rows is None else f"in {year_now(outlook.rows)}"
    found = {"current_size": Quantity(outlook.size_now, unit, f"number {when}")}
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
            unit,
            f"threshold with {number(removed)} removed each year",
            if_infinite="no number of animals can replace that many",
        )
    return found


def _lowest_size(outlook: Outlook) -> Quantity:
    """The lowest size in one future for each draw, so that the share below a level allows for every uncertainty."""
    runs = max(1, outlook.model.decision_draws // len(outlook))
    lowest = _one_a_draw(outlook, projection.lowest(outlook, runs))
    return Quantity(lowest, outlook.structure.unit, f"the lowest number within {outlook.horizon} years", minor=True)


def _at_the_horizon(outlook: Outlook) -> dict[str, Quantity]:
    """The true number at the end of one future for each draw, and a count of it."""
    runs = outlook.model.decision_draws if outlook.is_point else 1
    sizes = projection.sizes_ahead(outlook, runs)[..., -1]
    counts = _counts_of(outlook, sizes)
    unit = outlook.structure.unit
    when = f"after {outlook.horizon} years"
    if outlook.rows is not None:
        when = f"in {year_now(outlook.rows) + outlook.horizon}"
    return {
        "final_size": Quantity(_one_a_draw(outlook, sizes), unit, f"number {when}", minor=True),
        "final_count": Quantity(_one_a_draw(outlook, counts), unit, f"count {when}", minor=True),
    }


def _counts_of(outlook: Outlook, sizes: Floats) -> Floats:
    """A count of each of `sizes`, of shape (draws, runs), by a survey like the recent ones."""
    expected = sizes
    errors = outlook.inputs[:, [ERROR]]
    is_discrete = is_whole = False
    if outlook.rows is not None:
        surveys = counted(outlook.rows)
        recent = surveys[surveys[:, MINIMUM] == 0][-_RECENT_SURVEYS:]
        expected = sizes * np.median(recent[:, SIGHTABILITY])
        errors = errors + np.median(recent[:, KNOWN_ERROR])
        is_discrete = bool(recent[-1, DISCRETE])
        is_whole = outlook.structure.counts_whole_animals(outlook.rows)
    rng = stream(outlook.seed, "final count", outlook.label)
    errors = np.broadcast_to(errors, sizes.shape)
    counts = surveyed(expected, errors, np.full(sizes.shape, is_discrete), outlook.floor, rng)
    return np.round(counts) if is_whole else counts


def _one_a_draw(outlook: Outlook, runs: Floats) -> Floats:
    """From `runs` of shape (draws, runs): the first of each draw, or for one set of values the median of all."""
    return np.median(runs, axis=1) if outlook.is_point else runs[:, 0]


def _risks(outlook: Outlook, runs: int, criteria: bool) -> dict[str, Quantity]:
    """The chances of quasi-extinction in so many `runs` of each draw. With `criteria`, those of criterion E too."""
    model = outlook.model
    spans = criterion_years(model.generation_time) if criteria else {}
    if outlook.is_point:
        runs *= POINT_RUNS
    risks = projection.risks(outlook, max([model.horizon, *spans.values()]), runs)

    def chance(years: int, criterion: str = "") -> Quantity:
        label = f"chance of falling below {number(model.quasi_extinction)} within {years} years"
        if criterion:
            label += f" (criterion E, {criterion.replace('_', ' ')})"
        resolution = 1 / runs if len(risks) == 1 else 0.0  # with many draws, it is their number that limits it
        return Quantity(risks[:, years], label=label, probability=True, resolution=resolution, minor=bool(criterion))

    given_parameters = f"{model.horizon}-year risk for given parameters"
    return {
        "extinction_probability": chance(model.horizon),
        "extinction_risk": Quantity(risks[:, model.horizon], "proportion", given_parameters, resolution=1 / runs),
        **{f"criterion_e_{name}": chance(years, name) for name, years in spans.items()},
    }


def _share_lost(like: Quantity, futures: Outlook, draws: int) -> Quantity:
    """The chance of quasi-extinction in `futures` that were made from so many `draws`, as a quantity `like` another."""
    lost = projection.lowest(futures, 1) == 0
    return replace(like, values=_mean_by_draw(lost, draws), resolution=1 / lost.size if draws == 1 else 0.0)


def _mean_by_draw(by_future: Floats, draws: int) -> Floats:
    """The mean over each draw's futures, which lie next to each other."""
    return by_future.reshape(min(draws, len(by_future)), -1).mean(axis=1)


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
