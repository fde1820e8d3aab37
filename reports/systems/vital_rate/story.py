"""What a report says about a vital rate."""

import math
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.shared.formatting import counted_as, number, sentence
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.evidence import DETRENDED, LARGE_SIZE, OVERALL, SLOPES, VERDICT
from allee.models.systems.vital_rate.model import VitalRate
from allee.models.systems.vital_rate.quantities import Answer, counts_animals, size_now
from allee.reports.rendering.blocks import Chart
from allee.reports.sections.recommendation import course_of
from allee.reports.story import Story
from allee.reports.wording.phrases import best, interval, phrase, stated, value
from allee.reports.wording.rounding import change, rounded, whole

_BAND_DRAWS = 2000
_MOST_PANELS, _MOST_RANKED = 12, 15

_UNSETTLED = {
    "vital_rate.trend_in_time": (
        "{name} and population size changed together over the years, so worsening conditions could explain both",
        "Keep monitoring through years in which numbers move against their trend.",
    ),
    "vital_rate.only_between": (
        "small populations do worse than large ones, but none is shown to do worse as it shrinks",
        "Follow the same populations through years in which their numbers rise and fall.",
    ),
    "vital_rate.may_bend": (
        "large populations do no better overall, but {name} may still fall at the smallest sizes",
        "Collect more records at the smallest sizes before you rule an effect out.",
    ),
    "vital_rate.too_few_sizes": (
        "there are too few separate populations or years",
        "Add at least five populations or years, both small and large.",
    ),
    "vital_rate.may_be_totals": (
        "large populations have more young, but that may be only because they have more parents",
        "Have the young set against the number of parents before you act.",
    ),
    "vital_rate.size_is_outcome": (
        "the population size includes the very animals that make up the rate",
        "Set the rate against the size of the population before those births or deaths.",
    ),
    "vital_rate.size_is_denominator": (
        "the same count is both the population size and what the rate is out of, so its errors could hide an effect",
        "Set the rate against a separate count of the population, or against last year's.",
    ),
    "": (
        "the records are too few or too variable",
        "Collect more records, above all at the smallest sizes, before you count on an effect or rule one out.",
    ),
}
"""By the code of a note: why the data cannot tell, and what would settle it."""
_STEADY = (
    "numbers changed so steadily that their effect cannot be told from other changes over the years",
    _UNSETTLED["vital_rate.trend_in_time"][1],
)


def story(fit: FitResult) -> Story:
    told = _Told(fit)
    return Story(
        question=told.question(),
        answer=[told.lead(), *told.details()],
        charts=told.charts,
        key_figures=[name for name in told.answer.recipes() if name != "rate_ratio"],
        tables=told.tables(),
        assumptions=told.assumptions(),
        limits=told.limits(),
        baseline=f"Release {whole(told.now)} at a time" if told.answer.is_release else "Add no animals",
        actions={"released": told.order},
        recommend=told.recommend,
        next_step=told.next_step(),
    )


