"""A user's own model reads labels as they are, and each mistake in it gets one message that names the method."""

import math
import pickle
from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats
from support import EXAMPLES, assert_gradient
from toys import Line, Rate, points

import allee
from allee.models.findings import Findings, Note, Workbench
from allee.models.kernels import compiled

PLOTS = pd.DataFrame({"site": ["wood", "bog", "wood", "bog", "heath", "heath", "wood"], "n": [3, 9, 5, 7, 1, 2, 4]})
COUNTS = pd.DataFrame({"n": [3, 5, 1, 4, 2, 6, 3, 2, 4, 4, 7, 1]})


class BySite(allee.Model):
    name = "test-by-site"

    def layouts(self):
        return [allee.Layout("plots", (allee.Column("site", "label"), allee.Column("n", "count")))]

    def parameters(self, data):
        return [allee.Parameter(f"rate[{site}]", "", "positive", "Gamma(2, 0.5)") for site in data.labels["site"]]

    def rates(self, values, data):
        return np.array([values[f"rate[{site}]"] for site in data["site"]])

    def log_likelihood(self, values, data):
        return stats.poisson.logpmf(data["n"], self.rates(values, data))

    def simulate(self, values, data, rng):
        return {"n": rng.poisson(self.rates(values, data))}


@compiled
def by_site(theta, free, rows, constants, pointwise, gradient):
    for i in range(len(rows)):
        n, site = rows[i, 0], int(rows[i, 1])
        pointwise[i] = n * math.log(theta[site]) - theta[site] - math.lgamma(n + 1)
        gradient[site] += n / theta[site] - 1


class CompiledBySite(BySite):
    name = "test-compiled-by-site"

    def kernel(self):
        return by_site


@pytest.mark.parametrize("model", [BySite(), CompiledBySite()])
def test_a_column_of_labels_needs_no_prepare(model):
    fit = allee.fit(model, PLOTS, method="mle", bootstrap=5, resampling="resample")
    assert fit.likelihood.values(fit.mle.values) == approx({"rate[bog]": 8, "rate[heath]": 1.5, "rate[wood]": 4}, 1e-5)
    assert (fit.data["site"] == "bog").tolist() == (PLOTS.site == "bog").tolist()
    assert pickle.loads(pickle.dumps(fit.likelihood)).pointwise(fit.mle.values).sum() == approx(fit.mle.loglik)


@pytest.mark.slow
def test_labels_are_sampled_saved_and_reported(tmp_path):
    fit = allee.fit(CompiledBySite(), PLOTS, method="bayes")
    assert fit.draws()["rate[bog]"].mean() == approx((2 + 16) / (0.5 + 2), rel=0.03)
    assert allee.load(fit.save(tmp_path / "fit.nc")).to_dict() == fit.to_dict()
    with xr.open_datatree(tmp_path / "fit.nc") as tree:
        assert tree["constant_data"]["site"].to_numpy().tolist() == PLOTS.site.tolist()


def test_a_label_can_be_the_response_and_a_date_is_in_days():
    class Fate(allee.Model):
        name = "test-fate"

        def layouts(self):
            return [allee.Layout("nests", (allee.Column("fate", "label"), allee.Column("found", "date")))]

        def parameters(self, data):
            return [allee.Parameter("success", "", "proportion", "Beta(1, 1)")]

        def log_likelihood(self, values, data):
            return np.log(np.where(data["fate"] == "fledged", values["success"], 1 - values["success"]))

        def simulate(self, values, data, rng):
            return {"fate": np.where(rng.random(len(data)) < values["success"], "fledged", "lost")}

    nests = pd.DataFrame({"fate": ["lost", "fledged", "fledged", "fledged"] * 10, "found": "1971-01-02"})
    fit = allee.fit(Fate(), nests, method="mle", bootstrap=30)
    assert fit.mle.values[0] == approx(0.75) and fit.bootstrap.values.mean() == approx(0.75, abs=0.05)
    assert set(fit.data["found"]) == {366}


def overriding(base, **methods):
    return type("Mine", (base,), {"__module__": __name__, **methods})()


