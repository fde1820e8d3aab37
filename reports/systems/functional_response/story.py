"""What the report says about feeding trials."""

from functools import partial

import pandas as pd

from allee.inference.result import FitResult
from allee.models.description.settings import typical
from allee.models.shared.formatting import listed, number, sentence
from allee.models.systems.functional_response.curves import MATERIAL_WEIGHT, Curves
from allee.models.systems.functional_response.design import eaten, of_group, offered
from allee.models.systems.functional_response.quantities import LEAST_RATIO
from allee.models.systems.functional_response.settings import Settings
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.functional_response import doubts, population
from allee.reports.systems.functional_response.doubts import Doubt
from allee.reports.systems.functional_response.notes import TYPES
from allee.reports.systems.functional_response.phrases import SOURCE, compared, is_measured
from allee.reports.wording.phrases import best, cell, stated, value

_SHAPES = {
    "linear": "kills rise in proportion to prey",
    "holling1": "kills rise in proportion to prey until they reach a ceiling",
    "holling2": "kills level off gradually as predators fill up",
    "holling3": "kills start slowly, rise steeply and then level off",
    "hassell": "kills start slowly, rise steeply and then level off",
    "flexible": "the trials decide how slowly kills start before they level off",
}
_ANSWERS = {"supported": "yes", "not supported": "no", "cannot tell": "cannot tell"}


def story(fit: FitResult) -> Story:
    model = fit.model
    assert isinstance(model, Settings)
    curves = Curves.of(model, fit.draws(), fit.data)
    doubt = doubts.doubt_of(fit, curves)
    tables = _trials_table(fit, curves) if doubt in doubts.NO_CURVE else _group_table(fit, curves)
    key_figures = population.key_figures(curves)
    if not tables:
        key_figures = ["risk_ratio", *key_figures]
    return Story(
        question="Does this predator make scarce prey worse off?",
        answer=_answer(fit, curves, doubt),
        premise=_premise(model),
        charts=partial(_charts, fit, curves),
        key_figures=key_figures,
        tables=tables,
        assumptions=_assumptions(curves),
        limits=[
            "A higher risk for scarce prey need not make their numbers fall. That also depends on how fast they breed "
            "and how many predators there are.",
            "An enclosure offers fewer hiding places and other foods than the field, so trials can overstate the risk "
            "to scarce prey.",
            "Predator numbers do not change over the years, and the prey have no good or bad years.",
        ],
        source=SOURCE,
        baseline=population.baseline(model),
        actions=population.actions(model),
        recommend=partial(population.recommend, model, bool(doubt)),
        next_step=_next_step(fit, curves, doubt),
    )


def _answer(fit: FitResult, curves: Curves, doubt: Doubt | None) -> list[str]:
    """The paragraphs of the answer: the verdict, then any population, then the trials."""
    verdict = _verdict(fit, curves, doubt)
    if curves.model.has_population:
        with_chances = fit.can_advise and (not doubt or doubt in doubts.MEASURED)
        paragraphs = [f"{verdict} {population.outlook(curves, with_chances)}"]
        paragraphs += population.details(fit, curves, with_chances)
    else:
        paragraphs = [f"{verdict} {_support(fit, curves, doubt)}"]
    paragraphs += [_meaning(fit, curves, doubt), _groups(fit, curves), _shape(fit, curves), _means(fit, curves)]
    return [paragraph for paragraph in paragraphs if paragraph]


def _premise(model: Settings) -> str:
    """What the first screen takes for granted about the predators and, if it is stated, the prey's density now."""
    predators = "predators that follow prey" if model.aggregation_exponent else "steady predator numbers"
    if model.predators_removed:
        predators = "continued predator removal"
    if model.current_density is None:
        return f"This assumes {predators}."
    return f"This assumes {predators}, and prey now at {number(typical(model, 'current_density'))}."


def _verdict(fit: FitResult, curves: Curves, doubt: Doubt | None) -> str:
    """The first sentence: yes, no or cannot tell, and for which group and prey if there are several."""
    group, kind = curves.model.focus(curves.design)
    subjects = []
    if group:
        subjects.append(f"“{group}”")
    if curves.design.kinds > 1:
        subjects.append(f"prey {kind + 1}")
    whom = f" for {listed(subjects)}" if subjects else ""
    if doubt:
        return f"The data cannot tell{whom}, because {doubts.reason(doubt)}."
    if fit.findings.verdicts["allee_effect"] == "supported":
        return f"Yes{whom}: {_risk(fit, curves)}."
    if _has_refuge(fit):
        return f"No{whom}: the risk of being killed eases when prey become very scarce, so the last few have a refuge."
    return f"No{whom}: {_risk(fit, curves)}."


