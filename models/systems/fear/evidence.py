"""The claims that an experiment can support, each guarded against the number of comparisons behind it.

| claim | means | among |
|---|---|---|
| an effect of fear | a treatment is below the control somewhere | pairs of treatments × densities × responses |
| a relative Allee effect | it is below at the lowest density, and by less at the highest | treatments × responses |
| an absolute Allee effect | fecundity is higher at some density than at the lowest | all treatments × densities |

P values are Holm-adjusted within each claim. They are two-sided, except for the relative Allee effect, which must
pass two one-sided tests. An effect is ruled out when it is shown to be under `NEGLIGIBLE`.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from allee.models.systems.fear.contrasts import Contrast, Contrasts, holm
from allee.models.systems.fear.design import TITLE, Response

LEVEL = 0.05
NEGLIGIBLE = 0.05
"""A share of the mean."""

# The verdicts.
SUPPORTED = "supported"
RULED_OUT = "not supported"
UNKNOWN = "cannot tell"

# The titles of the tables of evidence, by which saved fits hold them.
PAIRWISE = "pairwise comparisons"
RELATIVE = "relative Allee effect"
ABSOLUTE = "absolute Allee effect"


class _Claim(NamedTuple):
    """One comparison: the `cells` that name it in a table, its P for the claim, and its P for a negligible effect."""

    cells: dict[str, str | float]
    p_for: float
    p_against: float


def pairwise(contrasts: Mapping[Response, Contrasts]) -> pd.DataFrame:
    """The difference between every two arms at each density. `p` is the ordinary t test; go by `adjusted_p`."""
    rows = []
    cautious_p = []
    for response, fit in contrasts.items():
        labels = fit.design.labels
        for density, (other, arm) in product(fit.design.densities, combinations(range(len(labels)), 2)):
            difference = fit.difference(arm, other, density)
            # Counts are tested on the log scale, where their estimates are nearer to normal.
            tested = _below(fit, arm, other, density) if fit.design.is_logged(response) else difference
            names = (TITLE[response], density, labels[arm], labels[other])
            rows.append((*names, difference.estimate, difference.se, tested.p_classical))
            cautious_p.append(min(2 * min(tested.p(1), tested.p(-1)), 1.0))
    columns = ["response", "density", "treatment", "against", "difference", "standard_error", "p"]
    return pd.DataFrame(rows, columns=columns).assign(adjusted_p=holm(np.array(cautious_p)))


def response_of(row: pd.Series) -> Response:
    """The response that a row of one of these tables is about."""
    return next(response for response, title in TITLE.items() if title == row["response"])


def any_cost(contrasts: Mapping[Response, Contrasts], pairs: pd.DataFrame) -> str:
    """The verdict on whether any treatment is below the control anywhere. `pairs` is the table from `pairwise`."""
    design = contrasts["fecundity"].design
    is_below_control = (pairs["against"] == design.labels[0]) & (pairs["difference"] < 0)
    if (is_below_control & (pairs["adjusted_p"] < LEVEL)).any():
        return SUPPORTED
    if pairs["adjusted_p"].isna().any():  # a treatment could not be compared
        return UNKNOWN
    comparisons = product(contrasts.values(), design.treated, design.densities)
    if all(_below(fit, arm, 0, density, NEGLIGIBLE).p(-1) < LEVEL for fit, arm, density in comparisons):
        return RULED_OUT
    return UNKNOWN


def relative(contrasts: Mapping[Response, Contrasts]) -> pd.DataFrame:
    """The verdict on a relative Allee effect, for each response and treatment.

    Both parts of the claim must hold, so its P is the larger of theirs. Either can rule it out, so that P is doubled.
    """
    claims = []
    for response, fit in contrasts.items():
        lowest, _ = fit.design.ends
        for arm in fit.design.treated:
            p_for = max(_below(fit, arm, 0, lowest).p(1), _eases(fit, arm, 0.0).p(1))
            p_against = 2 * min(_below(fit, arm, 0, lowest, NEGLIGIBLE).p(-1), _eases(fit, arm, NEGLIGIBLE).p(-1))
            claims.append(_Claim({"response": TITLE[response], "treatment": fit.design.labels[arm]}, p_for, p_against))
    return _table_of_verdicts(claims)


def absolute(whole: Contrasts, apart: Sequence[Contrasts | None]) -> pd.DataFrame:
    """The verdict on an absolute Allee effect, for each arm and each density above the lowest.

    Args:
        whole: The fit of fecundity to all the vials.
        apart: For each higher density, a fit to its vials and the lowest's alone, which assumes no shape. Where that
            is None, the whole fit stands in.
    """
    design = whole.design
    low, *higher = design.densities
    claims = []
    for arm, label in enumerate(design.labels):
        for high, own_fit in zip(higher, apart, strict=True):
            fit = own_fit or whole
            p_for = 2 * _rises(fit, arm, low, high, 0.0).p(1)
            p_against = 1.0
            if own_fit or design.hump:  # a straight line through all densities cannot rule out a hump
                p_against = _rises(fit, arm, low, high, NEGLIGIBLE).p(-1)
            claims.append(_Claim({"treatment": label, "from_density": low, "to_density": high}, p_for, p_against))
    return _table_of_verdicts(claims)


def overall(table: pd.DataFrame) -> str:
    """One verdict for a table of them: supported if any is, and ruled out only if all are."""
    verdicts = set(table["verdict"])
    if SUPPORTED in verdicts:
        return SUPPORTED
    return UNKNOWN if UNKNOWN in verdicts else RULED_OUT


def _below(fit: Contrasts, arm: int, other: int, density: float, margin: float = 0.0) -> Contrast:
    """A contrast that is positive if `arm` is below `other` at this density by more than the share `margin`."""
    return fit.excess(lambda mean: (1 - margin) * mean(other, density), lambda mean: mean(arm, density))


def _eases(fit: Contrasts, arm: int, margin: float) -> Contrast:
    """A contrast that is positive if the arm's ratio to the control rises by more than `margin` from end to end.

    It is multiplied out, so that it has no denominator near 0.
    """
    low, high = fit.design.ends
    return fit.excess(
        lambda mean: mean(arm, high) * mean(0, low),
        lambda mean: (mean(arm, low) + margin * mean(0, low)) * mean(0, high),
    )


def _rises(fit: Contrasts, arm: int, low: float, high: float, margin: float) -> Contrast:
    """A contrast that is positive if the arm's mean rises by more than the share `margin` from `low` to `high`."""
    return fit.excess(lambda mean: mean(arm, high), lambda mean: (1 + margin) * mean(arm, low))


def _table_of_verdicts(claims: list[_Claim]) -> pd.DataFrame:
    """A row for each claim, with its P adjusted for them all, and its verdict."""
    adjusted = holm(np.array([claim.p_for for claim in claims]))
    against = np.array([claim.p_against for claim in claims])
    verdicts = np.select([adjusted < LEVEL, against < LEVEL], [SUPPORTED, RULED_OUT], UNKNOWN)
    return pd.DataFrame([claim.cells for claim in claims]).assign(adjusted_p=adjusted, verdict=verdicts.tolist())
