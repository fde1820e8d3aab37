"""Survival from collars: real records, R's Kaplan-Meier, other forms of the same records, seasons, and slips."""

import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from scipy import stats
from support import EXAMPLES, cli, shared

import allee
from allee.data.joining.joined import read_joined
from allee.data.reader import read_table
from allee.data.table import ReadOptions
from allee.models.systems.vital_rate import collar_observations
from allee.models.systems.vital_rate.design import design_of

EXAMPLE = EXAMPLES / "collar_records_simulated.csv"
CODES = {"died": ["predation", "unknown cause"], "alive": "collar failed"}
FIELD_SHEET = {"start": "rstart_dat", "end": "rend_dat", "fate": "mortcaus"}
DAY = pd.Timedelta(days=1)


def best(fit, name="rate"):
    return fit.estimates[fit.method][name].estimate


def notes(fit):
    return {note.code.removeprefix("vital_rate."): note for note in fit.notes}


def records(*rows, header="animal,start,end,fate"):
    return pd.DataFrame([row.split(",") for row in rows], columns=header.split(","))


def refusal(table, columns=None, **settings):
    with pytest.raises(allee.InputError) as caught:
        allee.fit(allee.VitalRate(**settings), table, method="mle", bootstrap=0, columns=columns or {})
    return caught.value


def followed(start, end, hazard, seed=1):
    """Animals watched from `start` to `end`, a day at a time. `hazard(date)` is yearly, for all or for each."""
    rng, start, end = np.random.default_rng(seed), pd.DatetimeIndex(start), pd.DatetimeIndex(end).to_numpy().copy()
    died = np.zeros(len(start), dtype=bool)
    for day in pd.date_range(start.min() + DAY, end.max()):
        dies = (start.to_numpy() < day.to_numpy()) & (day.to_numpy() <= end)
        dies &= rng.random(len(end)) < hazard(day) / 365.25
        end[dies], died[dies] = day.to_numpy(), True
    return pd.DataFrame({"start": start, "end": end, "died": died})


def by_month(table):
    """The deaths and days of each month, and the collars at its start, by a plain loop."""
    rows = []
    for opens in pd.date_range(table["start"].min().replace(day=1), table["end"].max(), freq="MS"):
        closes = opens + pd.DateOffset(months=1)
        days = (table["end"].clip(upper=closes) - table["start"].clip(lower=opens)).dt.days.clip(lower=0)
        died = table["died"] & (table["end"] > opens) & (table["end"] <= closes)
        present = (table["start"] <= opens) & (table["end"] > opens)
        rows.append((opens.year, opens.month, died.sum(), days.sum(), present.sum(), (died & present).sum()))
    return pd.DataFrame(rows, columns=["year", "month", "deaths", "days", "StartTotal", "MortalitiesCertain"])


@pytest.fixture(scope="module")
def example():
    table = pd.read_csv(EXAMPLE, comment="#", parse_dates=["start", "end"])
    return table.assign(died=table.pop("fate").isin(CODES["died"]))


@pytest.fixture(scope="module")
def fitted(quick):
    return quick(EXAMPLE, {"bootstrap": 200}, year_start="April", **CODES)


@pytest.fixture(scope="module")
def herds():
    """Four herds, with a record for each animal and year. The hazard goes as N to the -0.6, and a cull halves it."""
    rng = np.random.default_rng(1)
    years = pd.MultiIndex.from_product([list("ABCD"), range(2010, 2020)], names=["herd", "year"]).to_frame(index=False)
    years = years.assign(population_size=np.round(rng.lognormal(4.4, 0.6, 40)), cull=rng.integers(2, size=40))
    animals = years.loc[years.index.repeat(100)].reset_index(drop=True)
    hazard = (0.25 * (animals["population_size"] / 80) ** -0.6 * 0.5 ** animals["cull"]).to_numpy()
    start = pd.to_datetime(animals["year"].astype(str))
    return years, animals.join(followed(start, start + 364 * DAY, lambda day: hazard))