def _support(fit: FitResult, curves: Curves, doubt: Doubt | None) -> str:
    """The second sentence, where there is no population to speak of."""
    if len(curves.design.groups) > 1:
        return _other_groups(fit, curves.design.groups)
    if doubt in doubts.NO_CURVE:
        return "The curve below is therefore no guide."
    if doubt:
        return f"At the best estimate, {_risk(fit, curves, doubt in doubts.MEASURED)}."
    chance = value(best(fit, "probability_allee_effect"))
    return f"The chance of an Allee effect, in which the scarcest prey are most at risk, is {chance}."


def _other_groups(fit: FitResult, groups: tuple[str, ...]) -> str:
    """A sentence on whether all the groups have the same verdict."""
    verdicts = [fit.findings.verdicts[f"allee_effect[{group}]"] for group in groups]
    if len(set(verdicts)) == 1:
        return "The answer is the same for the other group." if len(groups) == 2 else "So it is for every group."
    counts = [f"“{word}” for {verdicts.count(name)}" for name, word in _ANSWERS.items() if name in verdicts]
    return f"Of the {len(groups)} groups, the answer is {listed(counts)}."


def _risk(fit: FitResult, curves: Curves, with_interval: bool = True) -> str:
    """The risk ratio as a clause."""
    densities = curves.model.densities(curves.design)
    return f"the risk to each prey is {compared(fit, 'risk_ratio', densities, with_interval)}"


def _has_refuge(fit: FitResult) -> bool:
    """Whether it is more likely than not that the risk eases when prey are very scarce."""
    return best(fit, "probability_refuge").estimate > 0.5


def _next_step(fit: FitResult, curves: Curves, doubt: Doubt | None) -> str:
    """What to do where there is no decision to make: settle the doubt, or measure what a decision needs."""
    model = curves.model
    measure = "the prey's growth rate, their density without predators, and predator numbers"
    if doubt:
        return doubts.remedy(doubt, curves)
    if model.current_density is not None:
        return "Have the options compared before you act: removing predators, or releasing prey."
    if model.has_population:
        return "Survey the prey's density now. That will show whether to remove predators, and how many."
    if fit.findings.verdicts["allee_effect"] == "supported":
        return f"Do not count on scarce prey to recover unaided. To look for a threshold, measure {measure}."
    return f"Do not remove predators on this evidence. To learn whether they hold the prey down, measure {measure}."


def _meaning(fit: FitResult, curves: Curves, doubt: Doubt | None) -> str:
    """The paragraph on what an Allee effect means here, with whatever the first paragraph had no room for."""
    text = (
        f"An Allee effect here means that the risk of being killed is at least {LEAST_RATIO - 1:.0%} higher for the "
        "scarcest prey than for the most plentiful, and does not ease markedly as prey become scarcer."
    )
    chance = value(best(fit, "probability_allee_effect"))
    if doubt in doubts.MEASURED:
        text += f" The chance of that is {chance}, which falls short of a yes or a no."
    elif not doubt and (curves.model.has_population or len(curves.design.groups) > 1):
        text += f" The chance of that is {chance}."
    if not doubt and _has_refuge(fit):
        text += f" Between the two ends, {_risk(fit, curves)}."
    if doubt and curves.model.current_density is not None and is_measured(fit):
        text += f" The question can be settled. {doubts.remedy(doubt, curves)}"
    return text


def _shape(fit: FitResult, curves: Curves) -> str:
    """The paragraph on the types of response: the best, the others that have weight, and Juliano's test."""
    (first, weight), *others = curves.weights.items()
    best_type = f"{TYPES[first]}, in which {_SHAPES[first]}"
    with_weight = [f"{TYPES[name]} ({share:.0%})" for name, share in others if share >= 0.01]
    if not others:
        text = f"The curve that was fitted is {best_type}."
    elif with_weight:
        text = (
            f"Of {len(curves.weights)} shapes of curve, the best is {best_type}. It has {weight:.0%} of the weight in "
            f"the answer, beside {listed(with_weight)}."
        )
    else:
        text = (
            f"Of {len(curves.weights)} shapes of curve, the best is {best_type}. The answer rests almost wholly on it."
        )
    group, _ = curves.model.focus(curves.design)
    juliano = fit.findings.verdicts.get(curves.design.grouped("juliano", group), "cannot tell")
    if juliano != "cannot tell":
        text += f" A separate check on the share eaten at each density (Juliano's test) points to {juliano}."
    return text


