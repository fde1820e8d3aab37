"""What a manager wants from a harvest projection, beside the same with mate finding ignored."""

from dataclasses import replace

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.systems.harvest import linear
from allee.models.systems.harvest.projection import SUCCESS
from allee.models.systems.harvest.runs import Policy, Runs
from allee.models.systems.mating.dynamics import FEMALES, MALES
from allee.models.systems.mating.success import MORE_OF_BOTH, factor_needed, mating_success

_NO_RISK = "no risk can be had from one estimate"


def derive(runs: Runs, policy: Policy, tolerance: float, is_point: bool) -> dict[str, Quantity]:
    own = _of_the_total(runs, policy, tolerance, is_point)
    found = {}
    for name, ignoring in _of_the_total(runs, replace(policy, mate_finding=False), tolerance, is_point).items():
        found[name] = own[name]
        found[f"{name}_ignoring_mates"] = replace(ignoring, label=f"{ignoring.label}, ignoring mate finding")

    target, largest = f"{100 * policy.target:g}%", found["largest_quota"].values[0]
    found["largest_quota_keeping_success"] = Quantity(
        np.array([np.nan if is_point else runs.largest_quota(policy, tolerance)]),
        "bears a year",
        f"largest quota that also keeps mating success at {target}",
        if_infinite="no quota brings it lower",
        if_missing=_NO_RISK if is_point else "none is safe: the total or mating success may fall too low unharvested",
    )
    low_at_largest = np.full(len(runs.start), np.nan)
    if np.isfinite(largest):
        low_at_largest[:] = _success(runs, replace(policy, quota=int(largest))).min(axis=1) < policy.target
    found["probability_of_low_success"] = Quantity(
        low_at_largest,
        label=f"chance that the largest quota brings mating success below {target}",
        probability=True,
        if_missing="there is no largest quota",
        minor=True,
    )
    low = _success(runs, policy) < policy.target
    found["years_to_low_success"] = Quantity(
        np.where(low.any(axis=1), low.argmax(axis=1), np.inf),
        "years",
        f"years until mating success is below {target}",
        if_infinite=f"mating success stays on target for all {runs.years} years",
        minor=True,
    )
    found["lowest_mating_success"] = lowest_mating_success(runs, policy)
    found["current_size"] = Quantity(runs.start.sum(axis=1), "bears", "today's number, cubs aside", minor=True)
    return found | _threshold(runs, policy.mate_finding)


def population_ratio(runs: Runs, policy: Policy) -> Quantity:
    values = runs.ratios(policy.quota, policy.male_share, policy.mate_finding)
    return Quantity(values, "times today's", f"the population after {runs.years} years")


def lowest_mating_success(runs: Runs, policy: Policy) -> Quantity:
    label = f"the lowest mating success in {runs.years} years"
    return Quantity(_success(runs, policy).min(axis=1), "proportion", label, minor=True)


def _success(runs: Runs, policy: Policy) -> Floats:
    return runs.paths(policy.quota, policy.male_share, policy.mate_finding)[:, :, SUCCESS]


def _of_the_total(runs: Runs, policy: Policy, tolerance: float, is_point: bool) -> dict[str, Quantity]:
    ratio = population_ratio(runs, policy)
    growth = linear.growth(runs.rates, mating_success(runs.inputs, *runs.season) if policy.mate_finding else 1.0)[0]
    return {
        "largest_quota": Quantity(
            np.array([np.nan if is_point else runs.largest_quota(replace(policy, target=0), tolerance)]),
            "bears a year",
            f"largest quota with a risk of {100 * tolerance:g}% or less",
            if_infinite="even taking every bear of the hunted sex does not bring the total down that far",
            if_missing=_NO_RISK if is_point else "the risk is too high even unharvested",
        ),
        "probability_of_decline": Quantity(
            (ratio.values < policy.floor).astype(float),
            label=f"risk of ending below {100 * policy.floor:g}% of today's number",
            probability=True,
        ),
        "population_ratio": ratio,
        "growth_factor": Quantity(growth, "per year", "growth factor without harvest", minor=True),
    }


def _threshold(runs: Runs, mate_finding: bool) -> dict[str, Quantity]:
    """The unstable equilibrium of the expected, unharvested population: one just below it dwindles away.

    It has the stable classes at the critical mating success, in such numbers that this success is what they get.
    """
    critical = linear.critical_success(runs.rates)
    males, females = linear.breeders_in(linear.growth(runs.rates, np.minimum(critical, 1.0))[1])
    inputs = runs.inputs.copy()
    inputs[:, MALES] = inputs[:, FEMALES] * males / females
    can_grow = critical < 1 - 1e-6
    factors = np.where(can_grow, 0.0, np.inf)
    if mate_finding:
        for i in np.flatnonzero(can_grow):
            factors[i] = factor_needed(inputs[i : i + 1], *runs.season, critical[i], MORE_OF_BOTH)[0]
    males, females = factors * inputs[:, MALES], factors * inputs[:, FEMALES]
    needed, never = np.where(critical < 1, critical, np.inf), "the population declines at any size"
    return {
        "threshold_males": Quantity(males, "males", "Allee threshold in mature males", if_infinite=never),
        "threshold_females": Quantity(
            females, "females", "Allee threshold in females free to breed", if_infinite=never
        ),
        "critical_success": Quantity(
            needed, "proportion", "mating success needed for growth", if_infinite=never, minor=True
        ),
    }
