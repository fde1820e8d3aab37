"""The fitted cost of fear beside the ratio of plain means."""

import numpy as np
import pandas as pd
import pytest
from readable import assert_readable
from support import shared

MEANS = {"control": lambda d: 24 - 0.09 * d, "hawk": lambda d: 14 - 0.03 * d}


def test_the_real_flies_agree_with_the_means_of_their_vials(quick):
    columns = {"treatment": "Wasp", "density": "Sp1_Dens", "fecundity": "PerFemale"}
    path = shared("drosophila_parasitoid.csv")
    fit = quick(path, {"columns": columns, "where": ["Sp1=SIM", "Temp=Hot"]}, control="Safe")
    means = pd.read_csv(path).query("Sp1 == 'SIM' and Temp == 'Hot'").groupby(["Wasp", "Sp1_Dens"])["PerFemale"].mean()
    for check, density in zip(fit.raw_checks, (1, 15), strict=True):
        assert check.raw == pytest.approx(means["Para", density] / means["Safe", density])
        assert check.fitted == fit.estimates["mle"][f"fecundity_ratio[Para, {density}]"].estimate and check.agrees


def test_a_fit_that_is_held_to_no_cost_disagrees_with_the_vials(quick, experiment):
    table = experiment(MEANS, seed=1)
    assert [check.agrees for check in quick(table).raw_checks] == [True, True]
    held = quick(table, {"fixed": {"treatment": 0, "interaction": 0}})
    assert held.raw_checks[0].agrees is False and held.raw_checks[0].fitted == 1
    assert held.doubts[0].code == "fit.raw_numbers_disagree"


def test_vials_at_scattered_densities_are_compared_where_they_stand(quick, experiment):
    fit = quick(experiment(MEANS, seed=1, vials=2, densities=np.geomspace(4, 160, 30).round(1)))
    assert [check.agrees for check in fit.raw_checks] == [True, True]
    assert "at densities of 4 to " in fit.raw_checks[0].label


def test_no_cost_is_quoted_at_a_density_that_a_treatment_never_had(quick, experiment):
    table = experiment(MEANS, seed=1).query("treatment == 'control' or density > 4")
    fit = quick(table)
    story = assert_readable(fit).story
    [shown] = story.tables.values()
    assert shown["At density 4"].tolist() == ["not tried"] and "%" in shown["At density 160"][0]
    assert fit.figures()["ratios"].axes[0].lines[0].get_xdata().min() == 16 and len(fit.raw_checks) == 1


def test_advice_says_that_it_takes_fear_to_go_on(quick, experiment):
    fit = quick(experiment(MEANS, seed=1), {"bootstrap": 100}, target=0.05, carrying_capacity=60)
    assert assert_readable(fit).story.premise == "This assumes habitat for 60, and fear continuing as tested."
