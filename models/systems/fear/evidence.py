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
from typing import Any

import numpy as np
import pandas as pd

from allee.models.systems.fear.contrasts import Contrast, Contrasts, holm
from allee.models.systems.fear.design import TITLE, Response

LEVEL = 0.05
NEGLIGIBLE = 0.05
SUPPORTED, RULED_OUT, UNKNOWN = "supported", "not supported", "cannot tell"
PAIRWISE, RELATIVE, ABSOLUTE = "pairwise comparisons", "relative Allee effect", "absolute Allee effect"
"""The titles of the tables of evidence."""


def pairwise(contrasts: Mapping[Response, Contrasts]) -> pd.DataFrame:
    """Differences in the fitted mean. `p` is the ordinary t test; `adjusted_p` is the one to go by."""
    rows, cautious = [], []
    for response, fit in contrasts.items():
        labels = fit.design.labels
        for density, (second, first) in product(fit.design.densities, combinations(range(len(labels)), 2)):
            shown = fit.difference(first, second, density)
            tested = _below(fit, first, second, density) if fit.design.is_logged(response) else shown
            rows.append(
                (TITLE[response], density, labels[first], labels[second], shown.estimate, shown.se, tested.p_classical)
            )
            cautious.append(min(2 * min(tested.p(1), tested.p(-1)), 1.0))
    columns = ["response", "density", "treatment", "against", "difference", "standard_error", "p"]
    return pd.DataFrame(rows, columns=columns).assign(adjusted_p=holm(np.array(cautious)))


def any_cost(contrasts: Mapping[Response, Contrasts], pairs: pd.DataFrame) -> str:
    design = contrasts["fecundity"].design
    if ((pairs["against"] == design.labels[0]) & (pairs["difference"] < 0) & (pairs["adjusted_p"] < LEVEL)).any():
        return SUPPORTED
    places = product(contrasts.values(), design.treated, design.densities)
    small = all(_below(fit, arm, 0, density, NEGLIGIBLE).p(-1) < LEVEL for fit, arm, density in places)
    return RULED_OUT if small and pairs["adjusted_p"].notna().all() else UNKNOWN


def relative(contrasts: Mapping[Response, Contrasts]) -> pd.DataFrame:
    """Both parts of the claim must hold, so its P is the larger of theirs, and either can rule it out."""
    rows = []
    for response, fit in contrasts.items():
        for arm in fit.design.treated:
            shown, excluded = (
                (_below(fit, arm, 0, fit.design.ends[0], margin), _eases(fit, arm, margin))
                for margin in (0.0, NEGLIGIBLE)
            )
            p, against = max(part.p(1) for part in shown), 2 * min(part.p(-1) for part in excluded)
            rows.append(({"response": TITLE[response], "treatment": fit.design.labels[arm]}, p, against))
    return _judged(rows)


def absolute(whole: Contrasts, apart: Sequence[Contrasts | None]) -> pd.DataFrame:
    """Each higher density against the lowest, from the fit of `apart` to the vials at those two alone.

    That assumes no shape. Where there is no such fit, the whole one stands in; but a straight line cannot show a
    hump, and so cannot rule one out.
    """
    design, rows = whole.design, []
    low, *higher = design.densities
    for (arm, label), (high, fit) in product(enumerate(design.labels), zip(higher, apart, strict=True)):
        shown, excluded = (_rises(fit or whole, arm, low, high, margin) for margin in (0.0, NEGLIGIBLE))
        names = {"treatment": label, "from_density": low, "to_density": high}
        rows.append((names, 2 * shown.p(1), excluded.p(-1) if fit or design.hump else 1.0))
    return _judged(rows)


def overall(table: pd.DataFrame) -> str:
    verdicts = set(table["verdict"])
    return SUPPORTED if SUPPORTED in verdicts else UNKNOWN if UNKNOWN in verdicts else RULED_OUT


def _below(fit: Contrasts, arm: int, other: int, density: float, margin: float = 0.0) -> Contrast:
    return fit.excess(lambda mean: (1 - margin) * mean(other, density), lambda mean: mean(arm, density))


def _eases(fit: Contrasts, arm: int, margin: float) -> Contrast:
    """The ratio to the control is greater at the highest density. Multiplied out, it has no denominator near 0."""
    low, high = fit.design.ends
    return fit.excess(
        lambda mean: mean(arm, high) * mean(0, low),
        lambda mean: (mean(arm, low) + margin * mean(0, low)) * mean(0, high),
    )


def _rises(fit: Contrasts, arm: int, low: float, high: float, margin: float) -> Contrast:
    return fit.excess(lambda mean: mean(arm, high), lambda mean: (1 + margin) * mean(arm, low))


def _judged(rows: list[tuple[dict[str, Any], float, float]]) -> pd.DataFrame:
    """From each row's names, its P for the claim, and its P for a negligible effect."""
    names, shown, against = zip(*rows, strict=True)
    adjusted = holm(np.array(shown))
    verdict = np.select([adjusted < LEVEL, np.array(against) < LEVEL], [SUPPORTED, RULED_OUT], UNKNOWN)
    return pd.DataFrame(list(names)).assign(adjusted_p=adjusted, verdict=verdict.tolist())
