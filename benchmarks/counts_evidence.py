"""How often the verdict on yearly counts is right, on seeded series that are simulated without the package.

Each series has up to 40 yearly counts with lognormal error, and is fitted by `allee.fit` with maximum likelihood.
"""

import math
import sys
import time
from collections import Counter

import numpy as np
import pandas as pd
from measure import show

import allee
from allee.models.progress import hidden_progress

SERIES, YEARS = 200, 40
RICKER = {  # first size, r, K, and the standard deviations of process and observation
    "steady at 100": (100, 0.3, 100, 0.1, 0.2),
    "growing from 15": (15, 0.2, 500, 0.1, 0.15),
    "small and noisy": (20, 0.5, 30, 0.2, 0.3),
    "falling from 300": (300, 0.04, 40, 0.1, 0.1),
}
ALLEE, THRESHOLD = (32, 0.4, 300, 0.1, 0.1), 30.0


def series(rng, first, rate, capacity, process, error, theta=0.0):
    """The counts, which end at the first zero, and the true sizes."""
    sizes, counts = [first], []
    while len(counts) < YEARS and (not counts or counts[-1]):
        size = sizes[-1]
        counts.append(round(size * rng.lognormal(0, error)))
        sizes.append(size * size / (size + theta) * math.exp(rate * (1 - size / capacity) + rng.normal(0, process)))
    return pd.DataFrame({"year": 1980 + np.arange(len(counts)), "count": counts}), np.array(sizes[:-1])


def fitted(frame, seed, bootstrap):
    model = allee.Counts(observation_error="estimated", runs=10, horizon=1)
    return allee.fit(model, frame, method="mle", bootstrap=bootstrap, seed=seed, cores=1)


def share(hits, total):
    rate = hits / max(total, 1)
    return f"{hits} of {total}, {rate:.1%} ± {math.sqrt(rate * (1 - rate) / max(total, 1)):.1%}"


def without_an_effect(count):
    rng, verdicts = np.random.default_rng(1), {name: Counter() for name in RICKER}
    for n in range(count):
        name = list(RICKER)[n % len(RICKER)]
        verdicts[name][fitted(series(rng, *RICKER[name])[0], n, 0).findings.verdicts["allee_effect"]] += 1
    total = sum(verdicts.values(), Counter())
    show("Ricker series: supported", share(total["supported"], count), "at most 5%")
    for name, found in verdicts.items():
        show(f"  {name}", ", ".join(f"{verdict} {times}" for verdict, times in sorted(found.items())))


def through_a_threshold(count):
    rng, theta = np.random.default_rng(2), THRESHOLD * math.expm1(ALLEE[1] * (1 - THRESHOLD / ALLEE[2]))
    results = []
    while len(results) < count:
        frame, sizes = series(rng, *ALLEE, theta)
        if sizes.min() < THRESHOLD:
            fit = fitted(frame, len(results), 200)
            found, verdict = fit.estimates["mle"]["allee_threshold"], fit.findings.verdicts["allee_effect"]
            results.append(
                {
                    "recovered": sizes[-1] > THRESHOLD,
                    "supported (power)": verdict == "supported",
                    "not supported": verdict == "not supported",
                    "95% interval holds the threshold": found.lower <= THRESHOLD <= found.upper,
                    "that interval has an upper end": found.upper < math.inf,
                    "unreliable fit": not fit.reliable,
                }
            )
    table = pd.DataFrame(results)
    for name in table.columns[1:]:
        parts = [f"{label} {table[name][table['recovered'] == ended].sum()}" for label, ended in _FATES.items()]
        show(f"Threshold series: {name}", f"{share(table[name].sum(), count)} ({', '.join(parts)})")
    show("Threshold series that recovered", share(table["recovered"].sum(), count))


_FATES = {"recovered": True, "lost": False}


def main(count=SERIES):
    began = time.process_time()
    with hidden_progress():
        without_an_effect(count)
        through_a_threshold(count)
    show("CPU time", f"{time.process_time() - began:.0f} s", "at most 300 s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
