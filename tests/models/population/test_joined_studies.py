"""Populations made of fits: each kind of mechanism, their units, double counting, counts, and study files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from scipy.special import expit
from support import EXAMPLES, cli, shared

import allee
from allee.data.notes import Note

QUICK = {"method": "mle", "bootstrap": 200, "seed": 1}
WOLVES = {"area": 1200, "predators": 9, "primary_prey": 900, "search_rate": 1.1, "handling_time": 6}


def herd(*mechanisms, **settings):
    usual = {"size": 50, "survival": 0.8, "recruitment": 0.2, "seed": 1, "horizon": 10}
    return allee.Population(mechanisms=mechanisms, **usual | settings)


def best(result, name):
    return result.estimates[result.method][name].estimate


def codes(result):
    return {note.code for note in result.notes}


def point(fit):
    return {name: values[0] for name, values in fit.draws("mle").values.items()}


def vital_rate(name, **options):
    return allee.fit(allee.VitalRate(), EXAMPLES / f"caribou_{name}_simulated.csv", **QUICK | options)


@pytest.fixture(scope="module")
def collars():
    return vital_rate("collars")


@pytest.fixture(scope="module")
def calves():
    return vital_rate("calves")


@pytest.fixture(scope="module")
def groups():
    return allee.fit(allee.GroupSize(**WOLVES), EXAMPLES / "caribou_simulated.csv", **QUICK)


@pytest.fixture(scope="module")
def trials():
    """Kills in a day, per 100 km², with attack rate 0.002 and handling time 4."""
    prey = np.repeat([2, 5, 10, 25, 60, 150], 8)
    eaten = np.random.default_rng(1).poisson(400 * 0.002 * prey / (1 + 0.008 * prey))
    table = pd.DataFrame({"prey": prey, "eaten": eaten, "duration (days)": 400})
    model = allee.FunctionalResponse(depleted=False, compare_responses="none", field_predators=0.2)
    return allee.fit(model, table, **QUICK)


def counts_of(change):
    table = pd.read_csv(EXAMPLES / "caribou_counts_simulated.csv", comment="#")
    return allee.fit(allee.Counts(growth="exponential", horizon=5), change(table), **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_alberta_herd_a_grows_as_bboutools_has_it_and_with_intervals(method):
    """Its figures are by maximum likelihood, and lie inside the posterior's intervals."""
    options = QUICK | {"method": method}
    survival = allee.fit(allee.VitalRate(), shared("boreal_caribou_survival.xlsx"), sheet="survival_a", **options)
    recruitment = allee.fit(allee.VitalRate(), shared("boreal_caribou_workbook.xlsx"), sheet="recruitment_a", **options)
    found = herd(survival=survival, recruitment=recruitment, size=200)
    for year, expected in {1989: 0.944, 1990: 0.967, 1991: 0.989}.items():
        growth = found.estimates[found.method][f"yearly_growth[{year}]"]
        assert growth.lower + 0.02 < expected < growth.upper - 0.02
        assert method == "bayes" or growth.estimate == pytest.approx(expected, abs=0.005)
    assert found.can_advise and "no threshold can be given" in assert_readable(found).answer[0]


def test_the_sex_ratio_applies_to_calves_and_to_yearlings_as_in_bboutools():
    survey = pd.DataFrame({"calves": [30] * 4, "cows": [91] * 4, "yearlings": [20] * 4})
    recruitment = allee.fit(allee.VitalRate(sex_ratio=0.45), survey, **QUICK)
    calves_per_female = 30 / (91 + 0.45 * 20)
    growth = best(herd(survival=0.85, recruitment=recruitment), "growth_factor")
    assert growth == pytest.approx(0.85 * (1 + 0.45 * calves_per_female), abs=1e-4)


def test_growth_is_survival_with_half_the_calves_draw_by_draw(collars, calves):
    found = herd(survival=collars, recruitment=calves)
    draws, growth = found.draws(), found.predict().draws().growth_factor.to_numpy()
    survival, per_cow = expit(draws["survival.intercept"]), expit(draws["recruitment.intercept"])
    assert growth == pytest.approx(survival * (1 + per_cow / 2))
    own = collars.draws()
    pairs = set(zip(own["intercept"], own["year_sd"], strict=True))
    assert set(zip(draws["survival.intercept"], draws["survival.year_sd"], strict=True)) <= pairs
    assert best(found.predict(recruitment_factor=0.25), "recruitment_now") == best(found, "recruitment_now") / 2


def test_two_fits_with_one_seed_do_not_move_together(collars):
    twin = allee.Mechanism(
        lambda size, p: np.ones_like(size), on="survival", parameters=vital_rate("collars"), name="b"
    )
    draws = herd(twin, survival=collars).draws()
    assert sorted(draws["b.intercept"]) == sorted(draws["survival.intercept"])
    assert abs(np.corrcoef(draws["b.intercept"], draws["survival.intercept"])[0, 1]) < 0.2


