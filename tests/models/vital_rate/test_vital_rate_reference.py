"""Other people's tables as they stand, by options alone and with the default methods, against published values."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from readable import assert_readable
from support import cli, shared

import allee

FLIES = {"offspring": "GrandTotal", "exposure": "Sp1_Dens", "population_size": "Sp1_Dens"}


def assert_sound(fit):
    assert fit.reliable and fit.can_advise and fit.sources == ["mle", "bootstrap", "posterior"]
    assert fit.raw_checks and all(check.agrees for check in fit.raw_checks)
    return assert_readable(fit)


def assert_yearly(fit, expected):
    for year, rate in expected.items():
        assert fit.estimates["mle"][f"yearly_rate[{year}]"].estimate == pytest.approx(rate, abs=6e-4)
        for method in ("mle", "posterior"):
            found = fit.estimates[method][f"yearly_rate[{year}]"]
            assert found.lower + 0.02 < rate < found.upper - 0.02


@pytest.fixture(scope="module")
def collars():
    table = shared("boreal_caribou_survival.xlsx")
    return allee.fit(allee.VitalRate(year_start=4), table, sheet="survival_a", seed=1)


@pytest.fixture(scope="module")
def calves():
    return allee.fit(allee.VitalRate(), shared("boreal_caribou_workbook.xlsx"), sheet="recruitment_a", seed=1)


@pytest.mark.slow
def test_monthly_collars_give_the_survival_of_bboutools(collars):
    found = collars.estimates["mle"]
    assert (collars.rows, collars.mle.loglik) == (363, pytest.approx(-274.5214, abs=1e-4))
    estimates = [found[name].estimate for name in ("intercept", "year_sd", "month_sd")]
    assert estimates == pytest.approx([4.4532, 0.3356, 0.2384], abs=1e-4)
    assert found["intercept"].se == pytest.approx(0.143, abs=1e-3)
    assert_yearly(collars, {1985: 0.873, 1986: 0.883, 1987: 0.830})
    assert "holds no verdict" in assert_sound(collars).answer[0] and not collars.findings.verdicts
    assert "vital_rate.overdispersed" in [note.code for note in collars.notes]


def test_classified_groups_give_the_recruitment_of_bboutools(calves):
    found, posterior = calves.estimates["mle"], calves.estimates["posterior"]["intercept"]
    assert (len(calves.data), calves.mle.loglik) == (27, pytest.approx(-84.2750, abs=1e-4))
    assert (found["intercept"].estimate, found["year_sd"].estimate) == pytest.approx((-1.4553, 0.3194), abs=1e-4)
    assert found["intercept"].se == pytest.approx(0.082, abs=1e-3)
    assert (posterior.estimate, posterior.lower, posterior.upper) == pytest.approx((-1.47, -1.66, -1.31), abs=0.04)
    assert_yearly(calves, {1989: 0.159, 1990: 0.218, 1991: 0.252})
    assert "calves per cow is 0.19" in assert_sound(calves).answer[0]


@pytest.mark.slow
def test_the_two_rates_give_the_growth_of_bboutools(collars, calves):
    survival, recruitment = (fit.model.rates(fit.draws("mle"), fit.data) for fit in (collars, calves))
    growth = [survival.at(year=year)[0] * (1 + recruitment.at(year=year)[0] / 2) for year in (1989, 1990, 1991)]
    assert growth == pytest.approx([0.944, 0.967, 0.989], abs=1e-3)
    assert (survival.kind, survival.monthly, survival.has_slope) == ("survival", True, False)
    assert (recruitment.per, recruitment.monthly, recruitment.measured_at()) == ("cow", False, None)


def test_the_year_begins_in_april_unless_another_month_is_named():
    def loglik(*options):
        table = shared("boreal_caribou_survival.xlsx"), "--sheet", "survival_a"
        ran = cli("fit", "vital-rate", *table, "--method", "mle", "--bootstrap", 0, "--json", *options)
        return ran.json["mle"]["loglik"]

    assert loglik() == loglik("--year-start", "April") == pytest.approx(-274.5214, abs=1e-4)
    assert abs(loglik("--year-start", 1) + 274.5214) > 0.1


@pytest.mark.slow
def test_three_pairs_of_flies_breed_better_than_one_in_hot_vials():
    model, rows = allee.VitalRate(covariate=["Sp1", "Wasp"], overdispersion=True), ["Temp=Hot", "Sp1_Dens<=3"]
    fit = allee.fit(model, shared("drosophila_parasitoid.csv"), columns=FLIES, where=rows, seed=1)
    found = fit.estimates["mle"]
    assert (fit.rows, fit.mle.loglik) == (216, pytest.approx(-629.409, abs=1e-3))
    assert (found["slope"].estimate, found["dispersion"].estimate) == pytest.approx((0.3286, 1.1376), abs=1e-4)
    assert -np.log(found["rate_ratio"].estimate) == pytest.approx(0.3611, abs=1e-4)
    assert found["slope"].se * np.log(3) == pytest.approx(0.164, abs=1e-3)
    assert fit.findings.verdicts == {"allee_effect": "supported"} and "30% lower" in assert_sound(fit).answer[0]


def test_cold_vials_without_wasps_go_the_other_way(quick):
    options = {"columns": FLIES, "where": ["Treatment=Cold Safe", "Sp1_Dens<=3"]}
    fit = quick(shared("drosophila_parasitoid.csv"), options, covariate="Sp1")
    assert fit.estimates["mle"]["slope"].estimate < 0 and fit.findings.verdicts["allee_effect"] != "supported"
    assert "vital_rate.overdispersed" in [note.code for note in fit.notes]


def test_squirrels_establish_more_often_from_large_releases_with_no_allee_effect():
    fit = allee.fit(allee.VitalRate(), shared("squirrel_introductions.csv"), columns={"established": "Est"}, seed=1)
    slope = fit.estimates["mle"]["slope"]
    assert assert_readable(fit).answer[0].count("95% interval") == 2, "few releases were large, so that chance is loose"
    assert (fit.rows, fit.mle.loglik) == (88, pytest.approx(-30.372, abs=1e-3))
    assert slope.estimate == pytest.approx(0.1199, abs=1e-4)
    assert fit.findings.verdicts == {"allee_effect": "not supported"} and assert_sound(fit).answer[0].startswith("No:")

    # The reference, 0.116, is from the expected information. A fit reports the observed, which differs for this link.
    rows = pd.read_csv(shared("squirrel_introductions.csv"), sep=";").dropna(subset=["Est", "Founders"])
    x = sm.add_constant(np.log(rows["Founders"].to_numpy()))
    glm = sm.GLM(rows["Est"].to_numpy(), x, sm.families.Binomial(sm.families.links.CLogLog()))
    for observed, se in {True: slope.se, False: 0.116}.items():
        covariance = np.linalg.inv(-glm.hessian(fit.mle.values, observed=observed))
        assert covariance[1, 1] ** 0.5 == pytest.approx(se, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("herd", "bc")
@pytest.mark.parametrize(("name", "sheet"), [("survival", "survival"), ("workbook", "recruitment")])
def test_the_other_herds_are_reliable(name, sheet, herd):
    assert_sound(allee.fit(allee.VitalRate(), shared(f"boreal_caribou_{name}.xlsx"), sheet=f"{sheet}_{herd}", seed=1))
