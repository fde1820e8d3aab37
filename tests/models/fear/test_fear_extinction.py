import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import cli

import allee
from allee.models.runtime.tasks import Threads, using
from allee.models.systems.fear import extinction, grid, mapping
from allee.models.systems.fear.design import Design
from allee.models.systems.fear.extinction import Extinctions, count_extinctions
from allee.models.systems.fear.ricker import KNOTS

STATED = {"intercept": 20, "density": -0.1, "treatment": -3, "interaction": 0.015}


def populations(start, capacity, factors, carry_over=1.0, sd=0.4):
    return np.array([[2.24, -0.0031, capacity, -0.0568, 84.52, start, sd, f, carry_over] for f in factors], dtype=float)


def fates(noise, start, capacity, r=2.24, c=-0.0031, ratio=lambda y: 1.0):
    """The rules of the paper, in NumPy."""
    x = y = np.full(noise.shape[2], float(start))
    for breeding, non_breeding in noise:
        x = y * ratio(y) * np.exp((r + c * x) * (1 - y / capacity)) * breeding
        y = x * np.minimum(np.exp(-0.0568 * (1 + x / 84.52)) * non_breeding, 1)
        y[y < 1] = 0
    return y == 0


def test_risk_is_u_shaped_in_the_growth_rate():
    """Both sets of values come from 400,000 runs, so each has a standard error of up to 0.08 points."""
    found = count_extinctions(populations(4, 10, [1, 0.85, 0.7, 0.5, 0.3, 0.15]), 10, 400_000, False, 1)
    assert 100 * found.with_fear / found.runs == pytest.approx([30.1, 12.2, 9.1, 14.5, 33.1, 61.0], abs=0.33)
    assert set(found.without) == {found.with_fear[0]}


def test_risk_of_the_larger_population():
    found = count_extinctions(populations(20, 60, [1]), 10, 400_000, False, 1)
    assert 100 * found.without[0] / found.runs == pytest.approx(0.11, abs=0.025)


@pytest.mark.parametrize("lognormal", [False, True])
@pytest.mark.parametrize("by_ratio", [False, True])
def test_every_run_matches_numpy_on_the_same_seasons(lognormal, by_ratio):
    normals = np.concatenate([extinction.seasons(7, block, 10) for block in range(3)], axis=2)[:, :, :1234]
    spread = np.sqrt(np.log(1.16))
    noise = np.exp(spread * normals - spread**2 / 2) if lognormal else np.clip(1 + 0.4 * normals, 0.2, 1.8)
    if by_ratio:
        inputs = np.array([[*populations(4, 10, [1])[0], 4, 16, *np.linspace(0.4, 0.8, KNOTS)]])
        afraid = fates(noise, 4, 10, ratio=lambda y: 0.2 * np.sqrt(np.clip(y, 4, 16)))
    else:
        inputs, afraid = populations(4, 10, [0.7], 0.5), fates(noise, 4, 10, 0.7 * 2.24, -0.00155)
    calm, found = fates(noise, 4, 10), count_extinctions(inputs, 10, 1234, lognormal, 7)
    assert (found.without[0], found.with_fear[0], found.both[0]) == (calm.sum(), afraid.sum(), (calm & afraid).sum())
    assert found.difference_error[0] == pytest.approx(np.std(1.0 * afraid - calm) / np.sqrt(1234))


def test_the_exponential_is_as_exact_as_it_says():
    for reach, error in ((5, 1e-8), (40, 1e-3)):
        powers = np.linspace(-reach, reach, 401)
        assert [extinction.exponential(power) for power in powers] == pytest.approx(np.exp(powers), rel=error, abs=0)


def test_counts_do_not_depend_on_cores_or_on_neighbouring_rows():
    rng = np.random.default_rng(1)
    inputs = populations(4, 10, rng.uniform(0.3, 1, 300))
    inputs[:, 2], inputs[:, 6] = rng.choice([10, 20], 300), rng.choice([0.3, 0.4], 300)
    with using(Threads(1)):
        alone = [count_extinctions(inputs[[i]], 10, 8200, False, 3) for i in (0, 1, 2, 255, 256, 299)]
    with using(Threads(3)):
        together = count_extinctions(inputs, 10, 8200, False, 3)
    for name in ("without", "with_fear", "both"):
        assert [getattr(one, name)[0] for one in alone] == getattr(together, name)[[0, 1, 2, 255, 256, 299]].tolist()


