"""What the report says about yearly counts."""

import math
from collections.abc import Sequence
from functools import partial

import pandas as pd

from allee.inference.result import FitResult
from allee.models.systems.counts.forecast import FORECAST
from allee.models.systems.counts.model import Counts
from allee.models.systems.counts.quantities import CRITERION_E, criterion_years
from allee.models.systems.counts.structure import Structure, structure_of
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.counts import advice
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.systems.counts.verdict import is_provisional, verdict, what_would_settle
from allee.reports.wording.notes import few
from allee.reports.wording.phrases import stated

_YEARS_SHOWN = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500)
_LARGEST_SHOWN = 100  # times the largest count
_MOST_NAMED = 6
_GROWTH = {
    "exponential": "Growth does not depend on numbers.",
    "ricker": "Growth falls steadily as numbers rise.",
    "gompertz": "Growth falls by the same amount each time that numbers double.",
    "allee": "Growth falls with crowding, and may fall at low numbers too.",
    "weighed": "Growth may be steady, or fall with crowding, or fall at low numbers too. The forecast weighs these "
    "possibilities by how well each fits the counts.",
}
_POOLING = {
    "none": "Each population is analysed apart from the others.",
    "partial": "The populations are alike enough to inform each other, but have their own good and bad years.",
    "complete": "The populations all grow by the same rules, but have their own good and bad years.",
}


def story(fit: FitResult) -> Story:
    model, structure = fit.model, structure_of(fit.data)
    assert isinstance(model, Counts)
    futures = model.draws_to_weigh(fit.draws())
    every = [PopulationStory(fit, model, futures, n) for n in range(len(structure.labels))]
    every.sort(key=lambda each: (not each.is_assessed, -each.risk))
    first = every[0]
    if len(every) == 1:
        question = "Is the population at risk, and worse off for being small?"
        lead, details, tables = first.outlook(), _details(first), _forecast(first)
    else:
        question = "Which populations are at risk, and worse off for being small?"
        lead, details, tables = _overview(every), _details_of_several(every), _ranking(every)
    paragraphs = [f"{lead} {verdict(every)}", what_would_settle(every), *details, _criterion_e(every)]
    sizes = ["current_size", "allee_threshold"] if math.isfinite(first.threshold) else ["current_size"]
    return Story(
        question=question,
        answer=[paragraph for paragraph in paragraphs if paragraph],
        charts=partial(_charts, every),
        key_figures=[first.named(name) for name in sizes]
        if len(every) == 1 and not (first.is_index and tables)
        else (),
        tables=tables,
        assumptions=_assumptions(model, structure),
        limits=_limits(structure),
        baseline=advice.baseline(model),
        actions=advice.actions(first),
        recommend=partial(advice.recommend, every),
        provisos={each.named("lowest_size"): advice.proviso(each, every) for each in every},
        next_step=advice.next_step(every),
        speaks_of_risk=True,
    )


def _details(one: PopulationStory) -> list[str]:
    effects = " ".join(one.effects())
    if one.last_seen:
        return ["The risks below are for any animals that were missed, or might be released.", effects, one.hindcast()]
    risk = one.on_the_risk() if one.is_assessed else ""
    return [risk, one.on_the_threshold(), f"{one.scenario()} {one.on_removals()}".strip(), effects, one.hindcast()]


def _overview(every: Sequence[PopulationStory]) -> str:
    worst, assessed = every[0], [each for each in every if each.is_assessed]
    if not assessed:
        return f"No risk can be given, because each population is gone or was never as large as {worst.level}."
    among = f"Of {len(every)} populations" if assessed == every else f"Of the {len(assessed)} that could be assessed"
    highest, accepted = worst.chance(worst.risk), stated(worst.model.risk_tolerance, "proportion")
    if len(assessed) == 1:
        return f"Only {worst.label} could be assessed, and its chance of {worst.falling} is {highest}."
    if worst.futures.is_point:
        return f"By the best estimates alone, {worst.label} has the greatest chance of {worst.falling}, at {highest}."
    at_risk = sum(each.risk > worst.model.risk_tolerance for each in assessed)
    count = {0: "none has", 1: "one has"}.get(at_risk, f"{at_risk} have")
    return (
        f"{among}, {count} a chance above {accepted} of {worst.falling}; the highest is {highest}, for {worst.label}."
    )


