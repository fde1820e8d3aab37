"""What a report says about resightings: the story of any rate, with detection, the young, and what "apparent" means."""

from dataclasses import replace
from functools import partial
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd

from allee.inference.result import FitResult
from allee.models.shared.formatting import counted_as, sentence
from allee.models.systems.recapture.design import study_in
from allee.models.systems.recapture.study import MarkingStudy
from allee.models.systems.recapture.year_lists import written
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.recapture.notes import spaced
from allee.reports.systems.vital_rate.story import story as story_of_a_rate
from allee.reports.wording.phrases import best, interval, phrase, value

_OWN_FIGURES = ("detection", "young_survival", "young_detection")
_APPARENT = "Survival is apparent: animals that leave for good count as dead."


def story(fit: FitResult) -> Story:
    """The words, tables and figures of a fit of resightings."""
    of_a_rate = story_of_a_rate(fit)
    study = study_in(fit.data)
    estimates = fit.estimates[fit.method]
    lead, *details = of_a_rate.answer
    by_label = [name for name in estimates if name.startswith("survival[")]
    return replace(
        of_a_rate,
        answer=[lead, *_other_rates(fit, study), *_by_label(fit, by_label), *details],
        premise=f"{_whose(fit, study)}{of_a_rate.premise} {_APPARENT}".strip(),
        charts=partial(_charts, fit, of_a_rate),
        tables={**_table_by_label(fit, by_label), **of_a_rate.tables},
        key_figures=[*of_a_rate.key_figures, *(name for name in _OWN_FIGURES if name in estimates)],
        assumptions=[*of_a_rate.assumptions, *_assumptions(fit, study)],
        limits=[
            "True survival is higher than apparent survival if animals leave. If more leave a small population, that "
            "will pass for more deaths.",
            *of_a_rate.limits,
        ],
        source="Lebreton, Burnham, Clobert & Anderson (1992), Ecological Monographs 62: 67-118.",
    )


def _whose(fit: FitResult, study: MarkingStudy) -> str:
    """A sentence to open the premise, where the answer is not about all the marked animals."""
    if study.settings.transients:
        return "Only resident adults count. "
    return "Only adults count. " if "young_survival" in fit.estimates[fit.method] else ""


def _other_rates(fit: FitResult, study: MarkingStudy) -> list[str]:
    """Paragraphs on the sample and its detection, and on the young."""
    histories = study.histories
    marked = counted_as(round(histories.frequency.sum()), "marked animal")
    seen_again = round(histories.frequency[histories.last > histories.first].sum())
    which = "that was seen the year before" if study.settings.trap_response else "that is alive"
    found = [
        f"Of {marked}, {seen_again:,} were seen in a later year. An adult {which} is found in a typical search with a "
        f"chance of {phrase(fit, 'detection')}, and the survival given here allows for those that were missed."
    ]
    if "young_survival" in fit.estimates[fit.method]:
        found.append(f"Of those marked as young, {phrase(fit, 'young_survival')} survive their first year and stay.")
    return found


def _by_label(fit: FitResult, names: list[str]) -> list[str]:
    """A paragraph with the survival of each group, or in and out of each period."""
    sentences = [f"{sentence(best(fit, name).label)} is {phrase(fit, name)}." for name in names]
    return [" ".join(sentences)] if sentences else []


def _table_by_label(fit: FitResult, names: list[str]) -> dict[str, pd.DataFrame]:
    """The survival of each group or period. It is the comparison that the user asked for, so it is the first table."""
    if not names:
        return {}
    estimates = [best(fit, name) for name in names]
    rows = [(sentence(each.label), value(each), interval(each)) for each in estimates]
    header = ["Which animals or years", "Best estimate", f"{100 * fit.options.interval:g}% interval"]
    return {"Survival in a typical year, for each value of a covariate": pd.DataFrame(rows, columns=header)}


def _assumptions(fit: FitResult, study: MarkingStudy) -> list[str]:
    histories = study.histories
    found = [
        "Marks are not lost or misread, and marking does not change survival.",
        "Each search is short beside the year between searches, and a year's survival is that until the next search.",
    ]
    after_marking = np.arange(len(histories.years)) > histories.first[:, None]
    unsearched = ~study.searched & (histories.totals(after_marking) > 0)
    if unsearched.any():
        years = spaced(written(unsearched, histories.populations, histories.years))
        found.append(f"Nobody looked for marked animals in {years}.")
    if study.settings.constant:
        found.append("Years do not differ in survival or detection, except as their sizes and covariates do.")
    if "young_survival" in fit.estimates[fit.method]:
        found.append("From a year after their marking, the young survive and are seen as adults are.")
    return found


def _charts(fit: FitResult, of_a_rate: Story) -> list[Chart]:
    """The figures of any rate, and then detection in each year."""
    figures: ModuleType = import_module("allee.reports.systems.recapture.figures")  # matplotlib is slow to import
    charts = list(of_a_rate.charts())
    if any(name.startswith("yearly_detection[") for name in fit.estimates[fit.method]):
        caption = (
            f"The chance of finding a living adult in each year. Lines are {100 * fit.options.interval:g}% intervals, "
            "and crosses the share seen of those known to be alive."
        )
        charts.append(Chart("detection", caption, caption, partial(figures.detection_by_year, fit)))
    return charts
