"""The fitted curve beside plain means of the surveys, and the same groups in other forms."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import shared

import allee
from allee.reports.story import story_of

SIZES = np.geomspace(30, 600, 12).round()


def by_mle(frame, bootstrap=0, fixed=None, **settings):
    return allee.fit(allee.GroupSize(**settings), frame, method="mle", bootstrap=bootstrap, fixed=fixed, seed=1)


def test_the_moose_agree_with_the_means_of_their_surveys():
    path = shared("minnesota_moose_groups.csv")
    means = pd.read_csv(path).groupby("population_size")["group_size"].mean()
    checks = by_mle(path).raw_checks
    assert [check.raw for check in checks] == pytest.approx([means.iloc[:2].mean(), means.iloc[2:].mean()])
    assert all(check.agrees for check in checks)


def test_a_slope_held_the_wrong_way_disagrees_with_the_surveys(caribou, caribou_table):
    assert [check.agrees for check in caribou.raw_checks] == [True, True]
    held = by_mle(caribou_table, fixed={"slope": -0.3})
    assert [check.agrees for check in held.raw_checks] == [False, False]
    assert held.doubts[0].code == "fit.raw_numbers_disagree"


def test_the_lead_figure_has_the_predation_rate_of_each_surveys_own_groups(caribou, caribou_table):
    [dots] = [line for line in caribou.figures()["predation"].axes[0].lines if line.get_marker() == "o"]
    herd = caribou_table["population_size"].to_numpy()
    groups = herd / caribou_table["group_size"].to_numpy()
    assert dots.get_ydata() == pytest.approx(5 * 30 * groups / (1000 + 5 * (1000 + groups)) / herd)
    assert assert_readable(caribou).story.premise == "This assumes a herd of 20, and steady predator numbers."


def test_a_slope_within_herds_gives_no_verdict_across_them():
    """Every herd averages groups of 6, whatever its size, but has larger ones in its own best years."""
    rng, herd = np.random.default_rng(1), np.repeat(np.arange(8), 10)
    change = rng.uniform(-0.4, 0.4, len(herd))
    sizes = 6 * np.exp(0.5 * change + rng.normal(0, 0.03, len(herd)))
    frame = pd.DataFrame({"population": herd, "population_size": 30 * 2.0**herd * np.exp(change), "group_size": sizes})
    fit = by_mle(frame, 200, family="gamma", shape="power")
    assert fit.estimates["mle"]["slope"].lower > 0.2
    assert fit.findings.verdicts == {"allee_effect": "cannot tell", "within_herds": "supported"}
    assert [check.agrees for check in fit.raw_checks] == [False, False]
    answer = " ".join(story_of(fit).answer)
    assert "within a herd groups shrink" in answer and "%" not in answer


@pytest.mark.parametrize("family", ["gaussian", "negative-binomial"])
def test_a_tally_gives_the_fit_of_its_single_groups(groups, family):
    singly = groups(1, SIZES, 40, survey_sd=0.2)
    tally = singly.value_counts().rename("Number of groups").reset_index()
    tally.loc[len(tally)] = [30, 25, 0]
    of_tally, of_groups = (by_mle(frame, 50, family=family) for frame in (tally, singly))
    pd.testing.assert_frame_equal(of_tally.summary(), of_groups.summary())
    assert of_tally.raw_checks == of_groups.raw_checks


def test_a_blank_in_a_tally_is_asked_about(groups):
    tally = groups(1, SIZES, 40).value_counts().rename("frequency").reset_index().astype(float)
    tally.loc[3, "frequency"] = np.nan
    with pytest.raises(allee.InputError, match="or 0 if there were none"):
        by_mle(tally)


def test_the_number_of_groups_in_a_whole_survey_is_no_tally(groups, caribou_table):
    singly = groups(1, SIZES, np.arange(10, 22))
    in_survey = singly.groupby("population_size")["group_size"].transform("size")
    for plain, counts in ((singly, in_survey), (caribou_table, np.arange(20, 33))):
        fit = by_mle(plain.assign(groups=counts))
        assert fit.mle.loglik == by_mle(plain).mle.loglik
        assert "group_size.frequency_unused" in [note.code for note in fit.notes]
