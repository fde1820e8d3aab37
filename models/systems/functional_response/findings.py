"""What a fitted functional response shows: its tests, the ranking of types, and the verdict on an Allee effect."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from allee.data.notes import Note
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.description.findings import Findings, HypothesisTest, verdict
from allee.models.description.model import Model
from allee.models.shared.held_values import bound_form
from allee.models.systems.functional_response import cautions, hypotheses, scatter
from allee.models.systems.functional_response.curves import MATERIAL_WEIGHT, Curves, centre
from allee.models.systems.functional_response.design import design_of, eaten, of_group, offered, predators_vary
from allee.models.systems.functional_response.quantities import risk_ratio, shape_of_risk
from allee.models.systems.functional_response.settings import Settings

_UNKNOWN = "cannot tell"
_LEVEL = 0.05
_TOLERATED_EXCESS = 1.25
_CLEAR_AIC = 4.0
_FEWEST_RESAMPLED = 15


def examine(model: Settings, context: FitContext) -> Findings:
    data, design = context.data, design_of(context.data)
    draws, central = context.draws(), context.draws("mle") or context.draws()
    assert draws is not None and central is not None
    theta, curves = centre(central), Curves.of(model, draws, data)
    statistic, df = scatter.pearson(theta, data)
    df += sum(parameter.fixed is not None for parameter in context.parameters)
    tests, notes = _tests_of_fit(model, context, statistic, df)
    notes = [*cautions.about_table(model, context), *notes, *cautions.about_types(curves, context)]

    tables, better = {}, list[Note]()
    if draws.rivals:
        tables["the risk ratio under each type of response"] = _ratio_by_type(curves, context.interval)
        tables["every type of response, by maximum likelihood"], better = _every_type(curves, context)
    verdicts = {"allee_effect": _UNKNOWN}
    for group in design.groups:
        found, reason = (_UNKNOWN, "better_type") if better else _judge(curves, context, group)
        verdicts[design.grouped("allee_effect", group)] = found
        if reason:
            notes.append(Note.of("functional_response.no_verdict", "info", reason=reason, population=group))
        if design.means or design.kinds > 1:
            continue
        if juliano := hypotheses.juliano(of_group(data, group), bool(model.depleted)):
            verdicts[design.grouped("juliano", group)] = juliano[0]
            tests |= {design.grouped(name, group): test for name, test in juliano[1].items()}
    verdicts["allee_effect"] = verdicts[design.grouped("allee_effect", model.focus(design)[0])]
    if len(design.groups) > 1:
        tests |= hypotheses.between_groups(model, context, scatter.excess(theta, data), df)
    return Findings(verdicts=verdicts, tests=tests, tables=tables, notes=(*better, *notes))


def _tests_of_fit(
    model: Settings, context: FitContext, statistic: float, df: int
) -> tuple[dict[str, HypothesisTest], list[Note]]:
    """For scatter and interference that the model leaves out. `statistic` is Pearson's."""
    tests, notes, means = {}, [], design_of(context.data).means
    if df > 0:
        method = "Pearson's χ², against the scatter that the model expects"
        if means:
            method = "χ² of the means about the curve, against their standard errors"
        tests["overdispersion"] = HypothesisTest(statistic, (df,), float(chdtrc(df, statistic)), method)
        if not model.overdispersion and tests["overdispersion"].p < _LEVEL and statistic > _TOLERATED_EXCESS * df:
            code = "functional_response.means_off_curve" if means else "functional_response.overdispersed"
            notes.append(Note.of(code, variance=statistic / df, spread=(statistic / df) ** 0.5))
    if not model.interference and df > 1 and predators_vary(context.data):
        tests["interference"] = hypotheses.interference(model, context, df)
        if tests["interference"].p < _LEVEL:
            notes.append(Note.of("functional_response.interference"))
    return tests, notes


