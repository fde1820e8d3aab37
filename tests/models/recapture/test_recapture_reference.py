"""The dippers of Lebreton et al. (1992) and the woodchat shrikes of Schaub & Kéry (2022), as their files stand."""

import pytest
from marking import codes, estimate, quick
from readable import assert_readable
from support import cli, shared

import allee

IDLE = ["1973", "1978-81", "1984-88"]


def by_command(name, *options):
    ran = cli("fit", "recapture", shared(name), *options, "--constant", "--method", "mle", "--bootstrap", 0, "--json")
    found = ran.json["mle"]
    return {name: each["estimate"] for name, each in found["estimates"].items()}, found["loglik"]


def test_dippers_with_constant_rates():
    estimates, loglik = by_command("dipper.inp")
    assert [estimates["survival"], estimates["detection"]] == pytest.approx([0.56024, 0.90258], abs=1e-5)
    assert loglik == pytest.approx(-333.4188, abs=1e-4)


def test_dippers_in_the_floods():
    estimates, loglik = by_command("dipper.inp", "--first-year", 1981, "--period", "flood=1982,1983")
    found = [estimates[name] for name in ("survival[flood=yes]", "yearly_rate[1983]", "survival", "detection")]
    assert found == pytest.approx([0.46883, 0.46883, 0.60710, 0.89979], abs=1e-5)
    assert loglik == pytest.approx(-330.0514, abs=1e-4)


def test_woodchats_of_two_ages():
    idle = [word for years in IDLE for word in ("--no-search", years)]
    estimates, loglik = by_command("woodchat_histories.csv", "--first-year", 1964, *idle)
    found = [estimates[name] for name in ("young_survival", "survival", "young_detection", "detection")]
    assert found == pytest.approx([0.05310, 0.38354, 0.12312, 0.48247], abs=1e-5)
    assert loglik == pytest.approx(-153.9087, abs=1e-4)


def test_the_woodchats_idle_years_are_asked_about_and_matter():
    with pytest.raises(allee.InputError, match=r"Was there a search.*1973-1974,1978-1981,1984-1988"):
        quick(shared("woodchat_histories.csv"), first_year=1964, constant=True)
    ignored = quick(shared("woodchat_histories.csv"), constant=True, no_search="none")
    assert estimate(ignored, "young_survival") == pytest.approx(0.0361, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings", "survival"),
    [("dipper.inp", {}, 0.56), ("woodchat_histories.csv", {"first_year": 1964, "no_search": IDLE}, 0.38)],
)
def test_the_defaults(name, settings, survival):
    fit = allee.fit(allee.Recapture(**settings), shared(name), seed=1)
    assert fit.is_reliable("mle") and fit.is_reliable("posterior")
    for estimates in fit.estimates.values():
        assert estimates["survival"].estimate == pytest.approx(survival, abs=0.04)
    assert all(check.agrees for check in fit.raw_checks) and not codes(fit) & {"recapture.transients", "fit.misfit"}
    assert_readable(fit)


def test_the_floods_from_a_second_table(tmp_path):
    rows = [f"{year},{'yes' if year in (1982, 1983) else 'no'}" for year in range(1981, 1987)]
    (tmp_path / "floods.csv").write_text("\n".join(["year,flood", *rows]))
    joined = ("--join", tmp_path / "floods.csv", "--covariate", "flood")
    estimates, loglik = by_command("dipper.inp", "--first-year", 1981, *joined)
    assert [estimates["survival[flood=yes]"], loglik] == pytest.approx([0.46883, -330.0514], abs=1e-4)
