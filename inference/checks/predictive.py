"""Whether the fitted model could have produced the data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from allee.data.notes import Note
from allee.inference.likelihood import Likelihood
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import evenly, stream
from allee.models.description.findings import Misfit
from allee.models.runtime.progress import progress

EXTREME = 0.01
_REPLICATES = 500
_FEWEST_REPLICATES = 200
_CELLS = 20_000_000  # rows times replicates, past which a long table gets fewer


class PredictiveCheck(NamedTuple):
    """What `predictive_check` found.

    Attributes:
        shares: For each feature, the share of simulations in which it exceeds the observed. Ties count half.
        replicates: The number of simulated data sets.
        misfits: The features in which the data are extreme.
    """

    shares: dict[str, float]
    replicates: int
    misfits: tuple[str, ...]


def predictive_check(likelihood: Likelihood, thetas: Floats, seed: int) -> PredictiveCheck:
    """Compare features of the data with those of data simulated from the fit: a posterior predictive check.

    `thetas`, of shape (draws, parameters), are posterior draws or the one best estimate. The check uses the data
    twice, and so is slow to complain.
    """
    likelihood.check_simulator(thetas[len(thetas) // 2])
    count = int(np.clip(_CELLS // len(likelihood.data), _FEWEST_REPLICATES, _REPLICATES))
    rng = stream(seed, "predictive check")
    signs: list[list[float]] = []
    with progress("Checking the fit against the data", count) as advance, np.errstate(all="ignore"):
        for theta in thetas[evenly(len(thetas), count)]:
            responses = likelihood.model.simulate(likelihood.values(theta), likelihood.data, rng)
            # A feature may depend on the parameters, so the data's own change unless there is only one estimate.
            if len(thetas) > 1 or not signs:
                observed = _features(likelihood, theta, likelihood.data, list(responses))
            simulated = _features(likelihood, theta, likelihood.data.with_columns(responses), list(responses))
            signs.append([np.sign(simulated[name] - value) for name, value in observed.items()])
            advance()
    # A sign is 1 above the observed value and -1 below it. A tie, or a feature with no value, counts half.
    mean_signs = np.nan_to_num(signs).mean(axis=0)
    shares = dict(zip(observed, ((1 + mean_signs) / 2).tolist(), strict=True))
    misfits = [name for name, share in shares.items() if _is_extreme(share, observed[name])]
    return PredictiveCheck(shares, count, tuple(misfits))


def _is_extreme(share_above: float, observed: float) -> bool:
    """Whether a feature of the data lies in a tail of the simulated ones. A low `Misfit` is no fault."""
    if share_above < EXTREME:
        return True
    return share_above > 1 - EXTREME and not isinstance(observed, Misfit)


def predictive_notes(check: PredictiveCheck) -> list[Note]:
    """A caution for each feature in which the data are extreme, which says on which side."""
    sides = {name: "higher" if check.shares[name] < 0.5 else "lower" for name in check.misfits}
    return [Note.of("fit.misfit", feature=name, side=side, share=1 - EXTREME) for name, side in sides.items()]


def _features(likelihood: Likelihood, theta: Floats, data: Dataset, responses: Sequence[str]) -> Mapping[str, float]:
    """The model's own features of a data set, or else its overall misfit and each response's spread and extremes."""
    if own := likelihood.model.discrepancies(likelihood.values(theta), data):
        return own
    features: dict[str, float] = {"overall misfit": Misfit(-likelihood.pointwise(theta, data).sum())}
    for name in responses:
        title = name.replace("_", " ")
        values = data.numbers(name)
        if not np.isnan(values).all():
            values = values[~np.isnan(values)]
        features[f"spread of {title}"] = values.std()
        features[f"largest {title}"] = values.max()
        features[f"smallest {title}"] = values.min()
    return features
