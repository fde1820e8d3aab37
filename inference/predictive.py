"""Whether the fitted model could have produced the data."""

from collections.abc import Mapping, Sequence

import numpy as np

from allee.inference.likelihood import Likelihood
from allee.models.dataset import Dataset
from allee.models.draws import stream
from allee.models.findings import Note
from allee.models.priors import Floats
from allee.models.progress import progress

EXTREME = 0.01
_REPLICATES = 500
_CELLS = 20_000_000


def predictive_check(likelihood: Likelihood, thetas: Floats, seed: int) -> tuple[dict[str, float], int]:
    """For each feature, the share of simulated data sets in which it exceeds the observed, ties counting half.

    `thetas` are posterior draws, or the one best estimate. Either way the data are used twice, which makes the check
    slow to complain. Also gives the number of simulated data sets.
    """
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
    shares = (1 + np.nan_to_num(scores).mean(axis=0)) / 2
    return dict(zip(observed, shares.tolist(), strict=True)), count


def predictive_notes(shares: Mapping[str, float]) -> list[Note]:
    return [
        Note(
            f"The model does not fit the data well: the {name} in the data is {'higher' if share < 0.5 else 'lower'} "
            f"than in {1 - EXTREME:.0%} of data sets simulated from the fit. The estimates may be biased and the "
            "intervals the wrong width. Look for errors in the table, or try another form of the model."
        )
        for name, share in shares.items()
        if is_extreme(name, share)
    ]


def is_extreme(name: str, share: float) -> bool:
    """A feature called a misfit counts only when it is high."""
    return share < EXTREME or (share > 1 - EXTREME and "misfit" not in name)


def _features(likelihood: Likelihood, theta: Floats, data: Dataset, responses: Sequence[str]) -> Mapping[str, float]:
    if own := likelihood.model.discrepancies(likelihood.values(theta), data):
        return own
    features = {"overall misfit": -float(likelihood.pointwise(theta, data).sum())}
    for name in responses:
        column, title = data.numbers(name), name.replace("_", " ")
        values = column if np.isnan(column).all() else column[~np.isnan(column)]
        features |= {f"spread of {title}": values.std(), f"largest {title}": values.max()}
        features[f"smallest {title}"] = values.min()
    return features
