"""Columns that hold another quantity than their role: losses, years, logarithms and percentages. All are made up."""

import numpy as np
import pandas as pd
import pytest

import allee
from allee.checking import candidates_for
from allee.data.errors import InputError
from allee.data.reader import read_table
from allee.data.table import ReadOptions

RATES = allee.VitalRate().layouts()
COUNTS = allee.Counts().layouts()
RECRUITS = allee.StockRecruit().layouts()


def lines(text):
    return text.replace("|", "\n") + "\n"


def leading(table):
    return [note.code for note in table.notes if note.leads]


@pytest.mark.parametrize("header", ["Mortality rate", "Nest failure", "predation", "PropDead"])
def test_a_share_lost_is_taken_from_one_with_its_limits(read, header):
    table = read(lines(f"{header},lcl,ucl|.2,.1,.4|.3,.25,.5"), RATES, columns={"estimate": header})
    np.testing.assert_allclose(table.frame[["estimate", "lower", "upper"]], [[0.8, 0.6, 0.9], [0.7, 0.5, 0.75]])
    assert table.headers["estimate"] == f"1 − {header}"
    assert any("taken from 1" in sentence for sentence in table.reading)


def test_a_percentage_lost_is_taken_from_a_hundred(read):
    table = read(lines("Mortality (%),se|20,4|35,5"), RATES, columns={"estimate": "Mortality (%)"})
    assert table.frame[["estimate", "se"]].to_numpy().tolist() == [[80, 4], [65, 5]]


@pytest.mark.parametrize("header", ["Survival from predation", "1 - mortality"])
def test_the_opposite_of_a_loss_is_left_alone(read, header):
    assert read(lines(f"{header},year|.2,1990"), RATES, columns={"estimate": header}).frame["estimate"].item() == 0.2


@pytest.mark.parametrize(("header", "value"), [("Instantaneous mortality", 0.2), ("Mortality", 20), ("Not dead", 0.2)])
def test_a_loss_that_may_be_no_share_is_asked_about(read, header, value):
    with pytest.raises(InputError, match="higher is better"):
        read(lines(f"{header},year|{value},1990"), RATES, columns={"estimate": header})


def test_a_column_of_labels_may_say_that_a_rate_is_a_loss(read):
    mixed = lines("Measure,Estimate|mortality,.25|survival,.9|mortality,.5")
    with pytest.raises(InputError, match="different rates"):
        read(mixed, RATES)
    assert read(mixed, RATES, where={"Measure": "mortality"}).frame["estimate"].tolist() == [0.75, 0.5]
    assert read(mixed, RATES, where={"Measure": "survival"}).frame["estimate"].tolist() == [0.9]


def test_years_are_never_an_amount(read):
    text = lines("Return year,Escapement,Total return|1990,50,80|1991,60,95|1992,40,70")
    assert read(text, RECRUITS).frame["recruits"].tolist() == [80, 95, 70]
    with pytest.raises(InputError, match="holds years"):
        read(text, RECRUITS, columns={"recruits": "Return year"})


def test_a_percentage_is_offered_as_an_estimate_and_refused_as_a_count(read):
    text = lines("Year,Nests,Hatching success (%)|1990,40,70|1991,50,62|1992,80,55")
    with pytest.raises(InputError, match=r"estimate.{1,4}Hatching success.*trials.{1,4}Nests"):
        read(text, RATES)
    with pytest.raises(InputError, match="is a percentage"):
        read(text, RATES, columns={"successes": "Hatching success (%)"})


@pytest.mark.parametrize(("header", "base"), [("ln recruits", np.e), ("lnR", np.e), ("log10(R)", 10)])
def test_a_logarithm_is_undone(read, header, base):
    table = read(lines(f"stock,{header}|50,2.125|60,-0.5"), RECRUITS, columns={"recruits": header})
    np.testing.assert_allclose(table.frame["recruits"], [base**2.125, base**-0.5])
    assert leading(table) == []


@pytest.mark.parametrize("header", ["log recruits", "ln(R/S)", "ln(R+1)", "ln R (thousands)"])
def test_a_logarithm_in_doubt_is_asked_about(read, header):
    with pytest.raises(InputError, match="logarithm"):
        read(lines(f"stock,{header}|50,2.1|60,1.5"), RECRUITS, columns={"recruits": header})


def test_limits_with_their_level_are_read(read):
    table = read(lines("Survival,95% LCL,95% UCL|.8,.7,.9"), RATES)
    assert (table.frame.to_numpy().tolist(), leading(table)) == ([[0.8, 0.7, 0.9]], [])


def test_only_the_error_of_the_named_estimate_leads(read):
    text = lines("Year,Est_A,SD_Est_A,Est_B,SD_Est_B|1990,50,5,20,2|1991,60,6,25,3")
    table = read(text, COUNTS, columns={"count": "Est_A"})
    assert [note.values["header"] for note in table.notes if note.leads] == ["SD_Est_A"]


def test_a_change_of_method_leads_only_within_a_series(read):
    changing = lines("year,count,Method|1990,50,ground|1991,55,ground|1992,90,aerial")
    assert leading(read(changing, COUNTS)) == ["table.kind_changes"]
    by_herd = lines("herd,year,count,Method|A,1990,50,ground|A,1991,55,ground|B,1990,90,aerial|B,1991,80,aerial")
    assert leading(read(by_herd, COUNTS)) == []


def test_points_in_another_column_settle_those_of_recruits(read):
    table = read(lines("stock,recruits|0.0402,5.143|0.0602,204|0.05,154.286"), RECRUITS)
    assert (table.frame["recruits"].tolist(), leading(table)) == ([5.143, 204, 154.286], [])


@pytest.mark.parametrize(("scale", "model"), [(100, "counts"), (0.1, "vital-rate")])
def test_estimates_go_to_the_model_that_their_values_suit(tmp_path, scale, model):
    rows = [f"{1990 + n},{scale * n:g},{scale * (n - 1):g},{scale * (n + 1):g}" for n in range(3, 9)]
    (tmp_path / "herd.csv").write_text("\n".join(["Year,Estimate,LCL,UCL", *rows]))
    assert candidates_for(tmp_path / "herd.csv", ReadOptions()).fitting[0] == model


def test_a_log_that_is_a_record_is_read_once_it_is_named():
    sheet = pd.DataFrame({"year": [2001, 2002, 2003], "Count (field log)": [62, 58, 71]})
    table = read_table(sheet, allee.Counts().layouts(), ReadOptions({"count": "Count (field log)"}))
    assert table.frame["count"].tolist() == [62, 58, 71]
