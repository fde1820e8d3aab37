"""The posterior, and the draws that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allee.inference.convergence import convergence
from allee.inference.likelihood import Likelihood
from allee.inference.parts import joined_statistics, part_seed
from allee.models.draws import stream
from allee.models.priors import Floats
from allee.models.tasks import over_rows, run_tasks

_STORED_CELLS = 10_000_000  # per array; past it, fewer draws are kept for each observation
_PRIOR_DRAWS = 500
_SHORT_R_HAT = 1.05
_CRAWLING = 300  # steps a draw, past which smaller ones would take minutes and settle nothing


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

    @property
    def flat(self) -> Floats:
        return self.values.reshape(-1, self.values.shape[-1])

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())


class Chains(NamedTuple):
    values: Floats
    statistics: dict[str, NDArray[Any]]
    target_accept: float
    passed: bool


def sample_posterior(likelihood: Likelihood, draws: int, seed: int) -> Posterior:
    """Sample `draws` per chain, then simulate from the posterior and the prior."""
    values, statistics, target_accept, _ = run_chains(likelihood, draws, seed)
    chains, _, size = values.shape
    stride = min(-(-chains * draws * len(likelihood.data) // _STORED_CELLS), draws)
    kept = values[:, ::stride].reshape(-1, size)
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
    )


def run_chains(likelihood: Likelihood, draws: int, seed: int, short: bool = False) -> Chains:
    """Run NUTS, and up to twice more with smaller steps and longer chains if it diverged or mixed poorly.

    `short` is for one of many simulated data sets: less warm-up, and a looser R-hat.
    """
    from allee.inference.nuts import Sampler, Tuning

    if likelihood.parts:
        return _by_parts(likelihood, draws, seed, short)
    sampler = Sampler(likelihood)
    usual = Tuning(), Tuning(warmup=800, target_accept=0.99, thin=2), Tuning(warmup=1500, target_accept=0.995, thin=4)
    for tuning in (Tuning(warmup=250), Tuning(target_accept=0.99, thin=2)) if short else usual:
        values, statistics = sampler.sample(draws, seed, tuning)
        mixing = (convergence(values[..., i]) for i in np.flatnonzero(likelihood.free))
        mixed = (check.r_hat < _SHORT_R_HAT if short else check.passed for check in mixing)
        passed = not statistics["diverging"].any() and all(mixed)
        if passed or statistics["n_steps"].mean() > _CRAWLING:
            break
    return Chains(values, statistics, tuning.target_accept, passed)


def short_posterior(likelihood: Likelihood, draws: int, seed: int) -> Posterior | None:
    """The draws alone, for one of many simulated data sets. None if the sampler fails."""
    from allee.inference.nuts import SamplerError

    try:
        values, statistics, target_accept, passed = run_chains(likelihood, draws, seed, short=True)
    except SamplerError:
        return None
    if not passed:
        return None
    none = np.empty(0)
    pointwise = _pointwise(likelihood, values.reshape(-1, values.shape[-1])).reshape(*values.shape[:2], -1)
    return Posterior(values, statistics, target_accept, none, 1, pointwise, {}, none, {})


def _by_parts(likelihood: Likelihood, draws: int, seed: int, short: bool) -> Chains:
    """Each part has its own sampler, so that only a hard one is run again."""
    parts = [part for part in likelihood.parts if part.likelihood.free.any()]
    jobs = [(part.likelihood, draws, part_seed(seed, n), short) for n, part in enumerate(parts)]
    each = run_tasks(_of_part, jobs, "Sampling the posterior of each part")
    values = np.zeros((*each[0].values.shape[:2], len(likelihood.names)))
    for part, chains in zip(parts, each, strict=True):
        values[..., part.positions] = chains.values
    statistics = joined_statistics([chains.statistics for chains in each])
    return Chains(
        likelihood.held(values), statistics, max(one.target_accept for one in each), all(one.passed for one in each)
    )


def _of_part(job: tuple[Likelihood, int, int, bool]) -> Chains:
    return run_chains(*job)


def draw_from_priors(likelihood: Likelihood, count: int, rng: np.random.Generator) -> Floats:
    columns = [parameter.distribution.quantile(rng.random(count)) for parameter in likelihood.parameters]
    return likelihood.held(np.column_stack(columns))


def simulate_responses(
    likelihood: Likelihood, thetas: Floats, chains: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """Simulated data for each row of `thetas`. A draw too extreme to simulate from gives NaN."""
    responses: dict[str, Floats] = {}
    for n, theta in enumerate(thetas):
        try:
            with np.errstate(all="ignore"):
                simulated = likelihood.model.simulate(likelihood.values(theta), likelihood.data, rng)
        except (ValueError, OverflowError):
            if not responses and n == len(thetas) - 1:
                raise
            continue
        for name, column in simulated.items():
            if name not in responses:
                responses[name] = np.full((len(thetas), len(likelihood.data)), np.nan)
            responses[name][n] = column
    return {name: values.reshape(chains, -1, len(likelihood.data)) for name, values in responses.items()}


def _pointwise(likelihood: Likelihood, thetas: Floats) -> Floats:
    return np.array([np.add.reduceat(likelihood.pointwise(theta), likelihood.data.unit_starts) for theta in thetas])
