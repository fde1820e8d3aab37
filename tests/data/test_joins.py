"""`--join` takes sizes, covariates and treatments from further tables, and accounts for what matches nothing."""

import numpy as np
import pandas as pd
import pytest
from support import cli, shared

import allee
from allee.data.joining.joined import read_joined
from allee.data.table import ReadOptions

HERDS = ["Alder", "Purcells South"]
YEARS = range(2001, 2009)
RATES = pd.DataFrame(
    [(herd, year, 20 + year % 5, 30) for herd in HERDS for year in YEARS],
    columns=["herd", "year", "survived", "collared"],
)
COUNTS = RATES[["herd", "year"]].assign(count=np.arange(16) * 10.0 + 40)
TREATMENTS = pd.DataFrame(
    [
        (herd, year, name, int(name == "cull" and herd == "Alder" and year > 2004))
        for herd in HERDS
        for year in YEARS
        for name in ("cull", "feed")
    ],
    columns=["herd", "year", "treatment", "applied"],
)
CULLED = [0.0] * 4 + [1.0] * 4 + [0.0] * 8


def joined(main, *further, model=None, **options):
    return read_joined(main, (model or allee.VitalRate()).layouts(), ReadOptions(join=further, **options))


def codes(table, leading=False):
    return [note.code for note in table.notes if note.leads or not leading]


@pytest.mark.parametrize("seed", range(5))
def test_a_join_equals_a_merge_by_pandas_whatever_the_order_and_the_gaps(seed):
    rng = np.random.default_rng(seed)
    main = RATES.sample(frac=1, random_state=rng)
    counts = COUNTS.sample(12, random_state=rng)
    table = joined(main, counts.assign(herd=counts["herd"].str.upper()))
    np.testing.assert_array_equal(table.frame["population_size"], main.merge(counts, how="left")["count"])
    [note] = [note for note in table.notes if note.code == "table.join_rows_unmatched"]
    assert note.values["rows"]["total"] == 4


def test_a_joined_fit_is_that_of_the_merged_table_and_is_saved_whole(tmp_path):
    quick = {"method": "mle", "bootstrap": 0}
    model = allee.VitalRate(covariate=["cull"])
    fit = allee.fit(model, RATES, join=[COUNTS, TREATMENTS], **quick)
    merged = allee.fit(model, RATES.assign(population_size=COUNTS["count"], cull=CULLED), **quick)
    assert fit.mle.loglik == pytest.approx(merged.mle.loglik) and fit.rows == 16
    assert allee.load(fit.save(tmp_path / "fit.nc")).to_dict() == fit.to_dict()


def test_repeated_counts_are_averaged_and_never_multiply_rows():
    table = joined(RATES, pd.concat([COUNTS, COUNTS.head(1).assign(count=44.0)]))
    assert len(table.frame) == 16 and table.frame["population_size"].iloc[0] == 42
    assert "averaged as repeated surveys" in " ".join(table.reading)


def test_counts_by_class_are_not_averaged_unnoticed():
    by_class = pd.concat(
        [COUNTS.assign(Class=name, count=COUNTS["count"] * share) for name, share in (("cows", 6), ("bulls", 2))]
    )
    with pytest.raises(allee.InputError, match="Class"):
        joined(RATES, by_class)


def test_a_covariate_with_two_values_in_a_year_is_refused_by_row():
    snow = pd.DataFrame({"year": [*YEARS, 2001], "snow": np.arange(9.0)})
    with pytest.raises(allee.TableError) as raised:
        joined(RATES, snow, model=allee.VitalRate(covariate=["snow"]))
    assert [problem.row for problem in raised.value.problems] == [2, 10]


@pytest.mark.parametrize("listing", [TREATMENTS, TREATMENTS.query("applied == 1").drop(columns="applied")])
def test_a_long_list_of_treatments_becomes_a_yes_or_no(listing):
    table = joined(RATES, listing, model=allee.VitalRate(covariate=["Cull"]))
    assert table.frame["covariate[Cull]"].tolist() == CULLED and codes(table, leading=True) == []


def test_a_condition_on_a_joined_column_applies_there():
    listing = TREATMENTS.assign(intensity=np.where(TREATMENTS["year"] == 2005, "low", "full"))
    for where in (["intensity!=low", "year>=2002"], {"join1.intensity !=": "low", "year >=": 2002}):
        table = joined(RATES, listing, model=allee.VitalRate(covariate=["cull"]), where=where)
        assert table.frame["covariate[cull]"].tolist()[:7] == [0, 0, 0, 0, 1, 1, 1]