@pytest.mark.slow
def test_the_grid_is_the_same_on_a_dask_cluster(flies):
    distributed = pytest.importorskip("distributed")
    from allee.inference.cluster import spread

    model = flies.model.scenario(grid_size=4, runs=600)
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "host": "127.0.0.1", "protocol": "tcp://"}
    with (
        distributed.LocalCluster(**options, dashboard_address=None, silence_logs=50) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        spread(scheduler=client),
    ):
        remote = model.extinction_grid(flies.draws(), flies.data)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) >= 3
    pd.testing.assert_frame_equal(remote, model.extinction_grid(flies.draws(), flies.data), check_exact=True)


def test_memory_does_not_grow_with_runs():
    def peak(runs):
        tracemalloc.start()
        with using(Threads(1)):
            count_extinctions(populations(4, 10, [0.8]), 10, runs, False, 1)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1000)
    assert peak(300_000) < 1.2 * peak(3000)


def test_no_extinction_gives_bounds():
    counts = Extinctions(np.array([0, 40, 0, 20]), np.array([40, 0, 0, 60]), np.array([0, 0, 0, 10]), 1000)
    least, most = counts.ratio_bounds
    bound = stats.binomtest(40, 1000, alternative="greater").proportion_ci().low / (1 - 0.05 ** (1 / 1000))
    assert counts.ratio == pytest.approx([np.nan, np.nan, np.nan, 3], nan_ok=True)
    assert (least[0], most[1]) == pytest.approx((bound, 1 / bound))
    assert np.isnan([most[0], least[1], least[2], most[2]]).all() and least[3] < 3 < most[3]
    assert (counts.difference_error > 0).all()


def test_cells_without_extinctions_show_no_zero_and_no_infinite_ratio(flies):
    model = flies.model.scenario(noise_sd=0.4, grid_limit=200, runs=2000)
    cells = model.extinction_grid(flies.draws(), flies.data)
    words, spared = grid.formatted(cells, 2000), cells["without_fear"] == 0
    assert spared.any() and not np.isinf(cells.to_numpy()).any()
    assert cells["ratio"][spared].isna().all()
    assert set(words["without_fear"][spared]) == {"<0.2%"}
    assert all(text.startswith(">") or text == "too few extinctions" for text in words["ratio"][spared])


def test_a_cell_of_the_grid_is_the_prediction_for_that_population(flies):
    model = flies.model.scenario(grid_draws=2000, grid_size=2, runs=200)
    cell = model.extinction_grid(flies.draws(), flies.data).iloc[0]
    found = flies.predict(initial_size=cell.initial_size, carrying_capacity=cell.carrying_capacity, runs=200)
    risk = found.estimates["posterior"]["extinction_risk"]
    assert cell[["with_fear_lower", "with_fear", "with_fear_upper"]].tolist() == pytest.approx(
        [risk.lower, risk.estimate, risk.upper], abs=1 / 200
    )


def test_draws_differ_by_their_parameters_alone(flies):
    draws = flies.predict(fear_level=0, runs=200, carrying_capacity=10).draws()
    assert draws["extinction_risk"].nunique() == 1 and draws["extinction_risk"][0] > 0.2
    assert not draws["extinction_risk_difference"].any()
    varied = flies.predict(fear_level=0, runs=200, carrying_capacity="Uniform(8, 30)").draws()
    assert varied["extinction_risk"].std() > 0.05 and not varied["extinction_risk_difference"].any()