def _groups(fit: FitResult, curves: Curves) -> str:
    """The paragraph on the parameters in which the groups differ, or "" if none was tested."""
    tests = {name: test for name, test in fit.findings.tests.items() if name.endswith("_difference")}
    differ = [name.removesuffix("_difference").replace("_", " ") for name, test in tests.items() if test.p < 0.05]
    if differ and curves.weights[curves.model.response] < MATERIAL_WEIGHT:
        return f"The groups seem to differ, but were compared as {TYPES[curves.model.response]}, which fits poorly."
    if differ:
        return (
            f"Under {TYPES[curves.model.response]}, the groups differ in {listed(differ)} by more than chance would "
            "explain. The appendix gives each difference."
        )
    return "The trials show no clear difference between the groups' curves." if tests else ""


def _group_table(fit: FitResult, curves: Curves) -> dict[str, pd.DataFrame]:
    """The table of each group's verdict and risk ratio by its caption, if there are several groups."""
    groups = curves.design.groups
    if len(groups) == 1:
        return {}
    ratios = {group: best(fit, f"risk_ratio[{group}]") for group in groups}
    densities = {group: curves.model.densities(curves.design, group=group) for group in groups}
    share_densities = len(set(densities.values())) == 1
    rows = []
    for group in sorted(groups, key=lambda group: -ratios[group].estimate):
        ratio = cell(ratios[group], exact=False)
        if not share_densities:
            low, high = map(number, densities[group])
            ratio += f", at {low} relative to {high}"
        rows.append((group, _ANSWERS[fit.findings.verdicts[f"allee_effect[{group}]"]], ratio))
    header = sentence(best(fit, "risk_ratio").label) if share_densities else "Risk to prey, over the densities offered"
    table = pd.DataFrame(rows, columns=["Group", "Are scarce prey worse off?", header])
    return {"The groups, with the greatest extra risk to scarce prey first.": table}


def _trials_table(fit: FitResult, curves: Curves) -> dict[str, pd.DataFrame]:
    """The table of mean kills at each density by its caption, for trials that can give no key figures."""
    group, kind = curves.model.focus(curves.design)
    trials = of_group(fit.data, group)
    means = pd.Series(eaten(trials)[:, kind]).groupby(offered(trials)[:, kind]).mean()
    rows = [(number(density), number(mean)) for density, mean in means.items()]
    return {"What the trials show.": pd.DataFrame(rows, columns=["Density of prey", "Mean number eaten"])}


def _means(fit: FitResult, curves: Curves) -> str:
    """A sentence that says that the rows were read as means, or "" if they are single trials."""
    if not curves.design.means:
        return ""
    behind = f" of {fit.data['n'].sum():,.0f} trials in all" if "n" in fit.table.frame else ""
    return f"The table was read as {len(fit.data):,} means{behind}, with their standard errors."


def _assumptions(curves: Curves) -> list[str]:
    """What the answer assumes about the trials, the predators, any other prey and the prey's growth."""
    model = curves.model
    design = curves.design
    found = []
    if model.depleted:
        found.append("Prey were not replaced, so their density fell during each trial.")
    else:
        found.append("The density of prey stayed the same throughout each trial.")
    found.append(
        "Densities are per the area of one trial. Trials are independent, and every prey that was lost was eaten."
    )
    if model.aggregation_exponent:
        reference = stated(model.reference_density)
        found.append(f"Predators follow the prey, and their stated number is for a density of {reference}.")
    else:
        found.append("There are as many predators where prey are scarce as where they are dense.")
    if design.kinds > 1:
        densities = enumerate(model.prey_densities or design.typical)
        held = [
            f"prey {kind + 1} at {number(density)}" for kind, density in densities if kind != model.focal_kind(design)
        ]
        found.append(f"The densities of other prey are held steady: {listed(held)}.")
    if model.has_population:
        found.append(
            "Without these predators, the prey would grow fastest when scarce, and level off at a set density."
        )
    return found


def _charts(fit: FitResult, curves: Curves) -> list[Chart]:
    # Imported here, so that the terminal need not wait for matplotlib.
    from allee.reports.systems.functional_response.figures import Figures

    return Figures(fit, curves.model).charts()
