"""Gascoigne & Lipcius 2004, equation by equation."""

import numpy as np
import pytest

import allee
from allee import predation

N, GAMMA, DELTA = np.array([1.5, 2, 5, 40]), 0.7, 0.3


@pytest.mark.parametrize(
    ("functional", "eaten"),
    [("I", 3 * np.minimum(N, 4)), ("II", 3 * N / (1 + 0.5 * N)), ("III", 3 * N**2 / (1 + 0.5 * N**2))],
)
def test_equations_1_3_and_5(functional, eaten):
    assert predation.consumption(N, functional, alpha=3, beta=0.5, critical=4) == pytest.approx(eaten)


@pytest.mark.parametrize(
    ("functional", "aggregative", "risk"),
    [
        ("I", "I", np.where(N <= 4, GAMMA, GAMMA * 4 / N)),
        ("II", "I", 1 / (1 + GAMMA * N)),
        ("III", "I", N / (1 + GAMMA * N**2)),
        ("II", "constant", 1 / (N * (1 + GAMMA * N))),
        ("II", "II", 1 / ((1 + DELTA * N) * (1 + GAMMA * N))),
        ("II", "III", N / ((1 + DELTA * N**2) * (1 + GAMMA * N))),
        ("III", "constant", 1 / (1 + GAMMA * N**2)),
    ],
)
def test_equations_2_4_and_6_to_10(functional, aggregative, risk):
    assert predation.survival(N, functional, aggregative, gamma=GAMMA, delta=DELTA, critical=4) == pytest.approx(
        1 - risk
    )


def test_equations_11_to_14():
    risk = DELTA * GAMMA * 6 / ((1 + DELTA * 6) * (1 + GAMMA * N))
    assert predation.survival_with_predators(N, 6, gamma=GAMMA, delta=DELTA) == pytest.approx(1 - risk)


def test_constant_predators_counted_mechanistically_have_the_shape_of_equation_8():
    assert predation.survival(N, "II", "constant", convention="mechanistic") == pytest.approx(1 - 1 / (1 + N))


def test_no_probability_is_impossible():
    prey = np.array([0, *np.geomspace(1e-9, 1e9, 80)])
    for gamma, delta in 10 ** np.random.default_rng(1).uniform(-3, 3, (10, 2)):
        curves = [predation.survival_with_predators(prey, prey[::-1], gamma=gamma, delta=delta)]
        for pair in predation.verdicts().itertuples():
            for convention in ("paper", "mechanistic"):
                options = {"gamma": gamma, "delta": delta, "convention": convention}
                curves.append(predation.survival(prey, pair.functional, pair.aggregative, **options))
        assert np.all((np.array(curves) >= 0) & (np.array(curves) <= 1))


@pytest.mark.parametrize(
    "coefficients", [{}, {"gamma": 0.01, "delta": 30, "critical": 500}, {"gamma": 50, "delta": 1e-3}]
)
def test_the_curves_agree_with_table_1_but_for_one_pairing(coefficients):
    table = predation.verdicts(**coefficients).set_index(["functional", "aggregative"])
    assert len(table) == 12 and table.index[~table["agrees"]].tolist() == [("III", "constant")]
    for pair, row in table.iterrows():
        assert row["verdict"] == ("predator pit" if "III" in pair and pair != ("III", "constant") else "Allee effect")
        assert row["agrees"] or row["why"]


def test_the_ranking_by_strength():
    rank = predation.verdicts().set_index(["functional", "aggregative"])["rank"]
    assert 1 == rank["II", "constant"] < rank["II", "II"] < rank["II", "I"] < rank["I", "I"] == 7


def test_counting_predators_and_not_predators_per_prey_leaves_two_allee_effects():
    table = predation.verdicts(convention="mechanistic").set_index(["functional", "aggregative"])["verdict"]
    assert set(table.index[table == "Allee effect"]) == {("I", "constant"), ("II", "constant")}
    assert (table["II", "I"], table["II", "II"]) == ("none", "predator pit")


def test_the_cases_and_the_figures():
    cases = predation.cases().set_index("prey")
    assert cases["allee_effect"].value_counts().to_dict() == {"demographic": 9, "component": 2}
    assert cases["threshold"]["quokka"] == "100 to 150 animals"
    figures = predation.figures()
    assert [len(figure.axes) for figure in figures.values()] == [6, 1, 1]
    prey, survival = figures["aggregation"].axes[0].lines[2].get_data()
    assert survival == pytest.approx(1 - 1 / (1 + prey) ** 2)


@pytest.mark.parametrize("call", [(-1, "II"), (1, "IV"), (1, "II", "none"), (np.nan, "I")])
def test_bad_arguments_are_named(call):
    with pytest.raises(allee.InputError):
        predation.survival(*call)
