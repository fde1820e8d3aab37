"""Which rows are used, left out or refused, and how they are numbered."""

import pytest

from allee.data.errors import InputError, TableError
from allee.data.schema import Column, Layout, Rule
from allee.data.table import Exclusion


def test_cell_and_rule_problems_come_together_with_spreadsheet_rows(read):
    rule = Rule("eaten", lambda rows: rows["eaten"] > rows["prey"], "more eaten than offered")
    layout = Layout("t", (Column("prey", "count", maximum=100), Column("eaten", "count")), (rule,))
    text = 'Trials\n\nDensity,Killed,Notes\n10,<5,"two\nlines"\n\n10,11,\n101,12?,\n10,,bad?\n'
    with pytest.raises(TableError) as caught:
        read(text, [layout])
    found = [(problem.row, problem.column, problem.value) for problem in caught.value.problems]
    assert found == [(4, "Killed", "<5"), (6, "Killed", "11"), (7, "Density", "101"), (7, "Killed", "12?")]


def test_rows_left_out_are_counted_by_reason(read):
    text = "year,count,herd\n1990,5,A\n1991,NA,a\n# flood year\n1992,oops,B\n1993,7,a\nTotal,12,\nSee the notes\n"
    table = read(text, where={"Herd": "A"})
    assert table.frame["count"].to_dict() == {2: 5, 6: 7}
    assert set(table.excluded) == {
        Exclusion("no value for count", (3,)),
        Exclusion("a comment", (4,), expected=True),
        Exclusion("herd is not A", (5,), expected=True),
        Exclusion("a totals row", (7,), expected=True),
        Exclusion("a note below the table", (8,), expected=True),
    }


def test_where_compares_numbers_as_numbers_and_codes_as_text(read):
    text = "year,count,plot\n1990.0,1,1.1\n1991,2,1.10\n"
    assert read(text, where={"year": 1990}).frame["count"].tolist() == [1]
    assert read(text, where={"plot": "1.10"}).frame["count"].tolist() == [2]


def test_nothing_left_says_why(read):
    with pytest.raises(InputError, match="rows 2, 3: no value for count"):
        read("year,count\n1990,\n1991,-\n")


TRIALS = "".join(f"{number},10,{number}\n" for number in range(1, 8))


@pytest.mark.parametrize("foot", ["Total,70,28", ",70,28", "Mean,10,4\nSD,0,2", "TOTAL :,1,1", "All trials,70,28"])
def test_totals_are_left_out(read, foot):
    table = read(f"trial,prey,eaten\n{TRIALS}{foot}\n", "functional-response")
    assert table.frame["eaten"].tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert table.excluded[0].reason == "a totals row"


@pytest.mark.parametrize(
    "text",
    [
        "year,count,notes\n1990,5,\n1991,6,total\n",
        "year,weather,count\n1990,good,5\n1991,average,6\n",
        "weather,year,count\ngood,1990,5\naverage,1991,6\n",
        "survey,year,count\nTotal,1990,5\nTotal,1991,6\n",
    ],
)
def test_a_word_like_total_does_not_cost_a_row_of_data(read, text):
    assert read(text).frame["count"].tolist() == [5, 6]


def test_subtotals_among_the_rows_are_pointed_out(read):
    table = read("herd,year,count\nA,1990,5\nTotal,1990,5\nA,1991,6\nTotal,1991,6\n")
    assert "rows 3, 5 may be a total" in table.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "year,count\n1989,900\n1990,1,234\n",
        "year,count,notes\n1989,900,\n1990,1,234,\n1991,5,\n",
        "year,count,herd\n1989,9,A\n1990,12,Smoky, upper\n",
        "year se count\n1989 1 900\n1990 234\n1991 1 3\n1992 1 3\n",
    ],
)
def test_a_row_whose_fields_have_shifted_is_refused(read, text):
    with pytest.raises(TableError, match=r"1 problem\.\n  row 3.*fields"):
        read(text)


def test_a_shift_on_every_row_is_not_taken_for_row_names(read):
    with pytest.raises(TableError, match="2 problems"):
        read("year,count\n1990,1,234\n1991,1,456\n")


def test_commas_in_a_last_note_are_harmless(read):
    assert read("year,count,notes\n1990,12,fog, wind, 2 crews\n1991,13,\n").frame["count"].tolist() == [12, 13]


@pytest.mark.parametrize(
    "text",
    [
        'year,count,notes\n1990,5,"big\n1991,6,\n1992,7,\n',
        'year,count,notes\n1990,5,"big\n1991,6\n',
        'year,count,notes\n1990,5,"\n1991,6,"\n1992,7,\n',
        'site,year,count\n",1990,5\n",1991,6\n',
    ],
)
def test_a_stray_quotation_mark_cannot_hide_rows(read, text):
    with pytest.raises(InputError, match=r"quotation mark .* on row 2"):
        read(text)


def test_a_last_row_in_words_is_refused_and_not_taken_for_a_note(read):
    with pytest.raises(TableError, match="early April"):
        read("date,sex,age,group\n1995-04-03,M,7,a\nearly April,F,adult,a\n", "mating")
