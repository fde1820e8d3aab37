"""Shares among the captures beside those of the fit, and the same captures in every form of table."""

import numpy as np
import pairing
import pandas as pd
import pytest
from pairing import LANCASTER
from readable import assert_readable
from scipy import stats
from support import EXAMPLES

import allee
from allee.models.systems.mating.raw_figures import _TAIL, _least_likely_count

TABLE = pd.read_csv(EXAMPLES / "lancaster_sound.csv", comment="#")


def quick(table, bootstrap=0, fixed=None, **settings):
    model = allee.Mating(**LANCASTER | settings)
    return allee.fit(model, table, method="mle", bootstrap=bootstrap, fixed=fixed or {}, seed=1)


def as_single_bears(days):
    """One row for each bear of a table of daily counts, with a label that the two of a pair share."""
    rows = []
    for day in days.itertuples():
        rows += [(day.date, "M", 9, "")] * day.solitary_males + [(day.date, "F", 7, "")] * day.solitary_females
        for pair in range(day.pairs):
            rows += [(day.date, "M", 12, f"g{pair}"), (day.date, "F", 6, f"g{pair}")]
    return pd.DataFrame(rows, columns=["date", "sex", "age", "group"]).assign(young="none")


def test_the_bears_of_lancaster_sound_agree_with_their_table(lancaster):
    assert [check.arithmetic for check in lancaster.raw_checks] == ["44 of 108", "20 of 112", "261 of 481"]
    daily = pairing.daily_probabilities(*np.median(lancaster.draws().matrix()[:, :2], axis=0))
    months = [days.mean(axis=0) for days in (daily[1:29], daily[29:])]
    expected = [pairs / (females + pairs) for _, females, pairs in months]
    assert [check.fitted for check in lancaster.raw_checks] == pytest.approx([*expected, 489 / 940], abs=0.01)
    assert all(check.agrees for check in lancaster.raw_checks)
    marks = {line.get_label(): line.get_ydata()[0] for line in lancaster.figures()["males"].axes[0].lines}
    assert (marks["Most seen in pairs at once"], marks["Had litters"]) == pytest.approx((44 / 108, 0.954))


@pytest.mark.parametrize(
    ("mistake", "label"),
    [
        ({"fixed": {"pair_duration": 60}}, "share of females in pairs in the later captures"),
        ({"males": 1200}, "share of males among the breeders"),
    ],
)
def test_a_value_that_the_captures_contradict_leads_the_cautions(mistake, label):
    fit = quick(TABLE, **mistake)
    assert label in [check.label for check in fit.raw_checks if not check.agrees]
    assert fit.notes[0].code == "fit.raw_numbers_disagree"


@pytest.mark.slow
def test_a_sound_fit_is_seldom_said_to_disagree():
    fits = [quick(pairing.simulated_days(seed=seed)) for seed in range(20)]
    assert sum(not all(check.agrees for check in fit.raw_checks) for fit in fits) <= 1


@pytest.mark.parametrize("total", [1, 12, 500, 10**6])
@pytest.mark.parametrize("chance", [1e-6, 0.05, 0.5, 0.999])
def test_the_range_that_agrees_is_that_of_scipy(total, chance):
    assert _least_likely_count(total, chance) == stats.binom.ppf(_TAIL, total, chance)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_same_captures_give_the_same_answer_in_every_form(seed):
    days = pairing.simulated_days(seed=seed, each=4)
    counts = ["solitary_males", "solitary_females", "pairs"]
    halves = days[counts] // 2
    two_years = [days.assign(**halves), days.assign(**days[counts] - halves, date=days.date + pd.DateOffset(years=1))]
    forms = [
        as_single_bears(days).sample(frac=1, random_state=seed),
        days.drop(columns="date").assign(start=days.date, end=days.date),
        pd.concat(two_years, ignore_index=True),
    ]
    expected = quick(days, 60)
    for form in forms:
        fit = quick(form, 60)
        assert np.array_equal(fit.bootstrap.values, expected.bootstrap.values)
        assert fit.estimates["mle"]["mating_success"].estimate == expected.estimates["mle"]["mating_success"].estimate
        assert fit.raw_checks == expected.raw_checks


def test_the_premise_gives_the_area_the_season_and_the_years(lancaster):
    premise = "This takes them to share 239,000 km² for 60 days, pairing as in "
    assert assert_readable(lancaster).story.premise == premise + "the captures."
    assert assert_readable(quick(pairing.simulated_days())).story.premise == premise + "1995."
