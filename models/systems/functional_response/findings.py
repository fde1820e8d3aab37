"""What a fitted functional response shows: its tests, the ranking of types, and the verdict on an Allee effect."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from allee.data.notes import Note
from allee.models.arrays import Floats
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

Obstacle = Literal[
    "one_density",
    "all_eaten",
    "type_assumed",
    "better_type",
    "few_trials",
    "not_measured",
    "type_unreliable",
    "methods_disagree",
    "no_levelling",
    "uncertain",
]
"""Why a group has no verdict. It is the `reason` of the note "functional_response.no_verdict"."""

_UNKNOWN = "cannot tell"
_LEVEL = 0.05
_TOLERATED_EXCESS = 1.25  # of variance, which widens an interval by only 12%
_CLEAR_AIC = 4.0
_FEWEST_RESAMPLED = 15


def examine(model: Settings, context: FitContext) -> Findings:
    """Test the fit, rank the types of response, and give each group a verdict."""
    data = context.data
    design = design_of(data)
    draws = context.draws()
    assert draws is not None
    curves = Curves.of(model, draws, data)
    theta = centre(context.draws("mle") or draws)
    tests, on_fit, df = _tests_of_fit(model, context, theta)
    notes = [*cautions.about_table(model, context), *on_fit, *cautions.about_types(curves, context)]

    tables = {}
    better_type = None
    if draws.rivals:
        tables["the risk ratio under each type of response"] = _ratio_by_type(curves, context.interval)
        tables["every type of response, by maximum likelihood"], better_type = _every_type(curves, context)
    if better_type:
        notes.insert(0, better_type)

    verdicts = {"allee_effect": _UNKNOWN}  # the focal group's, which is listed first and filled in below
    for group in design.groups:
        conclusion, obstacle = (_UNKNOWN, "better_type") if better_type else _verdict(curves, context, group)
        verdicts[design.grouped("allee_effect", group)] = conclusion
        if obstacle:
            notes.append(Note.of("functional_response.no_verdict", "info", reason=obstacle, population=group))
        juliano = hypotheses.juliano(of_group(data, group), bool(model.depleted))
        if juliano:
            verdicts[design.grouped("juliano", group)] = juliano.conclusion
            tests |= {design.grouped(name, group): test for name, test in juliano.tests.items()}
    focal_group, _ = model.focus(design)
    verdicts["allee_effect"] = verdicts[design.grouped("allee_effect", focal_group)]

    if len(design.groups) > 1:
        tests |= hypotheses.between_groups(model, context, scatter.excess(theta, data), df)
    return Findings(verdicts=verdicts, tests=tests, tables=tables, notes=tuple(notes))


def _tests_of_fit(
    model: Settings, context: FitContext, theta: Floats
) -> tuple[dict[str, HypothesisTest], list[Note], int]:
    """Test for scatter and interference that the model leaves out, at the parameters `theta`.

    Returns the tests, a note for each that fails, and the residual degrees of freedom.
    """
    statistic, df = scatter.pearson(theta, context.data)
    df += sum(parameter.fixed is not None for parameter in context.parameters)  # held values cost none
    are_means = design_of(context.data).means
    tests = {}
    notes = []
    if df > 0:
        method = "Pearson's χ², against the scatter that the model expects"
        if are_means:
            method = "χ² of the means about the curve, against their standard errors"
        tests["overdispersion"] = HypothesisTest(statistic, (df,), float(chdtrc(df, statistic)), method)
        if not model.overdispersion and tests["overdispersion"].p < _LEVEL and statistic > _TOLERATED_EXCESS * df:
            code = "functional_response.means_off_curve" if are_means else "functional_response.overdispersed"
            notes.append(Note.of(code, variance=statistic / df, spread=(statistic / df) ** 0.5))
    if not model.interference and df > 1 and predators_vary(context.data):
        tests["interference"] = hypotheses.interference(model, context, df)
        if tests["interference"].p < _LEVEL:
            notes.append(Note.of("functional_response.interference"))
    return tests, notes, df


def _verdict(curves: Curves, context: FitContext, group: str) -> tuple[str, Obstacle | None]:
    """The verdict on an Allee effect in one group and, if that is "cannot tell", the reason.

    The bootstrap and the posterior must agree on it.
    """
    trials = of_group(context.data, group)
    obstacle = _obstacle_in_design(curves, context, trials)
    if obstacle:
        return _UNKNOWN, obstacle

    can_resample = curves.design.means or len(trials) >= _FEWEST_RESAMPLED
    sources = [context.draws("posterior")]
    if can_resample:
        sources.append(context.draws("bootstrap"))
    measured = [draws for draws in sources if draws]
    if not measured:
        return _UNKNOWN, "not_measured" if can_resample else "few_trials"

    chances = [_chance_of_effect(curves.model, draws, context.data, group) for draws in measured if _is_sound(draws)]
    verdicts = set(map(verdict, chances))
    if not verdicts:
        return _UNKNOWN, "type_unreliable"
    if len(verdicts) > 1:
        return _UNKNOWN, "methods_disagree"
    conclusion = verdicts.pop()
    if conclusion == _UNKNOWN:
        return _UNKNOWN, "uncertain"
    # Refits can all stop at one arbitrary point of a flat likelihood, and so look sure. An effect therefore also needs
    # a likelihood ratio against kills in proportion to prey.
    if conclusion == "supported" and not hypotheses.levels_off(curves.model, context, group):
        return _UNKNOWN, "no_levelling"
    return conclusion, None


def _obstacle_in_design(curves: Curves, context: FitContext, trials: Dataset) -> Obstacle | None:
    """What keeps one group's `trials`, or the types fitted to them, from showing the shape of the risk at all."""
    kind = curves.model.focal_kind(curves.design)
    prey = offered(trials)[:, kind]
    if len(np.unique(prey[prey > 0])) < 2:
        return "one_density"
    if curves.model.depleted and np.all(eaten(trials)[:, kind] == prey):
        return "all_eaten"
    if not curves.tests_the_type or any(name.startswith("exponent") for name in context.fixed):
        return "type_assumed"
    return None


