"""Lancaster Sound: published values, and those from separate SciPy code."""

import numpy as np
import pairing
import pandas as pd
import pytest
from pairing import LANCASTER
from pytest import approx
from scipy import optimize, stats
from support import EXAMPLES

import allee
from allee.models.systems.mating.success import success_with

TABLE = EXAMPLES / "lancaster_sound.csv"
ROWS = [(1, 28, (86, 64, 44)), (29, 65, (111, 92, 20))]


def predicted(s=2.05, males=489.0, females=451.0, **settings):
    model = allee.Mating(males=males, females=females, area=238_862, **settings)
    return allee.predict(model, pair_formation_rate=s, pair_duration=17.5).summary()["stated"]


def test_the_bundled_counts_give_the_printed_totals_and_percentages():
    table = pd.read_csv(TABLE, comment="#")
    males, females = table.solitary_males + table.pairs, table.solitary_females + table.pairs
    assert (males.sum(), females.sum(), table.pairs.sum()) == (261, 220, 64)
    assert (100 * table.pairs / males).round(1).tolist() == [33.8, 15.3]
    assert (100 * table.pairs / females).round(1).tolist() == [40.7, 17.9]


def test_maximum_likelihood_and_profile_intervals(lancaster):
    rate, duration = (lancaster.estimates["mle"][name] for name in ("pair_formation_rate", "pair_duration"))
    assert (rate.estimate, duration.estimate) == approx((2.80270, 18.1371), rel=5e-6)
    assert (rate.profile_lower, rate.profile_upper) == approx((1.587, 5.552), abs=5e-4)
    assert (duration.profile_lower, duration.profile_upper) == approx((14.41, 22.79), abs=5e-3)
    assert lancaster.mle.loglik == approx(-11.381812, abs=1e-6)
    assert lancaster.mle.aic == approx(2 * 11.381812 + 4, abs=1e-5)
    assert lancaster.reliable


def test_loglik_at_the_papers_values(bears):
    fit = allee.fit(bears, TABLE, method="mle", bootstrap=0, fixed={"pair_formation_rate": 2.05, "pair_duration": 17.5})
    assert fit.mle.loglik == approx(-11.984372, abs=1e-6)
    assert fit.mle.loglik == approx(pairing.loglik(ROWS, pairing.daily_probabilities(2.05, 17.5)), abs=1e-7)


def test_second_row_ended_on_31_may(bears):
    table = pd.read_csv(TABLE, comment="#").assign(end=["30 April", "31 May"])
    assert allee.fit(bears, table, method="mle", bootstrap=0).mle.values[:2] == approx([3.02875, 17.2438], rel=5e-6)


def test_the_season_length_does_not_enter_the_likelihood():
    fit = allee.fit(allee.Mating(**LANCASTER, season_days=40), TABLE, method="mle", bootstrap=0)
    assert fit.mle.loglik == approx(-11.381812, abs=1e-6)
    assert fit.summary().mle["mating_success"] == approx(pairing.success(2.80270, 18.1371, days=40), abs=1e-6)


def test_the_posterior_matches_quadrature(lancaster):
    """The draws fall below each quantile of the grid as often as they should.

    The stated quantiles are those of a 500 × 300 grid. One of 120 × 60 is still too wide: 14.44 to 22.84 days.
    """
    axes = np.linspace(np.log(0.6), np.log(60), 160), np.linspace(np.log(9), np.log(36), 200)
    total = lancaster.likelihood.pointwise
    density = np.exp([[total(np.array([*np.exp([u, v]), 1.0])).sum() for v in axes[1]] for u in axes[0]])
    density *= np.outer(stats.norm.pdf(axes[0], 1, 1.5), stats.norm.pdf(axes[1], 2.7, 0.7))
    levels = np.array([0.025, 0.5, 0.975])
    for i, (name, reference) in enumerate(
        {"pair_formation_rate": (1.587, 2.819, 5.721), "pair_duration": (14.46, 18.14, 22.76)}.items()
    ):
        mass = density.sum(axis=1 - i) / density.sum()
        exact = np.exp(np.interp(levels, np.cumsum(mass) - mass / 2, axes[i]))
        assert exact == approx(reference, abs=0.015)
        below = (lancaster.draws()[name][:, None] < exact).mean(axis=0)
        error = np.sqrt(levels * (1 - levels) / lancaster.estimates["posterior"][name].ess_tail)
        assert np.all(np.abs(below - levels) < 3.5 * error)


