"""Each doubt about a table has a code, plain values, a stake, and words for a manager."""

import json
from dataclasses import replace

import pytest

import allee
from allee.data.schema import Column, Layout
from allee.reports.wording.notes import for_manager, stake
from allee.reports.wording.table_notes import NOTES

COUNTS, FEEDING = allee.Counts().layouts(), allee.FunctionalResponse().layouts()
DATED = [Layout("dated", (Column("date", "date"), Column("count", "count")))]
SIX_YEARS = "|".join(f"{1990 + step},{50 + step}" for step in range(6))
HUNTED = "year,count,removed,survey|1990,50,0,good|1991,40,9,poor|1992,45,0,good"
TWO_SURVEYS = f"{HUNTED}|1992,44,0,poor"
RATES = allee.VitalRate().layouts()
FOUR = "1990,50|1991,60|1992,55|1993,58"
NO_YEARS_FOR_B = "|".join([*(f"A,{1990 + step},{step + 5}" for step in range(15)), "B,NA,9", "B,NA,12", "B,NA,14"])
SOME_UNSIZED = "|".join(f"{'NA' if prey > 27 else prey},{prey}" for prey in range(1, 34))

RECRUITS = allee.StockRecruit().layouts()
RETURNS = "Return year,Escapement,Total return|1990,50,80|1991,60,95"

