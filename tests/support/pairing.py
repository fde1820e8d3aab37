"""The pairing model written out independently, as published, for SciPy to solve."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp

LANCASTER = {"males": 489, "females": 451, "area": 238_862}
DAY_0 = pd.Timestamp("1995-04-02")


def states(s, duration, days, males=489, females=451, area=238_862, ability=1.0, share=0.0, rest=0, renewal=0, delay=0):
    """Columns M, F, P, M*, F*, resting males, females searching again and females waiting, in animals."""
    sigma, mu = 24 * s, 1 / duration

    def change(_, x):
        m, f, p, _, _, resting, again, waiting = x
        woken, ready = (resting / rest if rest else ability * mu * p), (waiting / delay if delay else 0)
        return [
            -sigma * m * (f + again) + woken,
            -sigma * m * f + ready,
            sigma * m * (f + again) - mu * p,
            (1 - ability) * mu * p,
            (1 - renewal) * mu * p,
            ability * mu * p - woken,
            renewal * mu * p - sigma * m * again,
            -ready,
        ]

    pairs = share * min(males, females)
    start = np.array([males - pairs, 0, pairs, 0, 0, 0, 0, 0]) / area
    start[7 if delay else 1] = (females - pairs) / area
    return area * solve_ivp(change, (0, days[-1]), start, "LSODA", days, rtol=1e-11, atol=1e-13 * females / area).y.T


def success(s, duration, days=60, females=451, **more):
    end = states(s, duration, [days], females=females, **more)[0]
    return 1 - (end[1] + end[7]) / females


def daily_probabilities(s, duration, last=65, males=489, females=451, **more):
    pairs = states(s, duration, np.arange(last + 1.0), males, females, **more)[:, 2]
    return np.column_stack([males - pairs, females - pairs, pairs]) / (males + females - pairs)[:, None]


def loglik(rows, daily):
    """`rows` are (first day, last day, counts)."""
    return sum(stats.multinomial.logpmf(counts, sum(counts), daily[a : b + 1].mean(axis=0)) for a, b, counts in rows)


def simulated_days(s=2.05, duration=17.5, each=7, seed=1, **more):
    """A simulated table of 65 days."""
    counts = np.random.default_rng(seed).multinomial(each, daily_probabilities(s, duration, **more)[1:])
    frame = pd.DataFrame(counts, columns=["solitary_males", "solitary_females", "pairs"])
    return frame.assign(date=DAY_0 + pd.to_timedelta(np.arange(1, 66), "D"))
