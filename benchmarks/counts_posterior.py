"""How often the posterior interval holds a real threshold, on the kinds of series in counts_evidence.py."""

import numpy as np
import pandas as pd
from counts_evidence import ALLEE, THRESHOLD, series, share
from measure import show

import allee
from allee.data.reader import read_table
from allee.inference.intervals import equal_tailed
from allee.inference.likelihood import Likelihood
from allee.inference.nuts import Sampler, Tuning
from allee.models.counts.dynamics import zero_growth
from allee.models.progress import hidden_progress
from allee.models.tasks import Threads, using

SERIES = 60


def holds(frame, seed):
    """From four short chains, with no second attempt."""
    model = allee.Counts(observation_error="estimated")
    likelihood = Likelihood.of(model, model.prepare(read_table(frame, model.layouts())))
    values = Sampler(likelihood).sample(150, seed, Tuning(warmup=200))[0]
    lower, _, upper = equal_tailed(zero_growth(values.reshape(-1, values.shape[-1]))[:, 0], 0.95)
    return lower <= THRESHOLD <= upper


def main():
    rng, results = np.random.default_rng(3), []
    with hidden_progress(), using(Threads(1)):
        while len(results) < SERIES:
            harvested = len(results) % 2
            frame, sizes = series(rng, 80, *ALLEE, harvest=0.3) if harvested else series(rng, 32, *ALLEE)
            if sizes.min() < THRESHOLD:
                kind = "harvested" if harvested else "recovered" if sizes[-1] > THRESHOLD else "lost"
                results.append((kind, holds(frame, len(results))))
    column = pd.DataFrame(results, columns=["kind", "holds"]).set_index("kind")["holds"]
    parts = [f"{kind} {hits.sum()}/{len(hits)}" for kind, hits in column.groupby("kind")]
    show("Threshold series: 95% posterior interval holds it", f"{share(column.sum(), SERIES)} ({', '.join(parts)})")


if __name__ == "__main__":
    main()
