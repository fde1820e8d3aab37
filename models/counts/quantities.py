"""What a manager wants to know of each population."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from allee.data.errors import InputError
from allee.models.counts.dynamics import CROWDING, PROCESS, RATE, sustaining, zero_growth
from allee.models.counts.projection import Outlook
from allee.models.counts.structure import Structure
from allee.models.dataset import Dataset
from allee.models.draws import Draws, Quantity
from allee.models.priors import Floats
from allee.models.tasks import run_tasks
from allee.models.wording import number

if TYPE_CHECKING:
    from allee.models.counts.model import Counts

CRITERION_E = {"critically_endangered": (0.5, 10, 3), "endangered": (0.2, 20, 5), "vulnerable": (0.1, 100, 0)}
"""The least chance of extinction, within so many years or generations, whichever is longer, up to 100 years."""

RISK_DRAWS = 2000
POINT_RUNS = 500
"""One set of values gets this many times `runs`."""
_DOOMED = "growth is negative at every size"


def derive(model: "Counts", structure: Structure, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
    populations = range(len(structure.labels))
    selections = draws, draws.thinned(model.decision_draws), draws.thinned(RISK_DRAWS)
    outlook = cache(partial(Outlook.of, model, structure))  # few draws are not thinned, and are filtered once
    outlooks = [tuple(outlook(each, data, n) for each in selections) for n in populations]
    projected = run_tasks(partial(_projected, structure), list(enumerate(outlooks)), "Projecting")
    found: dict[str, Quantity] = {}
    for n in populations:
        own = {**_of_growth(structure, outlooks[n][0].inputs), **_of_now(structure, outlooks[n][0]), **projected[n]}
        found |= {structure.named(name, n): _labelled(structure, quantity, n) for name, quantity in own.items()}
    return found


def one(name: str, model: "Counts", structure: Structure, draws: Draws, data: Dataset | None, n: int) -> Quantity:
    """One quantity of one population, with a value for every draw, by the shortest way."""
    found = _of_growth(structure, structure.inputs(draws.values, n))
    if name not in found:
        outlook = Outlook.of(model, structure, draws, data, n)
        found = {"lowest_size": _lowest_size(outlook)} if name == "lowest_size" else _of_now(structure, outlook)
        if name not in found:
            found = _risks(outlook, criteria=name.startswith("criterion_e"))
        if name not in found:
            raise InputError(f"{name} is one answer for all the draws together, so it cannot be an objective.")
    return _labelled(structure, found[name], n)


def _labelled(structure: Structure, quantity: Quantity, population: int) -> Quantity:
    return replace(quantity, label=structure.titled(quantity.label, population))


def _of_growth(structure: Structure, inputs: Floats) -> dict[str, Quantity]:
    """The quantities that follow from one population's parameters alone."""
    found = {}
    if structure.pooling == "partial":
        if structure.growth != "gompertz":
            found["growth_rate"] = Quantity(inputs[:, RATE], "per year", "growth rate")
        found["process_variance"] = Quantity(inputs[:, PROCESS], "per year", "process variance", minor=True)
    if structure.growth == "gompertz":
        with np.errstate(all="ignore"):
            capacity = np.exp(np.nan_to_num(inputs[:, RATE] / inputs[:, CROWDING], posinf=np.inf))
        found["carrying_capacity"] = Quantity(
            capacity, "animals", "carrying capacity", if_infinite="nothing caps growth"
        )
    if structure.growth == "allee":
        threshold, stable = zero_growth(inputs).T
        found["allee_threshold"] = Quantity(threshold, "animals", "Allee threshold", if_infinite=_DOOMED)
        found["stable_size"] = Quantity(stable, "animals", "size at which numbers settle", minor=True)
    return found


def _lowest_size(outlook: Outlook) -> Quantity:
    """One future for each draw, so that the share below a level allows for every kind of uncertainty at once."""
    lowest = outlook.lowest(_few_runs(outlook))
    values = np.median(lowest, axis=1) if len(lowest) == 1 else lowest[:, 0]
    return Quantity(values, "animals", f"the lowest number within {outlook.model.horizon} years", minor=True)


def criterion_years(model: "Counts") -> dict[str, int]:
    return {
        name: min(100, max(years, math.ceil(generations * (model.generation_time or 0))))
        for name, (_, years, generations) in CRITERION_E.items()
    }


def largest_release(model: "Counts", structure: Structure, population: int) -> int:
    """The largest release worth considering: twice the most ever counted, or twenty times the level to avoid."""
    return math.ceil(max(2 * structure.sizes[population].largest, 20 * model.quasi_extinction))


def _of_now(structure: Structure, outlook: Outlook) -> dict[str, Quantity]:
    size, removed = outlook.size_now(), outlook.model.removed
    found = {"current_size": Quantity(size, "animals", "number now")}
    if structure.growth == "allee":
        below = (size < zero_growth(outlook.inputs)[:, 0]).astype(float)
        found["probability_below_threshold"] = Quantity(
            below, label="chance of being below the threshold" + " without removals" * bool(removed), probability=True
        )
    if removed:
        found["threshold_with_removals"] = Quantity(
            sustaining(removed, outlook.form, outlook.inputs),
            "animals",
            f"threshold with {number(removed)} removed each year",
            if_infinite="no number of animals can replace that many",
        )
    return found


def _projected(structure: Structure, task: tuple[int, tuple[Outlook, ...]]) -> dict[str, Quantity]:
    n, (every, weighed, some) = task
    model, largest = every.model, largest_release(every.model, structure, n)
    release = Quantity(
        np.array([weighed.release_needed(_few_runs(weighed), largest)]),
        "animals",
        f"{'yearly ' * (model.release_years > 1)}release needed for a risk of {100 * model.risk_tolerance:g}% or less",
        if_infinite=f"no release of up to {largest:,} animals is enough",
    )
    return {**_risks(some, criteria=True), "release_needed": release, "lowest_size": _lowest_size(every)}


def _risks(outlook: Outlook, criteria: bool) -> dict[str, Quantity]:
    model, spans = outlook.model, criterion_years(outlook.model) if criteria else {}
    runs = model.runs * (POINT_RUNS if len(outlook.inputs) == 1 else 1)
    risks = outlook.risks(max([model.horizon, *spans.values()]), runs)

    def chance(years: int, criterion: str = "") -> Quantity:
        label = f"chance of falling below {number(model.quasi_extinction)} within {years} years"
        label += f" (criterion E, {criterion.replace('_', ' ')})" * bool(criterion)
        resolution = 1 / runs if len(risks) == 1 else 0.0  # with many draws, it is their number that limits it
        return Quantity(risks[:, years], label=label, probability=True, resolution=resolution, minor=bool(criterion))

    known = f"{model.horizon}-year risk for given parameters"
    return {
        "extinction_probability": chance(model.horizon),
        "extinction_risk": Quantity(risks[:, model.horizon], "proportion", known, resolution=1 / runs),
        **{f"criterion_e_{name}": chance(years, name) for name, years in spans.items()},
    }


def _few_runs(outlook: Outlook) -> int:
    """As many futures as a decision has, so that the two agree."""
    return max(1, outlook.model.decision_draws // len(outlook.inputs))
