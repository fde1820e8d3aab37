"""Juliano's test: does the share of prey eaten fall from the start (type II), or rise and then fall (type III)?

It regresses the log odds of being eaten on density, then on density and its square, as frair's `frair_test` does.
With prey replaced, the log of kills per prey takes the place of the log odds. The log of predators × duration is
an offset.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from allee.models.findings import HypothesisTest
from allee.models.priors import Floats

_SIGNIFICANT = 1.96


@dataclass(frozen=True)
class Juliano:
    """Attributes:
    slope: The z of density when it stands alone.
    linear: The z of density beside its square, and `quadratic` that of the square.
    excess: Pearson's χ² over its degrees of freedom, from 1 up.
    """

    slope: float
    linear: float
    quadratic: float
    excess: float

    @property
    def conclusion(self) -> str:
        """It asks more of each z where the trials are overdispersed."""
        needed = _SIGNIFICANT * np.sqrt(self.excess)
        if self.linear > needed and self.quadratic < -needed:
            return "type III"
        return "type II" if self.slope < -needed else "cannot tell"

    def tests(self) -> dict[str, HypothesisTest]:
        methods = {
            "slope": "density alone",
            "linear": "density beside its square",
            "quadratic": "the square of density",
        }
        return {
            f"juliano_{name}": HypothesisTest(z, (), float(2 * ndtr(-abs(z))), f"z of {method}")
            for name, method in methods.items()
            for z in [getattr(self, name)]
        }


def juliano(prey: Floats, eaten: Floats, exposure: Floats, depleted: bool) -> Juliano | None:
    """None with fewer than three densities, or where a regression has no finite answer."""
    prey, eaten, exposure = (values[prey > 0] for values in (prey, eaten, exposure))
    if len(np.unique(prey)) < 3:
        return None
    offset = np.log(exposure / exposure.mean() * (1 if depleted else prey / prey.mean()))
    powers = np.vander(prey / prey.max(), 3, increasing=True)
    straight, curved = (_regress(powers[:, :terms], eaten, prey if depleted else None, offset) for terms in (2, 3))
    if straight is None or curved is None:
        return None
    return Juliano(straight[0][1], curved[0][1], curved[0][2], curved[1])


def _regress(terms: Floats, eaten: Floats, offered: Floats | None, offset: Floats) -> tuple[list[float], float] | None:
    """Each term's z, and the excess scatter, by reweighted least squares: binomial, or Poisson without `offered`.

    statsmodels would do it, but takes longer to import than the whole fit and its bootstrap take to run.
    """
    predictor = np.log(eaten + 0.5) - (0 if offered is None else np.log(offered - eaten + 0.5))
    for _ in range(50):
        mean = np.exp(predictor) if offered is None else offered * expit(predictor)
        variance = mean if offered is None else mean * expit(-predictor)
        information = terms.T @ (variance[:, None] * terms)
        if not np.all(variance > 0) or np.linalg.cond(information) > 1e14:
            return None
        coefficients = np.linalg.solve(information, terms.T @ (variance * (predictor - offset) + eaten - mean))
        previous, predictor = predictor, np.clip(terms @ coefficients + offset, -200, 200)
        if np.abs(predictor - previous).max() < 1e-8:
            excess = np.sum((eaten - mean) ** 2 / variance) / max(len(eaten) - terms.shape[1], 1)
            return (coefficients / np.sqrt(np.diag(np.linalg.inv(information)))).tolist(), max(float(excess), 1.0)
    return None
