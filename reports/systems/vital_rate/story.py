"""What a report says about a vital rate."""

from functools import partial
from importlib import import_module
from types import ModuleType

import pandas as pd

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.description.units import PROPORTION
from allee.models.shared.formatting import sentence
from allee.models.systems.vital_rate.collars.kaplan_meier import KAPLAN_MEIER
from allee.models.systems.vital_rate.evidence import SLOPES
from allee.models.systems.vital_rate.raw_figures import raw_by_year
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.vital_rate import advice, answer, collars, premise
from allee.reports.systems.vital_rate.facts import Facts
from allee.reports.wording.phrases import interval, stated, value
from allee.reports.wording.rounding import whole

_MOST_PANELS = 12
_MOST_RANKED = 15


def story(fit: FitResult) -> Story:
    """The words, tables and figures of a fitted rate."""
    facts = Facts(fit)
    is_release = facts.answer.is_release and facts.seen.has_slope
    return Story(
        question=answer.question(facts),
        answer=[answer.lead(facts), *answer.details(facts)],
        premise=premise.premise(facts),
        charts=partial(_charts, facts),
        key_figures=[name for name in facts.answer.recipes() if name != "rate_ratio"],
        tables=_tables(facts),
        assumptions=_assumptions(facts),
        limits=_limits(facts),
        baseline=f"Release {whole(facts.answer.size_now)} at a time" if is_release else "Add no animals",
        actions={"released": partial(advice.order, facts)},
        recommend=partial(advice.recommend, facts),
        next_step=advice.next_step(facts),
    )


def _tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """The rate of each population. For a single population with no slope, that of each year."""
    name = sentence(facts.name)
    of_collars = collars.yearly_table(facts)
    if facts.populations:
        ranked = _table(facts, "Population", facts.populations)
        return {f"{name} {facts.answer.when}, the lowest first": ranked, **of_collars}
    if of_collars or not facts.years or facts.seen.has_slope:
        return of_collars
    table = _table(facts, "Year", facts.years)
    raw = raw_by_year(facts.fit.table, facts.fit.data)["rate"]
    table.insert(1, "From the table", [facts.rate(each) for each in raw])
    # The same estimate in every row would pass for a finding about each year.
    if facts.years_look_alike or facts.design.years_are_as_given:
        table = table[["Year", "From the table"]]
    return {f"{name} by year": table}


def _table(facts: Facts, heading: str, estimates: dict[str, Estimate]) -> pd.DataFrame:
    rows = [(label, value(each), interval(each)) for label, each in estimates.items()]
    return pd.DataFrame(rows, columns=[heading, "Best estimate", f"{facts.mass} interval"])


def _charts(facts: Facts) -> list[Chart]:
    """The figures, the one that shows the answer first."""
    figures: ModuleType = import_module("allee.reports.systems.vital_rate.figures")  # matplotlib is slow to import
    fit = facts.fit
    name = sentence(facts.name)
    marks = f"Lines are {facts.mass} intervals, and crosses the table's own values."
    drawn = {}
    if facts.seen.has_slope:
        caption = f"{name} against {facts.measure}{facts.whose}, with its {facts.mass} band."
        if facts.has_trend:
            caption += " The curve is for the latest year, so older points may lie off it."
        drawn["rate_and_size"] = (caption, partial(figures.against_size, fit, facts.answer))
    ranked = dict(list(facts.populations.items())[:_MOST_RANKED])
    if ranked:
        caption = f"{name} in each population, the lowest first. {marks}"
        drawn["populations"] = (caption, partial(figures.ranked, fit, facts.answer, ranked))
    if facts.years:
        shown = list(ranked)[:_MOST_PANELS]
        rings = " Rings are Kaplan-Meier estimates." if KAPLAN_MEIER in fit.findings.tables else ""
        drawn["years"] = (f"{name} in each year. {marks}{rings}", partial(figures.by_year, fit, facts.answer, shown))
    if SLOPES in fit.findings.tables:
        rise = "as neighbours come closer" if facts.is_distance else "with size"
        caption = f"The rise {rise}, measured in several ways. An Allee effect lies right of the upright line."
        drawn["slopes"] = (caption, partial(figures.slopes, fit, facts.answer))
    if not drawn:
        caption = f"{name} over all the records, with its {facts.mass} interval. The cross is the table's own value."
        drawn["rate"] = (caption, partial(figures.overall, fit, facts.answer))
    return [Chart(key, caption, caption, draw) for key, (caption, draw) in drawn.items()]


def _assumptions(facts: Facts) -> list[str]:
    seen = facts.seen
    found = ["The animals that were followed are typical of their population."]
    if facts.is_distance:
        found = ["The individuals that were followed are typical, and their distances were measured with little error."]
    elif seen.has_slope:
        found.append("Population size was measured before the births or deaths in question, and with little error.")
    if facts.has_trend:
        found.append("The curve allows for a steady trend in time, and is for the conditions of the latest year.")
    if facts.answer.is_averaged:
        found.append("Years differ so much that a typical one would mislead, so rates are averages over good and bad.")
    found += collars.assumptions(facts)
    if seen.kind == "calves":
        adults, yearlings = (stated(share, PROPORTION) for share in seen.cow_shares.values())
        found.append(f"Cows include {adults} of any adults of unknown sex and {yearlings} of any yearlings.")
    return [*found, *premise.further_covariates(facts)]


def _limits(facts: Facts) -> list[str]:
    if not facts.seen.has_slope:
        return ["One rate alone does not say whether a population grows or declines."]
    if facts.is_distance:
        return [
            "One rate that is worse far from neighbours need not make a sparse population decline.",
            "Anything else that differs between lone and crowded places, such as soil, can pass for an effect.",
        ]
    return [
        "One rate that is worse in small populations need not make them decline: others may make up for it.",
        "Anything else that rises and falls with numbers, such as food, can pass for an effect of size.",
    ]