def use_in_every_way(model):
    fit = allee.fit(model, points(), method="mle", bootstrap=60)
    model.resample(fit.data, np.random.default_rng(1))
    model.variant_name(), model.observed(fit.data), model.is_uncertain()
    fit.decide()
    allee.plan(fit, effort=[10], datasets=10, bootstrap=20)


HOOKS = [
    *("layouts", "prepare", "parameters", "kernel", "log_likelihood", "simulate", "starts", "parts", "why_no_mle"),
    *("bootstrap_defaults", "bootstrap_values", "resample", "discrepancies", "companions", "variant_name", "examine"),
    *("derive", "cautions", "observed", "objective", "levers", "outcome", "headlines", "effort"),
    *("designs", "rival_models", "forms", "draws_to_weigh", "raw_figures"),
]


@pytest.mark.parametrize("hook", HOOKS)
def test_a_method_that_raises_or_gives_nonsense_is_named(hook):
    with pytest.raises(allee.InputError, match=rf"Mine\.{hook}\(\) raised KeyError on line \d+ of test_own") as caught:
        use_in_every_way(overriding(Line, **{hook: lambda *_: {}["typo"]}))
    assert isinstance(caught.value.__cause__, KeyError)
    with pytest.raises(allee.InputError, match=rf"Mine\.{hook}\(\)"):
        use_in_every_way(overriding(Line, **{hook: lambda *_: 3.5}))


def rate(support="positive", prior="Gamma(2, 0.5)"):
    return allee.Parameter("rate", "", support, prior)


@pytest.mark.parametrize("bootstrap", [0, 100])
@pytest.mark.parametrize(
    ("hook", "method", "message"),
    [
        ("simulate", lambda s, v, d, r: {"n": np.full(len(d), np.nan)}, r"impossible under Mine\.log_lik.* n = nan"),
        ("simulate", lambda s, v, d, r: {"n": np.full(len(d), -1.0)}, r"impossible under Mine\.log_lik.* n = -1"),
        ("simulate", lambda s, v, d, r: {"n": r.poisson(v["rate"])}, "each of the 12 rows, but gave one value"),
        ("simulate", lambda s, v, d, r: r.poisson(v["rate"], len(d)), "a dictionary"),
        ("simulate", lambda s, v, d: {}, "takes 3 positional arguments"),
        ("log_likelihood", lambda s, v, d: stats.poisson.logpmf(d["n"], v["rate"]).sum(), "Leave out the sum"),
        ("log_likelihood", lambda s, v, d: None, "lack a `return`"),
        ("log_likelihood", lambda s, v, d: d["count"], "no column 'count'. They have: n"),
        ("log_likelihood", lambda s, v, d: np.log(-v["rate"] * d["n"]), "NaN or .inf at every value tried"),
        ("parameters", lambda s, d: [], "at least one"),
        ("parameters", lambda s, d: [rate(), rate()], "'rate' 2 times"),
        ("parameters", lambda s, d: [rate(support="positve")], "support 'positve'"),
        ("parameters", lambda s, d: [rate(prior="Gama(2, 1)")], "Did you mean 'Gamma'"),
        ("derive", lambda s, draws, d: {"mean": allee.Quantity(draws["rate"].mean())}, "one value for each draw"),
    ],
)
def test_a_mistake_that_raises_nothing_by_itself_is_named(hook, method, message, bootstrap):
    with pytest.raises(allee.InputError, match=rf"Mine\.{hook}\(\).*{message}"):
        allee.fit(overriding(Rate, **{hook: method}), COUNTS, method="mle", bootstrap=bootstrap)


def test_a_models_own_refusal_and_a_missing_method_read_plainly():
    def prepare(self, table):
        raise allee.InputError("Give ten plots or more.")

    with pytest.raises(allee.InputError, match=r"^Give ten plots or more\.$"):
        allee.fit(overriding(Rate, prepare=prepare), COUNTS)
    with pytest.raises(allee.InputError, match=r"Mine must define layouts\(\)"):
        allee.fit(overriding(allee.Model), COUNTS)


