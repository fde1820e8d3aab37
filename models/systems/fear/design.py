"""The linear predictor of treatment × density: its coefficients, and the curves that they give.

    η = intercept + treatment + (density + interaction) d + (log_density + log_interaction) ln(d / d₀) + block

The control has no treatment or interaction terms, and only the hump has the logarithmic ones; d₀ is the geometric
mean of the lowest and highest densities compared. Block effects sum to zero, so a curve is for the average block.
Fecundity is η, or exp(η) for counts. Offspring mass has coefficients of its own, with the prefix `mass_`. Each
response is a regression of its own: normal, or for counts negative binomial with females as the exposure.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.shared.regression.engine import Regression
from allee.models.shared.regression.families import FAMILIES

Response = Literal["fecundity", "mass"]
Coefficients = Mapping[str, float] | Mapping[str, Floats] | Draws
"""The coefficients by name: one value of each, or their draws."""
PREFIX = {"fecundity": "", "mass": "mass_"}
"""What the names of each response's parameters and tests begin with."""
TITLE: dict[Response, str] = {"fecundity": "fecundity", "mass": "offspring mass"}
TERMS = (("intercept", "treatment"), ("density", "interaction"), ("log_density", "log_interaction"))
"""For each term, the name of the control's coefficient and that of a treatment's difference from it."""
PAPER_DENSITIES = (4.0, 16.0, 80.0, 160.0)


@dataclass(frozen=True)
class Design:
    """The treatments and densities of an experiment, and the form of its predictor.

    Attributes:
        labels: The treatments, the control first. An arm is a position among them.
        densities: Those at which arms are compared, in rising order.
        blocks: Their labels, if they are fitted.
        hump: Whether the curves have the terms in log density.
        counts: Whether the likelihood is of offspring counts, with a log link.
        has_mass: Whether offspring mass is fitted too.
        by_density: Whether the variance of a Gaussian response is a power of density.
    """

    labels: tuple[str, ...]
    densities: tuple[float, ...]
    blocks: tuple[str, ...] = ()
    hump: bool = False
    counts: bool = False
    has_mass: bool = False
    by_density: bool = False

    @property
    def responses(self) -> tuple[Response, ...]:
        return ("fecundity", "mass") if self.has_mass else ("fecundity",)

    @property
    def terms(self) -> tuple[tuple[str, str], ...]:
        """Those of `TERMS` that the curves have."""
        return TERMS if self.hump else TERMS[:2]

    @property
    def treated(self) -> range:
        """Every arm but the control."""
        return range(1, len(self.labels))

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and highest densities compared."""
        return self.densities[0], self.densities[-1]

    @property
    def centre(self) -> float:
        """The density d₀ about which the logarithmic terms are taken."""
        return math.sqrt(self.densities[0] * self.densities[-1])

    @cached_property
    def coefficients(self) -> dict[Response, list[str]]:
        """The names of each response's coefficients, in the order of the columns of `matrix`."""
        names = []
        for of_control, of_treatment in self.terms:
            names.append(of_control)
            names += [f"{of_treatment}[{label}]" for label in self.labels[1:]]
        names += [f"block[{label}]" for label in self.blocks[:-1]]  # the last is minus the sum of the others
        return {response: [PREFIX[response] + name for name in names] for response in self.responses}

    @cached_property
    def regressions(self) -> dict[Response, Regression]:
        """The regression of each response, on the columns of `matrix` as a `Dataset` names them."""
        terms = tuple(f"predictor_{j + 1}" for j in range(len(self.coefficients["fecundity"])))
        variance_by = "log_density" if self.by_density else ""
        normal = partial(Regression, FAMILIES["normal"], terms=terms, variance_by=variance_by)
        counts = Regression(FAMILIES["negative-binomial"], "offspring", terms, size="females")
        found = {"fecundity": counts if self.counts else normal("fecundity"), "mass": normal("offspring_mass")}
        return {response: found[response] for response in self.responses}

    def theta(self, values: Mapping[str, float], response: Response) -> Floats:
        """The parameters of one response's regression, in its order."""
        scatter = ["dispersion"] if self.is_logged(response) else ["residual_sd", "variance_power"]
        names = [*self.coefficients[response], *(PREFIX[response] + name for name in scatter)]
        return np.array([values[name] for name in names if name in values])

    def is_logged(self, response: Response) -> bool:
        """Whether the predictor of this response is its logarithm, as it is for counts of offspring."""
        return self.counts and response == "fecundity"

    def matrix(self, arm: ArrayLike, density: ArrayLike, block: ArrayLike = -1) -> Floats:
        """The design matrix, of shape (points, coefficients). Arguments broadcast. Block -1 is the average block."""
        arm, density, block = (np.atleast_1d(each)[:, None] for each in np.broadcast_arrays(arm, density, block))
        arms = np.column_stack([np.ones(len(arm)), arm == np.array(self.treated)])
        columns = [arms, arms * density]
        if self.hump:
            columns.append(arms * np.log(density / self.centre))
        # Each block but the last has a column, in which the last is -1, so that the effects sum to zero.
        last = len(self.blocks) - 1
        columns.append(1.0 * (block == np.arange(last)) - (block == last))
        return np.column_stack(columns)

    def beta(self, values: Coefficients, response: Response) -> Floats:
        """The coefficients of one response, of shape (coefficients,) or (draws, coefficients)."""
        return np.array([values[name] for name in self.coefficients[response]]).T

    def mean(self, beta: Floats, response: Response, matrix: Floats) -> Floats:
        """Fecundity per female, or mass, at the rows of a design `matrix`. Shape (draws, points) or (points,)."""
        linear = beta @ matrix.T
        return np.exp(np.minimum(linear, 200.0)) if self.is_logged(response) else linear

    def curve(self, values: Coefficients, response: Response, arm: int, densities: ArrayLike) -> Floats:
        """The fitted mean of one arm in the average block, of shape (draws, densities) or (densities,)."""
        beta = self.beta(values, response)
        mean = self.mean(beta, response, self.matrix(arm, densities))
        if self.is_logged(response):
            return mean
        # A line that is zero to within the precision of the search is zero, as for an arm with no offspring.
        return np.where(np.abs(mean) > 1e-7 * np.abs(beta[..., :1]), mean, 0.0)


def design_of(data: Dataset) -> Design:
    return data.extras["design"]


def predictors(data: Dataset) -> Floats:
    """The rows of `Design.matrix` that a data set carries as its last columns."""
    return data.rows[:, -len(design_of(data).coefficients["fecundity"]) :]


def observed(data: Dataset, response: Response) -> Floats:
    """Offspring per female, or mass with NaN where it was not measured."""
    if response == "mass":
        return data["offspring_mass"]
    if design_of(data).counts:
        return data["offspring"] / data["females"]
    return data["fecundity"]


def moments(values: Mapping[str, float], data: Dataset, response: Response) -> tuple[Floats, Floats]:
    """The mean and the variance that the model gives to each value of `observed`."""
    design = design_of(data)
    mean, variance = design.regressions[response].moments(design.theta(values, response), data)
    if design.is_logged(response):  # the regression is of whole vials
        return mean / data["females"], variance / data["females"] ** 2
    return mean, variance
