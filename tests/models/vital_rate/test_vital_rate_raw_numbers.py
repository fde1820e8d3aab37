"""A fitted rate against plain arithmetic on its table: the faults that this catches, and how quiet it is otherwise."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import ROOT, shared

import allee
from allee.models.systems.vital_rate.raw_figures import raw_by_year

DISAGREES = "fit.raw_numbers_disagree"


def disagrees(fit):
    return DISAGREES in [note.code for note in fit.notes if note.leads]


@pytest.mark.parametrize(
    ("table", "raw"),
    [
        ({"survived": [8, 15, 9], "trials": [10, 20, 10]}, 32 / 40),
        ({"deaths": [1, 4, 0], "uncertain_deaths": [1, 0, 2], "trials": [10, 20, 10]}, 32 / 40),
        ({"alive": [8, 15, 9], "dead": [2, 5, 1]}, 32 / 40),
        ({"died": [0, 0, 1, 0]}, 3 / 4),
        ({"offspring": [8, 15, 9], "pairs": [4, 6, 6]}, 2.0),
        ({"calves": [2, 5, 3], "cows": [8, 9, 10], "unknown_adults": [0, 20, 0]}, 10 / 40),
        ({"Survival (%)": [80, 70, 90], "SE": [4, 5, 3]}, 0.8),
    ],
)
def test_the_pooled_rate_is_that_of_the_sheet(quick, table, raw):
    (check,) = quick(pd.DataFrame(table)).raw_checks
    assert check.raw == pytest.approx(raw) and check.agrees


def test_the_rates_at_the_smallest_and_largest_sizes_are_those_of_the_sheet(quick, case):
    checks = quick(case("neighbours"), {"columns": {"population_size": "neighbours"}}).raw_checks
    assert [check.raw for check in checks] == pytest.approx([408 / 960, 4 / 160, 81 / 160])
    assert all(check.agrees for check in checks)


def test_months_are_pooled_and_made_yearly(quick, case):
    fit = quick(case("months_right"))
    (check,) = fit.raw_checks
    assert check.raw == pytest.approx((1889 / 1920) ** 12) and check.agrees
    assert check.fitted == pytest.approx(fit.estimates["mle"]["rate"].estimate)
    years = raw_by_year(fit.table, fit.data)
    assert years["sample"].tolist() == [40] * 4 and np.mean(years["rate"] ** (1 / 12)) == pytest.approx(1889 / 1920)


def test_it_catches_survival_that_is_weighed_by_its_errors(case, by_earlier_rules):
    fit = allee.fit(allee.VitalRate(), case("collars_as_estimates"), method="bayes", seed=1)
    biased = by_earlier_rules(fit)
    assert biased.raw_checks[0].fitted == pytest.approx(0.93, abs=0.01)
    assert disagrees(biased) and not disagrees(fit)


@pytest.mark.slow
@pytest.mark.parametrize("herd", ["Nakusp", "Telkwa", "Kennedy Siding", "Columbia North", "A La Peche", "Rainbows"])
def test_it_catches_that_bias_in_real_herds(herd, by_earlier_rules):
    options = {"columns": {"estimate": "est", "se": "sd"}, "where": {"herd": herd}, "method": "bayes", "seed": 1}
    fit = allee.fit(allee.VitalRate(), shared("mountain_caribou_survival.csv"), **options)
    assert disagrees(by_earlier_rules(fit)) and not disagrees(fit)


def test_it_catches_a_monthly_rate_that_is_given_as_yearly(quick, case, by_earlier_rules):
    one_month_a_year = pd.read_csv(case("months_right")).iloc[[1, 16, 31, 46]]
    fit = quick(one_month_a_year)
    mistaken = by_earlier_rules(fit)
    assert mistaken.estimates["mle"]["rate"].estimate > 0.95 and disagrees(mistaken)
    assert fit.estimates["mle"]["rate"].estimate == pytest.approx(mistaken.raw_checks[0].raw) and not disagrees(fit)


def test_it_catches_a_slope_within_herds_that_is_carried_across_them(quick, case, by_earlier_rules):
    fit = quick(case("crowded_herds"))
    assert disagrees(by_earlier_rules(fit)) and not disagrees(fit)


def test_it_catches_a_shape_that_misses_the_smallest_sizes(quick, survey):
    sizes = np.repeat([5, 10, 20, 40, 80, 160, 320], 2)
    table = survey(lambda rows: np.where(rows["population_size"] == 5, -2.0, 1.0), population_size=sizes)
    fit = quick(table, {"bootstrap": 100}, shape="log")
    assert disagrees(fit) and assert_readable(fit).trust.tone != "good"


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["collars", "collars as estimates", "plants"])
def test_it_is_quiet_on_sound_fits(scenario, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import vital_rate_raw_numbers

    assert sum(any(vital_rate_raw_numbers.alarms(scenario, seed).values()) for seed in range(40)) <= 2
