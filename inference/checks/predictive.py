"""Whether the fitted model could have produced the data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from allee.data.notes import Note
from allee.inference.likelihood import Likelihood
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.description.findings import Misfit
from allee.models.runtime.progress import progress

EXTREME = 0.01
_REPLICATES = 500
_CELLS = 20_000_000


class PredictiveCheck(NamedTuple):
    """Attributes:
    shares: For each feature, the share of simulated data sets in which it exceeds the observed, ties counting half.
    replicates: The number of simulated data sets.
    misfits: The features in which the data are extreme.
    """

    shares: dict[str, float]
    replicates: int
    misfits: tuple[str, ...]


def predictive_check(likelihood: Likelihood, thetas: Floats, seed: int) -> PredictiveCheck:
    """`thetas` are posterior draws, or the one best estimate. Using the data twice makes the check slow to complain."""
    likelihood.check_simulator(thetas[len(thetas) // 2])
    count = int(np.clip(_CELLS // len(likelihood.data), 200, _REPLICATES))
    rng = stream(seed, "predictive check")
    scores: list[list[float]] = []
    with progress("Checking the fit against the data", count) as advance, np.errstate(all="ignore"):
        for theta in thetas[np.linspace(0, len(thetas) - 1, count).astype(int)]:
            responses = likelihood.model.simulate(likelihood.values(theta), likelihood.data, rng)
            if len(thetas) > 1 or not scores:
                observed = _features(likelihood, theta, likelihood.data, list(responses))
            simulated = _features(likelihood, theta, likelihood.data.with_columns(responses), list(responses))
            scores.append([np.sign(simulated[name] - value) for name, value in observed.items()])
            advance()
    shares = dict(zip(observed, ((1 + np.nan_to_num(scores).mean(axis=0)) / 2).tolist(), strict=True))
    one_sided = [name for name, value in observed.items() if isinstance(value, Misfit)]
    misfits = [
        name for name, share in shares.items() if share < EXTREME or (share > 1 - EXTREME and name not in one_sided)
    ]
    return PredictiveCheck(shares, count, tuple(misfits))


def predictive_notes(check: PredictiveCheck) -> list[Note]:
    sides = {name: "higher" if check.shares[name] < 0.5 else "lower" for name in check.misfits}
    return [Note.of("fit.misfit", feature=name, side=side, share=1 - EXTREME) for name, side in sides.items()]


def _features(likelihood: Likelihood, theta: Floats, data: Dataset, responses: Sequence[str]) -> Mapping[str, float]:
    if own := likelihood.model.discrepancies(likelihood.values(theta), data):
        return own
    features: dict[str, float] = {"overall misfit": Misfit(-likelihood.pointwise(theta, data).sum())}
    for name in responses:
        column, title = data.numbers(name), name.replace("_", " ")
        values = column if np.isnan(column).all() else column[~np.isnan(column)]
        features |= {f"spread of {title}": values.std(), f"largest {title}": values.max()}
        features[f"smallest {title}"] = values.min()
    return features
