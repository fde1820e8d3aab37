"""Made-up sheets that were once read as something else, with no warning. Each stands for a kind of fault."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import allee
from allee.checking import check_table
from allee.data.errors import InputError, TableError
from allee.data.table import ReadOptions

CASES = ROOT / "tests" / "cases" / "misread"
COUNTS = allee.Counts().layouts()
RATES = allee.VitalRate().layouts()
STOCKS = allee.StockRecruit().layouts()
FEEDING = allee.FunctionalResponse(depleted=False).layouts()


def leading(table):
    return [note.code for note in table.notes if note.leads]


def test_calves_per_100_cows_are_multiplied_out(read):
    table = read(CASES / "calves_per_100.csv", RATES)
    assert table.digest() == read(CASES / "calves_right.csv", RATES).digest()
    assert leading(table) == [] and "multiplied by 'Cows' / 100" in " ".join(table.reading)


def test_wolves_that_were_removed_are_not_taken_from_the_herd(read):
    with pytest.raises(InputError, match=r"'Removed \(wolves\)' may be of other animals"):
        read(CASES / "removed_wolves.csv", COUNTS)
    without = read(CASES / "removed_wolves.csv", COUNTS, columns={"removed": ""})
    assert without.digest() == read(CASES / "herd_right.csv", COUNTS).digest()
    named = read(CASES / "removed_wolves.csv", COUNTS, columns={"removed": "Removed (wolves)"})
    assert named.frame["removed"].sum() > 0 and leading(named) == []


def test_prey_eaten_per_hour_are_multiplied_by_the_hours(read):
    plain = pd.read_csv(CASES / "eaten_per_hour.csv")
    table = read(CASES / "eaten_per_hour.csv", FEEDING)
    assert table.frame["eaten"].tolist() == (plain["Eaten (per hour)"] * plain["Duration (h)"]).tolist()


def test_blanks_among_deaths_are_zeros_and_months_stay_months(read):
    table = read(CASES / "blank_for_zero.csv", RATES)
    assert table.digest() == read(CASES / "months_right.csv", RATES).digest()
    assert (leading(table), table.excluded, table.ledger.months_a_year) == (["table.blanks_as_zeros"], (), 12)


def test_the_error_of_the_population_is_not_that_of_survival(read):
    table = read(CASES / "se_of_population.csv", RATES)
    assert table.digest() == read(CASES / "se_of_population.csv", RATES, columns={"se": ""}).digest()
    assert "It fits 'Population estimate', and is not used" in table.warnings[0]
    with pytest.raises(InputError, match="cannot be the precision of 'Survival'"):
        read(CASES / "se_of_population.csv", RATES, columns={"se": "SE"})


def test_a_raised_footnote_mark_is_not_a_digit(read):
    with pytest.raises(TableError, match="row 13, column 'Count', value '62¹'"):
        read(CASES / "superscript.xlsx", COUNTS)


def test_classes_are_not_repeated_surveys(read):
    with pytest.raises(InputError, match="'Class' tells them apart: 'cow', 'bull', 'calf'"):
        read(CASES / "classes_in_rows.csv", COUNTS)
    for answer in ({"where": ["Class=cow"]}, {"columns": {"population": "Class"}}, {"columns": {"population": ""}}):
        assert leading(read(CASES / "classes_in_rows.csv", COUNTS, **answer)) == []


def test_points_that_may_mark_thousands_are_asked_about(read):
    with pytest.raises(TableError, match=r"value '1\.200': the mark could be for decimals or for thousands"):
        read(CASES / "dot_thousands.csv", COUNTS)
    assert read(CASES / "dot_thousands.csv", COUNTS, decimal=",").frame["count"].tolist()[:2] == [1200, 1310]


def test_proportions_under_a_header_of_percent_are_asked_about(read):
    with pytest.raises(InputError, match=r"'Survival \(%\)' says percent, but none is above 1"):
        read(CASES / "percent_header.csv", RATES)


def test_an_error_in_percent_comes_to_the_scale_of_its_estimate(read):
    table = read(CASES / "se_percent.csv", RATES)
    assert table.frame.iloc[0][["estimate", "se"]].tolist() == pytest.approx([0.9, 0.03])
    assert leading(table) == []


def test_a_summary_beside_the_table_is_not_taken_for_it(read):
    with pytest.raises(InputError, match=r"two tables.*'Brood year', 'Parents counted', 'Total return'"):
        read(CASES / "side_summary.xlsx", STOCKS)
    table = read(CASES / "side_summary.xlsx", STOCKS, columns={"stock": "Parents counted", "recruits": "Total return"})
    assert (len(table.frame), leading(table)) == (24, [])
    assert [entry.use for entry in table.ledger.columns] == ["read"] * 3 + ["other table"] * 2


def test_eggs_and_hatched_are_not_two_populations(read):
    with pytest.raises(InputError, match="'Nests', 'Eggs' could each be 'trials'"):
        read(CASES / "eggs_hatched.csv", RATES)
    table = read(CASES / "eggs_hatched.csv", RATES, columns={"trials": "Eggs"})
    assert (table.headers["successes"], table.frame["trials"].iloc[0]) == ("Hatched", 90)


def test_a_stock_column_of_names_is_the_population(read):
    table = read(CASES / "stock_names.csv", STOCKS)
    assert table.headers == {"year": "Year", "stock": "SSB", "recruits": "Rec", "population": "Stock"}
    assert table.notes == ()


@pytest.mark.parametrize(
    ("name", "columns"),
    [("adult_survival.csv", {"estimate": "Adult survival"}), ("est_sd.csv", {"estimate": "est", "se": "sd"})],
)
def test_a_table_of_rates_is_told_of_estimates(read, name, columns):
    with pytest.raises(InputError, match="No column found for 'estimate'") as refusal:
        read(CASES / name, RATES)
    assert f"columns={columns}".replace("'", '"') in str(refusal.value) and "replicates" not in str(refusal.value)
    assert leading(read(CASES / name, RATES, columns=columns)) == []


@pytest.mark.parametrize(
    ("header", "values", "role"),
    [
        ("phi", [0.9, 0.8, 0.75, 0.6], "estimate"),
        ("AdSurv", [0.9, 0.8, 0.75, 0.6], "estimate"),
        ("Calf ratio", [0.31, 0.2, 0.45, 0.16], "estimate"),
        ("Young per pair", [1.4, 2.25, 0.8, 1.9], "estimate"),
        ("Survived (%)", [90, 80, 75, 60], "estimate"),
        ("Chicks ringed", [14, 22, 8, 19], "offspring"),
    ],
)
def test_the_nearest_layout_goes_by_values_too(read, header, values, role):
    frame = pd.DataFrame({"Year": range(2001, 2005), "Herd size": [30, 60, 90, 150], header: values})
    with pytest.raises(InputError, match=f"No column found for '{role}'"):
        read(frame, RATES)


def test_totals_that_are_filtered_out_bring_no_warning(read):
    assert read(CASES / "totals_left_out.csv", COUNTS, where=["species=stork"]).notes == ()
    assert leading(read(CASES / "totals_left_out.csv", COUNTS, columns={"population": "species"})) == [
        "table.possible_total"
    ]


@pytest.mark.parametrize(
    "text",
    [
        "year,count (thousands),se\n1990,1.5,0.2\n1991,2,0.3\n",
        "year,count (thousands),se (thousands)\n1990,1.5,0.2\n1991,2,0.3\n",
        "year,count (thousands),se\n1990,1.5,200\n1991,2,300\n",
        "year,count (thousands of animals),se\n1990,1.5,0.2\n1991,2,0.3\n",
        ",Thousands,Thousands\nyear,count,se\n1990,1.5,0.2\n1991,2,0.3\n",
        "year,count,se\n,(x1000),\n1990,1.5,0.2\n1991,2,0.3\n",
    ],
)
def test_thousands_are_applied_once_to_a_count_and_its_error(read, text):
    table = read(text, COUNTS)
    assert (table.frame[["count", "se"]].to_numpy().tolist(), leading(table)) == ([[1500, 200], [2000, 300]], [])


@pytest.mark.parametrize(
    "text",
    [
        "survival,lower,upper\n0.9,85,94\n0.8,70,88\n",
        "survival (%),lower,upper\n90,0.85,0.94\n80,0.7,0.88\n",
        "survival,lower,upper\n%,%,%\n90,85,94\n80,70,88\n",
    ],
)
def test_limits_are_on_the_scale_of_their_estimate(read, text):
    table = read(text, RATES)
    whole = 100 if "%" in table.headers["estimate"] else 1
    np.testing.assert_allclose(table.frame.to_numpy() / whole, [[0.9, 0.85, 0.94], [0.8, 0.7, 0.88]])


@pytest.mark.parametrize(
    ("headers", "layouts"),
    [
        ("Year (yyyy),Count (no. of animals),Removed (hunting)", COUNTS),
        ("Year,Count (wolves),Removed (wolves)", COUNTS),
        ("Year,Count (per 100 km2),Removed (per year)", COUNTS),
        ("Brood year,SSB (thousand tonnes),Recruits (age 3)", STOCKS),
        ("Duration (min),Density (per litre),Eaten (per trial)", FEEDING),
        ("Year,Density (ind/km²),Recruitment (calves per cow)", RATES),
    ],
)
def test_words_that_change_nothing_bring_no_caution(read, headers, layouts):
    assert read(f"{headers}\n1990,50,2\n1991,60,3\n", layouts).notes == ()


def test_naming_a_column_settles_its_unknown_words(read):
    text = "year,count (females)\n1990,50\n1991,60\n"
    assert read(text, COUNTS).ledger.columns[1].unknown_words == ("females",)
    assert read(text, COUNTS, columns={"count": "count (females)"}).notes == ()


def test_a_reversed_code_is_not_passed_over(read):
    assert leading(read("founders,established (1=yes; 0=no)\n5,1\n9,0\n", RATES)) == []
    assert leading(read("founders,established (0=yes; 1=no)\n5,1\n9,0\n", RATES)) == ["table.unknown_words"]


def test_rows_that_a_model_drops_lead_the_cautions_of_a_fit():
    sizes = [20, 35, 50, 80, 120, 200, np.nan, np.nan, np.nan, np.nan]
    frame = pd.DataFrame({"population_size": sizes, "survived": [9, 11, 14, 13, 16, 17, 3, 2, 4, 3], "monitored": 20})
    model = allee.VitalRate()

    [note] = check_table(model, frame, ReadOptions()).notes
    assert (note.code, note.leads, note.values["lost"], note.values["total"]) == ("table.many_rows_lost", True, 4, 10)
    assert note in allee.fit(model, frame, method="mle", bootstrap=0).notes


@pytest.mark.parametrize(
    ("header", "cells", "is_repeat"),
    [
        ("Observer", "Ann Bo", True),
        ("Survey no.", "1 2", True),
        ("Month", "Feb Mar", True),
        ("Wind", "2.5 11.2", True),
        ("Survey", "north south", False),
        ("Notes", "east west", False),
        ("Block", "101 102", False),
        ("Group ID", "a b", False),
        ("", "a b", False),
    ],
)
def test_rows_of_one_year_are_repeats_only_if_nothing_else_tells_them_apart(read, header, cells, is_repeat):
    rows = [f"{year},{year % 7 + 40 + ord(cell[-1])},{cell}\n" for year in range(1990, 1996) for cell in cells.split()]
    table = read(f"year,count,{header}\n{''.join(rows)}", COUNTS)
    assert leading(table) == ([] if is_repeat else ["table.rows_told_apart"])
    assert [(merge.rows, merge.groups) for merge in table.ledger.merges] == [(12, 6)]


def test_a_header_that_comes_again_with_other_words_begins_another_table(read):
    text = "year,count\n1990,50\n1991,60\nyear,count{}\n1992,5\n1993,6\n"
    assert leading(read(text.format(""), COUNTS)) == []
    assert leading(read(text.format(" (thousands)"), COUNTS)) == ["table.second_table"]


@pytest.mark.parametrize(
    ("text", "model", "word"),
    [
        ("treatment,density,fecundity (per vial)|a,4,50", allee.Fear(), "per vial"),
        ("pairs (individuals),fledglings|40,50", allee.VitalRate(), "individuals"),
        ("year,count,se (95)|1990,40,5", allee.Counts(), "95"),
    ],
)
def test_a_word_that_is_harmless_for_one_role_is_reported_for_another(read, text, model, word):
    [note] = read(text.replace("|", "\n") + "\n", model.layouts()).notes
    assert note.leads and word in note.text