def test_the_rate_is_flagged_as_somewhat_sensitive_to_its_prior(lancaster):
    assert lancaster.estimates["posterior"]["pair_formation_rate"].prior_sensitivity == approx(0.1, abs=0.025)
    assert any("somewhat affect pair formation rate" in text for text in lancaster.warnings)


def test_two_periods_cannot_test_the_shape_but_daily_counts_can(lancaster, bears):
    assert any("2 periods and 2 parameters" in text for text in lancaster.warnings)
    assert [note.values for note in lancaster.notes if note.code == "mating.few_periods"] == [
        {"periods": 2, "parameters": 2}
    ]
    assert allee.fit(bears, pairing.simulated_days(), method="mle", bootstrap=200, seed=1).warnings == []


def test_captures_are_resampled_and_not_the_two_rows(lancaster):
    rate = lancaster.estimates["mle"]["pair_formation_rate"]
    assert len(np.unique(lancaster.bootstrap.values[:, 0])) > 1500
    assert (rate.lower, rate.upper) == approx((1.587, 5.552), rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "name", "expected", "digits"),
    [
        ({}, "mating_success", 0.989829, 6),
        ({"s": 1.27}, "mating_success", 0.946070, 6),
        ({"s": 3.42}, "mating_success", 0.999472, 6),
        ({}, "males_needed", 350.37, 2),
        ({"males": 163, "females": 150}, "mating_success", 0.809298, 6),
        ({"males": 163, "females": 150}, "males_needed", 278.54, 2),
        ({}, "sex_ratio_needed", 0.66931, 5),
        ({"males": 489 / 2, "females": 451 / 2}, "sex_ratio_needed", 1.56219, 5),
        ({"males": 489 / 3, "females": 451 / 3}, "sex_ratio_needed", 4.48350, 5),
        ({"males": 489 / 4, "females": 451 / 4}, "sex_ratio_needed", np.inf, 0),
        ({"males": 940 / 4, "females": 1e-6}, "mating_success", 0.945, 3),
        ({"s": 20}, "sex_ratio_needed", 0.25853, 5),
        ({"s": 20, "males": 489 / 3, "females": 451 / 3}, "sex_ratio_needed", 0.33853, 5),
    ],
)
def test_predictions(arguments, name, expected, digits):
    assert predicted(**arguments)[name] == approx(expected, abs=0.51 * 10**-digits)


@pytest.mark.parametrize("ratio", [0.25, 0.4, 1.08, 3])
def test_breeders_needed_keeps_the_sex_ratio(ratio):
    def gap(total):
        return pairing.success(2.05, 17.5, males=total * ratio / (1 + ratio), females=total / (1 + ratio)) - 0.95

    assert predicted(males=100 * ratio, females=100)["breeders_needed"] == approx(
        optimize.brentq(gap, 10, 1e6), rel=1e-5
    )


def test_success_from_plain_values_broadcasts_over_draws_and_numbers():
    rates, males = np.array([1.27, 2.05, 3.42]), np.array([[489], [163], [0]])
    found = success_with({"pair_formation_rate": rates, "pair_duration": 17.5}, males, 451, 238_862, 60)
    assert found[0] == approx([0.946070, 0.989829, 0.999472], abs=1e-6) and not found[2].any()
    assert found[1] == approx([pairing.success(rate, 17.5, males=163) for rate in rates], abs=1e-6)
    lone_female = success_with({"pair_formation_rate": 2.05, "pair_duration": 17.5}, 235, 0, 238_862, 60)
    assert lone_female == approx(1 - np.exp(-24 * 2.05 * 235 / 238_862 * 60), abs=1e-6)


def test_no_density_helps_when_males_are_too_few_to_go_round():
    assert pairing.success(1e4, 17.5, males=90) < 0.95
    assert predicted(males=90)["breeders_needed"] == np.inf


