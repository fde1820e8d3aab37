"""Daily, pooled and single-bear tables, and what is refused."""

import numpy as np
import pairing
import pandas as pd
import pytest
from pairing import LANCASTER
from pytest import approx
from support import EXAMPLES, cli

import allee
from allee.data.reader import read_table
from allee.models.systems.mating.captures import classify
from allee.reports.story import story_of

BEARS = allee.Mating(**LANCASTER)
HELD = {"method": "mle", "bootstrap": 0, "fixed": {"pair_formation_rate": 2.05, "pair_duration": 17.5}}
HEADER = "date,solitary_males,solitary_females,pairs\n"


def counts(table, model=BEARS):
    data = model.prepare(read_table(table, model.layouts()))
    return np.column_stack(
        [data[name] for name in ("first_day", "solitary_males", "solitary_females", "pairs")]
    ).tolist()


def written(tmp_path, text):
    path = tmp_path / "bears.csv"
    path.write_text(text)
    return path


def test_daily_rows_give_the_multinomial_likelihood():
    table = pairing.simulated_days()
    rows = [(day + 1, day + 1, row) for day, row in enumerate(table.iloc[:, :3].to_numpy())]
    assert allee.fit(BEARS, table, **HELD).mle.loglik == approx(
        pairing.loglik(rows, pairing.daily_probabilities(2.05, 17.5))
    )


def test_years_are_pooled_by_calendar_day_across_leap_years(tmp_path):
    path = written(tmp_path, HEADER + "1995-04-20,3,2,1\n1996-04-20,1,1,1\n1996-05-01,2,2,0\n")
    assert counts(path) == [[18, 4, 3, 2], [29, 2, 2, 0]]
    assert counts(path, allee.Mating(**LANCASTER, season_start="02-20")) == [[59, 4, 3, 2], [70, 2, 2, 0]]


def test_a_season_may_cross_the_new_year(tmp_path):
    path = written(tmp_path, HEADER + "1995-12-25,3,2,1\n1996-01-15,1,1,1\n")
    assert [row[0] for row in counts(path, allee.Mating(**LANCASTER, season_start="12-15"))] == [10, 31]


def test_effort_weights_the_days_of_a_pooled_row(tmp_path):
    text = "start,end,solitary_males,solitary_females,pairs,effort\n1995-04-13,1995-04-16,20,18,9,\n"
    path = written(tmp_path, text + "1995-04-13,1995-04-13,,,,6\n1995-04-14,1995-04-16,,,,3\n")
    weighted = np.average(pairing.daily_probabilities(2.05, 17.5)[11:15], axis=0, weights=[6, 1, 1, 1])
    assert allee.fit(BEARS, path, **HELD).mle.loglik == approx(pairing.loglik([(0, 0, (20, 18, 9))], weighted[None]))
    with pytest.raises(allee.InputError, match=r"row 2.*every day"):
        counts(written(tmp_path, text + "1995-04-13,1995-04-13,,,,6\n"))


def test_a_missing_count_leaves_the_row_out_and_is_never_zero(tmp_path):
    fit = allee.fit(
        BEARS, written(tmp_path, HEADER + "1995-04-20,3,2,1\n1995-04-21,5,4,NA\n1995-05-21,6,4,1\n"), **HELD
    )
    assert fit.rows == 2 and [entry.rows for entry in fit.excluded] == [(3,)]


RECORDS = [
    ("1995-04-20", "M", 12, "a", "", "solitary"),
    ("1995-04-20", "M", 15, "a", "", "paired"),
    ("1995-04-20", "F", 4, "a", "", "paired"),
    ("1995-04-20", "M", 4, "b", "", "immature"),
    ("1995-04-20", "F", 9, "b", "none", "solitary"),
    ("1995-04-20", "F", 3, "", "", "immature"),
    ("1995-04-20", "F", 8, "c", "2 COY", "female with cubs"),
    ("1995-04-20", "M", 5, "c", "", "solitary"),
    ("1995-04-21", "F", 8, "", "yearling", "female with cubs"),
    ("1995-04-21", "F", 8, "a", "2-year-old", "paired"),
    ("1995-04-21", "M", 15, "a", "", "paired"),
    ("1995-04-21", "M", 9, "", "", "solitary"),
    ("1995-04-21", "F", 9, "", "", "solitary"),
    ("1995-04-21", "M", None, "d", "", "age missing"),
    ("1995-04-21", "F", 9, "d", "", "with a bear whose age"),
]


def test_single_bears_are_classified_by_the_papers_rules():
    frame = pd.DataFrame(RECORDS, columns=["date", "sex", "age", "group", "young", "expected"])
    status = classify(read_table(frame, BEARS.layouts()).frame)
    assert [
        found[: len(expected)] for found, expected in zip(status, frame.expected, strict=True)
    ] == frame.expected.tolist()
    assert counts(frame) == [[18, 2, 1, 1], [19, 1, 1, 1]]
    fit = allee.fit(BEARS, frame, **HELD)
    assert fit.rows == 9 and sum(len(entry.rows) for entry in fit.excluded) == 6


def test_single_bears_marked_as_paired_give_the_daily_table():
    daily = pairing.simulated_days()
    kinds = [
        ("solitary_males", "M", "no"),
        ("solitary_females", "F", "no"),
        ("pairs", "M", "yes"),
        ("pairs", "F", "yes"),
    ]
    bears = [
        (row["date"], sex, 10, paired)
        for _, row in daily.iterrows()
        for name, sex, paired in kinds
        for _ in range(row[name])
    ]
    assert counts(pd.DataFrame(bears, columns=["date", "sex", "age", "paired"])) == counts(daily)


