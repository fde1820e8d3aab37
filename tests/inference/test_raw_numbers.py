"""A fit's main figures are held against plain arithmetic on its table, and a disagreement is said first."""

import math

import numpy as np
import pandas as pd
import pytest
from readable import texts
from toys import Rate

import allee
from allee.models.description.raw_figures import RawCheck
from allee.reports.chapter import Chapter
from allee.reports.page import document

PLOTS = pd.DataFrame({"n": [3, 5, 1, 4, 2, 6, 3, 2, 4, 4, 7, 1] * 3})


class Checked(Rate):
    name = "test-checked-rate"

    def raw_figures(self, table, data, draws, derived):
        counts = table.frame["n"]
        arithmetic = f"{counts.sum():g} in {len(counts)} plots"
        return [allee.RawFigure("mean count", counts.mean(), draws["rate"], arithmetic, "per plot")]


class Halved(Checked):
    """Its likelihood, simulator and predictive check agree with each other, and all are wrong."""

    name = "test-halved-rate"

    def prepare(self, table):
        return allee.Dataset.of({"n": table.frame["n"] // 2})


def page_of(fit):
    return [text for block in document([Chapter(fit)]).blocks for text in texts(block)]


@pytest.fixture(scope="module")
def halved():
    return allee.fit(Halved(), PLOTS, method="mle", bootstrap=200)


def test_a_right_fit_shows_both_figures_and_passes():
    fit = allee.fit(Checked(), PLOTS, method="mle", bootstrap=200)
    [check] = fit.to_dict()["raw_checks"]
    assert check["raw"] == 3.5 and check["fitted"] == pytest.approx(3.5, abs=0.1) and check["agrees"] is True
    assert "3.50 per plot (126 in 36 plots)" in page_of(fit) and Chapter(fit).trust.tone == "good"


def test_a_disagreement_comes_first_and_the_checks_have_not_passed(halved):
    assert halved.reliable and halved.doubts[0].code == "fit.raw_numbers_disagree"
    first, *rest = (text for block in Chapter(halved).short_answer for text in texts(block))
    assert first.startswith("The model disagrees with the table") and "3.50 per plot" in first
    assert "passed" not in " ".join(rest) and Chapter(halved).trust.tone == "bad"
    assert "NO" in page_of(halved)


def test_a_disagreement_follows_the_fit_into_predictions_and_files(halved, tmp_path):
    assert halved.predict().doubts[0].code == "fit.raw_numbers_disagree"
    opened = allee.load(halved.save(tmp_path / "fit.nc"))
    assert opened.raw_checks == halved.raw_checks and opened.doubts[0].leads


def test_one_estimate_with_no_stated_range_is_shown_and_not_judged():
    fit = allee.fit(Halved(), PLOTS, method="mle", bootstrap=0)
    assert fit.raw_checks[0].agrees is None and "Not judged" in page_of(fit)


@pytest.mark.parametrize(
    ("raw", "agrees_within", "agrees"),
    [(2.4, None, True), (2.8, None, False), (2.8, (0, 3), True), (0.1, (0.2, 3), False), (math.nan, (0, 3), None)],
)
def test_the_range_is_the_models_own_or_that_of_99_percent_of_the_draws(raw, agrees_within, agrees):
    draws = np.random.default_rng(1).standard_normal(20_000)
    assert RawCheck.of(allee.RawFigure("x", raw, draws, agrees_within=agrees_within)).agrees is agrees
