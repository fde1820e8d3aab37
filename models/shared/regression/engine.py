"""A regression with any family and any crossed or nested random effects, for maximum likelihood and the posterior.

    η = Σ coefficient × term + offset - ln(1 + half_saturation × saturation) + Σ the effect of each factor's level

A model describes each of its responses as a `Regression`, by the names of columns of its `Dataset`, and then needs no
likelihood or simulator of its own:

    def prepare(self, table):
        columns = {"calves": ..., "cows": ..., "one": 1.0, "snow": ..., "year": codes from 0}
        calves = Regression(FAMILIES["binomial"], "calves", ("one", "snow"), size="cows", factors=("year",))
        return Dataset.of(columns, constants_of(columns, calves), extras={"regression": calves})

    def kernel(self):
        return kernel  # of `allee.models.shared.regression.kernel`

    def simulate(self, values, data, rng):
        return {"calves": data.extras["regression"].simulate(np.array(list(values.values())), data, rng)}

Its parameters must be in this order, without those that it lacks: the coefficients, the half-saturation, the dispersion
or residual SD, the variance power, then the SD of each factor. Several regressions in one `constants_of` are
independent, and their parameters follow one another. A row whose response is NaN is passed over. Random effects are
integrated out for both methods, so they are never parameters; `Regression.effects` recovers them.

A model whose η is not of that form writes a short kernel of its own. It fills ETA, RESPONSE, SIZE and DISPERSION in a
matrix of `laplace.COLUMNS`, hands one cluster at a time to `quadrature.quadrature` or `laplace.laplace`, adds
`terms.constant_part`, and carries BY_ETA to its own parameters by the chain rule.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.models.arrays import Floats, Integers
from allee.models.description.dataset import Dataset
from allee.models.shared.regression.families import NORMAL, Family
from allee.models.shared.regression.kernel import evaluate


@dataclass(frozen=True)
class Regression:
    """The regression of one response. All but `family` name columns, and an empty name means that none is used.

    Attributes:
        terms: One for each coefficient, an intercept's ones included. They stand side by side in the data, in order.
        size: Trials, exposure or a known standard error: see `families`. Without it, 1, or no known error.
        saturation: 1 / N, to multiply the odds, the mean or the hazard by N / (N + half_saturation). A negative
            half-saturation gives the mirror image, a fall to a floor.
        variance_by: For the normal, z in a residual variance of SD² × exp(variance power × z).
        factors: Each holds the number, from 0, of the row's level of a random effect.
        cluster: Runs of rows with one value here share no effect with other rows, and are integrated apart. This makes
            nested factors quick, and lets whole clusters be resampled. `clustered` finds it.
    """

    family: Family
    response: str
    terms: tuple[str, ...]
    size: str = ""
    offset: str = ""
    saturation: str = ""
    variance_by: str = ""
    factors: tuple[str, ...] = ()
    cluster: str = ""

    def predictor(self, theta: Floats, data: Dataset) -> Floats:
        """η for each row, without random effects. Here and below, `theta` begins with this regression's parameters."""
        first = data.names.index(self.terms[0])
        count = len(self.terms)
        eta = data.rows[:, first : first + count] @ theta[:count]
        if self.offset:
            eta += data.numbers(self.offset)
        if self.saturation:
            eta += saturating(theta[count], data.numbers(self.saturation))
        return eta

    def moments(self, theta: Floats, data: Dataset, effects: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The mean and variance of each row's response, given the sum of its random `effects`."""
        return self.family.moments(self.predictor(theta, data) + effects, *self._size_and_dispersion(theta, data))

    def simulate(self, theta: Floats, data: Dataset, rng: np.random.Generator) -> Floats:
        """New responses, with new random effects. A response that is NaN stays so."""
        eta = self.predictor(theta, data)
        for name, sd in zip(self.factors, theta[self._first_sd :], strict=False):
            codes = self._levels(name, data)
            eta += sd * rng.standard_normal(codes.max() + 1)[codes]
        drawn = self.family.draw(eta, *self._size_and_dispersion(theta, data), rng)
        return np.where(np.isnan(data.numbers(self.response)), np.nan, drawn)

    def effects(
        self, thetas: Floats, data: Dataset, rng: np.random.Generator | None = None, only: Collection[str] = ()
    ) -> dict[str, Floats]:
        """For each factor, or `only` some, its levels' effects given the data, of shape (rows of `thetas`, levels).

        They are the modes, or with `rng` joint draws from the normal approximation about the modes.
        """
        columns = {name: data.numbers(name) for name in data.names}
        levels = {name: int(columns[name].max()) + 1 for name in self.factors}
        found = {name: np.empty((len(thetas), count)) for name, count in levels.items() if name in (only or levels)}
        if not found:
            return found
        record = constants_of(columns, self)
        order = _largest_first(self.factors, columns)
        shape = (len(self.factors), max(levels.values()))
        for n, theta in enumerate(np.array(thetas, dtype=float, order="C")):
            # The kernel turns standard normal numbers into effects, in place.
            effects = rng.standard_normal(shape) if rng else np.zeros(shape)
            pointwise = np.zeros(len(data))
            evaluate(theta, False, data.rows, record, pointwise, np.zeros(len(theta)), effects)
            if not np.isfinite(pointwise.sum()):
                effects.fill(np.nan)
            for name, values in found.items():
                values[n] = effects[order.index(name), : levels[name]]
        return found

    @property
    def _first_sd(self) -> int:
        """The position among the parameters of the first factor's SD."""
        return len(self.terms) + bool(self.saturation) + self.family.dispersed + bool(self.variance_by)

    def _size_and_dispersion(self, theta: Floats, data: Dataset) -> tuple[Floats | float, Floats | float]:
        """Each row's size and dispersion, as a `Family` takes them. The normal's dispersion is its whole variance."""
        at_scatter = len(self.terms) + bool(self.saturation)
        size = data.numbers(self.size) if self.size else 1.0
        scatter = theta[at_scatter] if self.family.dispersed else 0.0
        if self.family.distribution != NORMAL:
            return size, scatter
        variance = scatter**2
        if self.variance_by:
            variance = variance * np.exp(theta[at_scatter + 1] * data.numbers(self.variance_by))
        if self.size:
            variance = variance + size**2
        return size, variance

    def _levels(self, factor: str, data: Dataset) -> Integers:
        """Each row's level of a `factor`. A cluster that was resampled twice has levels of its own each time."""
        codes = data.codes(factor)
        if not self.cluster or factor == self.cluster:
            return codes
        return pd.factorize(data.codes(self.cluster) * (codes.max() + 1) + codes)[0]


def constants_of(columns: Mapping[str, ArrayLike], *regressions: Regression) -> Floats:
    """The constants that tell the kernel of these regressions, for a `Dataset` with these columns in this order."""
    return np.array([field for each in regressions for field in _record(each, columns)], dtype=float)


def _record(regression: Regression, columns: Mapping[str, ArrayLike]) -> list[int]:
    """One regression as the numbers that the kernel reads, in the order of its `_Fields`."""
    names = list(columns)
    family = regression.family
    terms = regression.terms
    first_term = names.index(terms[0])
    if tuple(names[first_term : first_term + len(terms)]) != terms:
        raise ValueError(f"The terms {terms} must stand side by side among the columns {names}.")
    record = [family.distribution, family.link, family.dispersed, first_term, len(terms)]
    for name in (
        regression.response,
        regression.size,
        regression.offset,
        regression.saturation,
        regression.variance_by,
        regression.cluster,
    ):
        record.append(names.index(name) if name else -1)
    record.append(len(regression.factors))
    for name in _largest_first(regression.factors, columns):
        record += [names.index(name), regression.factors.index(name)]
    return record


def saturating(half_saturation: Floats | float, inverse_size: Floats) -> Floats:
    """The saturating term of η, ln(N / (N + half_saturation)), or its mirror image for a negative half-saturation."""
    return -np.copysign(np.log1p(np.abs(half_saturation) * inverse_size), half_saturation)


def clustered(factors: pd.DataFrame) -> str:
    """The column within whose levels all the others are nested, or an empty name if some are crossed.

    Sort the rows by it before numbering the levels of each factor in order of appearance.
    """
    for outer in factors:
        if all(factors.groupby(inner)[outer].nunique().max() == 1 for inner in factors if inner != outer):
            return str(outer)
    return ""


def _largest_first(factors: tuple[str, ...], columns: Mapping[str, ArrayLike]) -> list[str]:
    """The factors by their numbers of levels. Laplace's approximation is quickest with the largest first."""
    return sorted(factors, key=lambda name: -np.max(columns[name]))