def test_sensitivities_match_differences_of_the_reference():
    ours = predicted(males=163, females=150)
    base = {"s": 2.05, "duration": 17.5, "ability": 1.0, "days": 60}
    for key, name in zip(
        base, ("pair_formation_rate", "pair_duration", "male_mating_ability", "season_days"), strict=True
    ):
        low, high = (
            pairing.success(**base | {key: base[key] * np.exp(h)}, males=163, females=150) for h in (-1e-4, 1e-4)
        )
        assert ours[f"sensitivity_to_{name}"] == approx(np.log(high / low) / 2e-4, rel=1e-4)


def test_draws_that_no_ratio_satisfies_are_counted_and_kept(lancaster):
    prediction = lancaster.predict(males=489 / 4, females=451 / 4)
    hopeless = 1 - np.exp(-24 * lancaster.draws()["pair_formation_rate"] * 235 / 238_862 * 60) < 0.95
    found = prediction.estimates["posterior"]["sex_ratio_needed"]
    assert found.share_infinite == approx(hopeless.mean(), abs=1e-3) and hopeless.mean() > 0.1
    assert found.upper == np.inf and len(prediction.draws()) == 4000
    assert prediction.to_dict()["estimates"]["sex_ratio_needed"]["upper"] is None
    assert any("no sex ratio reaches the target" in text for text in prediction.warnings)
    assert any("accurate densities in both" in text for text in prediction.warnings)
    assert not any("accurate densities" in text for text in lancaster.warnings)


def test_the_probability_below_target_is_the_share_of_draws(lancaster):
    prediction = lancaster.predict(males=300, target=0.9)
    assert (
        prediction.summary().posterior["probability_below_target"] == (prediction.draws().mating_success < 0.9).mean()
    )


def test_errors_in_the_numbers_widen_the_rate_and_the_males_needed(lancaster):
    fit = allee.fit(allee.Mating(**LANCASTER, males_se=100, females_se=90), TABLE, method="mle", bootstrap=500, seed=1)
    exact, loose = (np.log(each.summary().mle_upper / each.summary().mle_lower) for each in (lancaster, fit))
    assert loose["males_needed"] > 1.1 * exact["males_needed"]
    draws = fit.draws()
    assert np.corrcoef(np.log([draws["pair_formation_rate"], draws["true_males"]]))[0, 1] < -0.2
    stated = fit.predict(males=163, females=150).draws().mating_success
    assert stated[0] == approx(
        pairing.success(draws["pair_formation_rate"][0], draws["pair_duration"][0], males=163, females=150)
    )
    assert fit.predict(males=163, females=150, males_se=50).draws().mating_success.std() > 1.1 * stated.std()


@pytest.mark.parametrize(
    ("variant", "name", "truth"),
    [
        ("initial-pairs", "initial_pair_share", {"share": 0.3}),
        ("male-rest", "male_rest", {"rest": 12.0}),
        ("renewed-search", "renewed_search", {"renewal": 0.4}),
        ("staggered-oestrus", "oestrus_delay", {"delay": 8.0}),
    ],
)
def test_each_variant_is_recovered_and_beats_the_base_model(variant, name, truth):
    table = pairing.simulated_days(s=5.0, duration=12, each=100_000, males=250, **truth)
    settings = LANCASTER | {"males": 250}
    fits = [
        allee.fit(allee.Mating(**settings, variant=each), table, method="mle", bootstrap=0)
        for each in ("base", variant)
    ]
    found = fits[1].estimates["mle"][name]
    assert abs(found.estimate - next(iter(truth.values()))) < 3.5 * found.se < 0.5 * found.estimate
    assert allee.compare(fits).conclusion == f"The data clearly prefer {variant}."


def test_two_rows_cannot_tell_the_variants_apart():
    fit = allee.fit(allee.Mating(**LANCASTER, compare_variants=True), TABLE, method="mle", bootstrap=0)
    table = fit.comparison.table
    assert len(table) == 5 and table.model[0] == "base"
    assert (table.loglik >= -11.381812 - 1e-2).all()  # each contains the base model
    assert fit.comparison.conclusion.startswith("The data cannot tell")
