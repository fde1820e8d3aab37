"""Survival and detection by arithmetic on the histories, beside the fitted ones in the same years.

The raw side counts the animals afresh, and knows nothing of the steps or of the likelihood.
`benchmarks/recapture.py` counts its false alarms.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from allee.models.arrays import Floats
from allee.models.description.raw_figures import RawFigure
from allee.models.description.units import PROPORTION
from allee.models.systems.recapture.design import study_in
from allee.models.systems.recapture.quantities import yearly_detections
from allee.models.systems.recapture.returns import returns_by_year
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.quantities import Answer, rates_of, year_label

_DRAWS = 400
# The raw and the fitted figure share most of their error, so this many of the raw one's is more than it seems.
_ERRORS_ALLOWED = 2.5
_SLACK = 0.02  # for the bias of a ratio, and for years that are drawn towards the average
_NOT_JUDGED = (math.nan, math.nan)


def raw_figures(answer: Answer) -> list[RawFigure]:
    """The adults' survival and detection over all the years, by arithmetic and by the fit."""
    study = study_in(answer.data)
    returns = returns_by_year(study.histories, study.searched, without_newcomers=study.settings.transients)
    answer = Answer(answer.settings, answer.draws.thinned(_DRAWS), answer.data)
    figures = [*_survival(answer, returns), *_detection(answer, returns)]
    # With a trap response, those just seen are found more often than the rest, and the arithmetic fails.
    if study.settings.trap_response:
        return [replace(figure, agrees_within=_NOT_JUDGED) for figure in figures]
    return figures


def _survival(answer: Answer, returns: pd.DataFrame) -> list[RawFigure]:
    """Survival as the return rate over detection, if any adult returned."""
    returns = _in_fitted_years(answer, returns[(returns["released"] > 0) & returns["survivors"].notna()])
    # A year that borrows its detection from the others could be far out, so it is left out if most do not.
    with_own = returns[returns["has_own_detection"]]
    if with_own["released"].sum() > returns["released"].sum() / 2:
        returns = with_own
    if not returns["returned"].any():
        return []

    released, returned, survivors = returns[["released", "returned", "survivors"]].sum()
    fitted = _fitted_survival(answer, returns)
    margin = _margin(answer, returns, float(np.median(fitted)))
    agrees_within = (max(np.median(fitted) - margin, 0.0), np.median(fitted) + margin)
    arithmetic = (
        f"{returned:,.0f} seen the next year out of {released:,.0f} adults let go, divided by "
        f"{returned / survivors:.2f}, the share seen of those known to be alive"
    )
    label = f"{answer.name} over the years of the study"
    return [RawFigure(label, survivors / released, fitted, arithmetic, PROPORTION, agrees_within)]


def _detection(answer: Answer, returns: pd.DataFrame) -> list[RawFigure]:
    """Detection as the share seen of the adults known to be alive, if there are any."""
    returns = returns[returns["known"] > 0]
    if returns.empty:
        return []
    names = study_in(answer.data).histories.populations
    yearly = yearly_detections(answer)
    known, known_seen = returns[["known", "known_seen"]].sum()
    fitted = np.zeros(len(answer.draws))
    is_by_year = True
    for (population, year), count in returns["known"].items():
        name = f"yearly_detection[{year_label(names[population] if len(names) > 1 else '', year + 1)}]"
        is_by_year &= name in yearly
        fitted += count / known * (yearly[name]().values if name in yearly else answer.draws["detection"])

    middle = float(np.median(fitted))
    share = (known_seen + 0.5) / (known + 1)
    margin = _ERRORS_ALLOWED * math.sqrt(share * (1 - share) / known) + _SLACK
    margin += middle * (1 - middle) * _spread_between_animals(answer)
    agrees_within = (max(middle - margin, 0.0), min(middle + margin, 1.0))
    if not is_by_year and any(name.startswith("detection_") for name in answer.draws.values):
        agrees_within = _NOT_JUDGED  # the years differ, and only a typical one is known
    arithmetic = f"{known_seen:,.0f} seen out of {known:,.0f} known to be alive, since they were seen before and after"
    return [RawFigure("chance of seeing an adult", known_seen / known, fitted, arithmetic, PROPORTION, agrees_within)]


def _in_fitted_years(answer: Answer, returns: pd.DataFrame) -> pd.DataFrame:
    """The rows of `returns` for which the fit gives a yearly rate."""
    frame = answer.seen.frame
    names = study_in(answer.data).histories.populations
    positions = pd.Index(names).get_indexer(frame["population"]) if "population" in frame else np.zeros(len(frame), int)
    return returns[returns.index.isin(pd.MultiIndex.from_arrays([positions, frame["year"].astype(int)]))]


def _fitted_survival(answer: Answer, returns: pd.DataFrame) -> Floats:
    """For each draw, the mean of the yearly rates that the report quotes, weighted by the adults let go."""
    draws = answer.draws
    names = study_in(answer.data).histories.populations
    total = np.zeros(len(draws))
    for population, own in returns.groupby("population"):
        rates = rates_of(answer.settings, draws, answer.data, names[population] or None)
        for (_, year), released in own["released"].items():
            total += released * rates.at(year=year)
    return total / returns["released"].sum()


def _margin(answer: Answer, returns: pd.DataFrame, survival: float) -> float:
    """How far from the fitted `survival` chance and the method can put the raw one.

    Its error is that of a ratio of two binomial shares, by the delta method. Animals of different covariates count
    alike in a yearly rate, and by their numbers in the raw one, so the spread of their effects is added.
    """
    released = returns["released"].sum()
    known = max(returns["known"].sum(), 1.0)
    # Half an animal either way keeps a share of 0 or 1 from looking certain.
    detection = (returns["known_seen"].sum() + 0.5) / (known + 1)
    return_rate = survival * detection
    relative_variance = (1 - return_rate) / (released * return_rate) + (1 - detection) / (known * detection)
    from_covariates = survival * (1 - survival) * _spread_between_animals(answer)
    return _ERRORS_ALLOWED * survival * math.sqrt(relative_variance) + _SLACK + from_covariates


def _spread_between_animals(answer: Answer) -> float:
    """The SD of the logits of survival and of detection, added, among the steps of one population and year."""
    data = answer.data
    effects = [name for name in design_of(data).names if name.startswith(("effect[", "detection_effect["))]
    steps = study_in(data).steps
    spread = 0.0
    for name in effects:
        term = pd.Series(data[name])
        within = term - term.groupby([steps["population"], steps["year"], steps["state"]]).transform("mean")
        spread += abs(float(np.median(answer.draws[name]))) * float(within.std())
    return spread
