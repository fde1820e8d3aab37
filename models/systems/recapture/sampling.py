"""Other marking studies like this one: for the bootstrap, the check of fit and survey planning."""

from collections.abc import Mapping

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.kernels import compiled
from allee.models.shared.population.chance import binomial_quantile
from allee.models.systems.recapture.design import study_in
from allee.models.systems.recapture.kernel import fixed_links, random_effects, standard_effects
from allee.models.systems.recapture.laplace import shift_links
from allee.models.systems.recapture.likelihood import (
    CHANCES,
    IF_MISSED,
    IF_SEEN,
    IS_SEEN,
    LIVES,
    MARKED,
    NEVER_SEEN,
    RESPONSES,
    fill_chances,
)
from allee.models.systems.recapture.steps import State
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.sampling import Spread, spreads_of_levels, theta_of, widen


def simulate(values: Mapping[str, float], data: Dataset, rng: np.random.Generator) -> dict[str, Floats]:
    """The counts of a study that marks as many animals in each year, and meets new years and populations."""
    effects = standard_effects(1, data.rows, data.constants, rng)[0]
    chances = _chances(theta_of(values, data), data.rows, data.constants, effects)
    counts = _follow_animals(data.rows, chances, rng.standard_normal((len(data), 2)))
    return dict(zip(RESPONSES, counts.T, strict=True))


def widened(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """The estimates from which the bootstrap simulates, with each SD raised as it is for any vital rate."""
    regression = data.extras["regression"]
    theta = np.array([values.get(name, 0.0) for name in design_of(regression).names])
    spreads = [spread for spread in spreads_of_levels(theta, regression) if spread.name in values]
    spreads += _spreads_of_own_effects(values, data)
    return widen(values, spreads)


def discrepancies(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """How far the counts are from those of a typical year, by the statistic of Freeman and Tukey."""
    no_effects = standard_effects(1, data.rows, data.constants, None)[0]
    chances = _chances(theta_of(values, data), data.rows, data.constants, no_effects)
    ever_seen = 1 - chances[:, NEVER_SEEN]
    seen_at_once = chances[:, LIVES] * chances[:, IS_SEEN] / np.maximum(ever_seen, 1e-300)

    def misfit(observed: Floats, expected: Floats) -> Misfit:
        return Misfit(np.sum((np.sqrt(observed) - np.sqrt(expected)) ** 2))

    return {
        "scatter of the numbers ever seen again": misfit(data["released"] - data["lost"], data["released"] * ever_seen),
        "scatter of the numbers seen each year": misfit(data["seen"], data["survived"] * seen_at_once),
    }


def animals_marked(data: Dataset) -> int:
    """How many were marked in time to be looked for again."""
    return int(np.maximum(data["marked"], 0).sum())


def designs(data: Dataset, animals: int) -> dict[str, Dataset]:
    """Studies of the same years that mark this many `animals`: as now, or the same number in every year of marking."""
    marked = np.maximum(data["marked"], 0)
    shares = {"As now": marked, "The same number in every year": 1.0 * (marked > 0)}
    is_young = study_in(data).steps["state"].to_numpy() == State.YOUNG
    if is_young.any() and marked[~is_young].sum() < marked[is_young].sum() and marked[~is_young].any():
        balance = marked[is_young].sum() / marked[~is_young].sum()
        shares["As many adults as young"] = np.where(is_young, marked, marked * balance)
    # Rounding the running total, and not each step, keeps the whole number of animals right.
    totals = {name: np.round(np.cumsum(share) * animals / share.sum()) for name, share in shares.items()}
    return {name: data.with_columns({"marked": np.diff(total, prepend=0.0)}) for name, total in totals.items()}


def _spreads_of_own_effects(values: Mapping[str, float], data: Dataset) -> list[Spread]:
    """The SDs of detection and of the young. A level's noise is about that of a binomial share of its animals."""
    detection = values["detection"]
    information = {
        "detection_year_sd": data["survived"] * detection * (1 - detection),
        "detection_population_sd": data["survived"] * detection * (1 - detection),
        "young_year_sd": data["survived"] * data["lost"] / np.maximum(data["released"], 1.0),
    }
    spreads = []
    for name, by_step in information.items():
        if name in values:
            applies = data[name] >= 0
            levels = len(np.unique(np.column_stack([data["population"], data[name]])[applies], axis=0))
            noise = 1 / max(by_step[applies].sum() / levels, 1.0)
            spreads.append(Spread(name, 2, noise, levels, 1))
    return spreads


@compiled
def _chances(theta: Floats, rows: Floats, constants: Floats, effects: Floats) -> Floats:
    """Each step's chances, given the parameters and the standardised `effects`."""
    links = fixed_links(theta, rows, constants)
    shift_links(rows, random_effects(theta, rows, constants), links, effects, 1.0, links)
    chances = np.empty((len(rows), CHANCES))
    fill_chances(rows, links, chances)
    return chances


@compiled
def _follow_animals(steps: Floats, chances: Floats, deviates: Floats) -> Floats:
    """Draw each step's counts, of shape (steps, responses), with two standard normal `deviates` for each.

    It is settled at its release whether an animal will ever be seen again. Those that will are then followed from step
    to step until they are. That gives the same counts as following every animal, however many there are.
    """
    counts = np.zeros((len(steps), len(RESPONSES)))
    just_seen = np.zeros(len(steps))
    still_to_be_seen = np.zeros(len(steps))
    for i in range(len(steps)):
        released = max(steps[i, MARKED] + just_seen[i], 0.0)
        lost = binomial_quantile(released, chances[i, NEVER_SEEN], deviates[i, 0])
        survived = still_to_be_seen[i] + released - lost
        seen = survived
        if steps[i, IF_MISSED] and survived:
            seen_at_once = chances[i, LIVES] * chances[i, IS_SEEN] / (1 - chances[i, NEVER_SEEN])
            seen = binomial_quantile(survived, min(seen_at_once, 1.0), deviates[i, 1])
            still_to_be_seen[i + int(steps[i, IF_MISSED])] += survived - seen
            just_seen[i + int(steps[i, IF_SEEN])] += seen
        for column, count in enumerate((released, survived, seen, lost)):
            counts[i, column] = count
    return counts