@pytest.mark.parametrize(
    ("herd", "deaths", "days", "survival", "kaplan_meier"),
    [("K", 21, "45,872", 0.8460, [1, 1, 0.8667]), ("Q", 26, "72,781", 0.8777, [0.8889, 0.6471, 0.9333])],
)
def test_a_field_sheet_gives_the_reference_values_by_options_alone(herd, deaths, days, survival, kaplan_meier):
    columns = [word for pair in FIELD_SHEET.items() for word in ("--column", "=".join(pair))]
    options = ["--where", f"herd={herd}", "--where", "Sex=F", "--alive", "FADE", "--year-start", "April"]
    quickly = ["--method", "mle", "--bootstrap", 0, "--json"]
    ran = cli("fit", "vital-rate", shared("caribou_collar_fates.csv"), *columns, *options, *quickly)
    assert ran.status == 0
    years = pd.DataFrame(ran.json["tables"]["kaplan_meier"]).set_index(["population", "year"]).loc[herd]
    assert years.loc[2014:2016, "estimate"].tolist() == pytest.approx(kaplan_meier, abs=5e-5)
    raw = ran.json["raw_checks"][0]
    assert raw["arithmetic"].startswith(f"{deaths} deaths in {days} days")
    assert raw["raw"] == pytest.approx(survival, abs=5e-5)
    assert raw["fitted"] == pytest.approx(survival, abs=0.012)


@pytest.mark.parametrize("columns", [{}, {"deaths": "event", "days": "time"}])
@pytest.mark.parametrize(
    ("herd", "arithmetic", "survival"),
    [("Nakusp", "17 deaths in 39,366", 0.8541), ("Telkwa", "40 deaths in 100,519", 0.8647)],
)
def test_collar_years_give_the_reference_values_by_dates_or_by_days(quick, columns, herd, arithmetic, survival):
    options = {"where": {"herd": herd}, "columns": columns}
    fit = quick(shared("mountain_caribou_collars.csv"), options)
    assert fit.raw_checks[0].arithmetic.startswith(arithmetic) and fit.raw_checks[0].agrees
    assert fit.raw_checks[0].raw == pytest.approx(survival, abs=5e-5)
    if columns:  # with no months and no year effects, the fit is that very arithmetic
        constant = quick(shared("mountain_caribou_collars.csv"), options | {"fixed": {"year_sd": 0}})
        assert best(constant) == pytest.approx(survival, abs=5e-5)


def test_the_field_sheet_is_asked_about_and_its_slips_are_named():
    path = shared("caribou_collar_fates.csv")
    assert "No column found for 'start'" in str(refusal(path))  # and its rows with DEAD are not taken for a header
    question = str(refusal(path, FIELD_SHEET, alive="FADE"))
    assert all(f"'{code}': not known" in question for code in ("PRED", "UNKN", "ACCI", "MYOP", "HUNT"))
    assert "'FADE': alive" in question and "'DEAD': died" in question
    slips = refusal(path, FIELD_SHEET, alive="FADE", died=["PRED", "UNKN", "ACCI", "MYOP", "HUNT"])
    assert [problem.row for problem in slips.problems] == [219, 236, 253, 266]


def test_kaplan_meier_is_that_of_survfit(fitted):
    """R's survival 3.5.3: `survSplit` at each 1 April, then `survfit(Surv(start, end, died) ~ 1)` for each year."""
    estimates = [1, 0.9166666667, 0.7513043478, 0.92, 0.8445207273, 0.7542857143, 0.798, 0.9216, 0.8781818182]
    errors = [0, 0.0564169334, 0.0880788965, 0.0542586399, 0.0714830908, 0.087285731, 0.0807938116, 0.0532086008]
    table = fitted.findings.tables["kaplan_meier"]
    assert table["year"].tolist() == list(range(2015, 2024)) and set(table["population"]) == {"Alder"}
    assert table["estimate"].tolist() == pytest.approx(estimates, abs=1e-9)
    assert table["se"].tolist() == pytest.approx([*errors, 0.0659675489], abs=1e-9)