class _Told:
    def __init__(self, fit: FitResult) -> None:
        assert isinstance(fit.model, VitalRate)
        self.fit, self.model, self.mass = fit, fit.model, f"{100 * fit.options.interval:g}%"
        self.answer = answer = Answer(fit.model, fit.draws().thinned(_BAND_DRAWS), fit.data)
        self.seen, self.name, self.verdict = answer.seen, answer.name, fit.findings.verdicts.get(VERDICT, "")
        self.now = size_now(fit.model, self.seen) if self.seen.has_slope else math.nan
        self.several = len(answer.rates.populations) > 1
        self.has_trend = "trend" in design_of(fit.data).names
        code = next((note.code for note in fit.notes if note.code in _UNSETTLED), "")
        self.unsettled = _STEADY if not code and self._follows_time() else _UNSETTLED[code]

    def question(self) -> str:
        if not self.seen.has_slope:
            return f"How high is {self.name}?"
        if self.answer.is_release:
            return "Does each animal fare worse in a small release?"
        return f"Is {self.name} lower when the population is small?"

    def lead(self) -> str:
        if not self.seen.has_slope:
            where = " in a typical year" if self.answer.rates.years else ""
            lack = "a single population size" if self.seen.labels("population_size") else "no population sizes"
            return (
                f"{sentence(self.name)} is {phrase(self.fit, 'rate')}{where}{self._whose()}. The table has {lack}, so "
                "it holds no verdict on whether small populations do worse."
            )
        return f"{self._verdict()} {self._releases() if self.answer.is_release else self._comparison()}"

    def details(self) -> list[str]:
        found = []
        if self.seen.has_slope and self.answer.target is not None:
            found.append(" ".join([self._threshold(), *self._falls_again()]))
        if self.answer.is_release:
            found.append(
                "Large releases establish more often even if every animal takes its chance alone. Only a steeper rise "
                "than that is an Allee effect."
            )
        if len(years := self._listed("yearly_rate")) > 1 and not self.several:
            low, high = (pick(years, key=lambda year: years[year].estimate) for pick in (min, max))
            found.append(
                f"{sentence(self.name)} ranged from {value(years[low])} in {low} to {value(years[high])} in {high}. "
                "A year with few records is drawn towards the average."
            )
        return found

    def next_step(self) -> str:
        if not self.seen.has_slope and self.seen.labels("population_size"):
            return "To test for an Allee effect, add records from larger or smaller populations."
        if not self.seen.has_slope:
            return "To test for an Allee effect, add the size of the population in each year."
        if self.verdict == "supported":
            return "Keep the population from shrinking further. Set a target for the rate to find how large it must be."
        if self.verdict == "not supported":
            return f"Do not count on larger numbers to raise {self.name}. Look for other causes of any decline."
        return self.unsettled[1] if self.verdict else "Fit the whole curve to test for an Allee effect."

    def order(self, released: float) -> str:
        if not counts_animals(self.seen):
            return f"Raise the population size to {rounded(self.now + released)}."
        if self.answer.is_release:
            return f"Release at least {whole(self.now + released)} animals together."
        animals, rates = counted_as(round(released), "animal"), self.answer.rates
        if rates.population and len(rates.populations) > 1:
            return f"Release {animals} into {rates.population} now."
        return f"Release {animals} now."

    def recommend(self, decision: Decision) -> str:
        goal, course = decision.objective, course_of(decision)
        if goal.quantity != "rate" or goal.goal != "at_least" or goal.also:
            return ""
        target = stated(goal.target, self.answer.unit)
        if self.answer.is_release:
            aim = f"such releases establish at least {target} of the time"
            if course.status == "met":
                return f"{self.order(self.model.released)} It is {course.now} sure that {aim}."
            if course.status == "needed" and course.action:
                return f"{self.order(course.action.value)} It is then {course.after} sure that {aim}."
            return (
                f"Do not count on numbers alone: plan for some releases to fail. At the best size tried it is only "
                f"{course.after} sure that {aim}."
            )
        aim = f"that {self.name} is {target} or more"
        if course.status == "met":
            return f"No action is needed for this target. The chance {aim} is {course.now}."
        if self.verdict != "supported":
            return f"Do not count on a release to meet the target. The chance {aim} is {course.now}. {self.next_step()}"
        if course.status == "needed" and course.action:
            return (
                f"{self.order(course.action.value)} That raises the chance {aim} from {course.now} to {course.after}."
            )
        return (
            f"Improve conditions, since no population size yet seen is enough. The chance {aim} is at best "
            f"{course.after}, where {course.wanted} is required."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        def table(first: str, found: dict[str, Estimate]) -> pd.DataFrame:
            rows = [(label, value(each), interval(each)) for label, each in found.items()]
            return pd.DataFrame(rows, columns=[first, "Best estimate", f"{self.mass} interval"])

        if ranked := self._ranked():
            return {f"{sentence(self.name)} in a typical year, the lowest first": table("Population", ranked)}
        years = self._listed("yearly_rate")
        return {f"{sentence(self.name)} by year": table("Year", years)} if years and not self.seen.has_slope else {}

    def charts(self) -> list[Chart]:
        figures: Any = import_module("allee.reports.systems.vital_rate.figures")
        fit, answer, name, charts = self.fit, self.answer, sentence(self.name), []
        lines = f"Lines are {self.mass} intervals."
        if self.seen.has_slope:
            caption = f"{name} against size{self._whose()}, with its {self.mass} band."
            if self.has_trend:
                caption += " The curve is for the latest year, so older points may lie off it."
            charts.append(Chart("rate_and_size", caption, caption, partial(figures.against_size, fit, answer)))
        if ranked := dict(list(self._ranked().items())[:_MOST_RANKED]):
            caption = f"{name} in each population, the lowest first. {lines}"
            charts.append(Chart("populations", caption, caption, partial(figures.ranked, answer, ranked)))
        if self._listed("yearly_rate"):
            caption, shown = f"{name} in each year. {lines}", list(ranked)[:_MOST_PANELS]
            charts.append(Chart("years", caption, caption, partial(figures.by_year, fit, answer, shown)))
        if SLOPES in fit.findings.tables:
            caption = "The rise with size, measured in several ways. An Allee effect lies right of the upright line."
            charts.append(Chart("slopes", caption, caption, partial(figures.slopes, fit, answer)))
        caption = f"{name} over all the records, with its {self.mass} interval."
        return charts or [Chart("rate", caption, caption, partial(figures.overall, fit, answer))]

    def assumptions(self) -> list[str]:
        found = ["The animals that were followed are typical of their population."]
        if self.seen.has_slope:
            found.append("Population size was measured before the births or deaths in question, and with little error.")
        if self.has_trend:
            found.append("The curve allows for a steady trend in time, and is for the conditions of the latest year.")
        if self.seen.kind == "calves":
            found.append(
                f"Cows include {stated(self.model.female_share, 'proportion')} of any adults of unknown sex and "
                f"{stated(self.model.yearling_female_share, 'proportion')} of any yearlings."
            )
        return found

    def limits(self) -> list[str]:
        if not self.seen.has_slope:
            return ["One rate alone does not say whether a population grows or declines."]
        return [
            "One rate that is worse in small populations need not make them decline: others may make up for it.",
            "Anything else that rises and falls with numbers, such as food, can pass for an effect of size.",
        ]

    def _follows_time(self) -> bool:
        """Whether one population's slope is over twice as uncertain once a trend in time is allowed for."""
        if self.several or SLOPES not in self.fit.findings.tables:
            return False
        slopes = self.fit.findings.tables[SLOPES].set_index("slope")
        widths = slopes["upper"] - slopes["lower"]
        return bool(widths.get(DETRENDED, 0.0) > 2 * widths.get(OVERALL, math.inf))

    def _verdict(self) -> str:
        if self.verdict == "cannot tell":
            return f"The data cannot tell: {self.unsettled[0].format(name=self.name)}."
        if not self.verdict:
            return "Part of the curve was assumed, so this is no test."
        if self.answer.is_release:
            if self.verdict == "supported":
                return "Yes: small releases fail more often than their numbers alone explain."
            return "No: small releases do at least as well as their numbers lead one to expect."
        if self.verdict == "not supported":
            return f"No: {self.name} is about as high or higher at the smaller sizes seen."
        if self.fit.findings.arrays[LARGE_SIZE][0] < self.answer.observed[1]:
            return f"Yes: among the smaller sizes seen, {self.name} falls as numbers fall."
        return f"Yes: {self.name} falls as numbers fall."

    def _comparison(self) -> str:
        small, large = map(self._size, self.answer.compared)
        at = "Trend aside, at" if self.has_trend else "At"
        if self.seen.family == "normal":
            return f"{at} a size of {small} it differs from that at {large} by {phrase(self.fit, 'rate_ratio')}."
        return f"{at} a population size of {small}, {self.name} is {self._ratio()} at {large}."

    def _releases(self) -> str:
        small, large = map(self._size, self.answer.compared)
        return (
            f"A release of {small} establishes with a chance of {phrase(self.fit, 'rate_when_small')}, and one of "
            f"{large} with a chance of {phrase(self.fit, 'rate_when_large')}."
        )

    def _ratio(self) -> str:
        """'31% lower (95% interval 12% to 45%) than', to go before what it is compared with."""
        found = best(self.fit, "rate_ratio")
        if math.isnan(found.lower):
            return f"{_change(found.estimate)} than"
        ends = [_change(end) for end in (found.lower, found.upper)]
        if found.upper < 1:
            ends.reverse()
        if not found.lower < 1 < found.upper and found.upper < 3:
            ends = [end.split()[0] for end in ends]
        return f"{_change(found.estimate)} ({self.mass} interval {ends[0]} to {ends[1]}) than"

    def _falls_again(self) -> list[str]:
        """A threshold alone would suggest that every larger size meets the target."""
        target, largest = self.answer.target, self.answer.observed[1]
        if target is None or self.answer.is_release or best(self.fit, "threshold_size").estimate >= largest:
            return []
        if np.median(self.answer.rates.at(largest)) >= target:
            return []
        return [f"Larger is not always better: at a size of {self._size(largest)}, {self.name} misses the target."]

    def _threshold(self) -> str:
        name = "founders_needed" if self.answer.is_release else "threshold_size"
        size, target = best(self.fit, name).estimate, stated(self.answer.target, self.answer.unit)
        if math.isinf(size):
            return f"At the best estimate, {self.name} reaches {target} at no size near those seen."
        if size <= (1 if self.answer.is_release else 0):
            return f"At the best estimate, {self.name} is {target} or more even at the smallest sizes."
        return (
            f"{sentence(self.name)} is below {target} under a size of {phrase(self.fit, name, unit=False)}. "
            "Being confident of the target takes more than that."
        )

    def _size(self, size: float) -> str:
        return whole(size) if counts_animals(self.seen) and size >= 1 else number(size)

    def _whose(self) -> str:
        return f", for {self.answer.rates.population or 'a typical population'}" if self.several else ""

    def _listed(self, base: str) -> dict[str, Estimate]:
        found = self.fit.estimates[self.fit.method]
        return {name[len(base) + 1 : -1]: each for name, each in found.items() if name.startswith(f"{base}[")}

    def _ranked(self) -> dict[str, Estimate]:
        return dict(sorted(self._listed("population_rate").items(), key=lambda item: item[1].estimate))


def _change(ratio: float) -> str:
    if ratio >= 1000:
        return "over 1,000 times higher"
    return f"{rounded(ratio, ratio)} times higher" if ratio >= 3 else change(ratio)