def _is_sound(draws: Draws) -> bool:
    """Whether every rival type that could sway the answer was fitted reliably."""
    return all(rival.reliable or rival.weight < MATERIAL_WEIGHT for rival in draws.rivals.values())


def _chance_of_effect(model: Settings, draws: Draws, data: Dataset, group: str) -> float:
    """The share of `draws` that show an Allee effect in one group.

    The posterior, unlike resampling, does not see scatter that the likelihood leaves out. So its share is turned into
    a normal deviate, which is divided by the root of the least excess variance that any type leaves.
    """
    has_effect, _ = shape_of_risk(Curves.of(model, draws, data), group)
    share = float(has_effect.mean())
    if draws.source != "posterior":
        return share
    fits = [(draws, data), *((rival.draws, rival.data) for rival in draws.rivals.values())]
    excess = min(scatter.excess(centre(own_draws), own_data) for own_draws, own_data in fits)
    half_a_draw = 0.5 / len(draws)  # keeps the deviate finite
    deviate = ndtri(np.clip(share, half_a_draw, 1 - half_a_draw))
    return float(ndtr(deviate / np.sqrt(excess)))


def _every_type(curves: Curves, context: FitContext) -> tuple[pd.DataFrame, Note | None]:
    """Rank by AIC all types that can take the held values. There is a note if the answer lacks the clear best."""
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
    theta = np.array(list(optima[leader].values.values()))
    excess = scatter.excess(theta, models[leader].prepare(context.table))
    gap_to_answer = table["delta_aic"][table["in_the_answer"]].min()
    if gap_to_answer <= _CLEAR_AIC * excess:
        return table, None
    # If the leader was among the types asked for, a held value or a prior must have kept it out.
    was_asked_for = leader in model.other_types(curves.design, model.compare_responses)
    code = "functional_response.better_type_barred" if was_asked_for else "functional_response.better_type"
    return table, Note.of(code, response=leader)


def _ratio_by_type(curves: Curves, mass: float) -> pd.DataFrame:
    """The weight of each type of response, and the risk ratio under it alone with an interval of this `mass`."""
    rows = []
    for response, weight in curves.weights.items():
        ratios = risk_ratio(curves.only(response)).values
        lower, median, upper = np.quantile(ratios, [(1 - mass) / 2, 0.5, (1 + mass) / 2])
        row = {"response": response, "weight": round(weight, 3), "risk_ratio": median}
        if len(ratios) > 1:
            row |= {"lower": lower, "upper": upper}
        rows.append(row)
    return pd.DataFrame(rows)