def test_kaplan_meier_orders_the_events_of_one_day_as_survfit_does(quick):
    """One that enters on the day of a death was not at risk of it, and one that is lost on that day was."""
    table = records(
        "a,2020-01-01,2020-03-01,dead",
        "b,2020-01-01,2020-03-01,alive",
        "c,2020-03-01,2021-01-01,dead",
        "d,2020-01-01,2021-06-01,dead",
    )
    years = quick(table).findings.tables["kaplan_meier"]
    assert years["estimate"].tolist() == pytest.approx([2 / 3 * 1 / 2, 0])
    assert years["se"][0] == pytest.approx(1 / 3 * np.sqrt(1 / 6 + 1 / 2)) and np.isnan(years["se"][1])
    assert years["share_of_year"].tolist() == pytest.approx([1, 151 / 365])


@pytest.mark.parametrize("year_start", [1, 4, 12])
def test_collars_and_their_monthly_summary_give_the_same_survival(quick, example, year_start):
    summary = by_month(example)
    of_records = quick(example, year_start=year_start)
    of_days = quick(summary[["year", "month", "deaths", "days"]], year_start=year_start)
    for name in ("rate", "yearly_rate[2017]", "yearly_rate[2020]"):
        assert best(of_days, name) == pytest.approx(best(of_records, name), abs=1e-6)
    # The table of bboutools knows only who was there on the first of the month.
    of_counts = quick(summary.drop(columns=["deaths", "days"]), year_start=year_start)
    assert best(of_counts) == pytest.approx(best(of_records), abs=0.01)


def test_records_cut_at_any_dates_give_the_same_fit(quick, example):
    cut = example["start"] + ((example["end"] - example["start"]) / 3).dt.floor("D")
    halves = pd.concat([example.assign(end=cut, died=False), example.assign(start=cut)]).sample(frac=1, random_state=1)
    whole, parts = quick(example), quick(halves)
    assert best(parts) == pytest.approx(best(whole), abs=1e-6)
    columns = ["estimate", "se", "deaths", "days"]
    pd.testing.assert_frame_equal(*(fit.findings.tables["kaplan_meier"][columns] for fit in (whole, parts)))


def test_effects_are_those_of_a_poisson_regression_with_the_sign_turned(quick, herds):
    import statsmodels.api as sm

    table = herds[1].assign(days=(herds[1]["end"] - herds[1]["start"]).dt.days)
    fit = quick(table[["died", "days", "population_size", "cull"]], shape="log", covariate="cull")
    terms = np.column_stack([np.ones(len(table)), np.log(table["population_size"]), table["cull"]])
    peer = sm.GLM(table["died"].astype(float), terms, sm.families.Poisson(), exposure=table["days"] / 365.25).fit()
    assert [best(fit, name) for name in ("intercept", "slope", "effect[cull]")] == pytest.approx(-peer.params, abs=1e-4)


def test_an_allee_effect_is_found_and_its_opposite_is_not(quick, herds):
    fit = quick(herds[1], {"bootstrap": 60}, covariate="cull", focal_population="B")
    assert fit.findings.verdicts["allee_effect"] == "supported" and all(check.agrees for check in fit.raw_checks)
    assert best(fit, "slope") == pytest.approx(0.6, abs=0.15) and best(fit, "effect[cull]") == pytest.approx(
        0.69, abs=0.2
    )
    assert "cull" in assert_readable(fit).story.premise
    reversed_sizes = herds[1].assign(population_size=6400 / herds[1]["population_size"])
    assert quick(reversed_sizes, covariate="cull").findings.verdicts["allee_effect"] != "supported"


