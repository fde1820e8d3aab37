"""What the benchmarks share. Each prints ratios to a baseline that was timed in the same run."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

_WRAPPER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([status, time.perf_counter() - began, peak / 1e6]))
"""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of some runs, after one that warms the caches."""
    work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def process(words: Sequence[object], repeats: int = 1) -> tuple[float, float]:
    """The best seconds and the peak megabytes of `python WORDS` as a process of its own."""
    runs = []
    for _ in range(repeats):
        wrapped = [sys.executable, "-c", _WRAPPER, sys.executable, *map(str, words)]
        status, *cost = json.loads(subprocess.run(wrapped, capture_output=True, check=True).stdout)
        if status:
            raise RuntimeError(f"{words} ended with status {status}")
        runs.append(cost)
    return min(run[0] for run in runs), max(run[1] for run in runs)


def command(*words: object, repeats: int = 1) -> tuple[float, float]:
    """The same for `allee WORDS`, start-up included."""
    return process(["-m", "allee", *words], repeats)


def show(label: str, measured: str, aim: str = "") -> None:
    print(f"{label:<66} {measured}{f'  (aim: {aim})' if aim else ''}", flush=True)


def on_every_core(function: Callable[..., object], jobs: Sequence[tuple]) -> list:
    """`function(*job)` for each job, in processes of their own, with a count of those done on standard error."""
    results = []
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for result in pool.map(function, *zip(*jobs, strict=True)):
            results.append(result)
            if len(results) % max(len(jobs) // 10, 1) == 0:
                print(f"{len(results)} of {len(jobs)}", file=sys.stderr, flush=True)
    return results


def share(hits: int, total: int) -> str:
    """With its standard error."""
    rate = hits / max(total, 1)
    return f"{hits} of {total}, {rate:.1%} ± {(rate * (1 - rate) / max(total, 1)) ** 0.5:.1%}"
