"""Maximum likelihood against closed forms and statsmodels."""

import numba
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings, strategies as st
from pytest import approx
from scipy import optimize, stats
from toys import Line, Rate, points

import allee
from allee.inference.mle import newton, search
from allee.inference.mle.working_scale import LINEAR, LOG, SINH, natural

QUICK = {"method": "mle", "bootstrap": 0, "seed": 1}


def test_estimates_errors_and_aic_match_least_squares():
    table = points()
    fit, ols = allee.fit(Line(), table, **QUICK), sm.OLS(table.y, sm.add_constant(table.x)).fit()
    assert fit.mle.values == approx([*ols.params, np.sqrt(ols.ssr / 40)], rel=1e-5)
    assert fit.mle.standard_errors[:2] == approx(ols.bse * np.sqrt(38 / 40), rel=1e-4)
    assert (fit.mle.loglik, fit.mle.aic) == approx((ols.llf, ols.aic + 2))
    half_width = ols.bse.x * np.sqrt(38 * np.expm1(stats.chi2.ppf(0.95, 1) / 40))
    assert fit.mle.profile[1] == approx(ols.params.x + np.array([-1, 1]) * half_width, rel=1e-5)
    assert fit.estimates["mle"]["slope"].interval_method == "profile"


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.floats(-3, 4), st.integers(0, 100))
def test_no_starting_values_are_needed_whatever_the_units(log_scale, seed):
    table = points(15, seed).assign(y=lambda frame: frame.y * 10**log_scale)
    optimum = sm.OLS(table.y, sm.add_constant(table.x)).fit().llf
    assert allee.fit(Line(), table, **QUICK).mle.loglik == approx(optimum, abs=1e-6)


def test_a_prior_never_moves_the_estimate():
    with_prior = allee.fit(Line(), points(), priors={"slope": "Normal(-50, 0.1)"}, **QUICK)
    assert with_prior.mle.values.tolist() == allee.fit(Line(), points(), **QUICK).mle.values.tolist()


def test_the_higher_of_two_maxima_is_found():
    class Cauchy(Line):
        def log_likelihood(self, values, data):
            return stats.cauchy.logpdf(data["y"], values["intercept"], 0.3)

    table = pd.DataFrame({"x": 0.0, "y": [-0.1, 0, 0.1, 14.9, 15, 15.05, 15.1]})
    assert allee.fit(Cauchy(), table, fixed={"slope": 0, "sd": 1}, **QUICK).mle.values[0] == approx(15, abs=0.1)


def test_a_maximum_on_a_kink_is_found():
    class Laplace(Line):
        def log_likelihood(self, values, data):
            return stats.laplace.logpdf(data["y"], values["intercept"])

    table = points(21)
    fit = allee.fit(Laplace(), table, fixed={"slope": 0, "sd": 1}, **QUICK)
    assert fit.mle.converged and fit.mle.values[0] == approx(table.y.median(), abs=1e-3)


def test_a_boundary_estimate_is_kept_and_flagged():
    fit = allee.fit(Rate(), pd.DataFrame({"n": [0] * 10}), **QUICK)
    assert fit.mle.values[0] == 0 and fit.mle.at_boundary == ("rate",) and fit.reliable
    assert fit.mle.profile[0] == approx([0, stats.chi2.ppf(0.95, 1) / 20], abs=1e-5)
    assert fit.to_dict()["mle"]["estimates"]["rate"]["se"] is None
    assert any("boundary" in text for text in fit.warnings)


def test_a_poisson_profile_interval_at_another_probability():
    fit = allee.fit(Rate(), pd.DataFrame({"n": [1, 0, 3, 2]}), interval=0.8, **QUICK)

    def excess(rate):
        return 2 * (6 * np.log(1.5 / rate) - 4 * (1.5 - rate)) - stats.chi2.ppf(0.8, 1)

    assert fit.mle.profile[0] == approx([optimize.brentq(excess, 0.01, 1.5), optimize.brentq(excess, 1.5, 9)], rel=1e-4)


def test_a_singular_hessian_keeps_the_estimate_and_names_the_parameters():
    class Boxed(Line):  # a shorter ridge to walk
        def parameters(self, data):
            return [
                *(allee.Parameter(name, "", (-200, 200), "Normal(0, 10)") for name in ("intercept", "slope")),
                super().parameters(data)[2],
            ]

    table = points().assign(x=1.0)
    fit = allee.fit(Boxed(), table, **QUICK)
    assert fit.mle.singular == ("intercept", "slope")
    assert fit.mle.values[0] + fit.mle.values[1] == approx(table.y.mean(), rel=1e-5)
    assert np.isnan(fit.mle.standard_errors[:2]).all() and np.isfinite(fit.mle.standard_errors[2])
    assert any("singular" in text for text in fit.warnings)


def test_a_failed_optimiser_is_unreliable_everywhere(monkeypatch):
    monkeypatch.setattr(newton, "_ITERATIONS", 1)
    monkeypatch.setattr(
        search.Search, "_simplex", lambda self, point, data, _: (point, self.log_likelihood(point)[0], False)
    )
    fit = allee.fit(Line(), points(), **QUICK)
    assert not fit.reliable and not fit.to_dict()["mle"]["converged"] and not fit.summary().mle_reliable.any()
    assert fit.warnings[0].startswith("Unreliable") and "Try" in fit.warnings[0]
    assert not fit.predict(at=3).reliable and "UNRELIABLE" in repr(fit)


def test_impossible_data_are_refused():
    with pytest.raises(allee.InputError, match="impossible"):
        allee.fit(Rate(), pd.DataFrame({"n": [1, 2]}), fixed={"rate": 0}, **QUICK)


def test_misfit_is_a_warning_and_not_a_failure():
    fit = allee.fit(Rate(), pd.DataFrame({"n": [0, 0, 0, 1, 0, 30, 25, 0, 1, 40]}), **QUICK)
    assert fit.reliable and any("spread of n in the data is higher" in text for text in fit.warnings)


def test_an_estimate_is_the_very_point_that_compiled_code_climbed_to():
    """NumPy's exp and sinh for AVX-512 differ from the C library's in the last bit, for one value in twenty."""
    points, compiled = np.random.default_rng(1).normal(0, 3, 2000), numba.njit(lambda row, u: natural(row, u)[0])
    for kind in (LINEAR, LOG, SINH):
        row = np.array([kind, 0.3, 1.7, -20.0, 20.0])
        expected = [compiled(row, u) for u in points]
        assert natural(row, points)[0].tolist() == [natural(row, u)[0] for u in points] == expected
