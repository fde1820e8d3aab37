"""The likelihood, its gradient and the simulator, against arithmetic on single animals."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from marking import as_sightings, as_text, chance_of, likelihood_of, lives, total
from scipy import optimize
from scipy.special import expit, logit, logsumexp
from support import assert_gradient

from allee.models.systems.vital_rate.design import design_of


def test_every_term_of_a_model_without_random_effects():
    rng = np.random.default_rng(1)
    seen = lives(1, years=8, marked=15, detection=[0.6, 0.6, 0.6, 1e-9, 0.6, 0.6, 0.6, 0.6])
    count = len(seen)
    table = as_text(
        seen, young=rng.random(count) < 0.4, sex=rng.choice(["F", "M"], count), frequency=1 + np.arange(count) % 3
    )
    table.loc[0, "sex"] = "F"
    table.loc[::7, "frequency"] *= -1
    options = {"covariate": "sex", "detection_covariate": "sex", "young_covariate": "sex", "period": "wet=2,5"}
    likelihood = likelihood_of(table, constant=True, no_search=4, transients=True, trap_response=True, **options)
    effects = {name: 0.1 * (n + 2) for n, name in enumerate(likelihood.names) if "effect[" in name}
    label = {name.partition("[")[0]: name[-2] for name in effects if "sex" in name}

    def of_sex(kind, row):
        return effects[f"{kind}[sex={label[kind]}]"] * (row.sex == label[kind])

    expected = 0.0
    for row in table.itertuples():

        def survival(time, first, history, row=row):
            if row.young and time == first:
                return expit(logit(0.3) + of_sex("young_effect", row))
            return expit(
                0.4 + of_sex("effect", row) + effects["effect[wet]"] * (time in (1, 4)) - 0.7 * (time == first)
            )

        def detection(time, first, history, row=row):
            link = logit(0.2) if row.young and time == first else logit(0.55) - 0.8 * (history[time] == "0")
            return expit(link + of_sex("detection_effect", row)) * (time != 2)

        history = row.history.rstrip("0") if row.frequency < 0 else row.history
        expected += abs(row.frequency) * np.log(chance_of(history, survival, detection))
    rates = {"detection": 0.55, "young_survival": 0.3, "young_detection": 0.2}
    found = total(likelihood, intercept=0.4, newcomer_effect=-0.7, trap_response=0.8, **rates, **effects)
    assert found == pytest.approx(expected, abs=1e-6)


def log_likelihood_by_year(table, survivals, detections):
    counts = table["history"].value_counts()
    chances = [chance_of(each, lambda t, *_: survivals[t], lambda t, *_: detections[t]) for each in counts.index]
    return sum(count * np.log(chance) for count, chance in zip(counts, chances, strict=True))


def test_the_integral_over_years_is_close_to_quadrature():
    table = as_text(lives(2, years=3, marked=80))
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    u = np.array(list(product(nodes, repeat=4))).T
    log_weights = np.log(list(product(weights / weights.sum(), repeat=4))).sum(axis=1)
    expected = logsumexp(log_weights + log_likelihood_by_year(table, expit(0.3 + 0.4 * u[:2]), expit(0.3 * u[2:])))
    found = total(likelihood_of(table), intercept=0.3, year_sd=0.4, detection=0.5, detection_year_sd=0.3)
    assert found == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_populations_that_share_their_years_against_a_dense_laplace_approximation():
    tables = [as_text(lives(seed, years=4, marked=25), population=name) for seed, name in enumerate("AB")]
    sds = {"population_sd": 0.5, "year_sd": 0.4, "population_year_sd": 0.3}
    sds |= {"detection_population_sd": 0.6, "detection_year_sd": 0.2}

    def joint(u):
        found = -u @ u / 2
        for table, own in zip(tables, u[3:].reshape(2, 8), strict=True):
            survivals = expit(0.3 + 0.4 * u[:3] + 0.5 * own[0] + 0.3 * own[1:4])
            found += log_likelihood_by_year(table, survivals, expit(0.6 * own[4] + 0.2 * own[5:]))
        return found

    mode = optimize.minimize(lambda u: -joint(u), np.zeros(19), jac="3-point").x
    steps = 1e-3 * np.eye(19)
    along = np.array([[joint(mode + a + b) + joint(mode - a - b) - 2 * joint(mode) for a in steps] for b in steps])
    hessian = (along - (np.diag(along)[:, None] + np.diag(along)) / 4) / 2e-6
    expected = joint(mode) - np.linalg.slogdet(-hessian)[1] / 2
    found = total(likelihood_of(pd.concat(tables)), intercept=0.3, detection=0.5, **sds)
    assert found == pytest.approx(expected, abs=1e-4)


def two_populations_with_sizes():
    rng = np.random.default_rng(3)
    tables = []
    for seed, name in enumerate("AB"):
        rows = as_sightings(lives(seed, years=6 + seed, marked=20), population_size=rng.integers(20, 200, 7))
        tables.append(rows.assign(population=name, young=rows["animal"].str[-1] < "3", animal=name + rows["animal"]))
    return pd.concat(tables)


@pytest.mark.parametrize("shape", ["weighed", "saturating", "hump"])
def test_the_gradient(shape):
    options = {"no_search": "A:2007", "transients": True, "trap_response": True}
    likelihood = likelihood_of(two_populations_with_sizes(), shape=shape, **options)
    values = {"crowding": 0.004, "half_saturation": 30.0, "slope": 0.1}
    assert_gradient(likelihood, [values.get(name, 0.25 + 0.02 * n) for n, name in enumerate(likelihood.names)], 1e-4)


def test_no_spread_between_years_is_the_constant_model():
    table = as_text(lives(4))
    constant = total(likelihood_of(table, constant=True), intercept=0.3, detection=0.5)
    assert total(likelihood_of(table), intercept=0.3, detection=0.5, year_sd=0, detection_year_sd=0) == pytest.approx(
        constant
    )


def test_the_simulator_gives_the_counts_that_single_animals_do():
    options = {"constant": True, "transients": True, "trap_response": True, "no_search": "none"}
    studies = [as_text(lives(seed, 5, 2000, transients=0.25, trap=0.8)) for seed in range(2)]
    likelihoods = [likelihood_of(table, **options) for table in studies]
    values = {
        "intercept": logit(0.6),
        "newcomer_effect": logit(0.45) - logit(0.6),
        "detection": 0.6,
        "trap_response": 0.8,
    }
    rng = np.random.default_rng(1)
    simulated = [likelihoods[0].model.simulate(values, likelihoods[0].data, rng) for _ in range(300)]
    scores = []
    for name in ("released", "survived", "seen", "lost"):
        counts = np.array([each[name] for each in simulated])
        varies = counts.std(axis=0) > 0
        for likelihood in likelihoods:
            assert (likelihood.data[name] == counts[0])[~varies].all()
            scores += list((likelihood.data[name] - counts.mean(axis=0))[varies] / counts.std(axis=0)[varies])
    assert np.abs(scores).max() < 3.5 and 0.6 < np.std(scores) < 1.4


def test_effects_given_the_data_follow_a_bad_year():
    likelihood = likelihood_of(as_text(lives(5, marked=300, survival=[0.7, 0.7, 0.3, 0.7, 0.7, 0.7, 0.7])))
    values = {"intercept": logit(0.65), "year_sd": 1.0, "detection": 0.6, "detection_year_sd": 0.0}
    thetas = np.tile([values[name] for name in likelihood.names], (400, 1))
    effects = design_of(likelihood.data).regression.effects(thetas, likelihood.data, np.random.default_rng(1))
    survival = expit(logit(0.65) + effects["year"])
    assert (np.abs(survival.mean(axis=0) - [0.7, 0.7, 0.3, 0.7, 0.7, 0.7]) < 3 * survival.std(axis=0)).all()
    assert survival.std(axis=0).max() < 0.06