def test_predation_on_groups_is_the_disc_equation_over_a_year(groups):
    def hazard(size):
        group = point(groups)["intercept"] + point(groups)["slope"] * np.log(size)
        return 9 * 365 * 1.1 / group / (1200 + 1.1 * 6 * (900 + size / group))

    found = herd(groups, survival_measured_at=200)
    assert best(found, "survival_now") == pytest.approx(0.8 * np.exp(hazard(200) - hazard(50)))
    fewer = found.predict(predators_removed=0.25)
    assert best(fewer, "survival_now") == pytest.approx(0.8 * np.exp(hazard(200) - 0.75 * hazard(50)))
    planned = allee.Mechanism(replace(groups, model=replace(groups.model, predators_removed=0.5)))
    assert best(herd(planned, survival_measured_at=200), "survival_now") == best(found, "survival_now")
    assert "population.placeholders" in codes(herd(allee.Mechanism(groups, settings={"primary_prey": 1000})))


def test_each_years_size_counts_as_much_as_that_year_does_in_the_fitted_rate():
    """With equal weights, recruitment would come out 16% too high."""
    sizes = np.array([2000, 1000, 40, 20])
    table = pd.DataFrame(
        {"year": range(2001, 2005), "cows": 50 * sizes, "calves": np.round(20 * sizes**2 / (sizes + 10))}
    )
    calves = allee.fit(allee.VitalRate(), table, fixed={"year_sd": 0}, **QUICK | {"bootstrap": 0})
    mates = allee.Mechanism(on="recruitment", half_saturation=10)
    found = herd(mates, recruitment=calves, recruitment_measured_at=sizes)
    assert best(found, "recruitment_now") == pytest.approx(0.2 * 50 / 60, rel=0.002)


def test_feeding_trials_are_converted_to_years_and_to_the_range(trials):
    def hazard(size):
        rate, handling = point(trials)["attack_rate"], point(trials)["handling_time"]
        return 200 * 0.2 * rate / (1 + rate * handling * size * 100 / 500)

    mechanism = allee.Mechanism(trials, trial_area="10000 ha", predation_days=200)
    found = herd(mechanism, area=500, survival_measured_at=400)
    assert best(found, "survival_now") == pytest.approx(0.8 * np.exp(hazard(400) - hazard(50)))
    assert best(found.predict(predators_removed=1), "survival_now") == pytest.approx(0.8 * np.exp(hazard(400)))


def test_mate_finding_scales_recruitment_by_the_change_in_success(bears):
    fit = allee.fit(bears, EXAMPLES / "lancaster_sound.csv", **QUICK)
    found = herd(fit, size=2500)
    success = [
        fit.predict(males=489 * k, females=451 * k).estimates["mle"]["mating_success"].estimate for k in (0.1, 1)
    ]
    assert best(found.predict(size=250), "recruitment_now") == pytest.approx(0.2 * success[0] / success[1], rel=1e-3)
    with pytest.raises(allee.InputError, match="940 breeding males and females, but the population has 50"):
        herd(fit)
    with pytest.raises(allee.InputError, match="Two mating fits"):
        herd(fit, fit, size=2500)
    moved = herd(allee.Mechanism(fit, settings={"males": 20, "females": 20, "area": 9000}), area=9000)
    assert [note.values["note"]["code"] for note in moved.notes if "note" in note.values].count(
        "mating.other_population"
    )


def test_fear_scales_recruitment_by_its_ratio_at_that_density():
    model = allee.Fear(control="control", non_breeding="non-breeding mantid", runs=100, grid_size=2, grid_draws=40)
    fit = allee.fit(model, EXAMPLES / "fear_simulated.csv", **QUICK)
    ratio = {d: fit.estimates["mle"][f"fecundity_ratio[non-breeding mantid, {d}]"].estimate for d in (16, 80)}
    found = herd(allee.Mechanism(fit, trial_area="1 m²"), size=160, area=1e-5, recruitment_measured_at=800)
    assert best(found, "recruitment_now") == pytest.approx(0.2 * ratio[16] / ratio[80], rel=1e-3)
    assert best(found, "growth_factor_without[fear of predators]") == pytest.approx(0.8 + 0.16 / ratio[80], rel=1e-3)