def _judge(curves: Curves, context: FitContext, group: str) -> tuple[str, str]:
    """The verdict for one group, on which the bootstrap and the posterior must agree, and a code for why it has none.

    Refits can all stop at one arbitrary point of a flat likelihood, and so look sure. An effect therefore also needs
    a likelihood ratio against kills in proportion to prey.
    """
    model, trials = curves.model, of_group(context.data, group)
    kind = model.focus(curves.design)[1]
    prey, kills = offered(trials)[:, kind], eaten(trials)[:, kind]
    if len(np.unique(prey[prey > 0])) < 2:
        return _UNKNOWN, "one_density"
    if model.depleted and np.all(kills == prey):
        return _UNKNOWN, "all_eaten"
    if not curves.tests_the_type or any(name.startswith("exponent") for name in context.fixed):
        return _UNKNOWN, "type_assumed"
    enough = curves.design.means or len(trials) >= _FEWEST_RESAMPLED
    sources = [draws for draws in (context.draws("posterior"), context.draws("bootstrap") if enough else None) if draws]
    if not sources:
        return _UNKNOWN, "not_measured" if enough else "few_trials"
    found = {verdict(_chance(model, draws, context.data, group)) for draws in sources if _is_sound(draws)}
    if len(found) != 1:
        return _UNKNOWN, "methods_disagree" if found else "type_unreliable"
    if found == {"supported"} and not hypotheses.levels_off(model, context, group):
        return _UNKNOWN, "no_levelling"
    return (_UNKNOWN, "uncertain") if found == {_UNKNOWN} else (found.pop(), "")


def _is_sound(draws: Draws) -> bool:
    return all(rival.reliable or rival.weight < MATERIAL_WEIGHT for rival in draws.rivals.values())


def _chance(model: Settings, draws: Draws, data: Dataset, group: str) -> float:
    """The posterior, unlike resampling, does not see scatter that the likelihood leaves out, so it is discounted."""
    share = float(shape_of_risk(Curves.of(model, draws, data), group)[0].mean())
    if draws.source != "posterior":
        return share
    fits = [(draws, data), *((rival.draws, rival.data) for rival in draws.rivals.values())]
    excess = min(scatter.excess(centre(own), its_data) for own, its_data in fits)
    least = 0.5 / len(draws)
    return float(ndtr(ndtri(np.clip(share, least, 1 - least)) / np.sqrt(excess)))


def _every_type(curves: Curves, context: FitContext) -> tuple[pd.DataFrame, list[Note]]:
    """All types that can take the held values, by maximum likelihood. Warns if the answer leaves out the clear best."""
    model = curves.model
    models: dict[str, Model] = {model.response: model}
    for name, rival in model.other_types(curves.design, "all").items():
        form, obstacles = bound_form(rival, model, context.data, context.table, context.fixed)
        if not obstacles:
            models[name] = form
    optima = {name: context.maximise(each, fixed=context.fixed) for name, each in models.items()}
    rows = [(name, best.free, best.loglik, best.aic, name in curves.weights) for name, best in optima.items()]
    table = pd.DataFrame(rows, columns=["response", "parameters", "loglik", "delta_aic", "in_the_answer"])
    table["delta_aic"] -= table["delta_aic"].min()
    table = table.sort_values("delta_aic", kind="stable", ignore_index=True).round(4)
    leader = table["response"][0]
    excess = scatter.excess(np.array(list(optima[leader].values.values())), models[leader].prepare(context.table))
    if table["delta_aic"][table["in_the_answer"]].min() <= _CLEAR_AIC * excess:
        return table, []
    barred = leader in model.other_types(curves.design, model.compare_responses)
    code = "functional_response.better_type_barred" if barred else "functional_response.better_type"
    return table, [Note.of(code, response=leader)]


def _ratio_by_type(curves: Curves, mass: float) -> pd.DataFrame:
    rows = []
    for response, weight in curves.weights.items():
        ratios = risk_ratio(curves.only(response)).values
        lower, median, upper = np.quantile(ratios, [(1 - mass) / 2, 0.5, (1 + mass) / 2])
        ends = {"lower": lower, "upper": upper} if len(ratios) > 1 else {}
        rows.append({"response": response, "weight": round(weight, 3), "risk_ratio": median, **ends})
    return pd.DataFrame(rows)
