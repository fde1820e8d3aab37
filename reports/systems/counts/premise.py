"""What the forecast takes for granted, and which treatments the advice depends on."""

from collections.abc import Mapping, Sequence
from typing import Any

from allee.models.shared.formatting import listed
from allee.models.shared.regression.covariates import Assumed
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.wording.notes import few
from allee.reports.wording.phrases import stated
from allee.reports.wording.treatments import Reliance, as_assumed, gravest_reliance, other_states, reliance_sentence

_ASSUMED = {WITH_EFFECT: "an Allee effect", WITHOUT_EFFECT: "no Allee effect"}


def premise(every: Sequence[PopulationStory]) -> str:
    """The sentence for the first screen. `every` is ranked by risk, and of several it is the first that is told."""
    one = every[0]
    if not one.is_assessed:
        return ""
    name = one.label or _name_in_table(one)
    subject = f"The forecast for {name}" if name else "The forecast"
    start = one.animals(one.size)
    if one.is_index:
        start = f"{one.fit.table.headers.get('count', 'the index')} at {start}"
    text = f"{subject} starts from {start} in {one.year}"
    assumptions = _assumptions(one)
    return f"{text}, and assumes {listed(assumptions)}." if assumptions else f"{text}."


def scenario(one: PopulationStory) -> str:
    """What the forecast takes for granted of the years to come, or "" if it takes nothing."""
    assumptions = _assumptions(one)
    return f"The forecast assumes {listed(assumptions)}." if assumptions else ""


def covariates(one: PopulationStory) -> list[str]:
    """Each covariate as it is taken to go on, to follow "assumes"."""
    return [_covariate(assumed, one.model.stated_covariates) for assumed in one.assumed]


def dependence(one: PopulationStory, action: Mapping[str, Any], tolerance: float) -> str:
    """A sentence on the treatment without which an `action` would not be enough, or "" if there is none."""
    reliance = gravest_reliance(_reliances(one, action), tolerance)
    return reliance_sentence(reliance, one.chance(reliance.risk)) if reliance else ""


def others_depending(every: Sequence[PopulationStory], told: PopulationStory, tolerance: float) -> str:
    """A sentence on the populations, other than the one `told` of, that are safe only while a treatment goes on."""
    names = []
    headers = []
    for each in every:
        if each is told or not each.is_assessed or each.risk > tolerance:
            continue
        treatments = [reliance for reliance in _reliances(each, {}) if reliance.assumed.without]
        reliance = gravest_reliance(treatments, tolerance)
        if reliance:
            names.append(each.label)
            headers.append(reliance.assumed.header)
    if not names:
        return ""
    return f"Without {listed(list(dict.fromkeys(headers)), 'or')}, the risk to {few(names)} would be too high."


def _name_in_table(one: PopulationStory) -> str:
    """The name of a lone population, if the table gives it one."""
    frame = one.fit.table.frame
    return str(frame["population"].iloc[0]) if "population" in frame else ""


def _assumptions(one: PopulationStory) -> list[str]:
    """The plan, any form of growth that is taken as known, and the covariates, each to follow "assumes"."""
    model = one.model
    found = []
    if model.released:
        when = f"a year for {model.release_years} years" if model.release_years > 1 else "now"
        found.append(f"a release of {stated(model.released)} {when}")
    if model.removed:
        found.append(f"the removal of {stated(model.removed)} a year")
    if model.assume in _ASSUMED:
        found.append(_ASSUMED[model.assume])
    return found + covariates(one)


def _covariate(assumed: Assumed, at: Mapping[str, str]) -> str:
    """Here a number goes on varying, unless it is stated as steady."""
    if not assumed.is_number:
        return as_assumed(assumed)
    if assumed.is_stated:
        return f"{assumed.header} staying at {at[assumed.header]}"
    return as_assumed(assumed, "varying about its past average of")


def _reliances(one: PopulationStory, action: Mapping[str, Any]) -> list[Reliance]:
    """The risk after an `action` with each yes/no or label in turn in another state, apart from one that it sets."""
    return [
        Reliance(assumed, state, one.risk_under({**action, "at": {assumed.header: state}}))
        for assumed in one.assumed
        for state in other_states(assumed, one.structure.terms)
        if f"at[{assumed.header}]" not in action
    ]
