"""What a manager wants from a harvest projection, beside the same with mate finding ignored."""

from dataclasses import replace

import numpy as np

from allee.models.description.draws import Quantity
from allee.models.systems.harvest import linear
from allee.models.systems.harvest.runs import Policy, Runs
from allee.models.systems.mating.dynamics import FEMALES, MALES
from allee.models.systems.mating.success import MORE_OF_BOTH, factor_needed, mating_success

_NO_RISK = "no risk can be had from one estimate"


def derive(runs: Runs, policy: Policy, tolerance: float, is_point: bool) -> dict[str, Quantity]:
    """Every quantity of the projection, by name. A single estimate, `is_point`, has no risk and so no safe quota."""
    with_mates = _of_the_total(runs, policy, tolerance, is_point)
    ignoring_mates = _of_the_total(runs, replace(policy, mate_finding=False), tolerance, is_point)
    found = {}
    for name, ignoring in ignoring_mates.items():
        found[name] = with_mates[name]
        found[f"{name}_ignoring_mates"] = replace(ignoring, label=f"{ignoring.label}, ignoring mate finding")

    found["largest_quota_keeping_success"] = _largest_quota_keeping_success(runs, policy, tolerance, is_point)
    found["probability_of_low_success"] = _low_success_at(found["largest_quota"].values[0], runs, policy)
    found["years_to_low_success"] = _years_to_low_success(runs, policy)
    found["lowest_mating_success"] = lowest_mating_success(runs, policy)
    today = runs.start.sum(axis=1)
    found["current_size"] = Quantity(today, "bears", "today's number, cubs aside", minor=True, whole=True)
    return found | _threshold(runs, policy.mate_finding)


def population_ratio(runs: Runs, policy: Policy) -> Quantity:
    """All bears at the end of each run, over all bears now."""
    values = runs.ratios(policy.quota, policy.male_share, policy.mate_finding)
    return Quantity(values, "times today's", f"the population after {runs.years} years")


def lowest_mating_success(runs: Runs, policy: Policy) -> Quantity:
    """The mating success in the worst year of each run."""
    label = f"the lowest mating success in {runs.years} years"
    return Quantity(runs.success(policy).min(axis=1), "proportion", label, minor=True)


def _of_the_total(runs: Runs, policy: Policy, tolerance: float, is_point: bool) -> dict[str, Quantity]:
    """The quantities that look at the number of bears alone, and so can also be had with mate finding ignored."""
    ratio = population_ratio(runs, policy)
    # Growth is that at today's numbers of males and females, which `runs.inputs` holds.
    area, season_days = runs.season
    success = mating_success(runs.inputs, area, season_days) if policy.mate_finding else 1.0
    growth, _ = linear.growth(runs.rates, success)
    any_success = replace(policy, target=0)
    largest = np.nan if is_point else runs.largest_quota(any_success, tolerance)
    return {
        "largest_quota": Quantity(
            np.array([largest]),
            "bears a year",
            f"largest quota with a risk of {100 * tolerance:g}% or less",
            if_infinite="even taking every bear of the hunted sex does not bring the total down that far",
            if_missing=_NO_RISK if is_point else "the risk is too high even unharvested",
            whole=True,
        ),
        "probability_of_decline": Quantity(
            (ratio.values < policy.floor).astype(float),
            label=f"risk of ending below {100 * policy.floor:g}% of today's number",
            probability=True,
        ),
        "population_ratio": ratio,
        "growth_factor": Quantity(growth, "per year", "growth factor without harvest", minor=True),
    }


def _largest_quota_keeping_success(runs: Runs, policy: Policy, tolerance: float, is_point: bool) -> Quantity:
    largest = np.nan if is_point else runs.largest_quota(policy, tolerance)
    return Quantity(
        np.array([largest]),
        "bears a year",
        f"largest quota that also keeps mating success at {100 * policy.target:g}%",
        if_infinite="no quota brings it lower",
        if_missing=_NO_RISK if is_point else "none is safe: the total or mating success may fall too low unharvested",
        whole=True,
    )


def _low_success_at(largest_quota: float, runs: Runs, policy: Policy) -> Quantity:
    """The risk of a shortage of mates at the largest quota that the total alone would allow."""
    runs_short = np.full(len(runs.start), np.nan)
    if np.isfinite(largest_quota):
        runs_short[:] = runs.success(replace(policy, quota=int(largest_quota))).min(axis=1) < policy.target
    return Quantity(
        runs_short,
        label=f"chance that the largest quota brings mating success below {100 * policy.target:g}%",
        probability=True,
        if_missing="there is no largest quota",
        minor=True,
    )


def _years_to_low_success(runs: Runs, policy: Policy) -> Quantity:
    is_low = runs.success(policy) < policy.target
    return Quantity(
        np.where(is_low.any(axis=1), is_low.argmax(axis=1), np.inf),
        "years",
        f"years until mating success is below {100 * policy.target:g}%",
        if_infinite=f"mating success stays on target for all {runs.years} years",
        minor=True,
    )


def _threshold(runs: Runs, mate_finding: bool) -> dict[str, Quantity]:
    """The Allee threshold: the unstable equilibrium of the expected, unharvested population.

    It has the stable classes at the critical mating success, in such numbers that this success is what they get. A
    population just below it dwindles away.
    """
    critical = linear.critical_success(runs.rates)
    male_share, female_share = linear.breeders_in(linear.stable_shares(runs.rates, np.minimum(critical, 1.0)))
    inputs = runs.inputs.copy()
    inputs[:, MALES] = inputs[:, FEMALES] * male_share / female_share

    # With mate finding ignored, a population that can grow does so from any size.
    can_grow = critical < 1 - 1e-6
    factors = np.where(can_grow, 0.0, np.inf)
    if mate_finding:
        for draw in np.flatnonzero(can_grow):
            [factors[draw]] = factor_needed(inputs[draw : draw + 1], *runs.season, critical[draw], MORE_OF_BOTH)

    males = factors * inputs[:, MALES]
    females = factors * inputs[:, FEMALES]
    needed = np.where(critical < 1, critical, np.inf)
    never = "the population declines at any size"
    return {
        "threshold_males": Quantity(males, "males", "Allee threshold in mature males", if_infinite=never, whole=True),
        "threshold_females": Quantity(
            females, "females", "Allee threshold in females free to breed", if_infinite=never, whole=True
        ),
        "critical_success": Quantity(
            needed, "proportion", "mating success needed for growth", if_infinite=never, minor=True
        ),
    }
