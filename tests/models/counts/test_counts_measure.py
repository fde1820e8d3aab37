"""Counts that are not of animals, and the same surveys in each of the forms that a table may give them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from scipy import stats

import allee
from allee.data.errors import InputError
from allee.data.reader import read_table
from allee.data.table import ReadOptions
from allee.models.systems.counts.structure import structure_of

from .counted import by_mle, codes, estimates, series

FALLING = 40 * np.exp(np.cumsum(np.random.default_rng(3).normal(-0.02, 0.15, 25)))


def prepared(header, values, **settings):
    model = allee.Counts(**settings)
    frame = series(values).rename(columns={"count": header})
    return model.prepare(read_table(frame, model.layouts(), ReadOptions(columns={"count": header})))


def biomass(unit, per_tonne, values=FALLING, growth="weighed", **options):
    header = f"Biomass ({unit})"
    frame = series(np.round(values, 3) * per_tonne).rename(columns={"count": header})
    model = allee.Counts(growth=growth, quasi_extinction=10 * per_tonne, runs=10)
    return allee.fit(model, frame, columns={"count": header}, seed=1, cores=1, **options)


@pytest.mark.parametrize(
    "header",
    [
        *("biomass_kg", "TotalBiomass", "SSB", "Stock (t)", "Stock (1000 t)", "Abundance (tonnes)", "Abundance index"),
        *("CPUE", "Density", "Densité", "Hares per km2", "Individuals/ha", "Voles per 100 trap nights", "n_km2"),
        *("Birds km-2", "Count (% of 1990)"),
    ],
)
def test_an_index_is_known_by_its_header_and_needs_its_own_level(header):
    values = np.round(FALLING)
    with pytest.raises(InputError, match=r"what level of it counts as lost\?.*quasi_extinction.*measure"):
        prepared(header, values)
    index = structure_of(prepared(header, values, quasi_extinction=10))
    animals = structure_of(prepared(header, values, measure="animals"))
    assert (index.is_index, index.demographic, animals.is_index, animals.demographic) == (True, 0, False, 0.5)


@pytest.mark.parametrize(
    "header", ["count", "N(t)", "Moose", "Est_CL", "Lincoln index", "Count per year", "Wolves MT", "Breeding pairs"]
)
def test_animals_stay_animals(header):
    data = prepared(header, np.round(FALLING))
    assert structure_of(data).demographic == 0.5 and not data.extras["notes"]


@pytest.mark.parametrize(("header", "is_doubted"), [("B", True), ("Estimate", False), ("Individuals", False)])
def test_fractions_are_animals_with_a_caution_unless_the_header_explains_them(header, is_doubted):
    data = prepared(header, FALLING)
    assert structure_of(data).demographic == 0.5
    assert [note.code for note in data.extras["notes"]] == ["counts.fractions_as_animals"] * is_doubted


@pytest.mark.parametrize("values", [FALLING, np.append(np.round(FALLING), [0, 12])], ids=["falling", "with a zero"])
def test_the_likelihood_and_priors_do_not_depend_on_the_unit(values):
    def described(scale):
        data = prepared("biomass", values * scale, quasi_extinction=10 * scale)
        structure = structure_of(data)
        sizes = [each for each in structure.parameters if each.name in ("carrying_capacity", "allee_constant")]
        priors = [parameter.distribution.quantile(0.3) / scale for parameter in sizes]
        return [structure.floor / scale, data["discrete"].sum(), *priors]

    assert described(1000) == pytest.approx(described(1), rel=1e-6) == described(2204.62)


def test_the_risk_is_the_same_in_kilograms_and_tonnes_and_no_release_is_advised():
    tonnes, kilograms = (
        biomass(unit, scale, growth="ricker", method="mle", bootstrap=60) for unit, scale in (("t", 1), ("kg", 1000))
    )
    for name, scale in (("extinction_probability", 1), ("current_size", 1000), ("final_size", 1000)):
        assert estimates(kilograms)[name] == pytest.approx(scale * estimates(tonnes)[name], rel=1e-3)
    assert 0.02 < estimates(tonnes)["extinction_probability"] < 0.98
    assert np.isnan(estimates(tonnes)["release_needed"])
    chapter = assert_readable(kilograms)
    assert not chapter.decision.actions and "Biomass (kg) at" in chapter.story.premise
    first_screen = f"{chapter.answer[0]} {chapter.story.premise} {chapter.recommendation} {chapter.story.next_step}"
    assert "release" not in first_screen.lower() and "animals" not in first_screen


@pytest.mark.slow
def test_the_default_fit_gives_one_answer_in_kilograms_and_tonnes():
    tonnes, kilograms = biomass("t", 1), biomass("kg", 1000)
    assert tonnes.reliable and kilograms.reliable and tonnes.findings.verdicts == kilograms.findings.verdicts
    risks = [estimates(fit)["extinction_probability"] for fit in (tonnes, kilograms)]
    assert risks[0] == pytest.approx(risks[1], abs=0.02)  # rounding can send the chains different ways
    assert "elease" not in assert_readable(tonnes).recommendation and len(tonnes.figures()) >= 3


def test_a_fit_from_an_earlier_release_keeps_the_rules_that_it_was_made_under():
    model = allee.Counts()
    frame = series(FALLING).rename(columns={"count": "biomass"})
    table = read_table(frame, model.layouts(), ReadOptions(columns={"count": "biomass"}))
    assert structure_of(model.prepare(replace(table, earlier_rules=True))).demographic == 0.5


@pytest.mark.parametrize("seed", range(3))
def test_errors_in_every_form_give_the_same_fit(seed):
    rng = np.random.default_rng(seed)
    counts, cv, seen = 5 * FALLING * rng.lognormal(0, 0.1, 25), rng.uniform(0.05, 0.25, 25), rng.uniform(0.5, 0.9, 25)
    z95, z90 = stats.norm.ppf([0.975, 0.95])
    factor = np.exp(z95 * np.sqrt(np.log1p(cv**2)))
    forms = [
        series(counts, se=counts * cv),
        series(counts, cv=cv),
        series(counts, **{"CV (%)": 100 * cv}),
        series(counts, lower=counts * (1 - z95 * cv), upper=counts * (1 + z95 * cv)),
        series(counts, **{"lower 90": counts * (1 - z90 * cv), "upper 90": counts * (1 + z90 * cv)}),
        series(counts, lower=counts / factor, upper=counts * factor),
        series(counts * seen, cv=cv, sightability=seen),
        series(counts, se=counts * cv).iloc[::-1],
    ]
    first, *others = (estimates(by_mle(frame, growth="exponential", horizon=5)) for frame in forms)
    for other in others:
        for name in ("growth_rate", "process_variance", "current_size"):
            assert other[name] == pytest.approx(first[name], rel=1e-4, abs=1e-7)


def test_a_steady_standard_error_does_not_favour_the_high_counts():
    """Each count is 100 ± 25. Weighted by their own CVs, their logs average about 9% too high."""
    model = allee.Counts()
    rng = np.random.default_rng(1)
    as_given, as_fitted = [], []
    for _ in range(20):
        counts = np.maximum(rng.normal(100, 25, 30), 20)
        data = model.prepare(read_table(series(counts, se=25.0), model.layouts()))
        as_given.append(np.average(np.log(counts), weights=1 / np.log1p((25 / counts) ** 2)))
        as_fitted.append(np.average(np.log(counts), weights=1 / data["known_error"]))
    assert np.exp(np.mean(as_given)) > 106 and np.exp(np.mean(as_fitted)) == pytest.approx(100, abs=3)


def test_errors_that_follow_the_effort_or_the_trend_are_used_as_given():
    rng = np.random.default_rng(1)
    falling = 600 * 0.9 ** np.arange(30) * rng.lognormal(0, 0.05, 30)
    rough = rng.choice([0.1, 0.4], 30)
    tables = [series(falling, se=8.0), series(100 * rng.lognormal(0, rough), cv=rough)]
    for frame in tables:
        fit = by_mle(frame, growth="exponential", horizon=5)
        cv = frame["cv"] if "cv" in frame else frame["se"] / frame["count"]
        assert "counts.errors_evened" not in codes(fit)
        assert fit.data["known_error"] == pytest.approx(np.log1p(pd.Series(cv) ** 2).to_numpy())
