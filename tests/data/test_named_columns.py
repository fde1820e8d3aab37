"""Columns that a setting names by their header, and whose kind follows from their cells."""

import pandas as pd
import pytest

import allee
from allee.data.reader import read_table


def read(header, **columns):
    roles = allee.Column("year", "year"), allee.Column("extra", "any", keep_missing=True, header=header)
    return read_table(pd.DataFrame({"Year": [2001, 2002, 2003], **columns}), [allee.Layout("t", roles)]).frame


@pytest.mark.parametrize(
    ("cells", "values"),
    [(["1.5", "2", "0"], [1.5, 2, 0]), (["yes", "No", "1"], [1, 0, 1]), (["pen", "", "cull"], ["pen", "", "cull"])],
)
def test_the_cells_settle_the_kind(cells, values):
    assert read("snow", Snow=cells)["extra"].tolist() == values


def test_a_slip_among_numbers_is_refused():
    with pytest.raises(allee.TableError, match="row 3, column 'Snow'"):
        read("Snow", Snow=["1.5", "2..", "0"])


def test_a_header_may_serve_a_required_role_too():
    assert read("Year")["extra"].tolist() == [2001, 2002, 2003]


def test_a_header_that_is_not_there_is_named():
    with pytest.raises(allee.InputError, match="Snoww"):
        read("Snoww", Snow=[1, 2, 3])
