"""What tables of counts are accepted, and what is said of the others."""

import numpy as np
import pandas as pd
import pytest
from support import cli

import allee
from allee.data.errors import InputError
from allee.data.reader import read_table
from allee.data.table import ReadOptions
from allee.models.systems.counts.structure import structure_of

from .counted import by_mle, likelihood_of, series

COUNTS = [20, 26, 23, 31, 38, 33, 45]
TWO = pd.concat([series(COUNTS, population="North"), series([9, 12, 11], population="South")], ignore_index=True)


@pytest.mark.parametrize(
    ("frame", "settings", "message"),
    [
        (series([5, 8, 9, 12]), {}, "at least five different years.*only 4"),
        (series([5, 8, np.nan, 9, 12]), {}, "only 4"),
        (series(COUNTS).assign(year=[1, 1, 2, 2, 3, 3, 4]), {}, "only 4"),
        (series([np.nan] * 6), {}, "only 0|no .*values|empty"),
        (series([7] * 9), {}, "every count is the same"),
        (series([0] * 9), {}, "every count is the same"),
        (TWO, {"pooling": "partial"}, "at least three populations"),
        (series([*COUNTS, -1]), {}, "row 9, column 'count'"),
        (series([*COUNTS, 2.5]), {"observation_error": "poisson"}, "row 9.*whole number"),
        (series(COUNTS), {"observation_error": "given"}, "se"),
        (series(COUNTS).assign(year=[1, 2, 3, 3, 4, 5, 6]), {"observation_error": "none"}, "row 5.*two counts"),
        (series(COUNTS, removed=[0, 30, 0, 0, 0, 0, 0]), {"observation_error": "none"}, "row 3.*more were removed"),
        (series(COUNTS, removed=[0, 0, 4, 4, 0, 0, 0]).assign(year=[1, 2, 3, 3, 4, 5, 6]), {}, "row 5.*one row only"),
        (series(COUNTS).assign(year=[1, 2, 3, 4, 5, 6, 900]), {}, "row 8.*200 years"),
    ],
)
def test_refusals(frame, settings, message):
    with pytest.raises(InputError, match=message):
        likelihood_of(frame, **settings)


def test_a_short_series_is_one_message_and_status_2(tmp_path):
    series([5, 8, 9]).to_csv(tmp_path / "few.csv", index=False)
    ran = cli("fit", "counts", tmp_path / "few.csv")
    assert ran.status == 2
    assert "few.csv: too few counts" in ran.err


@pytest.mark.parametrize(
    ("frame", "error"),
    [
        (series(COUNTS), "estimated"),
        (series(COUNTS, se=3.0), "given"),
        (series([*COUNTS, 0]), "negative-binomial"),
        (series([*COUNTS, 0.4, 0]), "estimated"),
    ],
)
def test_the_table_settles_the_form_of_error(frame, error):
    assert structure_of(likelihood_of(frame).data).error == error


def test_a_gompertz_population_with_a_trend_does_not_start_stationary():
    assert structure_of(likelihood_of(series(COUNTS), growth="gompertz").data).start == "diffuse"
    assert structure_of(likelihood_of(series([20, 31, 18, 26, 22]), growth="gompertz").data).start == "stationary"


def test_order_of_rows_and_blank_years_change_nothing():
    frame = series([20, 26, np.nan, 31, 38, 33, 45], removed=[0, 2, 0, 0, 5, 0, 0])
    whole = likelihood_of(frame).data
    assert np.array_equal(whole.rows, likelihood_of(frame.dropna().iloc[::-1].reset_index(drop=True)).data.rows)
    assert [entry.rows for entry in whole.excluded] == [(4,)]


def test_moves_are_kept_in_a_year_without_a_count_and_follow_repeated_surveys():
    frame = pd.DataFrame(
        {
            "year": [1, 2, 2, 3, 4, 5, 6, 7],
            "count": [20, 26, 24, np.nan, 38, 33, 45, np.nan],
            "released": [0, 3, 0, 9, 0, 0, 0, 50],
        }
    )
    assert likelihood_of(frame).data["released"].tolist() == [0, 0, 3, 9, 0, 0, 0, 50]
    now = by_mle(frame, growth="exponential").estimates["mle"]["current_size"].estimate
    assert 90 < now < 105