def test_joined_sizes_are_those_of_each_year_that_a_record_spans(quick, example):
    counts = pd.DataFrame({"herd": "Alder", "year": range(2015, 2027), "count": [90, 60, 80, 40, 70, 30] * 2})
    new_years = pd.date_range("2016-01-01", "2025-01-01", freq="YS")
    years = [
        example.assign(
            start=example["start"].clip(lower=opens),
            end=example["end"].clip(upper=closes),
            died=example["died"] & (example["end"] <= closes),
            year=opens.year,
        )
        for opens, closes in pairwise(new_years)
    ]
    by_hand = pd.concat(years).query("start < end").merge(counts.rename(columns={"count": "population_size"}))
    joined = quick(example, {"join": counts}, shape="log")
    assert best(joined, "slope") == pytest.approx(best(quick(by_hand, shape="log"), "slope"), abs=1e-5)
    assert "at its size of 30 in 2026" in assert_readable(joined).story.premise

    # The count of 2015, when nobody was collared, is the one that goes with 2016.
    lagged = quick(example, {"join": counts}, shape="log", size_lag=1)
    shifted = quick(example, {"join": counts.assign(year=counts["year"] + 1)}, shape="log")
    assert best(lagged, "slope") == pytest.approx(best(shifted, "slope")) and not lagged.data.excluded

    days = by_hand.assign(days=(by_hand["end"] - by_hand["start"]).dt.days)[["herd", "year", "died", "days"]]
    sizes = [design_of(fit.data).frame["population_size"].tolist() for fit in (joined, quick(days, {"join": counts}))]
    assert sizes[0] == sizes[1]


def test_years_with_no_count_are_left_out_of_their_records_and_told_of(quick, example):
    counts = pd.DataFrame({"year": [2016, 2017, 2018, 2019, 2020], "count": [90, 60, 80, 40, 0]})
    fit = quick(example, {"join": counts}, shape="log")
    assert fit.raw_checks[0].arithmetic.startswith(f"{example.query('end <= 20200101')['died'].sum()} deaths")
    assert [note.leads for note in fit.notes if note.code == "vital_rate.years_left_out"] == [True, False]
    assert sum(len(each.rows) for each in fit.data.excluded) == (example["start"] >= "2020-01-01").sum()
    assert fit.findings.tables["kaplan_meier"]["year"].max() == 2024


@pytest.mark.slow
def test_all_the_mountain_caribou_joined_to_their_counts_give_a_reliable_default_fit():
    counts = shared("mountain_caribou_counts.csv")
    options = "--join", counts, "--column", "population_size=Est_CL", "--seed", 1, "--json"
    ran = cli("fit", "vital-rate", shared("mountain_caribou_collars.csv"), *options)
    assert ran.status == 0 and ran.json["reliable"] and all(check["agrees"] for check in ran.json["raw_checks"])
    years = pd.DataFrame(ran.json["tables"]["kaplan_meier"])
    assert (years["deaths"].sum(), years["days"].sum()) == (257, 660_447)


def test_part_of_a_year_is_not_taken_for_a_fair_sample(quick):
    """Most are collared after the dangerous months, in which the hazard is 0.9 and not 0.1."""
    start = np.where(np.arange(4000) < 800, "2020-01-01", "2020-04-01")
    table = followed(start, ["2021-01-01"] * 4000, lambda day: 0.9 if (day - DAY).month <= 3 else 0.1)
    fit = quick(table, {"bootstrap": 200})
    months = by_month(table)[:12]
    month_by_month = np.exp(-np.mean(365.25 * months["deaths"] / months["days"]))
    assert best(fit) == pytest.approx(month_by_month, abs=0.01)
    assert fit.estimates["mle"]["rate"].upper < fit.raw_checks[0].raw - 0.03
    assert fit.raw_checks[0].agrees and notes(fit)["risky_months"].values["month"] <= 3