CASES = {
    "table.losses_converted": ("Deaths|.2", RATES, {"columns": {"estimate": "Deaths"}}, "figures", "not lost"),
    "table.may_be_losses": ("what,rate|mortality,.2", RATES, {}, "decision", "wrong way round"),
    "table.losses_as_gains": ("Dead,trials|2,9", RATES, {"columns": {"successes": "Dead"}}, "decision", "wrong way"),
    "table.year_of_recruits": (RETURNS, RECRUITS, {}, "decision", "wrong year"),
    "table.year_of_recruits_named": (RETURNS, RECRUITS, {"columns": {"year": "Return year"}}, "figures", "parents"),
    "table.kind_changes": ("year,count,of|1990,5,adults|1991,9,adults + calves", COUNTS, {}, "decision", "in 1991"),
    "table.precision_passed_over": ("year,count,count stdev|1990,40,6", COUNTS, {}, "decision", "'count stdev'"),
    "table.limits_in_one_column": ("year,count,95% CI|1990,40,31-52", COUNTS, {}, "decision", "ranges"),
    "table.other_level": ("survival,90% LCL,90% UCL|.8,.7,.9", RATES, {}, "decision", "90%"),
    "table.unknown_words": (f"year,count (flurbs)|{FOUR}", COUNTS, {}, "decision", "'flurbs'"),
    "table.running_total": ("year,Cum|1990,5", COUNTS, {"columns": {"count": "Cum"}}, "decision", "running total"),
    "table.ratio_as_amount": ("prey,eaten (per day)|4,2", FEEDING, {}, "decision", "per day"),
    "table.small_percentages": ("S %|0.9", RATES, {"columns": {"estimate": "S %"}}, "decision", "proportions"),
    "table.beyond_scale": ("year,count (thousands)|1990,52000", COUNTS, {}, "decision", "52000"),
    "table.scale_not_shared": ("year,count (thousands),removed|1990,52,3", COUNTS, {}, "decision", "'removed'"),
    "table.two_scales": ("recruitment,year|0.4,1990|0.3,1991|35,1992|41,1993", RATES, {}, "decision", "two different"),
    "table.point_as_decimal": ("year,count|1990,1.200|1991,1.310", COUNTS, {}, "decision", "thousands"),
    "table.error_scale": ("survival (%),se|90,0.03", RATES, {}, "decision", "100 times"),
    "table.error_set_aside": ("herd size,se,survival|90,9,.9|80,8,.8|70,7,.7", RATES, {}, "figures", "'herd size'"),
    "table.precision_unused": ("survival,lower,upper|.9,50,60|.8,40,70|.7,9,20", RATES, {}, "decision", "'lower'"),
    "table.precision_misfits": ("survival,se|.9,.03|.8,4|.7,.05", RATES, {}, "decision", "row 3"),
    "table.blanks_as_zeros": ("prey,eaten|4,2|4,|8,3", FEEDING, {}, "decision", "taken as 0"),
    "table.blanks_may_be_zeros": ("prey,eaten|40,20|40,|80,30", FEEDING, {}, "decision", "may mean 0"),
    "table.many_rows_lost": ("prey,eaten|4,2|4,NA|8,NA|8,3", FEEDING, {}, "decision", "2 of the 4"),
    "table.lost_rows_differ": (f"prey,eaten|{SOME_UNSIZED}", FEEDING, {}, "decision", "'eaten' is higher"),
    "table.labels_lost": (f"herd,year,count|{NO_YEARS_FOR_B}", COUNTS, {}, "decision", "rows for B"),
    "table.column_of_units": ("year,count,in|1990,5,thousands|1991,900,animals", COUNTS, {}, "decision", "thousands"),
    "table.rows_told_apart": ("year,count,bank|1990,5,east|1990,9,west", COUNTS, {}, "decision", "'bank'"),
    "table.second_table": (f"year,count|{FOUR}||year,count|1990,5|1991,6|1992,7", COUNTS, {}, "decision", "row 8"),
    "table.column_apart": (
        "year,count,,removed|1990,50,,1|1991,60,,2|1992,55,,|1993,58,,",
        COUNTS,
        {},
        "decision",
        "another",
    ),
    "table.remark_on_scale": (f"Counts in thousands|year,count|{FOUR}", COUNTS, {}, "decision", "in thousands"),
    "table.sizes_as_names": ("population,survival|20,.7|45,.8|90,.85|200,.9", RATES, {}, "decision", "their sizes"),
    "table.column_unused": ("year,count,sd|1990,40,6|1991,44,6", COUNTS, {}, "figures", "precision"),
    "table.decisive_column_unused": ("year,count,Kills|1990,40,6", COUNTS, {}, "decision", "animals removed"),
    "table.column_named_alike": ("year,count,count2|1990,40,6", COUNTS, {}, "figures", "'count2'"),
    "table.rival_column": ("year,count,N|1990,40,6", "counts", {}, "decision", "'N'"),
    "table.no_header": ("year,count,|1990,40,6|1991,44,7", COUNTS, {}, "decision", "no heading"),
    "table.empty_column": ("year,count,herd|1990,5,", COUNTS, {}, "method", "'herd'"),
    "table.error_of_another": ("year,count,se|1990,400,0.05", COUNTS, {}, "decision", "something else"),
    "table.like_row_numbers": ("year,N|1990,1|1991,2|1992,3|1993,4|1994,5", COUNTS, {}, "decision", "number the rows"),
    "table.predators_numbered": ("prey,eaten,PredNo|8,2,1|8,2,2|8,2,3|8,2,4|8,2,5", FEEDING, {}, "decision", "label"),
    "table.columns_guessed": ("Year,Alder,Birch|1990,5,6", COUNTS, {}, "decision", "a separate population"),
    "table.replicates_assumed": ("year,Survey 1,Survey 2|1990,5,6", COUNTS, {}, "figures", "repeats"),
    "table.repeated_series": ("herd,1990,1991,1992|A,5,6,7|A,6,7,8", COUNTS, {}, "decision", "'herd'"),
    "table.filled_down": ("herd,year,count|A,1990,5|,1991,6|B,1990,7|,1991,8", COUNTS, {}, "decision", "cell above"),
    "table.numbers_above_header": ("1989,4|year,count|1990,5", COUNTS, {}, "decision", "row 1"),
    "table.short_rows": ("year,count,se|1990,5,1|1991,6", COUNTS, {}, "figures", "row 3"),
    "table.duplicated_rows": ("year,count|1990,5|1990,5", "counts", {}, "figures", "row 3"),
    "table.total_left_out": ("prey,eaten|2,1|2,1|4,2|4,2|8,3|8,3|28,12", FEEDING, {}, "figures", "row 8"),
    "table.possible_total": ("herd,year,count|A,1990,5|Total,1990,5|A,1991,6", COUNTS, {}, "decision", "row 3"),
    "table.blanks_kept": ("year,count,x|1990,5,a|1991,6,", COUNTS, {"where": ["x!=a"]}, "figures", "were kept"),
    "table.blanks_left_out": ("year,count,x|1990,5,a|1991,6,", COUNTS, {"where": ["x=a"]}, "figures", "left out"),
    "table.moves_kept": (HUNTED, COUNTS, {"where": ["survey=good"]}, "figures", "row 3"),
    "table.moves_left_out": (TWO_SURVEYS, COUNTS, {"where": ["survey=good"]}, "decision", "row 3"),
    "table.error_cells": ("year,count|1990,5|1991,#DIV/0!", COUNTS, {}, "figures", "row 3"),
    "table.labels_merged": ("year,count,herd|1990,5,AA|1991,6,Aa", COUNTS, {}, "figures", "'herd'"),
    "table.comma_as_thousands": ('year,count,se|1990,5,"1,500"', "counts", {}, "decision", "thousands"),
    "table.mixed_decimal_marks": ("year;count;se|1990;5;1,5|1991;6;1.5", COUNTS, {}, "figures", "'se'"),
    "table.unit_assumed": ("prey,eaten,duration (tides)|4,2,1", "functional-response", {}, "decision", "in hours"),
    "table.percentage_as_amount": ("year,x %|1990,5", COUNTS, {"columns": {"count": "x %"}}, "decision", "'x %'"),
    "table.missing_value_code": ("year,count|1990,5|1991,9999", COUNTS, {}, "decision", "9999"),
    "table.outlier": (f"year,count|{SIX_YEARS}|1996,70000", COUNTS, {}, "decision", "row 8"),
    "table.year_taken_as_last": (
        "date,count|13/04/19,1|15/04/19,2|17/04/19,3|19/04/19,4",
        DATED,
        {},
        "decision",
        "year",
    ),
    "table.in_the_future": (f"year,count|{SIX_YEARS}|2096,57", COUNTS, {}, "decision", "row 8"),
}