def test_a_near_spelling_leads_the_cautions():
    table = joined(RATES.replace("Purcells South", "Purcell South"), COUNTS)
    assert table.notes[0].leads and "'Purcell South'" in table.warnings[0] and "'Purcells South'" in table.warnings[0]


@pytest.mark.parametrize(
    ("main", "further", "message"),
    [
        (RATES, COUNTS.assign(year=COUNTS["year"] - 50), "Its years run from 1951 to 1958"),
        (RATES, TREATMENTS, "It lists the treatments 'cull', 'feed'"),
        (RATES.assign(population_size=50), COUNTS, "Nothing is taken"),
        (RATES, COUNTS.head(8).drop(columns="herd"), "does not say whose sizes"),
        (RATES.head(8).drop(columns="herd"), COUNTS, "does not say which its rows are of"),
        (RATES.drop(columns="year"), COUNTS, "no column of years"),
        (RATES, "absent.csv", "absent.csv.*no such file"),
    ],
)
def test_what_cannot_be_joined_is_refused_with_the_reason(main, further, message):
    with pytest.raises(allee.InputError, match=message):
        joined(main, further)


def test_a_lag_takes_the_size_of_a_year_with_no_rate():
    model = allee.VitalRate(size_lag=1)
    data = model.prepare(joined(RATES.query("year > 2001"), COUNTS, model=model))
    assert not data.excluded


def test_counts_get_the_covariate_of_years_with_no_survey():
    model = allee.Counts(covariate=["snow"])
    snow = pd.DataFrame({"year": range(2001, 2013), "snow": [3.0, 9, 1, 7, 2, 8, 4, 6, 5, 1, 9, 2]})
    counts = snow[["year"]].assign(count=[50.0, 54, 49, np.nan, np.nan, 57, 51, 56, 52, np.nan, 60, 53])
    by_join = model.prepare(joined(counts.dropna(), snow, model=model))
    by_merge = model.prepare(joined(counts.merge(snow), model=model))
    np.testing.assert_array_equal(by_join.rows, by_merge.rows)


def test_a_model_with_no_use_for_years_is_matched_on_them():
    groups = RATES[["herd", "year"]].assign(group_size=np.arange(16) + 2.0)
    table = joined(groups, COUNTS.iloc[1:], model=allee.GroupSize())
    assert table.frame["population_size"].tolist() == COUNTS["count"].tolist()[1:] and "year" not in table.frame
    assert table.excluded[0].rows == (2,)
    with pytest.raises(allee.TableError):  # a group larger than its herd
        joined(groups, COUNTS.assign(count=10.0), model=allee.GroupSize())


def test_a_second_sheet_on_the_command_line(tmp_path):
    book = tmp_path / "book.xlsx"
    with pd.ExcelWriter(book) as writer:
        RATES.to_excel(writer, sheet_name="Collars", index=False)
        COUNTS.rename(columns={"count": "Est", "year": "When"}).to_excel(writer, sheet_name="Surveys", index=False)
    naming = ["--column", "Surveys.year=When", "--column", "population_size=Est"]
    ran = cli("check", "vital-rate", book, "--sheet", "Collars", "--join", f"{book}:Surveys", *naming)
    assert ran.status == 0 and "'Est' as population_size" in " ".join(ran.out.split())


def test_real_herds_get_their_counts_and_treatments():
    files = {name: shared(f"mountain_caribou_{name}.csv") for name in ("calves", "counts", "treatments")}
    model = allee.VitalRate(covariate=["reduce wolves"])
    options = {"columns": {"population_size": "Est_CL"}, "where": ["season=winter"]}
    table = joined(files["calves"], files["counts"], files["treatments"], model=model, **options)
    calves, counts, treatments = map(pd.read_csv, files.values())
    sizes = counts.groupby(["herd", "year"], as_index=False)["Est_CL"].mean()
    wolves = treatments.query("treatment == 'reduce wolves'")
    merged = calves.loc[table.frame.index - 2].merge(sizes, how="left").merge(wolves, how="left")
    np.testing.assert_allclose(table.frame["population_size"], merged["Est_CL"])
    np.testing.assert_array_equal(table.frame["covariate[reduce wolves]"], merged["applied"])
