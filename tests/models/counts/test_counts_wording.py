"""What a manager is told, for the outcomes that the other tests do not reach."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable

import allee
from allee.models.systems.counts.forecast import RELEASE
from allee.reports.chapter import Chapter
from allee.reports.systems.counts.notes import NOTES
from allee.reports.wording.notes import for_manager

from .counted import CASES, by_mle, codes, series, simulated

EXACT = {"growth": "exponential", "observation_error": "none"}


def wobbling(start, trend, swing, years=30):
    return series(np.round(start * np.exp(trend * np.arange(years) + swing * np.resize([0, 1, 0, -1], years))))


@pytest.fixture(scope="module")
def rising():
    return by_mle(wobbling(20, 0.03, 0.2), 200, **EXACT)


def test_a_safe_population_is_told_to_release_none():
    chapter = assert_readable(by_mle(wobbling(200, 0.05, 0.05), 100, **EXACT))
    assert chapter.recommendation.startswith("Release no animals, and keep counting. The risk is within the 10%")


def test_a_release_into_a_rising_population_comes_with_its_reason(rising):
    advice = assert_readable(rising).recommendation
    assert advice.startswith("Release ") and re.search("(not fallen lately|be safe already), but", advice)


def test_a_release_that_another_seed_could_move_is_called_rough(rising):
    decision = rising.decide()
    for most, is_rough in ((42, False), (90, True)):
        tables = {**rising.findings.tables, RELEASE: pd.DataFrame({"fewest": [40], "most": [most]})}
        advice = Chapter(replace(rising, findings=replace(rising.findings, tables=tables)), decision).recommendation
        assert (f"Anything from 40 to {most}" in advice) == advice.startswith("Release about") == is_rough


def test_a_decline_that_no_release_can_stop_calls_for_its_cause():
    advice = assert_readable(by_mle(wobbling(900, -0.12, 0.05), 100, **EXACT)).recommendation
    assert advice.startswith("Find and tackle the cause of the decline. No release of up to 1,800 animals")


def test_removals_are_cut_before_animals_are_released():
    chapter = assert_readable(by_mle(wobbling(100, 0.04, 0.03), 100, **EXACT, removed=14))
    cut = next(action for action in chapter.decision.actions if action.lever.setting == "removed")
    assert chapter.recommendation.startswith(f"Cut removals to {cut.value:.0f} animals a year.")
    assert "in the stated scenario" in chapter.answer[0] and "the removal of 14 a year" in " ".join(chapter.answer)


def test_an_index_below_the_level_is_given_no_risk():
    chapter = assert_readable(
        by_mle(wobbling(60, 0.02, 0.1).assign(count=lambda rows: rows["count"] / 100), 100, **EXACT)
    )
    assert chapter.answer[0].startswith("No risk can be given") and chapter.recommendation.startswith("Choose a level")


def test_a_population_that_is_gone_is_not_given_a_release():
    chapter = assert_readable(by_mle(CASES / "died_out.csv", growth="exponential"))
    assert "appears to be gone" in chapter.answer[0] and "Release" not in chapter.recommendation


def test_no_advice_comes_from_a_few_years_or_an_unreliable_fit(rising):
    short = assert_readable(by_mle(wobbling(40, 0.03, 0.1, years=8), 100, **EXACT))
    broken = assert_readable(replace(rising, notes=(allee.Note.of("fit.search_unsettled", "failure", "mle"),)))
    assert "fewer than 20 years" in short.trust.cautions[0] and broken.answer[0].startswith("No answer")
    assert all(each.trust.tone == "bad" and "Release" not in each.recommendation for each in (short, broken))


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ([17, 18, 16, 15, 16, 13, 14, 12, 13, 11], "was never counted above 18 animals"),
        ([90, 71, 80, 55, 60, 41, 45, 30, 33, 19, 23, 17], "was small only after a decline"),
        ([19, 21, 25, 23, 28, 33, 30, 36, 44, 47], "was as low as 20 animals in only one year"),
        (30 * 1.1 ** np.arange(10), "follows a curve too exactly"),
    ],
)
def test_cannot_tell_gives_the_one_reason_that_applies(counts, reason):
    first, settling, *_ = assert_readable(by_mle(series(counts))).answer
    assert f"because the population {reason}" in first and settling.startswith("To settle whether")


def test_many_herds_get_a_ranked_table_and_one_caution_of_each_kind():
    herds = [simulated(n, 60, 12, rate=0.02 * (n - 7), capacity=np.inf).assign(population=f"H{n}") for n in range(14)]
    fit = by_mle(pd.concat(herds, ignore_index=True), **EXACT)
    chapter, notes = assert_readable(fit), [note for note in fit.notes if note.code == "counts.few_years"]
    assert len(notes) == 1 and len(codes(fit)["counts.few_years"]["populations"]) == 14
    risks = [fit.estimates["mle"][f"extinction_risk[{row[0]}]"].estimate for row in chapter.answer_tables[0].rows]
    assert len(risks) == 14 and np.diff(risks).max() < 0.03 < risks[0] - risks[-1]


def test_every_note_reads_for_one_population_and_for_several():
    values = dict.fromkeys(("header", "counts", "term", "value", "population", "role"), "x")
    values |= dict.fromkeys(("floor", "before", "years", "latest", "fewest", "limit", "tested", "size"), 5)
    for code, wording in NOTES.items():
        if isinstance(wording.says, str):
            for names in ([], ["North", "South"]):
                note = allee.Note.of(code, populations=names, confidence=0.9, error="Too few.", **values)
                assert for_manager(note).endswith(".") and ("`" not in for_manager(note)), code
                assert note.text.startswith("North and South: ") == (bool(names) and "{populations" in wording.says)
