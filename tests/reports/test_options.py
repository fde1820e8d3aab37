"""The options, the judgement and the what-if drawing, on decisions whose right wording is known."""

import math
import re
from dataclasses import replace

import pytest
from readable import FAULTS, texts
from support import EXAMPLES
from toys import Line, points

import allee
from allee.inference.decisions.decision import BASELINE, Variation
from allee.inference.decisions.least_action import Action
from allee.models.description.settings import settings_of
from allee.reports.rendering.blocks import Grid, Panel, Picture, Sweep
from allee.reports.rendering.what_if import BOTTOM, LEFT, RIGHT, TOP, drawing
from allee.reports.sections.grids import key_figures_grid
from allee.reports.sections.options import options_blocks
from allee.reports.sections.recommendation import Odds
from allee.reports.sections.robustness import fragility, slack
from allee.reports.sections.trust import trust_in

STORY = allee.Story("?", [], baseline="Leave them be", actions={"males": lambda value: f"Keep {value:.0f} males."})
RELEASED = allee.Lever("released", "number released", 0, 100, whole=True)


@pytest.fixture(scope="module")
def fit(bears):
    return allee.fit(bears.scenario(males=200), EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=200, seed=1)


@pytest.fixture(scope="module")
def decision(fit):
    return fit.decide({"Short season": {"season_days": 40, "pair_duration": 20}, "More": {"males": 900}})


def first(kind, blocks):
    return next(block for block in blocks if isinstance(block, kind))


def test_scenarios_are_worded_by_their_meanings_and_drawn_against_the_objective(fit, decision):
    blocks = options_blocks(fit, decision, STORY, "")
    table, bars = first(Grid, blocks), first(Picture, blocks).figure.axes[0]
    season = settings_of(allee.Mating)["season_days"].title.capitalize()
    assert [row[:2] for row in table.rows] == [
        ["Leave them be", "Nothing."],
        ["Short season", f"{season}: 40 days. Pair duration: 20 days."],
        ["More", "Number of mature males: 900."],
    ]
    chances = [(fit.predict(**entry.changes).draws().mating_success >= 0.95).mean() for entry in decision.scenarios]
    assert [bar.get_width() for bar in bars.patches][:3] == pytest.approx(chances)
    assert bars.lines[0].get_xdata()[0] == 0.9
    assert bars.get_yticklabels()[-1].get_text() == f"Keep {decision.actions[0].value:.0f} males"
    words = " ".join(text for block in blocks for text in texts(block))
    assert not re.search("|".join(["draws", "[Mm]edian", "_"]), words)
    assert not any(re.search(pattern, words) for pattern in FAULTS.values())


def test_a_story_that_speaks_of_risk_gets_its_options_as_risks(fit, decision):
    story = replace(STORY, speaks_of_risk=True, recommend=lambda _: "Act.")
    blocks = options_blocks(fit, decision, story, "")
    bars = first(Picture, blocks).figure.axes[0]
    assert bars.patches[0].get_width() == pytest.approx(1 - decision.scenarios[0].probability)
    assert first(Grid, blocks).header[-1] == first(Panel, blocks).readings[-1] == "Risk of missing the objective"
    unknown_objective = options_blocks(fit, decision, replace(story, recommend=lambda _: ""), "")
    assert first(Grid, unknown_objective).header[-1] == "Chance of meeting the objective"


def test_a_chance_that_rounds_to_the_limit_is_not_called_enough(decision):
    found = [Odds(decision, as_risk=False).judged(chance) for chance in (0.9, 0.897, 0.8)]
    assert found == ["90% (enough)", "90% (just short)", "80% (not enough)"]


def test_cases_with_no_value_are_told_of(fit, decision):
    now, short, more = decision.scenarios
    gap = replace(decision, scenarios=(now, replace(short, value=replace(short.value, share_missing=0.25)), more))
    caption = first(Grid, options_blocks(fit, gap, STORY, "")).caption
    assert "“Short season”, mating success has no value in 25% of cases" in caption and "More" not in caption
    found = fit.estimates["mle"]
    patchy = replace(fit, estimates={"mle": {"needed": replace(found["males_needed"], share_missing=0.25)}})
    assert "no value in 25% of the cases" in key_figures_grid(patchy, ["needed"]).caption
    assert not key_figures_grid(fit, ["males_needed"]).caption


