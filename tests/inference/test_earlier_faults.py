"""A fit of release 991391c opens whole, with a caution to refit if it has a fault that has been mended since.

That release wrote these files, with few draws, and they are never made again. The vital rates are of made-up tables.
`two_priors` is the polar bears with the wrong prior, from a cache in which two families shared a symbol.
"""

import pytest
from support import ROOT

import allee
from allee.inference.storage.netcdf import load_fit
from allee.reports.chapter import Chapter

FOLDER = ROOT / "tests" / "fixtures" / "mended" / "format-3"
FAULTS = {
    "one_prior": [],
    "two_priors": ["sampler"],
    "collars": [],
    "estimates": ["likelihood"],
    "cull": ["figures"],
    "ratio": ["figures"],
}


def faults(fit):
    return [note.values["fault"] for note in fit.notes if note.code == "fit.earlier_fault"]


@pytest.mark.parametrize("name", FAULTS)
def test_only_an_affected_fit_gets_the_caution_and_its_figures_stay(name):
    fit = allee.load(FOLDER / f"{name}.nc")
    assert faults(fit) == FAULTS[name]
    for quantity, saved in load_fit(FOLDER / f"{name}.nc").estimates["posterior"].items():
        assert fit.estimates["posterior"][quantity].to_dict() == saved.to_dict()
    assert any("should be refitted" in caution for caution in Chapter(fit).trust.cautions) == bool(FAULTS[name])


def test_the_caution_is_given_once_and_reaches_predictions(tmp_path):
    again = allee.load(allee.load(FOLDER / "estimates.nc").save(tmp_path / "again.nc"))
    assert faults(again) == faults(again.predict()) == ["likelihood"]