def _details_of_several(every: Sequence[PopulationStory]) -> list[str]:
    worst, found = every[0], []
    if gone := [f"{each.label} (last seen in {each.last_seen})" for each in every if each.last_seen]:
        found.append(f"{few(gone, _MOST_NAMED)} {'appears' if len(gone) == 1 else 'appear'} to be gone.")
    if low := [each.label for each in every if each.is_never_above and not each.last_seen]:
        found.append(f"{few(low, _MOST_NAMED)} never reached {worst.level}, the level that counts as lost here.")
    facts = " ".join(filter(None, (worst.on_the_risk(), worst.scenario(), worst.on_removals(), worst.hindcast())))
    if facts and worst.is_assessed:
        found.append(f"{worst.label}, the most at risk: {facts}")
    if worst.structure.pooling != "none":
        found.append(" ".join(worst.effects()))
    return found


def _criterion_e(every: Sequence[PopulationStory]) -> str:
    first, assessed = every[0], [each for each in every if each.is_assessed]
    if not first.fit.can_advise or not assessed:
        return ""
    years, met = criterion_years(first.model.generation_time), []
    for name, (least, *_) in CRITERION_E.items():
        if labels := [each.label for each in assessed if each.criteria_met[:1] == [name]]:
            where = f" in {few(labels, _MOST_NAMED)}" if len(every) > 1 else ""
            rule = f"a risk of {stated(least, 'proportion')} within {years[name]} years"
            met.append(f"for {name.replace('_', ' ').title()} ({rule}){where}")
    finding = f"the numerical threshold of IUCN criterion E is met {'; '.join(met)}"
    if not met:
        finding = "no numerical threshold of IUCN criterion E is met (the mildest is a risk of 10% within 100 years)"
    sentences = [
        f"Under this model, and counting fewer than {first.level} as extinct, {finding}. That assigns no status."
    ]
    if skipped := [*(each.label for each in every if not each.is_assessed), *first.fit.data.extras["left_out"]]:
        sentences.append(f"It leaves out {few(skipped, _MOST_NAMED)}, which could not be assessed.")
    if first.model.generation_time is None:
        sentences.append("No generation time was given, so the shortest periods are used.")
        open_to_graver = [each for each in assessed if each.criteria_met[:1] != ["critically_endangered"]]
        if any(each.probability("criterion_e_vulnerable") >= CRITERION_E["endangered"][0] for each in open_to_graver):
            sentences.append("With one, a graver threshold may be met.")
    return " ".join(sentences)


def _ranking(every: Sequence[PopulationStory]) -> dict[str, pd.DataFrame]:
    first, rows, effects = every[0], [], []
    for each in every:
        unassessed = "appears gone" if each.last_seen else "not assessed"
        row = {
            "Population": each.label,
            "Latest number": f"{each.amount(each.size)} ({each.year})",
            "Risk": each.chance(each.risk) if each.is_assessed else unassessed,
        }
        if first.fit.can_advise:
            row["Release needed"] = _release_needed(each) if each.is_assessed else "–"
        if first.structure.growth == "allee":
            row["Allee effect"] = _finding(each)
        if first.model.hindcast:
            row["Past forecast"] = first.fit.findings.verdicts.get(each.named("hindcast"), "–")
        rows.append(row)
        effects += [{"Population": each.label, "Effect": text} for text in each.effects()]
    caption = f"The populations, ranked by their risk of {first.falling}."
    if first.fit.can_advise:
        caption += f" The release is the least that keeps it to {stated(first.model.risk_tolerance, 'proportion')}."
    tables = {caption: pd.DataFrame(rows)}
    if effects and first.structure.pooling == "none":
        tables["What the recorded conditions do to each population."] = pd.DataFrame(effects)
    return tables