def test_blanks_beside_a_count_are_reported():
    frame = series(COUNTS, se=[2, 3, np.nan, 3, 4, 3, 5], removed=[0, np.nan, 0, 0, 1, 0, 0])
    fit = by_mle(frame, growth="exponential")
    assert fit.rows == 7
    for words in ("no standard error (row 4)", "none were (row 3)", "projection removes none"):
        assert any(words in text for text in fit.warnings), words


@pytest.mark.parametrize("error", ["auto", "none", "estimated", "poisson"])
@pytest.mark.parametrize("counts", [[30, 24, 25, 17, 11, 8, 3, 1, 0, 0], [0, 2, 1, 0, 4, 3, 7, 6, 12, 15]])
def test_zeros_are_fitted(error, counts):
    fit = by_mle(series(counts), growth="ricker", observation_error=error)
    assert fit.rows == 10
    assert fit.reliable
    assert (fit.estimates["mle"]["current_size"].estimate < 1) == (counts[-1] == 0)


def test_settings_that_cannot_go_together():
    with pytest.raises(InputError, match="Gompertz"):
        allee.Counts(start="stationary")
    with pytest.raises(InputError, match="time order"):
        allee.fit(allee.Counts(), series(COUNTS), method="mle", resampling="resample")


def test_the_template_fits(tmp_path):
    assert cli("template", "counts", "--out", tmp_path).status == 0
    assert by_mle(tmp_path / "counts.csv").reliable


@pytest.mark.parametrize(
    ("header", "values", "role"),
    [
        ("CV", 0.2, None),
        ("se", 0.2 * np.array(COUNTS), None),
        ("count_cv", 0.2, "se"),
        ("SE (%)", 20, "se"),
        ("CV %", 20, "cv"),
    ],
)
def test_a_relative_error_is_never_read_as_animals(header, values, role):
    options = {"method": "mle", "bootstrap": 0, "columns": {role: header} if role else None}
    fit = allee.fit(allee.Counts(growth="exponential", runs=10), series(COUNTS, **{header: values}), **options)
    assert fit.data["known_error"] == pytest.approx(np.log(1.04))
    assert any("not as animals" in text for text in fit.warnings) == (role == "se")


@pytest.mark.parametrize("header", ["SE (from 95% CI)", "SE, IC 95 %"])
def test_the_level_of_an_interval_in_a_header_does_not_make_errors_percentages(header):
    table, model = series(COUNTS, **{header: 0.2 * np.array(COUNTS)}), allee.Counts()
    data = model.prepare(read_table(table, model.layouts(), ReadOptions({"se": header})))
    assert data["known_error"] == pytest.approx(np.log(1.04))


def test_a_cv_in_per_cent_must_say_so():
    with pytest.raises(InputError, match="write 20% as 0"):
        by_mle(series(COUNTS, cv=20))


@pytest.mark.parametrize("header", ["Total harvest", "Hunter kill", "Offtake", "Killed", "Take", "Hunting mortality"])
def test_a_column_of_kills_is_used_or_warned_of(header):
    fit = by_mle(series(COUNTS, **{header: 2}), growth="exponential")
    assert fit.data["removed"].all() or any(f"{header!r} is not used" in text for text in fit.warnings)


def test_an_estimate_beside_the_count_is_warned_of_unless_one_was_chosen():
    table = series(COUNTS, Estimate=np.multiply(COUNTS, 2))
    assert "'Estimate' could be that too" in " ".join(read_table(table, allee.Counts().layouts()).warnings)
    assert not read_table(table, allee.Counts().layouts(), ReadOptions({"count": "count"})).warnings


def test_a_row_for_each_sex_is_asked_about_or_said_not_to_be_added_up():
    by_sex = pd.concat([series(COUNTS, sex="M"), series(np.add(COUNTS, 3), sex="F")])
    with pytest.raises(allee.InputError, match="'sex' tells them apart"):
        by_mle(by_sex)
    warnings = " ".join(by_mle(by_sex.drop(columns="sex")).warnings)
    assert "such as sexes or sites, add them up" in warnings and "se=sex" not in warnings
    assert "add them up" not in " ".join(by_mle(series(COUNTS)).warnings)