def test_stated_values_give_the_factors_and_both_axes_of_instability():
    stated = [word for name, value in STATED.items() for word in ("--set", f"{name}={value}")]
    ran = cli("predict", "fear", *stated, "--json")
    found = {name: entry["estimate"] for name, entry in ran.json["estimates"].items()}
    assert (found["growth_rate_factor"], found["carry_over_factor"]) == pytest.approx((0.85, 0.85))
    assert found["instability_before_fear"] == pytest.approx(3.56, abs=0.005)
    assert found["instability_realised"] == pytest.approx(0.85 * found["instability_before_fear"])
    assert found["instability_realised"] < found["instability_without_fear"] < found["instability_before_fear"]


def test_a_handful_of_extinctions_gives_no_ratio_whatever_the_seed():
    """About one run in 900 dies out without fear, so some seeds see none in 2,000 and others a few."""
    seen = set()
    for seed in range(40):
        found = allee.predict(allee.Fear(initial_size=20, carrying_capacity=60), **STATED, seed=seed)
        calm, ratio = (found.estimates["stated"][f"extinction_risk_{end}"] for end in ("without_fear", "ratio"))
        assert np.isnan(ratio.estimate) and any("only a bound" in text for text in found.warnings)
        if calm.estimate == 0:
            assert calm.upper == pytest.approx(3 / 2000, rel=0.01)
        seen.add(calm.estimate > 0)
    assert seen == {False, True}
    small = allee.predict(allee.Fear(initial_size=4, carrying_capacity=10), **STATED, seed=1).summary()["stated"]
    assert small["extinction_risk_ratio"] == pytest.approx(small.extinction_risk / small.extinction_risk_without_fear)


def test_breeding_fear_acts_through_mass_and_the_seasons_multiply(flies):
    draws, found = flies.draws(), flies.derived["posterior"]
    mass = found["mass_ratio[breeding mantid, 4]"].values
    intercepts = 1 + draws["treatment[non-breeding mantid]"] / draws["intercept"]
    slopes = 1 + draws["interaction[non-breeding mantid]"] / draws["density"]
    assert found["growth_rate_factor"].values == pytest.approx(mass * intercepts)
    assert found["carry_over_factor"].values == pytest.approx(slopes)
    alone = flies.predict(breeding="Breeding Mantid", runs=100).draws()
    assert alone["growth_rate_factor"].to_numpy() == pytest.approx(mass) and set(alone["carry_over_factor"]) == {1}


def test_the_second_mapping_scales_offspring_by_the_ratio_held_at_its_ends():
    """Past the highest density tried, the ratio is that at 160: (14 - 8) / (20 - 8)."""
    stated = {"intercept": 20, "density": -0.05, "treatment": -6, "interaction": 0}
    found = allee.predict(allee.Fear(mapping="fecundity", growth_rate=4, runs=100), **stated).estimates["stated"]
    x, y = (found[f"equilibrium_after_{season}"].estimate for season in ("breeding", "non_breeding"))
    assert y > 160 and x == pytest.approx(y * 0.5 * np.exp((4 - 0.0031 * x) * (1 - y / 224)))


def test_the_ratio_of_fecundity_takes_plain_values_and_is_held_at_its_ends():
    values = {"intercept": [20, 30], "density": [-0.05] * 2, "treatment[fear]": [-6] * 2, "interaction[fear]": [0] * 2}
    ratios, held = mapping.fecundity_ratio(Design(("control", "fear"), (20, 160)), values, [1], [1, 80, 900])
    assert ratios == pytest.approx(1 - 6 / np.array([[19, 16, 12], [29, 26, 22]])) and not held.any()


@pytest.mark.parametrize(("slope", "interaction", "factor"), [(0, 0.05, 1), (-1e-9, -0.05, 2), (-0.1, 0.15, 0)])
def test_a_ratio_of_slopes_is_held_in(slope, interaction, factor):
    found = allee.predict(allee.Fear(runs=100), **STATED | {"density": slope, "interaction": interaction})
    assert found.estimates["stated"]["carry_over_factor"].estimate == factor


def test_a_capacity_at_which_the_equation_fails_is_warned_of():
    assert any("artefact" in note.text for note in allee.Fear(carrying_capacity=600).cautions(None, None))
    assert not any("artefact" in note.text for note in allee.Fear().cautions(None, None))
