"""Whatever the user states is obeyed or refused, by every model, in every rival and test.

To cover another model, add a `Case`. Its settings, held values and priors are then found by themselves.
"""

import zlib
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Literal, get_args, get_origin

import numpy as np
import pandas as pd
import pytest
from marking import as_sightings, lives
from pairing import LANCASTER
from support import EXAMPLES, ROOT

import allee
from allee.inference.fitting.context import Context
from allee.inference.fitting.rivals import rivals_of
from allee.inference.likelihood import Likelihood
from allee.models.description.settings import settings_of
from allee.reports.story import story_of


@dataclass(frozen=True)
class Case:
    """Attributes:
    settings: Those that every other is tried beside.
    rivals: Settings that bring in every rival.
    others: For a setting whose other value cannot be made up, such as a label, that value.
    needs: For a setting that acts only beside others, or only with a "bootstrap", those.
    shown: Settings that claim only to appear in the answer.
    """

    kind: type
    table: object
    settings: dict
    rivals: dict = field(default_factory=dict)
    others: dict = field(default_factory=dict)
    needs: dict = field(default_factory=dict)
    shown: tuple = ()
    slow: bool = False


TRIALS = ROOT / "tests" / "cases" / "core" / "trials.csv"


def two_prey_in_two_groups():
    rng = np.random.default_rng(1)
    prey, predators = rng.choice([4, 8, 16, 32, 64], (2, 60)), rng.integers(1, 4, 60)
    eaten = rng.poisson(predators * 0.5 * prey / (1 + 0.05 * prey.sum(axis=0)))
    columns = {"prey_1": prey[0], "prey_2": prey[1], "eaten_1": eaten[0], "eaten_2": eaten[1]}
    return pd.DataFrame(columns | {"predators": predators, "group": ["adult", "young"] * 30})


FIELD = {"growth_rate": 0.3, "carrying_capacity": 200, "field_predators": 1.0, "current_density": 12}
GATHERING = {"aggregation_exponent": 0.2, "aggregation_saturation": 0.5, "reference_density": 20}
OF_MATING = {"season_start": "04-01", "males_se": 40, "females_se": 40, "litter_rate": 0.99999}
OF_FEAR = {"control": "breeding mantid", "non_breeding": "breeding mantid", "breeding": "non-breeding mantid"}


def a_managed_herd():
    herd = pd.read_csv(EXAMPLES / "counts_simulated.csv", comment="#").dropna().reset_index(drop=True)
    limits = {"lower": herd["count"] - 2 * herd["se"], "upper": herd["count"] + 2 * herd["se"]}
    return herd.drop(columns="se").assign(**limits, snow=np.resize([3, 9, 4, 1, 7], len(herd)), rain=herd.index % 3)


OF_COUNTS = {
    "covariate": ("snow", "rain"),
    "at": ("snow=8",),
    "wandering": False,
    "confidence_level": 0.8,
    "observation_error": "estimated",
    "measure": "index",
}


