"""The verdicts, tables and cautions of a population."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.description.findings import Findings, verdict
from allee.models.shared.population.counted import shared_counts
from allee.models.shared.population.growth import Herd
from allee.models.shared.population.parts import COUNTS, RATES, SLOPE

GROWTH, FORECAST = "growth against size", "forecast"
AGREE, DISAGREE = "agree", "disagree"

_TABLE_SIZES = 13
_DOUBTFUL, _IMPOSSIBLE = 0.25, 0.95  # the share of draws in which mechanisms kill more than died
_FAR_MORE = 1.5  # where predators cause most deaths, a lucky sample of collars alone can give a smaller excess


def examine(herd: Herd, derived: Mapping[str, Quantity], mass: float, can_advise: bool) -> Findings:
    """With no advice to give, every verdict is "cannot tell"."""
    chances = {"declining": "probability_declining", "allee_threshold": "probability_threshold"}
    chances["threshold_only_in_combination"] = "probability_threshold_only_in_combination"
    verdicts = {
        name: verdict(float(derived[chance].values.mean()) if can_advise else np.nan)
        for name, chance in chances.items()
        if chance in derived
    }
    notes = []
    if census := herd.parts.census:
        lower, upper = np.quantile(derived["growth_gap"].values, [(1 - mass) / 2, (1 + mass) / 2])
        verdicts[COUNTS] = "cannot tell" if not can_advise else AGREE if lower <= 0 <= upper else DISAGREE
        if verdicts[COUNTS] == DISAGREE:
            counts, rates = (float(np.median(derived[f"growth_factor_by_{by}"].values)) for by in ("counts", "rates"))
            notes.append(Note.of("population.counts_disagree", by_counts=counts, by_rates=rates))
        if shared_counts(herd.parts, census) is None:
            notes.append(Note.of("population.counts_of_other_years"))
    largest = max(herd.settings.size_when_large, float(np.median(herd.size)))
    sizes = np.unique(np.round([*np.geomspace(2, largest, _TABLE_SIZES), np.median(herd.size)]))
    tables = {GROWTH: growth_table(herd, sizes, mass)} if herd.parts.effects else {}
    return Findings(verdicts=verdicts, tables=tables | {FORECAST: _forecast(herd, mass)}, notes=tuple(notes))


def growth_table(herd: Herd, sizes: Floats, mass: float) -> pd.DataFrame:
    growth = np.broadcast_to(herd.growth(sizes[:, None]), (len(sizes), herd.parts.count))
    return pd.DataFrame({"size": sizes, **_summary("growth_factor", growth, mass)})


def cautions(herd: Herd) -> list[Note]:
    """About one scenario."""
    settings, effects, size = herd.settings, herd.parts.effects, float(np.median(herd.size))
    notes = []
    if (share := float(np.mean(herd.excess > 1))) > _DOUBTFUL:
        notes.append(Note.of("population.deaths_exceeded", names=_killers(herd), share=share))
    if steady := [name for name in RATES if not herd.varies(name)]:
        notes.append(Note.of("population.no_bad_years", rates=steady))
    if size < settings.quasi_extinction:
        notes.append(Note.of("population.already_below", lost_at=settings.quasi_extinction))
    for effect in effects:
        if effect.observed and not effect.observed[0] <= size <= effect.observed[1]:
            notes.append(Note.of("population.beyond_study", name=effect.name, size=size, sizes=list(effect.observed)))
    if not effects:
        notes.append(Note.of("population.no_mechanism"))
    return notes


def require_possible_deaths(herd: Herd) -> None:
    if np.mean(herd.excess > _FAR_MORE) > _IMPOSSIBLE:
        survival = float(np.median(herd.measured("survival")))
        killed = 1 - float(
            np.exp(-np.median(sum(each.counted for each in herd.parts.effects if each.on == "survival")))
        )
        raise InputError(
            f"At the size where survival was measured, {' and '.join(_killers(herd))} would kill {killed:.1%} a year, "
            f"but only {1 - survival:.1%} died of all causes. Check the number of predators, the area and the units "
            "of time. If survival was stated without these deaths, give the mechanism included=False."
        )


def _killers(herd: Herd) -> list[str]:
    effects = herd.parts.effects
    return [each.name for each in effects if each.on == "survival" and each.kind != SLOPE and each.counted.any()]


def _forecast(herd: Herd, mass: float) -> pd.DataFrame:
    paths = herd.paths.reshape(len(herd.paths), -1)
    lost = np.minimum.accumulate(paths) < herd.settings.quasi_extinction
    columns = {"years_ahead": np.arange(len(paths)), **_summary("median", paths, mass)}
    return pd.DataFrame(columns | {"extinction_probability": lost.mean(axis=1)})


def _summary(name: str, values: Floats, mass: float) -> dict[str, Floats]:
    """Over the last axis. A single draw has no interval."""
    lower, median, upper = np.quantile(values, [(1 - mass) / 2, 0.5, (1 + mass) / 2], axis=-1)
    if values.shape[-1] == 1:
        lower = upper = np.full(len(median), np.nan)
    return {name: median, "lower": lower, "upper": upper}
