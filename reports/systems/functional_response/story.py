"""What the report says about feeding trials."""

from functools import partial

import pandas as pd

from allee.inference.result import FitResult
from allee.models.shared.formatting import listed, number, sentence
from allee.models.systems.functional_response.curves import MATERIAL_WEIGHT, Curves
from allee.models.systems.functional_response.design import eaten, of_group, offered
from allee.models.systems.functional_response.quantities import LEAST_RATIO
from allee.models.systems.functional_response.settings import Settings
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.functional_response import population
from allee.reports.systems.functional_response.notes import TYPES
from allee.reports.systems.functional_response.phrases import MEASURE_IT, SOURCE, compared, is_measured
from allee.reports.wording.phrases import best, cell, stated, value

_DOUBTS = {
    "refuge": (
        "the risk may either keep rising or ease off when prey become very scarce",
        "Run more trials at densities of about {low} and just above, which show whether the last prey have a refuge.",
    ),
    "small": (
        "the trials leave open whether scarce prey run any more risk than plentiful prey",
        "Run more trials at densities of about {low} and {high}, and some at higher densities.",
    ),
    "no_levelling": (
        "the kills do not clearly level off as prey become plentiful",
        "Run trials at densities well above {high}, where predators should fill up.",
    ),
    "one_density": (
        "every trial offered the same density of prey",
        "Run trials at five or more densities, from a few prey to more than a predator can eat.",
    ),
    "all_eaten": ("every prey was eaten in every trial", "Repeat the trials with more prey, or for less time."),
    "few_trials": ("there are too few trials", "Run more trials, to make at least 40 across the densities."),
    "uncertain": (
        "the trials vary too much among themselves",
        "Have the fit run again allowing for that variation, and add trials at densities of about {low} and {high}.",
    ),
    "methods_disagree": (
        "the result is borderline, and two ways of measuring its uncertainty disagree",
        "Run more trials at densities of about {low} and {high}.",
    ),
    "type_assumed": (
        "the shape of the curve was assumed, which is no evidence either way",
        "Have the fit run again with every shape of curve compared. No new trials are needed for that.",
    ),
    "better_type": (
        "a shape of curve that fits clearly better was left out",
        "Have the fit run again with that shape included. No new trials are needed for that.",
    ),
    "type_unreliable": (
        "one of the likely shapes of curve could not be fitted reliably",
        "Have the fit run again, for longer or with a simpler model.",
    ),
    "not_measured": ("the uncertainty of the fit was not measured", MEASURE_IT),
    "unrecorded": ("the evidence fell short of a verdict", "Have the fit run again, which will say what is lacking."),
}
"""Why the data cannot tell, and what would settle it."""
_MEASURED_DOUBTS = ("refuge", "small")
"""Those that the intervals and chances reflect. Under any other doubt they look surer than they are."""
_NO_CURVE = ("one_density", "all_eaten")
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
    doubt = _doubt(fit, curves)
    tables = _trials_table(fit, curves) if doubt in _NO_CURVE else _group_table(fit, curves)
    trials = [_size(fit, curves, doubt), _groups(fit, curves), _shape(fit, curves), _means(fit, curves)]
    first, *others = [_verdict(fit, curves, doubt), *filter(None, trials)]
    if model.has_population:
        with_chances = fit.can_advise and (not doubt or doubt in _MEASURED_DOUBTS)
        outlook, details = population.outlook(curves, with_chances), population.details(fit, curves, with_chances)
        answer = [f"{first} {outlook}", *details, *others]
    else:
        answer = [f"{first} {_support(fit, curves, doubt)}", *others]
    return Story(
        question="Does this predator make scarce prey worse off?",
        answer=answer,
        charts=partial(_charts, fit, curves),
        key_figures=[*([] if tables else ["risk_ratio"]), *population.key_figures(curves)],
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


def _doubt(fit: FitResult, curves: Curves) -> str:
    """The key in `_DOUBTS` for the focal group, or "" if it has a verdict."""
    if fit.findings.verdicts["allee_effect"] != "cannot tell":
        return ""
    group = curves.model.focus(curves.design)[0]
    notes = [note.values for note in fit.findings.notes if note.code == "functional_response.no_verdict"]
    reason = next((values["reason"] for values in notes if values["population"] == group), "unrecorded")
    effect, refuge = (best(fit, f"probability_{name}").estimate for name in ("allee_effect", "refuge"))
    if reason in ("uncertain", "methods_disagree", "unrecorded") and 0.05 < effect < 0.95:
        return "refuge" if refuge > (1 - effect) / 2 else "small"
    return reason


def _verdict(fit: FitResult, curves: Curves, doubt: str) -> str:
    group, kind = curves.model.focus(curves.design)
    subjects = [f"“{group}”" if group else "", f"prey {kind + 1}" if curves.design.kinds > 1 else ""]
    whom = f" for {listed(list(filter(None, subjects)))}" if any(subjects) else ""
    if doubt:
        return f"The data cannot tell{whom}, because {_DOUBTS[doubt][0]}."
    if fit.findings.verdicts["allee_effect"] == "supported":
        return f"Yes{whom}: {_risk(fit, curves)}."
    if _has_refuge(fit):
        return f"No{whom}: the risk of being killed eases when prey become very scarce, so the last few have a refuge."
    return f"No{whom}: {_risk(fit, curves)}."


def _support(fit: FitResult, curves: Curves, doubt: str) -> str:
    """The second sentence, where there is no population to speak of."""
    if len(groups := curves.design.groups) > 1:
        verdicts = [fit.findings.verdicts[f"allee_effect[{group}]"] for group in groups]
        if len(set(verdicts)) == 1:
            return "The answer is the same for the other group." if len(groups) == 2 else "So it is for every group."
        counts = [f"“{word}” for {verdicts.count(name)}" for name, word in _ANSWERS.items() if name in verdicts]
        return f"Of the {len(groups)} groups, the answer is {listed(counts)}."
    if doubt in _NO_CURVE:
        return "The curve below is therefore no guide."
    if doubt:
        return f"At the best estimate, {_risk(fit, curves, doubt in _MEASURED_DOUBTS)}."
    chance = value(best(fit, "probability_allee_effect"))
    return f"The chance of an Allee effect, in which the scarcest prey are most at risk, is {chance}."


def _risk(fit: FitResult, curves: Curves, with_interval: bool = True) -> str:
    return (
        f"the risk to each prey is {compared(fit, 'risk_ratio', curves.model.densities(curves.design), with_interval)}"
    )


def _has_refuge(fit: FitResult) -> bool:
    return best(fit, "probability_refuge").estimate > 0.5


def _next_step(fit: FitResult, curves: Curves, doubt: str) -> str:
    model, measure = curves.model, "the prey's growth rate, their density without predators, and predator numbers"
    if doubt:
        return _settle(curves, doubt)
    if model.current_density is not None:
        return "Have the options compared before you act: removing predators, or releasing prey."
    if model.has_population:
        return "Survey the prey's density now. That will show whether to remove predators, and how many."
    if fit.findings.verdicts["allee_effect"] == "supported":
        return f"Do not count on scarce prey to recover unaided. To look for a threshold, measure {measure}."
    return f"Do not remove predators on this evidence. To learn whether they hold the prey down, measure {measure}."


def _settle(curves: Curves, doubt: str) -> str:
    low, high = map(number, curves.model.densities(curves.design))
    return _DOUBTS[doubt][1].format(low=low, high=high)


def _size(fit: FitResult, curves: Curves, doubt: str) -> str:
    text = (
        f"An Allee effect here means that the risk of being killed is at least {LEAST_RATIO - 1:.0%} higher for the "
        "scarcest prey than for the most plentiful, and does not ease markedly as prey become scarcer."
    )
    chance = value(best(fit, "probability_allee_effect"))
    if doubt in _MEASURED_DOUBTS:
        text += f" The chance of that is {chance}, which falls short of a yes or a no."
    elif not doubt and (curves.model.has_population or len(curves.design.groups) > 1):
        text += f" The chance of that is {chance}."
    if not doubt and _has_refuge(fit):
        text += f" Between the two ends, {_risk(fit, curves)}."
    if doubt and curves.model.current_density is not None and is_measured(fit):
        text += f" The question can be settled. {_settle(curves, doubt)}"
    return text


def _shape(fit: FitResult, curves: Curves) -> str:
    (first, weight), *others = curves.weights.items()
    text = f"The curve that was fitted is {TYPES[first]}, in which {_SHAPES[first]}."
    if others:
        rest = [f"{TYPES[name]} ({share:.0%})" for name, share in others if share >= 0.01]
        text = f"Of {len(curves.weights)} shapes of curve, the best is {TYPES[first]}, in which {_SHAPES[first]}."
        if rest:
            text += f" It has {weight:.0%} of the weight in the answer, beside {listed(rest)}."
        else:
            text += " The answer rests almost wholly on it."
    juliano = fit.findings.verdicts.get(curves.design.grouped("juliano", curves.model.focus(curves.design)[0]))
    if juliano in ("type II", "type III"):
        text += f" A separate check on the share eaten at each density (Juliano's test) points to {juliano}."
    return text


def _groups(fit: FitResult, curves: Curves) -> str:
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
    if len(curves.design.groups) == 1:
        return {}
    ratios = {group: best(fit, f"risk_ratio[{group}]") for group in curves.design.groups}
    rows = [
        (group, _ANSWERS[fit.findings.verdicts[f"allee_effect[{group}]"]], cell(ratios[group], exact=False))
        for group in sorted(ratios, key=lambda group: -ratios[group].estimate)
    ]
    columns = ["Group", "Are scarce prey worse off?", sentence(best(fit, "risk_ratio").label)]
    return {"The groups, with the greatest extra risk to scarce prey first.": pd.DataFrame(rows, columns=columns)}


def _trials_table(fit: FitResult, curves: Curves) -> dict[str, pd.DataFrame]:
    """In place of key figures, where the trials can give none."""
    group, kind = curves.model.focus(curves.design)
    trials = of_group(fit.data, group)
    means = pd.Series(eaten(trials)[:, kind]).groupby(offered(trials)[:, kind]).mean()
    rows = [(number(density), number(mean)) for density, mean in means.items()]
    return {"What the trials show.": pd.DataFrame(rows, columns=["Density of prey", "Mean number eaten"])}


def _means(fit: FitResult, curves: Curves) -> str:
    if not curves.design.means:
        return ""
    behind = f" of {fit.data['freedom'].sum() + len(fit.data):,.0f} trials in all" if "n" in fit.table.frame else ""
    return f"The table was read as {len(fit.data):,} means{behind}, each weighted by its standard error."


def _assumptions(curves: Curves) -> list[str]:
    model, design = curves.model, curves.design
    found = [
        "Prey were not replaced, so their density fell during each trial."
        if model.depleted
        else "The density of prey stayed the same throughout each trial.",
        "Densities are per the area of one trial. Trials are independent, and every prey that was lost was eaten.",
        f"Predators follow the prey, and their stated number is for a density of {stated(model.reference_density)}."
        if model.aggregation_exponent
        else "There are as many predators where prey are scarce as where they are dense.",
    ]
    if design.kinds > 1:
        densities = enumerate(model.prey_densities or design.typical)
        held = [f"prey {n + 1} at {number(density)}" for n, density in densities if n != model.focus(design)[1]]
        found.append(f"The densities of other prey are held steady: {listed(held)}.")
    if model.has_population:
        found.append(
            "Without these predators, the prey would grow fastest when scarce, and level off at a set density."
        )
    return found


def _charts(fit: FitResult, curves: Curves) -> list[Chart]:
    from allee.reports.systems.functional_response.figures import Figures

    return Figures(fit, curves.model).charts()
