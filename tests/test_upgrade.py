"""pip leaves machine code behind when it upgrades a package. None of it may run."""

import io
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv

import pytest
from support import ROOT

FIRST_RELEASE = "98351dd"
CURVE = {"field_predators": 1, "aggregation_exponent": 1, "aggregation_saturation": 0, "reference_density": 10}
PREDICT = ("-m", "allee", "predict", "aggregative-response", "--json", *(f"--set={n}={v}" for n, v in CURVE.items()))


@pytest.mark.installed
def test_a_changed_line_in_a_kernel_takes_effect_after_each_upgrade(tmp_path):
    """The line is in `dynamics.py`, and the compiled function that calls it is in `aggregation.py`."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks the history back to the first release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(tmp_path / "first", filter="data")
    venv.create(tmp_path / "venv", symlinks=os.name != "nt")
    places = {"base": tmp_path / "venv", "platbase": tmp_path / "venv"}
    python, site = (sysconfig.get_path(name, "venv", places) for name in ("scripts", "purelib"))
    python = shutil.which("python", path=python)
    with open(f"{site}/libraries.pth", "w") as file:  # the libraries are borrowed, and only allee is installed
        file.write(sysconfig.get_path("purelib"))
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def upgrade(source):
        words = ("-m", "pip", "install", "--quiet", "--upgrade", "--no-deps", source)
        subprocess.run([python, *words], check=True, cwd=tmp_path)

    def built_with(power):
        source = tmp_path / f"power-{power}"
        for name in ("api", "data", "inference", "models", "reports"):
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, source)
        file = source / "models" / "systems" / "functional_response" / "dynamics.py"
        text = file.read_text(encoding="utf-8")
        assert text.count("relative**-exponent") == 1
        file.write_text(text.replace("relative**-exponent", f"relative ** (-{power} * exponent)"), encoding="utf-8")
        return source

    def ratios(at_once=1):
        options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE}
        programs = [subprocess.Popen([python, *PREDICT], **options) for _ in range(at_once)]
        return [json.loads(each.communicate()[0])["estimates"]["predator_ratio"]["estimate"] for each in programs]

    upgrade(tmp_path / "first")
    assert ratios() == pytest.approx([1e-2])
    for power in (2, 3):
        upgrade(built_with(power))
        assert list((tmp_path / "venv").rglob("aggregation.predators*.nbc")), "pip left nothing stale to avoid"
        assert ratios(at_once=2) + ratios() == pytest.approx([1e-2**power] * 3)
    assert len(list((tmp_path / "venv").rglob(f"aggregation.predators.{sys.implementation.cache_tag}*.kernel"))) == 1
