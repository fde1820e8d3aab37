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
    "declining steadily": (5000, -0.05, math.inf, 0.05, 0.1),
}
THRESHOLD = 30.0
ALLEE = (0.4, 300, 0.1, 0.1, THRESHOLD * math.expm1(0.4 * (1 - THRESHOLD / 300)))  # the same after the first, and θ


def series(rng, first, rate, capacity, process, error, theta=0.0, harvest=0.0):
    """The table, which ends at the first zero, and the true sizes. A harvest runs from year 12 to the threshold."""
    sizes, rows = [first], []
    while len(rows) < YEARS and (not rows or rows[-1][1]):
        removed = round(harvest * sizes[-1]) if len(rows) >= 12 and min(sizes) > THRESHOLD else 0
        rows.append((1980 + len(rows), round(sizes[-1] * rng.lognormal(0, error)), removed))
        size = sizes[-1] - removed
        sizes.append(size * size / (size + theta) * math.exp(rate * (1 - size / capacity) + rng.normal(0, process)))
    return pd.DataFrame(rows, columns=["year", "count", "removed"]), np.array(sizes[:-1])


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
    """Half are harvested down through the threshold. Half start at 32 and are kept if they dip below it."""
    rng, results = np.random.default_rng(2), []
    while len(results) < count:
        harvested = len(results) % 2
        frame, sizes = series(rng, 80, *ALLEE, harvest=0.3) if harvested else series(rng, 32, *ALLEE)
        if sizes.min() < THRESHOLD:
            fit = fitted(frame, len(results), 120)
            found, verdict = fit.estimates["mle"]["allee_threshold"], fit.findings.verdicts["allee_effect"]
            holds = found.lower <= THRESHOLD <= found.upper
            results.append(
                {
                    "kind": "harvested" if harvested else "recovered" if sizes[-1] > THRESHOLD else "lost",
                    "supported (power)": verdict == "supported",
                    "not supported": verdict == "not supported",
                    "95% bootstrap interval holds the threshold": holds,
                    "it has an upper end": found.upper < math.inf,
                    "it misses, with no warning that it may": not holds and "never seen well" not in str(fit.warnings),
                    "unreliable fit": not fit.reliable,
                }
            )
    table = pd.DataFrame(results).set_index("kind")
    for name, column in table.items():
        parts = [f"{kind} {hits.sum()}/{len(hits)}" for kind, hits in column.groupby("kind")]
        show(f"Threshold series: {name}", f"{share(column.sum(), count)} ({', '.join(parts)})")


def main(count=SERIES):
    began = time.process_time()
    with hidden_progress():
        without_an_effect(count // 4 * len(RICKER))
        through_a_threshold(count)
    show("CPU time", f"{time.process_time() - began:.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
