"""The posterior, and the draws that go with it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.inference.likelihood import Likelihood
from allee.inference.posterior.chains import run_chains
from allee.inference.posterior.errors import SamplerError
from allee.models.arrays import Floats
from allee.models.description.draws import stream
from allee.models.runtime.progress import progress
from allee.models.runtime.tasks import one_thread, over_rows

_STORED_CELLS = 10_000_000  # per array; past it, fewer draws are kept for each observation
_PRIOR_DRAWS = 500
_FEW_ROWS = 500


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws from the posterior and the prior, with the data that each predicts.

    Attributes:
        values: Shape (chains, draws, parameters).
        statistics: The sampler's record of each draw.
        log_prior: Shape (chains, draws, parameters); 0 for held parameters and random effects.
        pointwise: The log-likelihood of each row or cluster, of shape (chains, kept draws, units). A large table
            keeps one draw in `stride`, here and in `predictive`.
        predictive: For each response, simulated data of shape (chains, kept draws, rows).
        prior: Shape (draws, parameters), with `prior_predictive` of shape (1, draws, rows).
        log_evidence: The log marginal likelihood of each part, where the sampler gives it.
    """

    values: Floats
    statistics: Mapping[str, NDArray[Any]]
    target_accept: float
    log_prior: Floats
    stride: int
    pointwise: Floats
    predictive: Mapping[str, Floats]
    prior: Floats
    prior_predictive: Mapping[str, Floats]
    log_evidence: tuple[float, ...] = ()

    @property
    def flat(self) -> Floats:
        return self.values.reshape(-1, self.values.shape[-1])

    @property
    def can_diverge(self) -> bool:
        """Whether the sampler was NUTS. Metropolis follows no trajectory."""
        return "step_size" in self.statistics

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())


def sample_posterior(likelihood: Likelihood, draws: int, seed: int) -> Posterior:
    """Sample `draws` per chain, then simulate from the posterior and the prior."""
    values, statistics, target_accept, _, log_evidence = run_chains(likelihood, draws, seed)
    chains, _, size = values.shape
    stride = min(math.ceil(chains * draws * len(likelihood.data) / _STORED_CELLS), draws)
    kept = values[:, ::stride].reshape(-1, size)
    with one_thread(likelihood.is_mostly_python or len(likelihood.data) < _FEW_ROWS):
        pointwise = over_rows(partial(_pointwise, likelihood), [kept], "Log-likelihood of each observation")
    prior = draw_from_priors(likelihood, min(_PRIOR_DRAWS, len(kept)), stream(seed, "prior"))
    log_prior = np.zeros(values.shape)
    for i, parameter in enumerate(likelihood.parameters):
        if parameter.fixed is None and not parameter.latent:
            log_prior[..., i] = parameter.distribution.log_density(values[..., i])
    return Posterior(
        values=values,
        statistics=statistics,
        target_accept=target_accept,
        log_prior=log_prior,
        stride=stride,
        pointwise=pointwise.reshape(chains, -1, pointwise.shape[-1]),
        predictive=simulate_responses(likelihood, kept, chains, stream(seed, "posterior predictive")),
        prior=prior,
        prior_predictive=simulate_responses(likelihood, prior, 1, stream(seed, "prior predictive")),
        log_evidence=log_evidence,
    )


def short_posterior(likelihood: Likelihood, draws: int, seed: int) -> Posterior | None:
    """The draws alone, for one of many simulated data sets. None if the sampler fails."""
    try:
        values, statistics, target_accept, passed, _ = run_chains(likelihood, draws, seed, short=True)
    except SamplerError:
        return None
    if not passed:
        return None
    none = np.empty(0)
    pointwise = _pointwise(likelihood, values.reshape(-1, values.shape[-1])).reshape(*values.shape[:2], -1)
    return Posterior(values, statistics, target_accept, none, 1, pointwise, {}, none, {})


def draw_from_priors(likelihood: Likelihood, count: int, rng: np.random.Generator) -> Floats:
    """Draws of shape (count, parameters) from the priors, with the held parameters at their values."""
    columns = [parameter.distribution.quantile(rng.random(count)) for parameter in likelihood.parameters]
    return likelihood.held(np.column_stack(columns))


def simulate_responses(
    likelihood: Likelihood, thetas: Floats, chains: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """Simulated data for each row of `thetas`. A draw too extreme to simulate from gives NaN."""
    responses: dict[str, Floats] = {}
    with progress("Simulating data from each draw", len(thetas)) as advance, np.errstate(all="ignore"):
        for n, theta in enumerate(thetas):
            advance()
            try:
                simulated = likelihood.model.simulate(likelihood.values(theta), likelihood.data, rng)
            except (ValueError, OverflowError):
                # If not one draw could be simulated from, the fault is the model's and not the draw's.
                if not responses and n == len(thetas) - 1:
                    raise
                continue
            for name, column in simulated.items():
                if name not in responses:
                    responses[name] = np.full((len(thetas), len(likelihood.data)), np.nan)
                responses[name][n] = column
    return {name: values.reshape(chains, -1, len(likelihood.data)) for name, values in responses.items()}


def _pointwise(likelihood: Likelihood, thetas: Floats) -> Floats:
    """The log-likelihood of each row or cluster at each draw, of shape (draws, units)."""
    return np.array([likelihood.by_unit(theta) for theta in thetas])