def analysis(status, value, kind="priors"):
    if status == "unknown":
        return Variation("Other", math.nan, None, (), kind)
    return Variation("Other", 0.5, Action(RELEASED, status, value, 0.9), (BASELINE,) if status == "met" else (), kind)


@pytest.mark.parametrize(
    ("main", "other", "grave", "lesser"),
    [
        (("met", 50), ("met", 20), "", ""),
        (("met", 50), ("met", math.nan), "", ""),
        (("needed", 20), ("needed", 22), "", ""),
        (("unreachable", 100), ("unreachable", 60), "", ""),
        (("needed", 20), ("needed", 30), "the number released would have to be 30.", ""),
        (("met", 50), ("needed", 5), "the number released would have to be 5.", ""),
        (("needed", 20), ("unreachable", 100), "no change in the number released would be enough", ""),
        (("needed", 20), ("met", 0), "no action would be needed", ""),
        (("needed", 20), ("unknown", 0), "could not be checked", ""),
        (("needed", 20), ("needed", 10), "", "less action would be enough"),
    ],
)
def test_only_a_change_of_advice_makes_the_answer_provisional(fit, decision, main, other, grave, lesser):
    varied = replace(decision, variations=(analysis(*main, "method"), analysis(*other)))
    for expected, found in ((grave, fragility(varied)), (lesser, slack(varied))):
        assert [expected in text for text in found] == ([True] if expected else [])
        assert not re.search(FAULTS["a diagnostic"], "".join(found))
    assert ("provisional" in trust_in(replace(fit, notes=()), varied).judgement) == bool(grave)


def test_the_judgement_counts_the_cautions_left_to_the_appendix(fit):
    for_analysts = allee.Note.of("fit.idle_priors", names=["pair_duration"])
    rough, grave = allee.Note.of("fit.few_refits", refits=200), [allee.Note(f"Doubt {n}.") for n in "ABCD"]

    def trust(*notes):
        return trust_in(replace(fit, notes=notes), None)

    assert trust().judgement.startswith("No check found a fault") and trust().further == 0
    assert "main checks" in trust(for_analysts).judgement and trust(for_analysts).further_cautions == "1 lesser caution"
    assert "could shift" in trust(rough).judgement and trust(rough).further == 0
    crowded = trust(rough, for_analysts, *grave)
    assert crowded.cautions == ("Doubt A.", "Doubt B.", "Doubt C.") and crowded.further_cautions == "3 more cautions"
    assert "provisional" in crowded.judgement


def test_the_panels_curves_are_the_predictions_along_the_first_lever(fit, decision):
    panel = first(Panel, options_blocks(fit, decision, STORY, ""))
    males, females = decision.what_if.values
    for i, j in ((1, 0), (4, 6)):
        success = fit.predict(males=males[i], females=females[j]).draws().mating_success
        assert panel.sweep.curves[j][i] == pytest.approx(success.quantile([0.025, 0.5, 0.975]).tolist(), abs=2e-3)
    assert panel.table.rows[panel.sliders[0].start][0] == "200" and "451" in panel.table.caption


def test_the_drawing_breaks_where_there_is_no_value_and_stops_at_its_frame():
    curve = [(0, 5, 10), (0, 10, math.inf), (math.nan,) * 3, (0, 0, 0), (0, 5, 5)]
    shapes = drawing(Sweep([0, 1, 2, 3, 4], [curve], 5, (0, 10), "", True, str, str))
    step, middle = (RIGHT - LEFT) / 4, (TOP + BOTTOM) / 2
    assert shapes.target == middle and shapes.markers[2] == ""
    assert shapes.curves[0]["line"] == (
        f"M{LEFT} {middle:g}L{LEFT + step:g} {TOP}M{RIGHT - step:g} {BOTTOM}L{RIGHT} {middle:g}"
    )
    assert shapes.curves[0]["band"].count("Z") == 2 and not re.search("nan|inf", str(shapes))


def test_a_changed_setting_is_called_by_its_label_or_name_whatever_its_help_says():
    class Labelled(Line):
        name = "test-labelled-line"
        depth: float = allee.setting("Any words, of any kind.", default=1.0, unit="m", label="depth of the lake")
        ice_days: float = allee.setting("The same. More words.", default=1.0)

    fit = allee.fit(Labelled(), points(), method="mle", bootstrap=100, seed=1)
    table = first(Grid, options_blocks(fit, fit.decide({"Wet": {"depth": 3, "ice_days": 9}}), STORY, ""))
    assert table.rows[1][1] == "Depth of the lake: 3 m. Ice days: 9."