@pytest.mark.parametrize("code", CASES)
def test_a_doubt_has_its_code_its_stake_and_plain_words(read, code):
    text, layouts, options, at_stake, said = CASES[code]
    [note] = read(text.replace("|", "\n") + "\n", layouts, **options).notes
    assert (note.code, stake(note)) == (code, at_stake)
    assert note.leads == (at_stake == "decision")
    assert said in for_manager(note) and "`" not in for_manager(note) and "--" not in for_manager(note)
    saved = replace(note, values=json.loads(json.dumps(note.values)))
    assert for_manager(saved) == for_manager(note)


def test_every_code_is_tried():
    tried_with_their_formats = {"table.encoding_guessed", "table.merged_number", "table.simulated"}
    tried_with_their_formats |= {"table.shown_divided", "table.struck_out"}
    tried_with_joins = {code for code in NOTES if code.startswith("table.join_")}
    assert set(NOTES) - set(CASES) - tried_with_joins == tried_with_their_formats


def test_a_note_holds_the_first_rows_and_their_number(read):
    [note] = read("year,count\n" + "1990,5\n" * 1001).notes
    assert note.values == {"rows": {"first": [3, 4, 5, 6, 7, 8, 9, 10], "total": 1000}}
    assert "rows 3, 4, 5, 6, 7, 8, 9, 10 and 992 more" in note.text


def test_in_a_reshaped_table_a_note_names_cells(read):
    [note] = read("herd,1990,1991,1992\nA,5,9999,7\n").notes
    assert note.values["rows"] == {"first": ["C2"], "total": 1} and "on cell C2" in note.text