def calf_surveys():
    rng = np.random.default_rng(1)
    rows = pd.MultiIndex.from_product([["Alder", "Birch"], range(2010, 2016), [3, 11]], names=["herd", "year", "month"])
    sizes, young = rng.integers(20, 200, len(rows)), rng.integers(4, 20, (3, len(rows)))
    counts = {"cows": 60, "calves": young[0] + sizes // 10, "unknown_adults": young[1], "yearlings": young[2]}
    others = {"snow": rng.random(len(rows)), "rain": rng.random(len(rows)), "crew": rng.choice(list("abc"), len(rows))}
    return rows.to_frame(index=False).assign(population_size=sizes, **counts, **others)


OF_RATES = {
    "died": ("shot",),
    "alive": ("lost",),
    "covariate": ("rain",),
    "random": ("crew",),
    "at": ("snow=0.9",),
    "focal_population": "Birch",
    "rate_name": "calving",
}


def ringed_birds():
    """Two colonies, seen in June and July of seven years. Nobody looked in 2004."""
    rng, tables = np.random.default_rng(1), []
    for seed, colony in enumerate(["Alder", "Birch"]):
        yearly = {"population_size": rng.integers(20, 200, 7), "snow": rng.random(7), "rain": rng.random(7)}
        rows = as_sightings(lives(seed, detection=[0.6, 0.6, 0.6, 1e-9, 0.6, 0.6, 0.6]), **yearly)
        dates = rows.pop("year").astype(str) + rng.choice(["-06-20", "-07-20"], len(rows))
        ages = np.where(rows["animal"].str[-1] < "3", "chick", "adult")
        tables.append(rows.assign(colony=colony, date=dates, age=ages, animal=colony + rows["animal"]))
    return pd.concat(tables)


OF_RESIGHTINGS = {
    **dict.fromkeys(("covariate", "young_covariate", "detection_covariate"), ("rain",)),
    **{"first_year": 1990, "no_search": ("none",), "young": ("adult",), "period": ("flood=2002",), "year_start": 7},
    **{"small_size": 30, "large_size": 90, "current_size": 55, "size_lag": 1, "shape": "hump"},
}
CASES = {
    "counts": Case(
        allee.Counts,
        a_managed_herd(),
        {"covariate": ("snow",), "runs": 10, "horizon": 20},
        rivals={"compare_growth": True},
        others=OF_COUNTS | {"hindcast": 5, "release_years": 4, "runs": 20, "pooling": "partial", "start": "estimated"},
        needs={"release_years": {"released": 5}, "generation_time": {"bootstrap": 60}},
        slow=True,
    ),
    "vital-rate": Case(
        allee.VitalRate,
        calf_surveys(),
        {"covariate": ("snow",), "shape": "log", "target": 0.3},
        others=OF_RATES | {"small_size": 30, "large_size": 90, "current_size": 55, "year_start": 1, "size_lag": 1},
        shown=("rate_name",),
    ),
    "recapture": Case(
        allee.Recapture,
        ringed_birds(),
        {"covariate": ("snow",), "shape": "log", "target": 0.6, "no_search": ("2004",), "constant": True},
        others=OF_RATES | OF_RESIGHTINGS,
        shown=("rate_name",),
        slow=True,
    ),
    "stock-recruit": Case(
        allee.StockRecruit,
        EXAMPLES / "stock_simulated.csv",
        {},
        rivals={"lag": 0},
        others={"curve": "beverton-holt", "autocorrelation": False, "lag": 2, "family": "negative-binomial"},
    ),
    "mating": Case(
        allee.Mating,
        EXAMPLES / "lancaster_sound.csv",
        LANCASTER,
        rivals={"compare_variants": True, "males_se": 50},
        others=OF_MATING,
        shown=("litter_rate",),
        slow=True,
    ),
    "harvest": Case(
        allee.Harvest,
        EXAMPLES / "lancaster_sound.csv",
        allee.Harvest.example_settings() | {"quota": 240},  # so that the ceiling hides nothing
        others=OF_MATING | {"borrowed_from": "elsewhere", "risk_tolerance": 0.5},
        needs={"risk_tolerance": {"bootstrap": 60}, "ceiling": {"quota": 10}},
        slow=True,
    ),
    "group-size": Case(
        allee.GroupSize,
        EXAMPLES / "caribou_simulated.csv",
        {"recruitment": 0.2, "other_mortality": 0.1, "numerical_response": "linear"},
        rivals={"compare_shapes": True, "compare_families": True},
        others={"current_size": 77, "reference_size": 222},
    ),
    "group-size, bare": Case(
        allee.GroupSize,
        EXAMPLES / "caribou_simulated.csv",
        {"primary_prey": (0,)},
        others={"current_size": 77, "reference_size": 222},
    ),
    "functional-response": Case(
        allee.FunctionalResponse,
        two_prey_in_two_groups(),
        {"depleted": False, "compare_responses": "none", **FIELD, **GATHERING},
        others={"focal_group": "young", "focal_prey": 2, "prey_densities": (9, 30), "quasi_extinction": 30},
        needs={"released": {"current_density": 0.1, "field_predators": 0.1}},
        slow=True,
    ),
    "functional-response, bare": Case(
        allee.FunctionalResponse,
        TRIALS,
        {"depleted": True, "compare_responses": "none"},
        rivals={"compare_responses": "all", "overdispersion": True},
        others={"focal_group": "young", "focal_prey": 2, "prey_densities": (9,)},
    ),
    "aggregative-response": Case(
        allee.AggregativeResponse, EXAMPLES / "crab_counts_simulated.csv", {}, rivals={"compare_responses": True}
    ),
    "fear": Case(
        allee.Fear,
        EXAMPLES / "fear_simulated.csv",
        {"runs": 200, "grid_size": 2, "target": 0.2},
        rivals={"compare_shapes": True, "variance": "by-density"},
        others=OF_FEAR | {"densities": (8, 40), "grid_draws": 40},
        needs={"grid_draws": {"bootstrap": 60}},
        slow=True,
    ),
    "fear, of counts": Case(
        allee.Fear,
        pd.read_csv(EXAMPLES / "fear_simulated.csv", comment="#").filter(regex="treatment|density|females|offspring$"),
        {"runs": 200, "grid_size": 2, "family": "negative-binomial"},
        others=OF_FEAR | {"densities": (8, 40), "grid_draws": 40},
        needs={"grid_draws": {"bootstrap": 60}},
        slow=True,
    ),
}
MARKS = {name: [pytest.mark.slow] if case.slow else [] for name, case in CASES.items()}
SETTINGS = [pytest.param(n, s, marks=MARKS[n]) for n, case in CASES.items() for s in settings_of(case.kind)]
WITH_RIVALS = [pytest.param(name, marks=MARKS[name]) for name, case in CASES.items() if case.rivals]


def fitted(case, settings, **stated):
    settings = case.settings | settings
    bootstrap = settings.pop("bootstrap", 0)
    return allee.fit(case.kind(**settings), case.table, method="mle", bootstrap=bootstrap, seed=1, **stated)


@cache
def usual(name, needs=(), with_rivals=False):
    return fitted(CASES[name], CASES[name].rivals if with_rivals else dict(needs))


def other_value(entry, now, rng):
    """A legal value that is not the present one."""
    if get_origin(entry.kind) is Literal:
        return str(rng.choice([choice for choice in get_args(entry.kind) if choice != now]))
    if entry.kind is bool:
        return not now
    if get_origin(entry.kind) is tuple:
        return tuple(other_value(replace(entry, kind=get_args(entry.kind)[0]), item, rng) for item in now)
    if isinstance(now, str):
        now = float(now.partition("±")[0])
    lower, upper = entry.bounds
    if not now:
        return rng.uniform(0.3, 0.6) * min(upper, 20)
    value = now * rng.uniform(0.6, 0.8)
    value = value if value > lower + 1e-9 else min(now * rng.uniform(1.5, 2), upper)
    return round(value) if entry.kind is int else value


def numbers(result):
    return {name: f"{found.estimate:.9g}" for name, found in result.estimates["mle"].items()}


def fitting(fit):
    """What a structural setting claims to change."""
    further = [*fit.rivals, *fit.findings.tables]
    return fit.mle.loglik, fit.likelihood.names, fit.mle.values.tolist(), further, numbers(fit)


def answer(fit):
    """What any other setting does."""
    tables = {title: frame.to_csv() for title, frame in fit.findings.tables.items()}
    arrays = {name: values.tobytes() for name, values in fit.findings.arrays.items()}
    return numbers(fit), tables, arrays, fit.model.objective(fit.data)


@pytest.mark.parametrize(("name", "setting"), SETTINGS)
def test_a_setting_changes_what_it_claims_to_or_the_user_is_told(name, setting):
    case, entry = CASES[name], settings_of(CASES[name].kind)[setting]
    needs, rng = case.needs.get(setting, {}), np.random.default_rng(zlib.crc32(f"{name} {setting}".encode()))
    before = usual(name, tuple(needs.items()))
    value = case.others[setting] if setting in case.others else other_value(entry, getattr(before.model, setting), rng)
    names = entry.flag, str(value)
    try:
        after = fitted(case, needs | {setting: value})
    except allee.InputError as error:
        assert any(name in error.text for name in (*names, setting, "--")), "the refusal must name an option"
        return
    if setting in case.shown:
        assert story_of(after).answer != story_of(before).answer
        return
    facet = fitting if entry.structural else answer
    told = [note for note in after.doubts if note not in before.doubts and any(x in note.text for x in names)]
    assert facet(after) != facet(before) or told, f"{entry.flag} {value} changed nothing"
    if entry.structural:
        with pytest.raises(allee.InputError, match="shapes the fit"):
            before.predict(**{setting: value})
    elif fitting(after)[:3] == fitting(before)[:3]:
        assert numbers(before.predict(**{setting: value})).items() <= numbers(after).items()


def assert_binds(fit, rivals, notes, parameter, is_obeyed):
    """Each rival obeys, or a warning names both it and the parameter."""
    for label in fit.model.rival_models(fit.data):
        if label in rivals:
            assert is_obeyed(rivals[label]), label
        else:
            assert any(label in note.text and parameter in note.text and "left out" in note.text for note in notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_RIVALS)
def test_a_held_value_binds_every_rival_and_every_refit_for_a_test(name, monkeypatch):
    free, refits, maximise = usual(name, with_rivals=True), [], Context.maximise
    monkeypatch.setattr(Context, "maximise", lambda *a, **k: refits.append(maximise(*a, **k)) or refits[-1])
    bases = {parameter.name.partition("[")[0]: i for i, parameter in enumerate(free.parameters)}
    for i in bases.values():
        parameter, estimate = free.parameters[i].name, free.mle.values[i]
        value = 0.9 * estimate if abs(estimate) > 1e-6 else 0.1
        refits.clear()
        fit = fitted(CASES[name], CASES[name].rivals, fixed={parameter: value})

        def is_obeyed(one, parameter=parameter, value=value):
            return one.draws("mle")[parameter][0] == value

        assert is_obeyed(fit) and fit.estimates["mle"][parameter].role == "fixed"
        assert_binds(fit, fit.rivals, fit.notes, parameter, is_obeyed)
        assert all(refit.values.get(parameter, value) == value for refit in refits), parameter


@pytest.mark.parametrize("name", WITH_RIVALS)
def test_a_prior_binds_every_rival_or_is_said_to_do_nothing(name):
    free = usual(name, with_rivals=True)
    for parameter in free.parameters:
        low, high = parameter.distribution.quantile([0.3, 0.6])
        prior = f"Uniform({low:.6g}, {high:.6g})"
        stated = replace(free, overrides=replace(free.overrides, priors={parameter.name: prior}))
        rivals, notes = rivals_of(replace(stated, options=replace(free.options, method="both")))

        def is_obeyed(rival, parameter=parameter, ends=(low, high)):
            model, overrides = rival
            found = Likelihood.of(model, model.prepare(free.table), overrides.priors).parameters
            own = next(each for each in found if each.name == parameter.name)
            return own.fixed is None and own.distribution.support == pytest.approx(ends, rel=1e-5)

        assert is_obeyed((free.model, stated.overrides))
        assert_binds(free, rivals, notes, parameter.name, is_obeyed)
        idle = [note for note in rivals_of(stated)[1] if "uses no priors" in note.text and parameter.name in note.text]
        assert bool(idle) == (parameter.fixed is None)
