"""Every form of table gives the same animals, and what could mean two things is asked about."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from marking import as_sightings, as_text, codes, estimate, likelihood_of, lives, quick

import allee
from allee.checking import check_table
from allee.data.reader import read_table
from allee.data.table import ReadOptions
from allee.models.systems.recapture.design import study_in
from allee.models.systems.recapture.year_lists import years_of
from allee.models.systems.vital_rate.design import design_of

SEEN = lives(1, years=6, marked=20)
YEARS = list(range(2001, 2007))
WIDE = pd.DataFrame(SEEN, columns=YEARS)
RINGS = [f"R{n}" for n in range(len(SEEN))]


def prepared(table, **settings):
    return likelihood_of(table, constant=True, **settings).data


def notes_of(table, **settings):
    return {note.code for note in study_in(prepared(table, **settings)).notes}


def saved(folder, table, name="birds.csv"):
    path = folder / name
    if isinstance(table, str):
        path.write_text(table, encoding="utf-8")
    elif name.endswith("xlsx"):
        table.to_excel(path, index=False)
    else:
        table.to_csv(path, index=False)
    return path


def dated():
    rows = as_sightings(SEEN)
    rows = pd.concat([rows.assign(date=rows["year"].astype(str) + day) for day in ("-05-20", "-06-14")])
    return rows.drop(columns="year").sample(frac=1, random_state=1)


FORMS = {
    "text.csv": as_text(SEEN),
    "text.xlsx": as_text(SEEN),
    "numbers.xlsx": as_text(SEEN).astype(int),
    "numbers.csv": as_text(SEEN).astype(int).rename(columns={"history": "ch"}),
    "tallied.csv": as_text(SEEN).value_counts().rename("freq").reset_index(),
    "years.csv": WIDE,
    "years.xlsx": WIDE.assign(ring=RINGS)[["ring", *YEARS]],
    "crosses.csv": WIDE.map(["", "x"].__getitem__).assign(ring=RINGS),
    "backwards.csv": WIDE[YEARS[::-1]].add_prefix("Y"),
    "occasions.csv": WIDE.set_axis([f"occ{n}" for n in range(1, 7)], axis=1),
    "sightings.csv": as_sightings(SEEN).sample(frac=1, random_state=1),
    "dates.csv": dated(),
    "long.csv": WIDE.assign(ring=RINGS).melt("ring", var_name="year", value_name="seen"),
    "mark.inp": "".join(
        f"/* {ring} */ {text} 1;\r\n" for ring, text in zip(RINGS, as_text(SEEN)["history"], strict=True)
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_counts(name, tmp_path):
    path = saved(tmp_path, FORMS[name], name)
    data = prepared(path)
    assert np.array_equal(data.rows, prepared(as_text(SEEN)).rows)
    has_years = not name.startswith(("text", "numbers", "tallied", "occasions", "mark"))
    assert study_in(data).histories.years[0] == (2001 if has_years else 1)
    assert not [note for note in read_table(path, allee.Recapture().layouts()).notes if note.level != "info"]
    assert ("recapture.zeros_restored" in notes_of(path)) == name.startswith("numbers")


def test_columns_can_be_listed_and_a_missing_year_had_no_search():
    table = WIDE.set_axis(list("abcdef"), axis=1)
    listed = quick(table, columns={"history": "a..f"}, constant=True)
    assert listed.mle.loglik == pytest.approx(quick(as_text(SEEN), constant=True).mle.loglik)
    seen = SEEN[SEEN[:, [0, 1, 2, 4, 5]].any(axis=1)] * [1, 1, 1, 0, 1, 1]
    without = prepared(pd.DataFrame(seen, columns=YEARS).drop(columns=2004))
    assert np.array_equal(without.rows, prepared(as_text(seen), no_search=4).rows)


def test_a_long_history_that_a_spreadsheet_rounded_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["history"], [1.10101010101011e19], [101]):
        book.active.append(row)
    book.save(tmp_path / "birds.xlsx")
    with pytest.raises(allee.InputError, match=r"(?s)ow 2.*rounded.*as text"):
        prepared(tmp_path / "birds.xlsx")


@pytest.mark.parametrize(
    ("cell", "message"), [("01A010", "States"), ("0110", "same number of years"), ("0120 00", "1 if the animal")]
)
def test_a_bad_history_is_named_by_its_row(cell, message):
    table = as_text(SEEN)
    table.loc[3, "history"] = cell
    with pytest.raises(allee.InputError, match=rf"(?s)ow 5.*{message}"):
        prepared(table)


def test_an_animal_with_two_histories_is_refused():
    with pytest.raises(allee.InputError, match=r"(?s)ow 3.*one history"):
        prepared(as_text(SEEN, ring=[RINGS[1], *RINGS[1:]]))


@pytest.mark.parametrize(
    ("text", "groups", "covariates"),
    [
        ("110 1 0; 101 0 1;\n011 0 1;", ["group 1", "group 2", "group 2"], 0),
        ("110 5 3;\n101 0 2;", ["group 1", "group 2", "group 2"], 0),
        ("110 1 0 1 2.5;\n101 0 -1 0 3;", ["group 1", "group 2"], 2),
        ("/* 1 group */\n110 5 3;\n101 4 2;", None, 1),
        ("/* Group 1 = good colony, Group 2 = poor colony */\n110 1 0;\n101 0 1;", ["good colony", "poor colony"], 0),
    ],
)
def test_the_groups_and_covariates_of_mark(text, groups, covariates, tmp_path):
    model = allee.Recapture(covariate=[f"covariate_{n + 1}" for n in range(covariates)])
    frame = read_table(saved(tmp_path, text, "birds.INP"), model.layouts()).frame
    assert (frame["group"].tolist() if "group" in frame else None) == groups
    assert frame.filter(like="covariate").shape[1] == covariates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("110 1;\n101 1\n011 1;\n010 1;", "Line 2 has 3 numbers"),
        ("110 1;\n\n101 one;", "Line 3 is not a history"),
        ("110 1;\n/* birds\n101 1;", "line 2 never closes"),
        ("/* 3 groups */ 110 1 0;", "Correct the comment"),
    ],
)
def test_a_bad_file_of_mark_is_named_by_its_line(text, message, tmp_path):
    with pytest.raises(allee.InputError, match=message):
        prepared(saved(tmp_path, text, "birds.inp"))


@pytest.mark.parametrize(
    ("header", "labels", "stated"),
    [
        ("young", (1, 0), ()),
        ("young", ("yes", ""), ()),
        ("age", (0, 1), ()),
        ("age", (1, 2), ()),
        ("age", ("Nestling", "AHY"), ()),
        ("age", (3, 4), "3"),
    ],
)
def test_the_young_are_known_by_the_usual_codes(header, labels, stated):
    is_young = np.arange(len(SEEN)) % 3 == 0
    data = prepared(as_text(SEEN, **{header: np.where(is_young, *labels)}), young=stated)
    assert np.array_equal(study_in(data).histories.is_young, is_young)


def test_other_ages_are_asked_about():
    with pytest.raises(allee.InputError, match=r"'3', '4'.*young"):
        prepared(as_text(SEEN, age=3 + np.arange(len(SEEN)) % 2))


def test_a_year_without_resightings_is_asked_about_once():
    seen = lives(2, detection=[0.6, 0.6, 0.6, 1e-9, 0.6, 0.6, 0.6])
    with pytest.raises(allee.InputError, match=r"seen again in 2004\. Was there a search"):
        prepared(as_text(seen), first_year=2001)
    assert prepared(as_text(seen), first_year=2001, no_search=[2004])["searched"].tolist() == [1, 1, 0, 1, 1, 1]
    assert prepared(as_text(seen), no_search="none")["searched"].all()
    with pytest.raises(allee.InputError, match="2005, but marked animals were seen then"):
        prepared(as_text(seen), first_year=2001, no_search="2004-05")
    with pytest.raises(allee.InputError, match=r"run from 1 to 7.*first.year"):
        prepared(as_text(seen), no_search=2004)


def test_a_population_whose_study_ended_early_is_asked_about():
    table = pd.concat([as_sightings(SEEN).assign(colony="North"), as_sightings(SEEN[:, :4]).assign(colony="South")])
    with pytest.raises(allee.InputError, match="South:2005-2006"):
        prepared(table)
    assert len(prepared(table, no_search="south:2005-06")) == 5 + 3


def test_runs_of_years():
    assert [each[:2] for each in years_of("1998-02, 7..9,1973", "")] == [(1998, 2002), (7, 9), (1973, 1973)]
    with pytest.raises(allee.InputError, match="Give years such as"):
        allee.Recapture(no_search="the seventies")


def test_a_season_that_spans_the_new_year():
    rows = as_sightings(SEEN)
    january = rows.assign(date=(rows["year"] + 1).astype(str) + "-01-15")
    table = pd.concat([rows.assign(date=rows["year"].astype(str) + "-12-15"), january]).drop(columns="year")
    assert "recapture.season_split" in notes_of(table)
    assert np.array_equal(prepared(table, year_start=7).rows, prepared(as_text(SEEN)).rows)


def test_yearly_values_come_from_the_sightings_or_from_a_joined_table_alike():
    yearly = {"population_size": [40.0, 90, 30, 120, 60, 50], "snow": [1.0, 5, 2, 2, 7, 3]}
    own = prepared(as_sightings(SEEN, **yearly), covariate="snow", detection_covariate="snow", shape="log")
    assert own["slope"] == pytest.approx(np.log(yearly["population_size"][:-1]))
    assert own["effect[snow]"].tolist() == yearly["snow"][:-1]
    assert own["detection_effect[snow]"] == pytest.approx(np.array(yearly["snow"][1:]) - 3.8)
    sizes = pd.DataFrame({"year": [2000.0, *YEARS], "population_size": [25.0, *yearly["population_size"]]})
    lagged = prepared(as_text(SEEN), yearly=sizes, first_year=2001, size_lag=1, shape="log")
    assert lagged["slope"] == pytest.approx(np.log([25, 40, 90, 30, 120]))


def test_a_year_with_no_size_keeps_its_animals_and_has_a_survival_of_its_own():
    table = as_sightings(SEEN, population_size=[40, np.nan, 30, 120, 60, 50])
    data = prepared(table, shape="log")
    assert data["survival_in_other_years"].tolist() == [0, 1, 0, 0, 0] and "recapture.other_years" in notes_of(table)
    assert np.array_equal(data["seen"], prepared(as_text(SEEN))["seen"])


def test_two_sizes_in_one_year_are_refused():
    table = as_sightings(SEEN, population_size=[40, 90, 30, 120, 60, 50])
    table.loc[len(table) - 1, "population_size"] = 51
    with pytest.raises(allee.InputError, match="one size in a year"):
        prepared(table)


def test_a_sex_that_was_learnt_later_counts_from_marking_and_unknown_ones_are_reported():
    table = as_sightings(SEEN)
    sex = np.where(table["animal"].str[-1] < "5", "F", "M")
    data = prepared(table.assign(sex=np.where(table["animal"].duplicated(keep="last"), "", sex)), covariate="sex")
    assert np.array_equal(data.rows, prepared(table.assign(sex=sex), covariate="sex").rows)
    data = prepared(table.assign(sex=np.where(table["animal"] == "A0", "", sex)), covariate="sex")
    assert [(each.reason, each.rows) for each in data.excluded] == [("no value for sex", (2,))]


def test_many_masses_are_put_in_classes_that_keep_the_slope():
    masses = np.random.default_rng(1).normal(20, 2, 30)
    tables = [
        as_text(lives(n, marked=30, survival=1 / (1 + np.exp(5.6 - 0.3 * mass))), mass=mass)
        for n, mass in enumerate(masses)
    ]
    table = pd.concat(tables)
    jittered = table.assign(mass=table["mass"] + np.random.default_rng(2).normal(0, 0.01, len(table)))
    exact, classed = (quick(each, covariate="mass", constant=True) for each in (table, jittered))
    assert "recapture.in_classes" in codes(classed) - codes(exact) and len(design_of(classed.data).frame) < 1500
    assert estimate(classed, "effect[mass]") == pytest.approx(estimate(exact, "effect[mass]"), abs=0.005)
    assert estimate(exact, "effect[mass]") == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(
    ("histories", "message"), [(["100", "010"], "No animal was seen again"), (["11", "10"], "three years in all")]
)
def test_too_little_is_refused(histories, message):
    with pytest.raises(allee.InputError, match=message):
        prepared(pd.DataFrame({"history": histories}))


def test_a_tally_whose_counts_are_not_read_leads_the_cautions():
    assert "recapture.may_be_tallied" in notes_of(as_text(SEEN).value_counts().rename("n").reset_index())
    assert "recapture.may_be_tallied" not in notes_of(as_text(SEEN))


def test_histories_with_places_for_deaths_lead_the_cautions(tmp_path):
    text = "101010 20;\n110000 4;\n101100 3;\n001011 2;\n100000 9;\n001010 8;\n"
    assert "recapture.may_have_recoveries" in notes_of(saved(tmp_path, text, "ducks.txt"), no_search="none")
    assert "recapture.may_have_recoveries" not in notes_of(as_text(SEEN))


def with_misses(header, from_marking=False):
    """A row for every animal and year, or for those from its marking on, with 0 or 1 under `header`."""
    rows = pd.DataFrame({"ring": np.repeat(RINGS, len(YEARS)), "year": YEARS * len(RINGS), header: 1 * SEEN.ravel()})
    return rows[SEEN.cumsum(axis=1).ravel() > 0] if from_marking else rows


def histories_in(table, **columns):
    model = allee.Recapture(constant=True)
    return study_in(model.prepare(read_table(table, model.layouts(), ReadOptions(columns)))).histories


@pytest.mark.parametrize("header", ["Captured", "Present", "caught"])
def test_a_zero_under_a_clear_header_is_no_sighting(header):
    assert np.array_equal(histories_in(with_misses(header)).seen, SEEN)


@pytest.mark.parametrize("from_marking", [False, True])
@pytest.mark.parametrize("header", ["Recaptured", "capture", "y"])
def test_an_unused_column_is_asked_about_if_nobody_is_ever_missed(header, from_marking):
    table = with_misses(header, from_marking)
    with pytest.raises(allee.InputError, match=f"no animal was ever missed.*'{header}'"):
        histories_in(table)
    assert np.array_equal(histories_in(table, seen=header).seen, SEEN)
    assert histories_in(table, seen="").seen.sum() == len(table)


def test_a_true_list_of_sightings_may_have_any_other_column():
    assert histories_in(as_sightings(SEEN).assign(Recaptured=1)).seen.sum() == SEEN.sum()


@pytest.mark.parametrize(
    ("written", "year_start", "is_cautioned"), [("{}/{}", 1, True), ("{}/{}", 4, False), ("{}", 1, False)]
)
def test_joined_seasons_are_not_matched_quietly_to_calendar_years(written, year_start, is_cautioned):
    sizes = pd.DataFrame(
        {"year": [written.format(year, year + 1) for year in YEARS], "pairs": [30, 41, 25, 60, 38, 52]}
    )
    checked = check_table(allee.Recapture(year_start=year_start), dated(), ReadOptions(join=(sizes,)))
    assert checked.error is None
    assert any(note.code == "table.join_seasons" for note in checked.notes) == is_cautioned
