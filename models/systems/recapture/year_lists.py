"""Years as the user types them: 1973, or 1978-81, or several with commas, and for one population North:1973."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.data.text import label_key
from allee.models.arrays import Flags, Integers

NONE = "none"

_RUN = re.compile(r"(\d{1,4})(?:\.0)?(?: *(?:-|–|\.\.|to) *(\d{1,4}))?")


class Years(NamedTuple):
    """The years from `first` to `last`, in one `population`, or in all if that is empty."""

    first: int
    last: int
    population: str = ""


def years_of(text: str, option: str) -> list[Years]:
    """The runs of years in one value of an `option`."""
    if label_key(text) == NONE:
        return []
    population, _, runs = text.rpartition(":")
    found = []
    for run in runs.split(","):
        ends = _RUN.fullmatch(run.strip())
        if ends is None:
            raise InputError(f"{option} cannot be {text!r}. Give years such as 1973, 1978-81 or 1973,1984-88.")
        first = ends[1]
        last = ends[2] or first
        # A short end, as in 1978-81 or 1998-02, is the next year that ends so.
        unit = 10 ** len(last)
        span = (int(last) - int(first)) % unit if len(last) < len(first) else int(last) - int(first)
        if span < 0:
            raise InputError(f"{option} has the years {run.strip()!r}, which run backwards. Put the earlier first.")
        found.append(Years(int(first), int(first) + span, population.strip()))
    return found


def periods_of(texts: Sequence[str]) -> dict[str, list[Years]]:
    """The years of each period, from texts of the form NAME=YEARS. A name may be given more than once."""
    periods: dict[str, list[Years]] = {}
    for text in texts:
        name, _, years = text.partition("=")
        if not name.strip() or not years:
            raise InputError(f"`--period` needs NAME=YEARS, such as flood=1982,1983, but got {text!r}.")
        periods.setdefault(name.strip(), []).extend(years_of(years, "`--period`"))
    return periods


def marked_years(runs: Iterable[Years], populations: Sequence[str], years: Integers, option: str) -> Flags:
    """Which of the study's years are among the `runs`, of shape (populations, years)."""
    marked = np.zeros((len(populations), len(years)), dtype=bool)
    keys = [label_key(name) for name in populations]
    for run in runs:
        if run.first < years[0] or run.last > years[-1]:
            remedy = "Give the year of the first with `--first-year`." if years[0] == 1 else "Check the year."
            raise InputError(
                f"{option} has {run.first if run.first < years[0] else run.last}, but the years of the table run from "
                f"{years[0]} to {years[-1]}. {remedy}"
            )
        if run.population and not any(keys):
            raise InputError(f"{option} names the population {run.population!r}, but the table has no column of them.")
        if run.population and label_key(run.population) not in keys:
            raise unknown_name(f"population in {option}", run.population, populations)
        is_meant = [label_key(run.population) in (key, "") for key in keys]
        marked |= np.outer(is_meant, (run.first <= years) & (years <= run.last))
    return marked


def written(marked: Flags, populations: Sequence[str], years: Integers) -> list[str]:
    """The years that are `marked`, of shape (populations, years), as `years_of` reads them."""
    in_all = marked.all(axis=0)
    texts = [_runs(years[in_all])] if in_all.any() else []
    for name, own in zip(populations, marked & ~in_all, strict=True):
        if own.any():
            texts.append(f"{name}:{_runs(years[own])}")
    return texts


def _runs(years: Integers) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