def test_months_that_nobody_watched_are_named_and_widen_the_interval(quick):
    table = followed(["2020-04-01"] * 3000, ["2020-10-01"] * 3000, lambda day: 0.2)
    days = table.assign(days=(table["end"] - table["start"]).dt.days)[["died", "days"]]
    dated, undated = (quick(each, {"bootstrap": 400}) for each in (table, days))
    assert notes(dated)["months_unwatched"].values["months"] == [1, 2, 3, 10, 11, 12]
    widths = [fit.estimates["mle"]["rate"].upper - fit.estimates["mle"]["rate"].lower for fit in (dated, undated)]
    assert best(dated) == pytest.approx(best(undated)) and widths[0] > 1.3 * widths[1]


def test_a_year_with_no_death_is_not_certain(fitted):
    year = fitted.estimates["mle"]["yearly_rate[2015]"]
    assert year.lower < 0.85 and year.upper < 0.99
    tables = assert_readable(fitted).story.tables
    title, table = next(iter(tables.items()))
    assert "not certain" in title and table["Kaplan-Meier"][:2].tolist() == ["100% (part of the year)", "92%"]


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ("a,2020-05-01,2021-02-01,alive", "died on row 2, and is followed here after its death"),
        ("a,2020-08-01,2021-02-01,dead", "died on row 2, and dies a second time"),
        ("b,2020-05-01,2021-02-01,dead", "overlaps the same animal's on row 3"),
        ("b,2020-01-01,2020-12-01,alive", "overlaps the same animal's on row 3"),
        ("c,2020-05-01,2020-04-30,alive", "is before 'start'"),
        ("c,2020-05-01,,alive", "the last day on which that was known"),
    ],
)
def test_a_slip_is_named_by_its_row_unless_a_filter_leaves_it_out(quick, second, said):
    table = records("a,2020-01-01,2020-06-01,dead", "b,2020-01-01,2020-12-01,alive", second).assign(sex=list("FFM"))
    (problem,) = refusal(table).problems
    assert problem.row == 4 and said in problem.remedy
    assert best(quick(table, {"where": {"sex": "F"}})) == pytest.approx(np.exp(-365.25 / (152 + 335)), abs=1e-5)


def test_an_overlap_is_found_behind_a_shorter_record():
    rows = "a,2020-01-01,2022-01-01,alive", "a,2020-02-01,2020-03-01,alive", "a,2021-01-01,2023-01-01,dead"
    assert [(each.row, "on row 2" in each.remedy) for each in refusal(records(*rows)).problems] == [
        (3, True),
        (4, True),
    ]


def test_numbers_may_be_reused_between_herds_and_those_of_collars_after_a_death(quick):
    rows = "1,A,2020-01-01,2020-06-01,dead", "1,B,2020-01-01,2020-12-01,dead", "1,B,2021-01-01,2021-12-01,alive"
    assert (
        quick(records(*rows[:2], header="animal,herd,start,end,fate")).raw_checks[0].arithmetic.startswith("2 deaths")
    )
    table = records(*rows, header="ID,herd,start,end,fate")
    assert notes(quick(table))["numbers_reused"].values["rows"]["first"] == [4]
    assert refusal(table, {"animal": "ID"}).problems[0].row == 4


def test_a_death_at_capture_is_left_out_and_one_on_new_years_day_is_not(quick):
    rows = "a,2020-01-01,2020-12-31,alive", "a,2021-01-01,2021-01-01,dead", "b,2020-05-01,2020-05-01,dead"
    fit = quick(records(*rows))
    assert fit.raw_checks[0].arithmetic.startswith("1 death in 366 days")
    assert notes(fit)["deaths_at_capture"].values["rows"]["first"] == [4]