def test_a_bare_number_of_young_is_not_guessed_at():
    frame = pd.DataFrame([("1995-04-20", "F", 8, "a", "2")], columns=["date", "sex", "age", "group", "young"])
    with pytest.raises(allee.TableError, match="count or an age"):
        counts(frame)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (HEADER + "1995-04-20,3,2,1\n1995-04-21,-1,2,1\n", [], ["bears.csv", "row 3", "solitary_males", "'-1'"]),
        (HEADER + "1995-04-20,3,2,1.5\n", [], ["bears.csv", "row 2", "pairs", "whole"]),
        (HEADER + "1995-03-20,3,2,0\n1995-04-20,3,2,1\n", [], ["row 2", "before the season", "--season-start"]),
        (HEADER + "1995-04-02,3,2,1\n1995-04-20,3,2,1\n", [], ["row 2", "probability 0", "--variant initial-pairs"]),
        ("date,solitary_males,solitary_females\n1995-04-20,3,2\n", [], ["bears.csv", "pairs", "--column"]),
        (HEADER + "1995-04-20,3,2,0\n1995-05-20,3,2,0\n", [], ["bears.csv", "no pairs at all"]),
        (
            "start,end,solitary_males,solitary_females,pairs\n1995-05-20,1995-04-20,3,2,1\n",
            [],
            ["row 2", "before the start"],
        ),
        (HEADER + "1995-04-20,3,2,1\n", ["--area", 0], ["--area", "above 0"]),
        (HEADER + "1995-04-20,3,2,1\n", ["--males", "nan"], ["--males", "number"]),
        (HEADER + "1995-04-20,3,2,1\n", ["--season-start", "31-04"], ["--season-start", "MM-DD"]),
        (HEADER + "1995-04-20,3,2,1\n", ["--target", 95], ["--target", "proportion"]),
    ],
)
def test_bad_input_gets_one_clear_message(tmp_path, text, options, expected):
    ran = cli("fit", "mating", written(tmp_path, text), "--males", 489, "--females", 451, "--area", 238862, *options)
    assert (ran.status, ran.out) == (2, "")
    assert [part for part in expected if part not in ran.err] == []


def test_pairs_on_day_0_fit_under_the_variant_that_allows_them(tmp_path):
    path = written(tmp_path, HEADER + "1995-04-02,30,28,6\n1995-04-20,30,20,19\n1995-05-20,30,28,6\n")
    fit = allee.fit(allee.Mating(**LANCASTER, variant="initial-pairs"), path, method="mle", bootstrap=0)
    assert fit.reliable and fit.summary().mle["initial_pair_share"] == approx(6 / 34, abs=0.01)


def test_counts_that_miss_the_early_rise_leave_the_rate_open(tmp_path):
    path = written(tmp_path, HEADER + "1995-04-20,33,30,17\n1995-05-10,45,40,6\n1995-05-30,50,44,2\n")
    fit = allee.fit(BEARS, path, method="mle", bootstrap=0)
    assert fit.estimates["mle"]["pair_formation_rate"].profile_upper == np.inf
    assert any("pair formation rate" in text and "profile" in text for text in fit.warnings)


def test_counts_of_the_wrong_shape_or_sex_ratio_are_called_a_misfit():
    table = pairing.simulated_days(each=20)
    two_peaks = table.assign(pairs=np.where(np.arange(65) // 10 % 2, 0, 12))
    assert any(
        "rise and fall" in text for text in allee.fit(BEARS, two_peaks, method="mle", bootstrap=0, seed=1).warnings
    )
    few_males = allee.Mating(**LANCASTER | {"males": 250})
    assert any(
        "share of males" in text for text in allee.fit(few_males, table, method="mle", bootstrap=0, seed=1).warnings
    )


def test_an_area_in_hectares_is_questioned():
    fit = allee.fit(
        allee.Mating(**LANCASTER | {"area": 23_886_200}), pairing.simulated_days(), method="mle", bootstrap=0
    )
    assert any("hectares" in text for text in fit.warnings)


@pytest.mark.parametrize(("label", "used"), [("Whole season", 2), ("Both", 3)])
def test_a_row_that_sums_two_periods_is_left_out_or_warned_of(bears, label, used):
    table = pd.read_csv(EXAMPLES / "lancaster_sound.csv", comment="#")
    table.loc[2] = ["3 April", "6 June", 197, 156, 64]
    table.insert(0, "period", ["April", "May", label])
    fit = allee.fit(bears, table, method="mle", bootstrap=0)
    assert fit.rows == used and any("total" in text for text in fit.warnings)


def test_a_small_dense_species_gets_a_posterior_about_its_truth():
    """The polar bears' counts on a millionth of the area are those of a rate a million times smaller."""
    model = allee.Mating(**LANCASTER | {"area": LANCASTER["area"] / 1e6})
    fit = allee.fit(model, EXAMPLES / "lancaster_sound.csv", method="bayes", seed=1)
    assert fit.reliable and fit.estimates["posterior"]["pair_formation_rate"].estimate == approx(2.8e-6, rel=0.1)


def test_the_answer_names_the_numbers_that_it_used():
    model = allee.Mating(**LANCASTER | {"males": 300, "males_se": 100})
    fit = allee.fit(model, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=100, seed=1)
    males = round(fit.estimates["mle"]["true_males"].estimate)
    assert males > 400 and f"an estimated {males} males (stated as 300) and 451 females" in story_of(fit).answer[0]