def test_units_that_do_not_match_are_refused(groups, trials, collars, calves):
    def feeding(**options):
        return allee.Mechanism(trials, **{"trial_area": "100 km2"} | options)

    for message, make in {
        "1,000 km² for the population, but 1,200 km²": lambda: herd(groups, area=1000),
        "Give that area": lambda: herd(trials, area=500),
        "needs its area": lambda: herd(feeding()),
        "time_unit is 'hour', but the trials' column": lambda: herd(feeding(time_unit="hour"), area=500),
        "cannot be joined": lambda: herd(feeding(trial_area="100 m2"), area=500),
        "current_density of 50": lambda: herd(
            feeding(settings={"current_density": 50, "growth_rate": 1, "carrying_capacity": 900}), area=500
        ),
        "died of all causes": lambda: herd(groups, survival=0.95),
        "not swapped": lambda: herd(survival=calves, recruitment=collars),
        "is no mechanism": lambda: herd(collars),
        "takes a vital-rate or recapture fit": lambda: herd(survival=groups),
        "acts on survival": lambda: allee.Mechanism(groups, on="recruitment"),
    }.items():
        with pytest.raises(allee.InputError, match=message):
            make()


def test_rates_in_other_units_or_other_years_are_refused():
    def fitted(table, **settings):
        return allee.fit(allee.VitalRate(**settings), table, **QUICK | {"bootstrap": 0})

    litters = fitted(pd.DataFrame({"offspring": [30, 41, 25], "exposure": [20, 25, 18]}))
    with pytest.raises(allee.InputError, match="how many female recruits"):
        herd(recruitment=litters)
    assert best(herd(recruitment=litters, recruitment_factor=0.2), "recruitment_now") == pytest.approx(0.2 * 96 / 63)
    surveys = pd.DataFrame({"year": [2020, 2021, 2022], "month": 3, "cows": 50, "calves": [11, 15, 9]})
    with pytest.raises(allee.InputError, match="month 1 for survival, but in month 4"):
        herd(survival=fitted(EXAMPLES / "monthly_collars_simulated.csv", year_start=1), recruitment=fitted(surveys))


def test_no_effect_is_counted_twice(groups, trials):
    feeding = {"trial_area": "100 km2", "predation_days": 30}
    with pytest.raises(allee.InputError, match="count the same kills twice"):
        herd(groups, allee.Mechanism(trials, **feeding))
    both = herd(allee.Mechanism(groups, predator="wolves"), allee.Mechanism(trials, predator="bears", **feeding))
    assert best(both, "growth_lost_to[predation by wolves]") > best(both, "growth_lost_to[predation by bears]") > 0
    sloped = allee.fit(allee.VitalRate(shape="log"), EXAMPLES / "herd_survival_simulated.csv", **QUICK)
    with pytest.raises(allee.InputError, match="would count it twice"):
        herd(groups, survival=sloped)
    found = herd(survival=sloped, focal_population="Alder")
    rates = sloped.model.rates(sloped.draws("mle"), sloped.data, "Alder")
    assert best(found, "survival_now") == pytest.approx(rates.at(50)[0], rel=1e-4)
    assert rates.at(best(found, "allee_threshold"))[0] == pytest.approx(1 / 1.2, rel=1e-4)
    assert "population.typical_of_several" in codes(herd(survival=sloped)) - codes(found)


def test_counts_are_set_beside_the_rates(collars, calves, groups):
    table = pd.read_csv(EXAMPLES / "caribou_counts_simulated.csv", comment="#")
    by_hand = np.exp(np.log(table["count"].shift(-1) / (table["count"] - table["removed"])).mean())
    found = herd(groups, survival=collars, recruitment=calves, counts=counts_of(lambda table: table), size=None)
    assert found.findings.verdicts["counts"] == "agree"
    assert best(found, "growth_factor_by_counts") == pytest.approx(by_hand, abs=0.005)
    assert found.model.typical_size == pytest.approx(table["count"].iloc[-1], rel=0.1)
    measured_at = found.data.extras["parts"]["mle"].measured_at["survival"]
    collared = pd.read_csv(EXAMPLES / "caribou_collars_simulated.csv", comment="#").collared
    weights = 1 / (1 / (collared * 0.86 * 0.14) + point(collars)["year_sd"] ** 2)
    assert measured_at == pytest.approx(np.exp(np.average(np.log(table["count"][:-1]), weights=weights)), rel=0.03)
    unreported = herd(
        survival=collars, recruitment=calves, counts=counts_of(lambda table: table.drop(columns="removed"))
    )
    chapter = assert_readable(unreported)
    assert unreported.findings.verdicts["counts"] == "disagree" and "may be too hopeful" in chapter.trust.cautions[0]