def _release_needed(one: PopulationStory) -> str:
    needed = one.best("release_needed").estimate
    if math.isinf(needed):
        return "none is enough"
    return f"{needed:,.0f} (roughly)" if needed and advice.release_range(one) else f"{needed:,.0f}"


def _finding(one: PopulationStory) -> str:
    if one.verdict != "supported":
        return "ruled out" if one.verdict == "not supported" else "cannot tell"
    shown = "provisional" if is_provisional(one) else "shown"
    return f"{shown}, threshold {one.amount(one.threshold)}" if math.isfinite(one.threshold) else shown


def _forecast(one: PopulationStory) -> dict[str, pd.DataFrame]:
    """Some years of the forecast. A fit that was saved without one has none."""
    if FORECAST not in one.fit.findings.tables or one.last_seen:
        return {}
    table, most = one.fit.findings.tables[FORECAST], float(f"{_LARGEST_SHOWN * one.counts.max():.1g}")
    table = table.iloc[[*(k for k in _YEARS_SHOWN if k < len(table) - 1), -1]]
    sizes = table[["median", "lower", "upper", "lower_80", "upper_80"]].map(
        lambda size: one.amount(float(f"{size:.2g}")) if size <= most else f"over {one.amount(most)}"
    )
    columns = {
        "Year": table["year"].map("{:.0f}".format),
        "Middle forecast": sizes["median"],
        "80% interval": sizes["lower_80"] + " to " + sizes["upper_80"],
        f"{100 * one.fit.options.interval:g}% interval": sizes["lower"] + " to " + sizes["upper"],
    }
    if not one.is_assessed:
        return {"Numbers in the years to come.": pd.DataFrame(columns)}
    columns["Risk by then"] = [*map(one.chance, table["extinction_probability"].iloc[:-1]), one.chance(one.risk)]
    caption = f"Numbers in the years to come, and the risk of having fallen below {one.level}, even if they recover."
    return {caption: pd.DataFrame(columns)}


def _assumptions(model: Counts, structure: Structure) -> list[str]:
    found = [_GROWTH[model.growth]]
    if len(structure.labels) > 1:
        found.append(_POOLING[model.pooling])
    years = "come in spells that fade over about ten years" if structure.wandering else "come independently"
    found.append(f"Good and bad years {years}, and the future is like the years that were surveyed.")
    if structure.demographic:
        source = "as given" if model.demographic_variance else "a round figure for birds and mammals"
        found.append(
            "Luck in single births and deaths counts for more when animals are few. Its strength, the demographic "
            f"variance, is assumed to be {stated(structure.demographic)} ({source})."
        )
    if structure.terms:
        found.append("A recorded condition acts on growth from its year to the next.")
    timing = "follow" if model.moves == "after-count" else "come before"
    return [
        *found,
        "Counts are right on average. If they always miss the same share, every size is in counted animals.",
        f"The table's removals and releases {timing} that year's count. Released animals fare as well as residents.",
    ]


def _limits(structure: Structure) -> list[str]:
    found = ["The model has no catastrophes, ages or sexes. Each could add to the risk."]
    if not structure.demographic:
        found.append("It leaves out luck in single births and deaths, which adds to the risk when animals are few.")
    found.append(
        "Counts cannot say why growth was poor. A bad spell that came while numbers were low can look like an Allee "
        "effect, unless its cause is in the table."
    )
    if structure.terms:
        found.append("An effect is not proof of a cause: anything else that changed in the same years is in it too.")
    return found


def _charts(every: Sequence[PopulationStory]) -> list[Chart]:
    from allee.reports.systems.counts.figures import charts  # matplotlib is slow to import

    return charts(every)
