"""A herd that fell for twenty years and has grown for ten under a cull; and a population held against its tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import ROOT, cli

import allee
from allee.data.notes import Note
from allee.models.description.raw_figures import RawCheck
from allee.models.systems.vital_rate import rates
from allee.reports.chapter import Chapter

CASES = ROOT / "tests" / "cases" / "population"
SURVIVAL = pd.read_csv(CASES / "cull_survival.csv")
CALVES = pd.read_csv(CASES / "cull_calves.csv")
COUNTS = ROOT / "tests" / "cases" / "counts" / "cull_counts.csv"
QUICK = {"method": "mle", "bootstrap": 100, "seed": 1}


def best(result, name):
    return result.estimates[result.method][name].estimate


def codes(result):
    return {note.code for note in result.notes}


def rate(table, **settings):
    return allee.fit(allee.VitalRate(covariate="cull", **settings), table, **QUICK)


def by_hand(cull):
    survival, calves = SURVIVAL[SURVIVAL["cull"] == cull].sum(), CALVES[CALVES["cull"] == cull].sum()
    return (1 - survival["deaths"] / survival["trials"]) * (1 + calves["calves"] / calves["cows"] / 2)


@pytest.fixture(scope="module")
def fits():
    counts = allee.fit(allee.Counts(growth="exponential", covariate="cull", runs=10), COUNTS, **QUICK)
    return {"survival": rate(SURVIVAL), "recruitment": rate(CALVES), "counts": counts}


@pytest.fixture(scope="module")
def herd(fits):
    return allee.Population(**fits, seed=1)


def test_growth_is_that_with_the_cull_and_stopping_it_is_a_scenario(herd):
    stopped = herd.predict(at={"cull": 0})
    assert (by_hand(1), by_hand(0)) == pytest.approx((1.081, 0.891), abs=0.001)
    assert (best(herd, "growth_factor"), best(stopped, "growth_factor")) == pytest.approx(
        (by_hand(1), by_hand(0)), abs=0.005
    )
    assert best(herd, "extinction_probability") < 0.02 and best(stopped, "extinction_probability") > 0.98
    met = herd.decide({"Stop": {"at": {"Cull": "no"}}}).summary()["probability_met"]
    assert met["Do nothing"] > 0.98 and met["Stop"] < 0.02


def test_at_changes_only_the_future(fits, herd):
    in_the_fits = {"survival": rate(SURVIVAL, at={"cull": 0}), "recruitment": rate(CALVES, at={"cull": 0})}
    others = [allee.Population(**fits, at="cull=0", seed=1), allee.Population(**fits | in_the_fits, seed=1)]
    assert best(herd, "yearly_growth[1995]") == pytest.approx(0.89, abs=0.012)
    for other in (*others, herd.predict(at={"cull": 0})):
        assert best(other, "growth_factor") == pytest.approx(by_hand(0), abs=0.005)
        for name in ("yearly_growth[1995]", "yearly_growth[2015]", "growth_factor_by_rates"):
            assert best(other, name) == pytest.approx(best(herd, name), rel=1e-9)
    for joined in (herd, *others):
        assert joined.findings.verdicts["counts"] == "agree" and all(check.agrees for check in joined.raw_checks)
    assert best(others[0].predict(at={"cull": "yes"}), "growth_factor") == best(herd, "growth_factor")


def test_a_year_in_which_a_rate_was_not_measured_keeps_the_treatment_of_its_time(fits, herd):
    gappy = allee.Population(**fits | {"survival": rate(SURVIVAL[SURVIVAL["year"] % 3 != 0])}, seed=1)
    by_rates = best(gappy, "growth_factor_by_rates")
    assert by_rates == pytest.approx(best(herd, "growth_factor_by_rates"), abs=0.012)
    assert best(gappy.predict(at={"cull": 0}), "growth_factor_by_rates") == by_rates


def test_the_first_screen_says_what_it_takes_for_granted(herd):
    chapter = assert_readable(herd)
    assert chapter.story.premise.endswith(" animals in 2020, and assumes cull going on.")
    assert chapter.recommendation.startswith("Take no new action.")
    assert "That depends on cull going on: without it the risk is >95%." in chapter.recommendation
    assert any(text.startswith("Without cull, there would be a fall of 1") for text in chapter.answer)
    assert list(herd.figures())[:2] == ["forecast", "years"]


def test_rates_that_differ_about_the_treatment_are_flagged_and_slips_are_refused(fits, herd):
    ended_early = fits | {"recruitment": rate(CALVES, at={"cull": 0})}
    assert "population.states_differ" in codes(allee.Population(**ended_early, seed=1))
    assert "population.states_differ" not in codes(allee.Population(**ended_early, at={"cull": 1}, seed=1))
    for at, message in (({"snow": 1}, "snow"), ({"cull": "maybe"}, "yes or no"), ("cull", "its value")):
        with pytest.raises(allee.InputError, match=message):
            herd.predict(at=at)
    with pytest.raises(allee.InputError, match="neither survival nor recruitment is a fit with a covariate"):
        allee.Population(size=50, survival=0.8, recruitment=0.2, at={"cull": 0})


def test_a_rate_with_its_own_curve_follows_the_scenario_at_every_size():
    rng = np.random.default_rng(1)
    sizes = rng.integers(20, 400, 30)
    deaths = rng.binomial(200, 1 / (1 + np.exp(0.4 * np.log(sizes) - 0.5 + SURVIVAL["cull"])))
    fit = rate(SURVIVAL.assign(population_size=sizes, trials=200, deaths=deaths), shape="log")
    joined = allee.Population(size=30, survival=fit, recruitment=0.2, seed=1).predict(at={"cull": 0})
    expected = fit.model.rates(fit.draws("mle"), fit.data).under({"cull": 0}).at(30)
    assert best(joined, "survival_now") == pytest.approx(expected[0], rel=1e-3)


def test_the_raw_figures_are_those_of_the_tables(herd):
    by_rates, by_counts = herd.raw_checks
    assert by_rates.raw == pytest.approx(by_hand(1))
    assert by_counts.raw == pytest.approx((103 / 614) ** (1 / 29))
    assert herd.to_dict()["raw_checks"][0]["agrees"] is True


def test_a_treatment_that_was_averaged_would_be_caught(fits, monkeypatch):
    monkeypatch.setattr(rates, "future_values", lambda terms, past, at: np.full(len(terms), SURVIVAL["cull"].mean()))
    averaged = allee.Population(**fits, seed=1)
    assert best(averaged, "growth_factor") < 0.98 and averaged.raw_checks[0].agrees is False
    assert averaged.doubts[0].leads and Chapter(averaged).trust.tone == "bad"


@pytest.mark.parametrize("part", ["survival", "counts"])
def test_a_study_that_has_not_passed_its_checks_fails_the_population(fits, part):
    misread = replace(fits[part], notes=(*fits[part].notes, Note("A column may be misread.", leads=True)))
    joined = allee.Population(**fits | {part: misread}, seed=1)
    trust = Chapter(joined).trust
    assert joined.doubts[0].leads and trust.cautions[0].endswith("A column may be misread.") and trust.tone != "good"

    check = RawCheck(label="rate", raw=0.5, fitted=0.9, lower=0.8, upper=0.95)
    chapter = Chapter(allee.Population(**fits | {part: replace(fits[part], raw_checks=(check,))}, seed=1))
    assert f"rate in the {part}" in chapter.disagreement and chapter.trust.tone == "bad"


def test_an_index_checks_the_growth_but_cannot_give_the_size(fits, herd):
    table = pd.read_csv(COUNTS).assign(count=lambda rows: rows["count"] / 5000)
    model = allee.Counts(growth="exponential", covariate="cull", measure="index", quasi_extinction=0.002, runs=10)
    with_index = fits | {"counts": allee.fit(model, table, **QUICK)}
    with pytest.raises(allee.InputError, match="an index, and not a number of animals"):
        allee.Population(**with_index)
    joined = allee.Population(**with_index, size=100, seed=1)
    assert best(joined, "growth_factor_by_counts") == pytest.approx(best(herd, "growth_factor_by_counts"), abs=1e-3)


@pytest.mark.slow
def test_collars_give_one_risk_as_tallies_and_as_estimates():
    risks = []
    for name in ("collars.csv", "collars_as_estimates.csv"):
        survival = allee.fit(allee.VitalRate(), CASES / name, seed=1)
        joined = allee.Population(size=100, survival=survival, recruitment="0.14 ± 0.01", seed=1)
        risks.append(best(joined, "extinction_probability"))
    assert 0.2 < risks[0] < 0.8 and risks[1] == pytest.approx(risks[0], abs=0.04)


@pytest.mark.slow
def test_a_study_file_stops_the_cull_with_the_default_fits(tmp_path):
    fits = {"survival": CASES / "cull_survival.csv", "recruitment": CASES / "cull_calves.csv", "counts": COUNTS}
    lines = ["format_version = 2", "seed = 1"]
    for name, path in fits.items():
        model = "counts" if name == "counts" else "vital-rate"
        lines += [f"[fits.{name}]", f'model = "{model}"', f"data = '{path}'", 'settings = {covariate = ["cull"]}']
    lines += ["[population]", *(f'{name} = "{name}"' for name in fits), "scenarios.Stop = {at = {cull = 0}}"]
    (tmp_path / "study.toml").write_text("\n".join(lines))
    ran = cli("run", tmp_path / "study.toml", "--out", tmp_path / "out")
    text = " ".join(ran.out.split())
    assert ran.status == 0 and "increasing by 8% a year" in text and "That depends on cull going on" in text
    growth = allee.load(tmp_path / "out" / "survival.nc"), allee.load(tmp_path / "out" / "recruitment.nc")
    stopped = allee.Population(size=103, survival=growth[0], recruitment=growth[1], at={"cull": 0}, seed=1)
    assert (best(stopped, "growth_factor"), best(stopped, "yearly_growth[1995]")) == pytest.approx(
        (by_hand(0), 0.89), abs=0.005
    )
    page = next((tmp_path / "out").glob("*.html")).read_text(encoding="utf-8")
    assert "cull at 0" in page and "The two agree within their errors" in page
