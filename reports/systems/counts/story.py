"""What the report says about yearly counts."""

import math
from collections.abc import Sequence
from functools import partial

from allee.inference.result import FitResult
from allee.models.systems.counts.model import Counts
from allee.models.systems.counts.quantities import CRITERION_E, criterion_years
from allee.models.systems.counts.structure import Structure, structure_of
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.counts import advice, paragraphs, premise, tables
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.systems.counts.verdict import verdict, what_would_settle
from allee.reports.wording.notes import few
from allee.reports.wording.phrases import stated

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
    """The words and figures of a fit to the counts of one population or of several."""
    model = fit.model
    assert isinstance(model, Counts)
    structure = structure_of(fit.data)
    futures = model.draws_to_weigh(fit.draws())
    every = [PopulationStory(fit, model, futures, n) for n in range(len(structure.labels))]
    every.sort(key=lambda each: (not each.is_assessed, -each.risk))
    first = every[0]

    key_figures = []
    if len(every) == 1:
        question = "Is the population at risk, and worse off for being small?"
        lead = paragraphs.outlook(first)
        details = _details_of_one(first)
        own_tables = tables.forecast(first)
        if not (first.is_index and own_tables):
            key_figures = _key_figures(first)
    else:
        question = "Which populations are at risk, and worse off for being small?"
        lead = _overview(every)
        details = _details_of_several(every)
        own_tables = tables.ranking(every)
    answer = [f"{lead} {verdict(every)}", what_would_settle(every), *details, _criterion_e(every)]
    return Story(
        question=question,
        answer=[paragraph for paragraph in answer if paragraph],
        premise=premise.premise(every),
        charts=partial(_charts, every),
        key_figures=key_figures,
        tables=own_tables,
        assumptions=_assumptions(model, structure),
        limits=_limits(structure),
        baseline=advice.baseline(first),
        actions=advice.actions(first),
        recommend=partial(advice.recommend, every),
        provisos={each.named("lowest_size"): advice.proviso(each, every) for each in every},
        next_step=advice.next_step(every),
        speaks_of_risk=True,
    )


def _key_figures(one: PopulationStory) -> list[str]:
    names = [one.named("current_size")]
    if math.isfinite(one.threshold):
        names.append(one.named("allee_threshold"))
    return names


def _details_of_one(one: PopulationStory) -> list[str]:
    """The paragraphs that follow the first screen. Some may be empty."""
    effects = " ".join(paragraphs.effects(one))
    if one.last_seen:
        caveat = "The risks below are for any animals that were missed, or might be released."
        return [caveat, effects, paragraphs.hindcast(one)]
    return [
        paragraphs.on_the_risk(one) if one.is_assessed else "",
        paragraphs.on_the_threshold(one),
        f"{premise.scenario(one)} {paragraphs.on_removals(one)}".strip(),
        effects,
        paragraphs.hindcast(one),
    ]


def _overview(every: Sequence[PopulationStory]) -> str:
    """One sentence on several populations: how many are at risk, and which is most."""
    worst = every[0]
    assessed = [each for each in every if each.is_assessed]
    if not assessed:
        return f"No risk can be given, because each population is gone or was never as large as {worst.level}."
    highest = worst.chance(worst.risk)
    if len(assessed) == 1:
        return f"Only {worst.label} could be assessed, and its chance of {worst.falling} is {highest}."
    if worst.futures.is_point:
        return f"By the best estimates alone, {worst.label} has the greatest chance of {worst.falling}, at {highest}."

    among = f"Of {len(every)} populations" if assessed == every else f"Of the {len(assessed)} that could be assessed"
    at_risk = sum(each.risk > worst.model.risk_tolerance for each in assessed)
    count = {0: "none has", 1: "one has"}.get(at_risk, f"{at_risk} have")
    accepted = stated(worst.model.risk_tolerance, "proportion")
    return (
        f"{among}, {count} a chance above {accepted} of {worst.falling}; the highest is {highest}, for {worst.label}."
    )


def _details_of_several(every: Sequence[PopulationStory]) -> list[str]:
    """Paragraphs on those that could not be assessed, on the one most at risk, and on any effects that they share."""
    worst = every[0]
    found = []
    gone = [f"{each.label} (last seen in {each.last_seen})" for each in every if each.last_seen]
    if gone:
        found.append(f"{few(gone, _MOST_NAMED)} {'appears' if len(gone) == 1 else 'appear'} to be gone.")
    too_low = [each.label for each in every if each.is_never_above and not each.last_seen]
    if too_low:
        found.append(f"{few(too_low, _MOST_NAMED)} never reached {worst.level}, the level that counts as lost here.")
    tellers = (paragraphs.on_the_risk, premise.scenario, paragraphs.on_removals, paragraphs.hindcast)
    facts = " ".join(filter(None, (tell(worst) for tell in tellers)))
    if facts and worst.is_assessed:
        found.append(f"{worst.label}, the most at risk: {facts}")
    if worst.structure.pooling != "none":
        found.append(" ".join(paragraphs.effects(worst)))
    return found


def _criterion_e(every: Sequence[PopulationStory]) -> str:
    """The paragraph on the numerical thresholds of IUCN criterion E."""
    first = every[0]
    assessed = [each for each in every if each.is_assessed]
    if not first.fit.can_advise or not assessed:
        return ""
    finding = _thresholds_met(assessed, name_them=len(every) > 1)
    sentences = [
        f"Under this model, and counting fewer than {first.level} as extinct, {finding}. That assigns no status."
    ]
    skipped = [*(each.label for each in every if not each.is_assessed), *first.fit.data.extras["left_out"]]
    if skipped:
        sentences.append(f"It leaves out {few(skipped, _MOST_NAMED)}, which could not be assessed.")
    if first.model.generation_time is None:
        sentences.append("No generation time was given, so the shortest periods are used.")
        if any(map(_could_be_graver, assessed)):
            sentences.append("With one, a graver threshold may be met.")
    return " ".join(sentences)


def _thresholds_met(assessed: Sequence[PopulationStory], name_them: bool) -> str:
    """A clause that gives each population's gravest category."""
    years = criterion_years(assessed[0].model.generation_time)
    met = []
    for category, (least_risk, *_) in CRITERION_E.items():
        labels = [each.label for each in assessed if each.criteria_met[:1] == [category]]
        if labels:
            where = f" in {few(labels, _MOST_NAMED)}" if name_them else ""
            rule = f"a risk of {stated(least_risk, 'proportion')} within {years[category]} years"
            met.append(f"for {category.replace('_', ' ').title()} ({rule}){where}")
    if not met:
        return "no numerical threshold of IUCN criterion E is met (the mildest is a risk of 10% within 100 years)"
    return f"the numerical threshold of IUCN criterion E is met {'; '.join(met)}"


def _could_be_graver(one: PopulationStory) -> bool:
    """Whether long generations, which stretch each period up to 100 years, could put it in a graver category."""
    if one.criteria_met[:1] == ["critically_endangered"]:
        return False
    return one.probability("criterion_e_vulnerable") >= CRITERION_E["endangered"][0]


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
    if structure.is_index:
        found.append("The counts are not of animals, but are in proportion to them. Every size is in their own unit.")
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
