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
from allee.models.shared.population.parts import COUNTS, RATES, SLOPE, Census

GROWTH = "growth against size"
FORECAST = "forecast"
AGREE = "agree"
DISAGREE = "disagree"

_TABLE_SIZES = 13
_DOUBTFUL = 0.25  # the share of draws in which mechanisms kill more than died
_IMPOSSIBLE = 0.95  # the share in which they kill far more
_FAR_MORE = 1.5  # where predators cause most deaths, a lucky sample of collars alone can give a smaller excess
_CHANCES = {
    "declining": "probability_declining",
    "allee_threshold": "probability_threshold",
    "threshold_only_in_combination": "probability_threshold_only_in_combination",
}
"""The quantity that each verdict rests on."""


def examine(herd: Herd, derived: Mapping[str, Quantity], mass: float, can_advise: bool) -> Findings:
    """The population's verdicts and tables. With no advice to give, every verdict is "cannot tell"."""
    verdicts = {
        name: verdict(float(derived[chance].values.mean()) if can_advise else np.nan)
        for name, chance in _CHANCES.items()
        if chance in derived
    }
    notes: list[Note] = []
    if herd.parts.census:
        verdicts[COUNTS] = _counts_against_rates(derived, mass) if can_advise else "cannot tell"
        notes = _on_the_counts(herd, herd.parts.census, derived, verdicts[COUNTS])
    tables = {}
    if herd.effects:
        now = float(np.median(herd.size))
        sizes = np.geomspace(2, max(herd.settings.size_when_large, now), _TABLE_SIZES)
        tables[GROWTH] = growth_table(herd, np.unique(np.round([*sizes, now])), mass)
    tables[FORECAST] = _forecast(herd, mass)
    return Findings(verdicts=verdicts, tables=tables, notes=tuple(notes))


def growth_table(herd: Herd, sizes: Floats, mass: float) -> pd.DataFrame:
    """The yearly growth factor at each of `sizes`, with its interval."""
    growth = np.broadcast_to(herd.growth(sizes[:, None]), (len(sizes), herd.parts.count))
    return pd.DataFrame({"size": sizes, **_summary("growth_factor", growth, mass)})


def cautions(herd: Herd) -> list[Note]:
    """Notes on one scenario."""
    size = float(np.median(herd.size))
    notes = _on_covariates(herd)
    share_exceeding = float(np.mean(herd.excess > 1))
    if share_exceeding > _DOUBTFUL:
        notes.append(Note.of("population.deaths_exceeded", names=_killers(herd), share=share_exceeding))
    steady = [name for name in RATES if not herd.varies(name)]
    if steady:
        notes.append(Note.of("population.no_bad_years", rates=steady))
    if size < herd.settings.quasi_extinction:
        notes.append(Note.of("population.already_below", lost_at=herd.settings.quasi_extinction))
    for effect in herd.effects:
        if effect.observed and not effect.observed[0] <= size <= effect.observed[1]:
            notes.append(Note.of("population.beyond_study", name=effect.name, size=size, sizes=list(effect.observed)))
    if not herd.effects:
        notes.append(Note.of("population.no_mechanism"))
    return notes


def require_possible_deaths(herd: Herd) -> None:
    """Refuse mechanisms that would have killed far more animals than died, whichever treatments were in force."""
    survival_fit = herd.parts.rates.get("survival")
    past = [herd.as_in(year) for year in survival_fit.past] if survival_fit else []
    if not all(np.mean(each.excess > _FAR_MORE) > _IMPOSSIBLE for each in [herd, *past]):
        return
    survival = float(np.median(herd.measured("survival")))
    hazard = sum(effect.counted for effect in herd.effects if effect.on == "survival")
    killed = 1 - float(np.exp(-np.median(hazard)))
    raise InputError(
        f"At the size where survival was measured, {' and '.join(_killers(herd))} would kill {killed:.1%} a year, "
        f"but only {1 - survival:.1%} died of all causes. Check the number of predators, the area and the units "
        "of time. If survival was stated without these deaths, give the mechanism included=False."
    )


def _counts_against_rates(derived: Mapping[str, Quantity], mass: float) -> str:
    """The counts and the rates agree if the interval of the gap between their growth holds 0."""
    lower, upper = np.quantile(derived["growth_gap"].values, [(1 - mass) / 2, (1 + mass) / 2])
    return AGREE if lower <= 0 <= upper else DISAGREE


def _on_the_counts(herd: Herd, census: Census, derived: Mapping[str, Quantity], agreement: str) -> list[Note]:
    notes = []
    if agreement == DISAGREE:
        by_counts = float(np.median(derived["growth_factor_by_counts"].values))
        by_rates = float(np.median(derived["growth_factor_by_rates"].values))
        notes.append(Note.of("population.counts_disagree", by_counts=by_counts, by_rates=by_rates))
    if shared_counts(herd.parts, census) is None:
        notes.append(Note.of("population.counts_of_other_years"))
    return notes


def _on_covariates(herd: Herd) -> list[Note]:
    """Notes on a treatment that the two rates take differently, and on a stated number outside those measured."""
    treatments = [each.header for each in herd.assumed if not each.is_number]
    twice = dict.fromkeys(header for header in treatments if treatments.count(header) > 1)
    notes = [Note.of("population.states_differ", header=header) for header in twice]
    for name, rate in herd.rates.items():
        for each in rate.assumed:
            if each.is_number and each.is_stated and rate.past:
                seen = [float(states[each.header]) for states in rate.past.values()]
                if not min(seen) <= float(each.value) <= max(seen):
                    notes.append(
                        Note.of("population.stated_beyond_data", rate=name, header=each.header, value=each.value)
                    )
    return notes


def _killers(herd: Herd) -> list[str]:
    """The mechanisms whose deaths the measured survival includes."""
    return [each.name for each in herd.effects if each.on == "survival" and each.kind != SLOPE and each.counted.any()]


def _forecast(herd: Herd, mass: float) -> pd.DataFrame:
    """The number of animals in each year ahead, with its interval and the chance of having been lost by then."""
    paths = herd.paths.reshape(len(herd.paths), -1)
    lost = np.minimum.accumulate(paths) < herd.settings.quasi_extinction
    columns = {"years_ahead": np.arange(len(paths)), **_summary("median", paths, mass)}
    return pd.DataFrame(columns | {"extinction_probability": lost.mean(axis=1)})


def _summary(name: str, values: Floats, mass: float) -> dict[str, Floats]:
    """The median over the last axis as the column `name`, and the ends of its interval. A single draw has none."""
    lower, median, upper = np.quantile(values, [(1 - mass) / 2, 0.5, (1 + mass) / 2], axis=-1)
    if values.shape[-1] == 1:
        lower = upper = np.full(len(median), np.nan)
    return {name: median, "lower": lower, "upper": upper}
