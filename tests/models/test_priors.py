"""Priors as users write them."""

import pytest
from support import EXAMPLES

import allee
from allee.models.description.priors import parse_prior


@pytest.mark.parametrize(
    "text", ["LogNormal(1, 1.5)", " lognormal( 1,1.5 ) ", "LogNormal(sigma=1.5, mu=1)", "LogNormal(1, sigma=15e-1)"]
)
def test_spellings(text):
    assert str(parse_prior(text)) == "LogNormal(1, 1.5)"


@pytest.mark.parametrize(
    "text",
    [
        "Normal(1)",
        "Normal(1, 2, 3)",
        "Normal(1, -2)",
        "Normal(nan, 1)",
        "Normal(1+1, 2)",
        "Normal(mu=1, mu=2)",
        "Uniform(2, 1)",
        "3",
        "Normal(abs(1), 1)",
    ],
)
def test_anything_but_plain_numbers_is_refused(text):
    with pytest.raises(allee.InputError):
        parse_prior(text)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": {"pair_durration": "Normal(17, 2)"}}, "pair_formation_rate, pair_duration, male_mating_ability"),
        ({"fixed": {"duration": 17}}, "pair_formation_rate, pair_duration"),
        ({"priors": {"pair_duration": "LogNormol(1, 1)"}}, "Did you mean 'LogNormal'"),
        ({"priors": {"pair_duration": "Normal(-50, 1)"}}, "almost no weight"),
        ({"fixed": {"male_mating_ability": 2}}, "from 0 to 1"),
        ({"fixed": {"pair_duration": 17}, "priors": {"pair_duration": "Normal(17, 2)"}}, "both"),
    ],
)
def test_a_bad_prior_is_an_error_even_where_it_would_go_unused(bears, arguments, message):
    with pytest.raises(allee.InputError, match=message):
        allee.fit(bears, EXAMPLES / "lancaster_sound.csv", method="mle", **arguments)