@numba.njit(nogil=True)
def raising(theta, free, rows, constants, pointwise, gradient):
    if theta[0] > 4.5:
        raise ValueError("too large")
    for i in range(len(rows)):
        pointwise[i] = rows[i, 0] * math.log(theta[0]) - theta[0] - math.lgamma(rows[i, 0] + 1)
        gradient[0] += rows[i, 0] / theta[0] - 1


def raising_in_python(self, values, data):
    if values["rate"] > 4.5:
        raise ValueError("too large")
    return Rate.log_likelihood(self, values, data)


@pytest.mark.parametrize("method", ["mle", "bayes"])
@pytest.mark.parametrize(("hook", "given"), [("kernel", lambda _: raising), ("log_likelihood", raising_in_python)])
def test_an_exception_far_into_the_search_or_the_sampling_gives_one_message(method, hook, given, capfd):
    model = overriding(Rate, parameters=lambda s, d: [rate(prior="LogNormal(1.1, 0.15)")], **{hook: given})
    with pytest.raises(allee.InputError, match=rf"Mine\.{hook}\(\).* raised ValueError .*too large"):
        allee.fit(model, COUNTS, method=method, draws=300)
    printed = capfd.readouterr().err
    assert "too large" not in printed and "panic" not in printed


def wrong_gradient(theta, free, rows, constants, pointwise, gradient):
    for i in range(len(rows)):
        pointwise[i] = rows[i, 0] * math.log(theta[0]) - theta[0]
        gradient[0] = rows[i, 0] / theta[0] - 1


def past_the_end(theta, free, rows, constants, pointwise, gradient):
    pointwise[0] = rows[0, 1]


def untyped(theta, free, rows, constants, pointwise, gradient):
    pointwise[0] = theta["rate"]


def returning(theta, free, rows, constants, pointwise, gradient):
    return -theta[0]


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (compiled(wrong_gradient), "wrong gradient"),
        (compiled(past_the_end), "reaches outside an array"),
        (compiled(untyped), "does not compile"),
        (compiled(returning), "returns a value"),
        (compiled(lambda theta, rows: None), "does not compile"),
        (wrong_gradient, "is not compiled"),
    ],
)
def test_a_mistake_in_a_kernel_is_named(kernel, message):
    with pytest.raises(allee.InputError, match=rf"Mine\.kernel\(\) gives {message}|Mine\.kernel\(\) .* {message}"):
        allee.fit(overriding(Rate, kernel=lambda _: kernel), COUNTS, method="mle", bootstrap=0)


def no_gradient(theta, free, rows, constants, pointwise, gradient):
    for i in range(len(rows)):
        pointwise[i] = rows[i, 0] * math.log(theta[0]) - theta[0] - math.lgamma(rows[i, 0] + 1)


def test_a_kernel_for_metropolis_needs_no_gradient_for_its_maximum():
    kernel = compiled(no_gradient)
    fit = allee.fit(overriding(Rate, sampler="metropolis", kernel=lambda _: kernel), COUNTS, method="mle", bootstrap=0)
    assert fit.reliable and fit.mle.values[0] == approx(3.5, rel=1e-5)
    assert fit.mle.standard_errors[0] == approx(math.sqrt(3.5 / 12), rel=1e-3)
    assert_gradient(fit.likelihood, [2.0])


class FirstRelease(Line):
    """It uses the names and the short cuts that the first release had."""

    name = "test-first-release"
    level: bool = allee.setting("Whether there is no slope.", default=False)

    def parameters(self, data):
        intercept, slope, sd = super().parameters(data)
        return [intercept, replace(slope, fixed=0.0) if self.level else slope, sd]

    def variant_name(self):
        return "level" if self.level else "sloping"

    def companions(self, data):
        return {} if self.level else {"level": replace(self, level=True)}

    def examine(self, bench: Workbench) -> Findings:
        gain = bench.maximise(self).loglik - bench.maximise(replace(self, level=True)).loglik
        note = Note("Few points were far out.", "warning", "mle", True)
        return Findings(verdicts={"slope": "supported" if gain > 2 else "cannot tell"}, notes=(note,))

    def discrepancies(self, values, data):
        off = float(np.abs(data["y"] - points()["y"].to_numpy()).sum())  # 0 for the real data alone
        return {"low misfit": off, "low spread": off, "high misfit": -off}


