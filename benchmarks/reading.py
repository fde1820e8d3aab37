"""Time and peak memory of reading a CSV at 100,000 and 1,000,000 rows, beside `pandas.read_csv`.

Run with `python benchmarks/reading.py`. Memory is the peak that `tracemalloc` sees, in a run that is not timed.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from allee.data.reader import read_table
from allee.data.schema import Column, Layout

SIZES = (100_000, 1_000_000)
LAYOUT = Layout(
    "groups",
    (
        Column("date", "date"),
        Column("population", "label"),
        Column("population_size", "number", above=0),
        Column("group_size", "count", minimum=1),
        Column("effort", "number"),
    ),
)


def main() -> None:
    """Print the figures for field-like values, which repeat, and for a table with a column in which none does."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "groups.csv"
        for title, decimals in (("Values repeat, as in field data", 1), ("One column has no value twice", 12)):
            print(f"{title}\n{'rows':>10} {'seconds':>8} {'peak MB':>8} {'× read_csv':>11}")
            figures = []
            for rows in SIZES:
                _simulated(rows, decimals).to_csv(path, index=False)
                read = partial(read_table, path, [LAYOUT])
                seconds, peak, plain = _seconds(read), _peak_megabytes(read), _seconds(partial(pd.read_csv, path))
                figures.append((seconds, peak))
                print(f"{rows:>10,} {seconds:>8.2f} {peak:>8.0f} {seconds / plain:>11.1f}")
            time_ratio, memory_ratio = np.divide(figures[1], figures[0])
            print(f"{'ratio':>10} {time_ratio:>8.1f} {memory_ratio:>8.1f}\n")


def _simulated(rows: int, decimals: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "date": rng.choice(pd.date_range("2000-01-01", "2009-12-31").strftime("%d/%m/%Y"), rows),
            "population": rng.choice([f"Herd {number}" for number in range(20)], rows),
            "population_size": rng.integers(50, 5000, rows),
            "group_size": 1 + rng.poisson(4, rows),
            "effort": rng.uniform(0, 10, rows).round(decimals),
        }
    )


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(2):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


if __name__ == "__main__":
    main()