@pytest.mark.parametrize(
    ("header", "codes", "settings"),
    [
        ("fate", ["Dead", "alive", "ALIVE"], {}),
        ("died", ["yes", "no", "no"], {}),
        ("event", ["1", "0", "0"], {}),
        ("event", ["0", "1", "1"], {"died": 0, "alive": 1}),
        ("event", ["2", "1", "1"], {"died": 2, "alive": 1}),
        ("status", ["1", "0", "0"], {"died": 1, "alive": 0}),
        ("fate", ["wolf", "", "slipped"], {"died": "Wolf", "alive": ["blank", "slipped"]}),
    ],
)
def test_codes_of_fate_are_understood_or_asked_about(quick, header, codes, settings):
    table = pd.DataFrame({"start": "2020-01-01", "end": ["2020-04-10", "2020-07-19", "2020-10-27"], header: codes})
    assert best(quick(table, **settings)) == pytest.approx(np.exp(-365.25 / 600), abs=1e-5)
    if settings and codes[0] != "0":
        assert all(repr(code or "blank") in str(refusal(table)) for code in codes)


def test_what_cannot_be_fitted_is_refused():
    alive = records("a,2020-01-01,2021-01-01,alive", "b,2020-01-01,2021-01-01,alive")
    assert "no animal died in 732 days" in str(refusal(alive)) and "above 0.224" in str(refusal(alive))
    assert "in both" in str(refusal(alive, died="lost", alive="Lost"))
    assert "with its year" in str(refusal(records("a,12 March,20 June,dead", "b,12 March,25 July,alive")))
    assert refusal(pd.DataFrame({"deaths": [1, 0.5], "days": [300, 200]})).problems[0].row == 3


def test_dates_beside_a_number_followed_do_not_make_a_table_of_collars(quick):
    table = pd.DataFrame({"start": ["2020-01-01", "2021-01-01"], "end": ["2020-03-01", "2021-03-01"], "days": 60})
    assert best(quick(table.assign(deaths=[1, 3], collared=10))) == pytest.approx(0.8)


def test_times_that_are_not_used_lead_the_cautions(quick, example):
    table = example.rename(columns={"start": "rstart_dat", "end": "rend_dat"})
    assert notes(quick(table))["times_unused"].leads
    declined = quick(example, {"columns": {"start": ""}})
    assert best(declined) == pytest.approx(1 - example["died"].mean()) and "times_unused" not in notes(declined)


def test_one_size_for_a_record_of_many_years_is_warned_of(quick, example):
    sizes = 100 - 5 * (example["start"].dt.year - 2016)
    assert "one_size_for_years" in notes(quick(example.assign(population_size=sizes), shape="log"))


def test_the_raw_figure_catches_years_that_are_cut_wrongly(quick, example, monkeypatch):
    cut = collar_observations.spells_from_dates

    def with_a_death_in_each_year(table, year_start):
        spells = cut(table, year_start)
        return replace(spells, frame=spells.frame.assign(deaths=table["deaths"][spells.frame["row"]].to_numpy()))

    monkeypatch.setattr(collar_observations, "spells_from_dates", with_a_death_in_each_year)
    assert quick(example).raw_checks[0].agrees is False


def test_a_saved_fit_is_the_survival_of_a_population(fitted, tmp_path):
    fitted.save(tmp_path / "fit.nc")
    loaded = allee.load(tmp_path / "fit.nc")
    assert best(loaded) == best(fitted)
    pd.testing.assert_frame_equal(*(fit.findings.tables["kaplan_meier"] for fit in (loaded, fitted)), check_dtype=False)
    herd = allee.Population(size=50, survival=loaded, recruitment=0.2, seed=1, horizon=10)
    assert best(herd, "survival_now") == pytest.approx(best(fitted), abs=0.005)