def test_a_model_written_for_the_first_release_works(tmp_path):
    fit = allee.fit(FirstRelease(), points(), method="mle", bootstrap=0)
    assert list(fit.companions) == list(fit.rivals) == ["level"]
    assert fit.comparison.table["model"].tolist() == ["sloping", "level"]
    assert fit.findings.verdicts == {"slope": "supported"} and Workbench is allee.FitContext
    assert "Few points were far out." in fit.warnings and not fit.can_advise
    assert fit.misfits == ("low spread", "high misfit")
    assert allee.load(fit.save(tmp_path / "fit.nc")).warnings == fit.warnings


def test_companions_of_a_bundled_model_can_be_overridden_with_super():
    class Fewer(allee.Mating):
        def companions(self, data):
            return dict(list(super().companions(data).items())[:1])

    settings = {"males": 489, "females": 451, "area": 238_862, "compare_variants": True}
    fit = allee.fit(Fewer(**settings), EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=0)
    usual = list(allee.Mating(**settings).companions(fit.data))
    assert len(usual) > 1 and list(fit.rivals) == usual[:1]


def test_why_no_mle_can_be_text():
    model = overriding(Rate, why_no_mle=lambda *_: "The plots are pooled.")
    with pytest.raises(allee.InputError, match=r"^The plots are pooled\. Use .*bayes"):
        allee.fit(model, COUNTS, method="mle")
    fit = allee.fit(model, COUNTS, draws=20)
    assert fit.sources == ["posterior"] and Note("The plots are pooled.", "info") in fit.notes


def figure_of_line():
    figure = Figure()
    figure.subplots().plot([0, 1], [1, 3])
    return figure


def chart(draw=figure_of_line):
    return allee.Chart("line", "It rises.", "A rising line.", draw)


def story(**changes):
    usual = {"question": "Does it rise?", "answer": ["It rises <steeply>."], "charts": lambda: [chart()]}
    return lambda self, fit: allee.Story(**usual | {"actions": {"at": lambda at: f"Move to {at:g}."}} | changes)


@pytest.fixture(scope="module")
def line():
    return allee.fit(Line(), points(), method="mle", bootstrap=200)


def test_a_story_gives_the_report_its_words_and_figures(line, tmp_path):
    fit = replace(line, model=overriding(Line, story=story()))
    page = fit.report(tmp_path / "page.html").read_text()
    assert "Does it rise?" in page and "It rises &lt;steeply&gt;." in page and "A rising line." in page
    assert f"Move to {fit.decide().actions[0].value:g}." in page
    assert fit.figures()["line"].axes[0].lines[0].get_ydata().tolist() == [1, 3]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda self, fit: {}["typo"], r"raised KeyError on line \d+ of test_own"),
        (lambda self, fit: None, "must give an allee.Story.*lack a `return`"),
        (lambda self: None, "takes 1 positional argument"),
        (story(answer="It rises."), "`answer` as a list"),
        (story(answer=[]), "at least one paragraph"),
        (story(key_figures=["hight"]), "unknown key figure 'hight'"),
        (story(charts=[chart()]), "`charts` as a function"),
        (story(charts=lambda: [figure_of_line]), "each an allee.Chart"),
        (story(charts=lambda: 1 / 0), r"raised ZeroDivisionError on line \d+"),
        (story(charts=lambda: [chart(lambda: 1 / 0)]), r"raised ZeroDivisionError on line \d+"),
        (story(charts=lambda: [chart(lambda: None)]), "a Figure from each `draw`"),
        (story(actions={"at": lambda at: at}), "text from each of its `actions`"),
        (story(recommend=lambda decision: decision.typo), "raised AttributeError"),
    ],
)
def test_a_mistake_in_a_story_is_named_and_writes_nothing(line, method, message, tmp_path):
    with pytest.raises(allee.InputError, match=rf"Mine\.story\(\).*{message}"):
        replace(line, model=overriding(Line, story=method)).report(tmp_path / "page.html")
    assert not list(tmp_path.iterdir())
