"""Saved fits."""

import errno
import os
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray as xr
from support import cli
from toys import Line, points

import allee
from allee.inference.stack import quiet_imports
from allee.models import catalogue
from allee.reports.story import story_of


@pytest.fixture
def saved(lancaster, tmp_path):
    return lancaster.save(tmp_path / "bears.nc")


def test_a_fit_comes_back_whole_and_predicts_without_refitting(lancaster, saved, monkeypatch):
    monkeypatch.setattr("allee.inference.mle.search.Search.maximise", None)
    monkeypatch.setattr("allee.inference.posterior.nuts.Sampler", None)
    loaded = allee.load(saved)
    assert loaded.to_dict() == lancaster.to_dict() and loaded.model == lancaster.model
    assert (loaded.parameters, loaded.options, loaded.versions) == (
        lancaster.parameters,
        lancaster.options,
        lancaster.versions,
    )
    assert loaded.table.frame.equals(lancaster.table.frame) and loaded.datatree.identical(lancaster.datatree)
    assert loaded.predict(males=163, females=150).to_dict() == lancaster.predict(males=163, females=150).to_dict()
    assert allee.load(loaded.save(saved)).to_dict() == lancaster.to_dict()


def test_the_file_is_plain_netcdf(lancaster, saved):
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        assert (tree.attrs["format_version"], tree.attrs["seed"]) == (4, 1) and "pymc" in tree.attrs["versions"]
        assert (
            tree.posterior["pair_duration"].to_numpy().ravel().tolist() == lancaster.draws()["pair_duration"].tolist()
        )
        assert tree.sample_stats["diverging"].dtype == bool


def test_a_newer_format_says_to_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(allee.FitFileError, match=r"bears\.nc.*version 99.*Upgrade"):
        allee.load(saved)


@pytest.mark.parametrize("damage", ["empty", "half", "text", "one draw", "the record"])
def test_a_damaged_file_gets_a_clear_message(lancaster, saved, damage):
    content = saved.read_bytes()
    draw = lancaster.bootstrap.values[7, 0].tobytes()
    saved.write_bytes(
        {
            "empty": b"",
            "half": content[: len(content) // 2],
            "text": b"date,pairs\n",
            "one draw": content.replace(draw, np.float64(3).tobytes()),
            "the record": content.replace(b'"males": 489', b'"males": 389'),
        }[damage]
    )
    ran = cli("predict", saved)
    assert ran.status == 2 and "bears.nc" in ran.err and "damaged" in ran.err


@pytest.mark.parametrize("reader", ["xarray", "arviz", "h5py"])
def test_a_fit_opens_while_another_library_has_it_open(lancaster, saved, reader):
    with quiet_imports():
        import arviz

    opened = {"xarray": xr.open_datatree, "arviz": arviz.from_netcdf, "h5py": h5py.File}[reader](saved)
    try:
        assert opened["posterior"]["pair_duration"].shape == (4, 1000)
        assert allee.load(saved).to_dict() == lancaster.to_dict()
        assert allee.load(lancaster.save(saved)).to_dict() == lancaster.to_dict()
    finally:
        opened.close()


def test_another_netcdf_file_is_told_apart(tmp_path):
    xr.Dataset({"a": ("x", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(allee.FitFileError, match="not a fit"):
        allee.load(tmp_path / "other.nc")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), allee.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_full_disk_or_an_interruption_leaves_the_earlier_file(lancaster, saved, monkeypatch, fault, raised):
    def fail(_):
        raise fault

    saved.write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        lancaster.save(saved)
    assert saved.read_bytes() == b"earlier" and list(saved.parent.iterdir()) == [saved]


def test_a_users_model_must_be_defined_before_its_fit_is_loaded(tmp_path, monkeypatch):
    path = allee.fit(Line(at=2), points(), method="mle", bootstrap=0).save(tmp_path / "line.nc")
    assert allee.load(path).model == Line(at=2)
    monkeypatch.delitem(catalogue._defined, "test-line")
    with pytest.raises(allee.FitFileError, match="import its class"):
        allee.load(path)


def test_a_fit_from_before_a_quantity_existed_gains_it_and_keeps_the_rest(lancaster, tmp_path):
    def without(results):
        return {key: {n: v for n, v in found.items() if n != "males_needed"} for key, found in results.items()}

    estimates = without(lancaster.estimates)
    estimates["posterior"]["mating_success"] = replace(estimates["posterior"]["mating_success"], estimate=0.5)
    versions = {**lancaster.versions, "code": "earlier"}
    old = replace(lancaster, estimates=estimates, derived=without(lancaster.derived), versions=versions)
    loaded = allee.load(old.save(tmp_path / "old.nc"))
    for method in ("mle", "posterior"):
        assert loaded.estimates[method]["males_needed"].upper == lancaster.estimates[method]["males_needed"].upper
    assert loaded.estimates["posterior"]["mating_success"].estimate == 0.5 and story_of(loaded).answer
