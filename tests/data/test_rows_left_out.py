"""Leaving out a row does not change what the other rows mean."""

from dataclasses import replace

import pandas as pd
import pytest
from support import ROOT

import allee
from allee.data.errors import TableError

CASES = ROOT / "tests" / "cases" / "reading"
BEARS = allee.Mating(males=489, females=451, area=238_862)
COUNTS = allee.Counts(growth="exponential").layouts()


def tallies(read, text, **options):
    data = BEARS.prepare(read(text, BEARS.layouts(), **options))
    return [data[role].sum() for role in ("solitary_males", "solitary_females", "pairs")]


@pytest.mark.parametrize(("name", "rate"), [("full", 2.43), ("no_age", 1.63), ("no_sex", 1.63), ("no_date", 1.63)])
def test_a_bear_that_is_left_out_takes_its_mate_along(name, rate):
    fit = allee.fit(BEARS, CASES / f"bears_{name}.csv", method="mle", bootstrap=0)
    assert fit.summary().mle["pair_formation_rate"] == pytest.approx(rate, abs=0.005)
    assert sum(len(each.rows) for each in fit.excluded) == (0 if name == "full" else 8)


PARTIES = """date,sex,age,group,id
1995-04-10,M,9,1,a
1995-04-10,F,6,1,b
1995-04-10,M,7,1,c
1995-04-10,F,2,1,d
1995-04-20,M,8,1,e
1995-04-20,F,8,1,f
1995-04-20,F,8,,g
"""


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ([], [1, 1, 2]),
        (["id!=a"], [0, 1, 1]),  # the second male must not take his place
        (["id!=b"], [0, 1, 1]),
        (["id!=c"], [0, 1, 2]),
        (["age>=4"], [1, 1, 2]),
        (["id!=f,g"], [1, 0, 1]),
    ],
)
def test_where_takes_a_group_out_only_if_that_changes_it(read, where, expected):
    assert tallies(read, PARTIES, where=where) == expected


def test_an_undated_bear_takes_only_its_own_group_where_labels_recur(read):
    assert tallies(read, PARTIES.replace("1995-04-20,F,8,1", ",F,8,1")) == [1, 1, 1]


def test_a_cub_of_unknown_sex_changes_nothing(read):
    assert tallies(read, PARTIES.replace("F,2", ",2")) == [1, 1, 2]


@pytest.mark.parametrize("lost", ["1995-04-10,,8,yes", "1995-04-10,M,,yes", ",M,8,yes"])
def test_marked_pairs_lose_one_mate_for_each_bear_left_out(read, lost):
    rows = [
        "date,sex,age,paired",
        lost,
        *(f"1995-04-10,{bear}" for bear in ("F,8,yes", "M,8,yes", "F,9,yes", "F,7,no")),
    ]
    assert tallies(read, "\n".join(rows)) == [0, 1, 1]


@pytest.mark.parametrize(("unwanted", "expected"), [("c,d,e", [0, 0, 1]), ("a", [0, 0, 2]), ("a,c", [0, 0, 1])])
def test_where_strands_no_bear_among_marked_pairs(read, unwanted, expected):
    bears = ["M,6,a", "F,8,b", "M,9,c", "M,10,d", "F,7,e"]
    text = "date,paired,sex,age,id\n" + "".join(f"1995-04-10,yes,{bear}\n" for bear in bears)
    assert tallies(read, text, where=[f"id!={unwanted}"]) == expected


def test_bears_of_another_area_are_not_companions(read):
    rows = ["A,M,8,1", "A,F,8,1", "A,F,8,2", "B,M,9,1", "B,M,9,2"]
    text = "date,area,sex,age,group\n" + "".join(f"1995-04-10,{row}\n" for row in rows)
    assert tallies(read, text, where=["area=A"]) == [0, 1, 1]


def test_a_missing_year_does_not_part_a_pair(read):
    text = "year,date,sex,age,group\n1995,10 April,M,8,1\n,10 April,F,8,1\n1995,12 April,M,8,2\n1995,12 April,F,8,2\n"
    assert tallies(read, text) == [0, 0, 1]


HUNTED = "year,count,removed,survey\n2000,120,5,good\n2001,131,60,poor\n2002,80,,good\n2003,90,7,good\n2004,95,9,poor\n"


@pytest.mark.parametrize("where", [["survey=good"], ["year!=2001,2004"], ["count<=120", "year<2004"]])
def test_where_leaves_out_a_count_and_keeps_its_removals(read, where):
    table = read(HUNTED, COUNTS, where=where)
    by_hand = read(HUNTED.replace("131", "").replace("2004,95,9,poor\n", ""), COUNTS)
    pd.testing.assert_frame_equal(table.frame, by_hand.frame)
    assert "counts on row 3" in table.warnings[0]


@pytest.mark.parametrize(("header", "warned"), [("herd", False), ("site", False), ("flown by", True)])
def test_the_removals_of_another_series_are_not_taken_over(read, header, warned):
    text = f"{header},year,count,removed\nA,2000,50,\nB,2000,70,9\nB,2001,60,9\nA,2002,55,\n"
    table = read(text, COUNTS, where={header: "A"})
    assert table.frame["year"].tolist() == [2000, 2002]
    assert any("move them to a row that is kept" in warning for warning in table.warnings) == warned


@pytest.mark.parametrize(("row", "header"), [("A,,60,9", "year"), (",2001,60,9", "herd")])
def test_a_row_with_removals_is_not_dropped_for_an_empty_cell(read, row, header):
    with pytest.raises(TableError, match=f"row 4, column '{header}'.*removed or released"):
        read(f"herd,year,count,removed\nA,1999,45,\nA,2000,50,\n{row}\nA,2002,55,\n", COUNTS)


def test_where_keeps_the_covariate_of_a_year_whose_count_it_leaves_out(read):
    snow = allee.Column("snow", "any", keep_missing=True, header="Snow")
    layout = replace(COUNTS[0], columns=(*COUNTS[0].columns, snow))
    frame = read("year,count,Snow\n2000,50,1\n2001,60,9\n2002,55,2\n", [layout], where=["year!=2001"]).frame
    assert (frame["snow"].tolist(), frame["count"].isna().tolist()) == ([1, 9, 2], [False, True, False])


def test_rows_left_out_still_show_how_the_file_is_written(read):
    years = read("year,count\n98,5\n99,6\n10,7\n11,8\n", where=["year>=2005"])
    assert years.frame["year"].tolist() == [2010, 2011]
    dates = read("date,sex,age,group\n04/05/1995,M,8,\n04/23/1995,F,8,\n", "mating", where={"sex": "M"})
    assert dates.frame["date"].tolist() == [pd.Timestamp("1995-04-05")]
    text = 'prey,eaten,site\n"1,250",1,a\n"0,5",1,b\n'
    assert read(text, "functional-response", where={"site": "a"}).frame["prey"].tolist() == [1.25]
