"""Words for the covariates of the years to come, and for advice that holds only while one of them stays as it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from allee.models.shared.regression.covariates import Assumed, Term
from allee.reports.wording.rounding import rounded


@dataclass(frozen=True)
class Reliance:
    """The `risk` if a covariate were in another `state` than is `assumed`. The state is a value for `at`."""

    assumed: Assumed
    state: str
    risk: float


def other_states(assumed: Assumed, terms: Sequence[Term]) -> list[str]:
    """The states to try in place of the `assumed` one: no treatment if one goes on, and otherwise every other."""
    if assumed.is_number:
        return []
    if assumed.without:
        return [assumed.without]
    own = [term for term in terms if term.header == assumed.header]
    if not own[0].label:
        return ["yes"]
    return [label for label in (own[0].reference, *(term.label for term in own)) if label != assumed.value]


def gravest_reliance(reliances: Iterable[Reliance], tolerance: float) -> Reliance | None:
    """The one with the highest risk, if any is above the `tolerance`. A treatment that goes on comes before others."""
    too_high = [reliance for reliance in reliances if reliance.risk > tolerance]
    return max(too_high, key=lambda reliance: (bool(reliance.assumed.without), reliance.risk), default=None)


def as_assumed(assumed: Assumed, at_mean: str = "at its past average of") -> str:
    """One covariate, to follow "assumes": 'cull going on'. `at_mean` leads up to a number that was not stated."""
    if assumed.value is True:
        return f"{assumed.header} going on"
    if assumed.value is False:
        return f"{assumed.header} staying absent"
    if isinstance(assumed.value, str):
        return f"{assumed.header} staying at {assumed.value}"
    how = "staying at" if assumed.is_stated else at_mean
    return f"{assumed.header} {how} {rounded(assumed.value)}"


def reliance_sentence(reliance: Reliance, risk: str) -> str:
    """'That depends on cull going on: without it the risk is 94%.', where `risk` is the reliance's, as text."""
    return f"That depends on {as_assumed(reliance.assumed)}: {otherwise(reliance)} the risk is {risk}."


def otherwise(reliance: Reliance) -> str:
    """The other state of a covariate that has just been named: 'without it'."""
    if reliance.assumed.without:
        return "without it"
    if isinstance(reliance.assumed.value, str):
        return f"at {reliance.state}"
    return "with it every year"


def in_state(assumed: Assumed, state: str) -> str:
    """Another `state` of a covariate that has not been named yet: 'without cull'."""
    if assumed.without:
        return f"without {assumed.header}"
    if isinstance(assumed.value, str):
        return f"with {assumed.header} at {state}"
    return f"with {assumed.header} every year"