@pytest.mark.slow
def test_intervals_cover_where_collaring_and_deaths_are_both_seasonal(quick):
    truth, covered = np.exp(-(0.5 * 121 + 0.1 * 245) / 365.25), []
    for seed in range(100):
        late = np.random.default_rng([seed, 1]).integers(120, 240, 250) * (np.arange(250) >= 80)
        start = pd.Timestamp("2020-01-01") + pd.to_timedelta(late, "D")
        table = followed(start, ["2021-01-01"] * 250, lambda day: 0.5 if (day - DAY).month <= 4 else 0.1, seed)
        rate = quick(table, {"bootstrap": 200, "seed": seed, "cores": 1}).estimates["mle"]["rate"]
        covered.append(rate.lower < truth < rate.upper)
    assert stats.binomtest(sum(covered), len(covered), 0.95).pvalue > 0.01


@pytest.mark.slow
def test_an_effect_of_size_is_seldom_found_where_years_merely_differ(quick):
    supported = 0
    for seed in range(60):
        rng = np.random.default_rng([seed, 1])
        year = np.repeat(np.arange(12), 40)
        hazard, sizes = rng.lognormal(-1.6, 0.4, 12)[year], np.round(rng.lognormal(4.4, 0.5, 12))[year]
        # All the years are lived through at once, and then moved apart.
        table = followed(["2001-01-01"] * 480, ["2001-12-31"] * 480, lambda day, hazard=hazard: hazard, seed)
        table[["start", "end"]] = table[["start", "end"]].add(pd.to_timedelta(np.ceil(365.25 * year), "D"), axis=0)
        verdicts = quick(table.assign(population_size=sizes), {"cores": 1}).findings.verdicts
        supported += verdicts["allee_effect"] == "supported"
    assert stats.binomtest(supported, 60, 0.05, alternative="greater").pvalue > 0.05


def test_many_animals_are_added_up_before_the_fit():
    rng, model = np.random.default_rng(1), allee.VitalRate()
    start = np.datetime64("2000-01-01") + rng.integers(3650, size=20_000)
    days = rng.integers(1, 3650, 20_000)
    columns = {"herd": rng.choice(list("ABC"), 20_000), "start": start, "end": start + days, "died": days % 2}
    table = read_table(pd.DataFrame(columns).assign(animal=np.arange(20_000)), model.layouts())
    tracemalloc.start()
    frame = design_of(model.prepare(table)).seen.table_rows
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(frame) == 3 * 20 and peak < 100e6
    assert (frame["events"].sum(), 365.25 * frame["sample"].sum()) == pytest.approx(((days % 2).sum(), days.sum()))


@pytest.mark.parametrize("ending", ["timestamp", "date"])
def test_movebanks_headers_are_recognised(ending):
    table = records(
        "A,2019-05-24T00:00:00Z,2018-05-24T16:27:00Z,dead,15717,5742",
        "B,2020-06-11T00:00:00Z,2018-06-11T16:29:00Z,fall off,15718,5672",
        header=f"animal-id,deploy-off-{ending},deploy-on-{ending},deployment-end-type,deployment-id,tag-id",
    )
    frame = read_table(table, allee.VitalRate().layouts()).frame
    assert frame["animal"].tolist() == ["A", "B"] and frame["fate"].tolist() == ["dead", "fall off"]
    assert ((frame["end"] - frame["start"]) / DAY).tolist() == [365, 731]


@pytest.mark.parametrize(
    ("years", "year_start", "is_cautioned"),
    [(["2018/19", "2019/20"], None, True), (["2018/19", "2019/20"], "July", False), ([2018, 2019], None, False)],
)
def test_joined_seasons_are_not_matched_quietly_to_calendar_years(years, year_start, is_cautioned):
    table = records("A,2018-08-24,2019-05-24,dead", "B,2018-09-21,2019-12-21,alive")
    options = ReadOptions({"join1.year": "Season"}, join=(pd.DataFrame({"Season": years, "Pairs": [32, 29]}),))
    found = read_joined(table, allee.VitalRate(year_start=year_start).layouts(), options).notes
    assert any(note.leads and "2018/19" in note.text and "--year-start" in note.text for note in found) == is_cautioned