@pytest.mark.slow
@pytest.mark.parametrize("thin", ["survival", "recruitment"])
def test_the_thinnest_study_is_the_one_to_enlarge(thin, tmp_path):
    sizes = {"survival": 3000, "recruitment": 3000} | {thin: 40}
    tables = {
        "survival": {"collared": [sizes["survival"]] * 2, "died": [0.15 * sizes["survival"]] * 2},
        "recruitment": {"cows": [sizes["recruitment"]] * 2, "calves": [0.3 * sizes["recruitment"]] * 2},
    }
    found = herd(**{name: allee.fit(allee.VitalRate(), pd.DataFrame(each), **QUICK) for name, each in tables.items()})
    decision = found.decide(objective=allee.Objective("final_size", "at_least", 40))
    assert decision.drivers[0].label == f"the {thin} study"
    assert f"Enlarge the {thin} study first" in found.report(tmp_path / "herd.md", decision=decision).read_text()


@pytest.mark.parametrize("part", ["survival", "mechanism"])
def test_an_unreliable_part_makes_the_whole_give_no_advice(part, collars, groups):
    def failed(fit):
        return replace(fit, notes=(*fit.notes, Note.of("fit.search_unsettled", "failure", "mle")))

    found = herd(failed(groups), survival=collars) if part == "mechanism" else herd(groups, survival=failed(collars))
    decision = found.decide(costs={"released": 1})
    assert not found.reliable and not found.can_advise and not found.predict().reliable
    assert not decision.reliable and not decision.actions and decision.mix is None
    assert set(found.findings.verdicts.values()) == {"cannot tell"}
    chapter = assert_readable(found, decision)
    assert chapter.answer[0].startswith("No answer") and "is unreliable" in chapter.trust.cautions[0]


def test_a_part_whose_uncertainty_was_not_measured_gives_no_advice(groups):
    bare = vital_rate("collars", bootstrap=0)
    with_posterior = vital_rate("calves", method="bayes")
    for found in (herd(groups, survival=bare), herd(survival=bare, recruitment=with_posterior)):
        assert found.reliable and not found.can_advise and "population.study_unmeasured" in codes(found)
        assert "Do not act" in assert_readable(found).trust.judgement
    mixed = herd(groups, recruitment=with_posterior)
    assert mixed.can_advise and mixed.sources == ["posterior"] and "population.mixed_methods" in codes(mixed)


STUDY = f"""format_version = 2
seed = 1

[fits.collars]
model = "vital-rate"
data = '{EXAMPLES / "caribou_collars_simulated.csv"}'
method = "mle"
bootstrap = 200

[population]
size = 30
survival = "collars"
recruitment = "0.12 ± 0.01"
horizon = 10
mechanisms = [{{name = "few mates", on = "recruitment", half_saturation = "20 ± 4"}}]
costs = {{released = 100, recruitment_raised = 80}}
scenarios."Release ten" = {{released = 10}}
"""


def test_a_study_file_joins_its_fits_in_one_report(tmp_path):
    (tmp_path / "herd.toml").write_text(STUDY, encoding="utf-8")
    ran, out = cli("run", tmp_path / "herd.toml"), tmp_path / "herd-results"
    assert ran.status == 0 and "These 30 animals" in ran.out
    text = (out / "report.md").read_text(encoding="utf-8")
    assert (
        text.count("Appendix, for an analyst") == 1
        and "The survival study" in text
        and "These data are simulated" in text
    )
    assert pd.read_csv(out / "tables" / "population_scenarios.csv").scenario.tolist()[1] == "Release ten"
    summary = pd.read_csv(out / "tables" / "population_summary.csv", index_col="quantity")
    mechanism = allee.Mechanism(name="few mates", on="recruitment", half_saturation="20 ± 4")
    same = herd(mechanism, size=30, survival=allee.load(out / "collars.nc"), recruitment="0.12 ± 0.01")
    assert summary.mle["extinction_probability"] == pytest.approx(best(same, "extinction_probability"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 2", "format_version = 1", "must begin with the line: format_version = 2"),
        ('survival = "collars"', 'survival = "colars"', "Did you mean 'collars'"),
        ('survival = "collars"', "", "Add the line survival"),
        ("size = 30", 'counts = "collars"', "counts takes a counts fit"),
        ("horizon", "horizn", "Did you mean 'horizon'"),
        ('name = "few mates"', 'fit = "collars"', "is no mechanism"),
        ('on = "recruitment", ', "", "Say which rate"),
        ("released = 100", "released = -1", "above 0"),
        ("{released = 10}", "{relased = 10}", "Did you mean 'released'"),
    ],
)
def test_a_slip_in_the_section_is_found_before_anything_is_fitted(old, new, message, tmp_path):
    (tmp_path / "herd.toml").write_text(STUDY.replace(old, new), encoding="utf-8")
    ran = cli("run", tmp_path / "herd.toml")
    assert ran.status == 2 and message in " ".join(ran.err.split()) and not (tmp_path / "herd-results").exists()
