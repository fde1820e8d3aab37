"""What a manager wants from a harvest projection, beside the same with mate finding ignored."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from allee.models.draws import Quantity
from allee.models.harvest import linear
from allee.models.harvest.projection import SUCCESS
from allee.models.harvest.runs import Runs
from allee.models.mating.dynamics import FEMALES, MALES
from allee.models.mating.success import MORE_OF_BOTH, factor_needed, mating_success
from allee.models.priors import Floats

if TYPE_CHECKING:
    from allee.models.harvest.model import Harvest

IGNORING = "_ignoring_mates"
_NO_RISK = "no risk can be had from one estimate"


def derive(model: "Harvest", runs: Runs, is_point: bool) -> dict[str, Quantity]:
    found = {}
    both = [_under(model, runs, finding, is_point) for finding in (model.mate_finding, False)]
    for name, quantity in both[1].items():
        found[name] = both[0][name]
        found[name + IGNORING] = replace(quantity, label=f"{quantity.label}, ignoring mate finding")

    def is_low(quota: int) -> NDArray[np.bool_]:
        return runs.paths(quota, model.male_share, model.mate_finding)[:, :, SUCCESS] < model.target

    largest, low = found["largest_quota"].values[0], is_low(model.quota)

    def fails_either(quota: int) -> NDArray[np.bool_]:
        return is_low(quota).any(axis=1) | (runs.ratios(quota, model.male_share, model.mate_finding) < model.floor)

    keeping = np.nan if is_point else runs.largest_quota(fails_either, model.risk_tolerance)
    found["largest_quota_keeping_success"] = Quantity(
        np.array([keeping]),
        "bears a year",
        f"largest quota that also keeps mating success at {100 * model.target:g}%",
        if_infinite="no quota brings it lower",
        if_missing=_NO_RISK if is_point else "none is safe: the total or mating success may fall too low unharvested",
    )
    found["probability_of_low_success"] = Quantity(
        is_low(int(largest)).any(axis=1).astype(float) if np.isfinite(largest) else np.full(len(low), np.nan),
        label=f"chance that the largest quota brings mating success below {100 * model.target:g}%",
        probability=True,
        if_missing="there is no largest quota",
        minor=True,
    )
    found["years_to_low_success"] = Quantity(
        np.where(low.any(axis=1), low.argmax(axis=1), np.inf),
        "years",
        f"years until mating success is below {100 * model.target:g}%",
        if_infinite=f"mating success stays on target for all {model.horizon} years",
        minor=True,
    )
    found["lowest_mating_success"] = lowest_mating_success(model, runs)
    found["current_size"] = Quantity(runs.start.sum(axis=1), "bears", "today's number, cubs aside", minor=True)
    return found | _threshold(model, runs)


def population_ratio(model: "Harvest", runs: Runs, mate_finding: bool) -> Quantity:
    values = runs.ratios(model.quota, model.male_share, mate_finding)
    return Quantity(values, "times today's", f"the population after {model.horizon} years")


def lowest_mating_success(model: "Harvest", runs: Runs) -> Quantity:
    values = runs.paths(model.quota, model.male_share, model.mate_finding)[:, :, SUCCESS].min(axis=1)
    return Quantity(values, "proportion", f"the lowest mating success in {model.horizon} years", minor=True)


def _under(model: "Harvest", runs: Runs, mate_finding: bool, is_point: bool) -> dict[str, Quantity]:
    ratio = population_ratio(model, runs, mate_finding)
    success = mating_success(runs.inputs, *runs.season) if mate_finding else 1.0

    def declines(quota: int) -> NDArray[np.bool_]:
        return runs.ratios(quota, model.male_share, mate_finding) < model.floor

    quota = np.nan if is_point else runs.largest_quota(declines, model.risk_tolerance)
    return {
        "largest_quota": Quantity(
            np.array([quota]),
            "bears a year",
            f"largest quota with a risk of {100 * model.risk_tolerance:g}% or less",
            if_infinite="even taking every bear of the hunted sex does not bring the total down that far",
            if_missing=_NO_RISK if is_point else "the risk is too high even unharvested",
        ),
        "probability_of_decline": Quantity(
            (ratio.values < model.floor).astype(float),
            label=f"risk of ending below {100 * model.floor:g}% of today's number",
            probability=True,
        ),
        "population_ratio": ratio,
        "growth_factor": Quantity(
            linear.growth(runs.rates, success)[0], "per year", "growth factor without harvest", minor=True
        ),
    }


def _threshold(model: "Harvest", runs: Runs) -> dict[str, Quantity]:
    """The unstable equilibrium of the expected, unharvested population: one just below it dwindles away.

    It has the stable classes at the critical mating success, in such numbers that this success is what they get.
    """
    critical = linear.critical_success(runs.rates)
    males, females = linear.breeders_in(linear.growth(runs.rates, np.minimum(critical, 1.0))[1])
    inputs = runs.inputs.copy()
    inputs[:, MALES] = inputs[:, FEMALES] * males / females
    factors: Floats = np.full(len(inputs), np.inf)
    for i in np.flatnonzero(critical < 1 - 1e-6):
        factors[i] = model.mate_finding and factor_needed(inputs[i : i + 1], *runs.season, critical[i], MORE_OF_BOTH)[0]
    never = "the population declines at any size"
    return {
        "threshold_males": Quantity(
            factors * inputs[:, MALES], "males", "Allee threshold in mature males", if_infinite=never
        ),
        "threshold_females": Quantity(
            factors * inputs[:, FEMALES], "females", "Allee threshold in females free to breed", if_infinite=never
        ),
        "critical_success": Quantity(
            np.where(critical < 1, critical, np.inf),
            "proportion",
            "mating success needed for growth",
            if_infinite=never,
            minor=True,
        ),
    }
