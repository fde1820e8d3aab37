"""What the tests share."""

import contextlib
import io
import json
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from allee.cli.main import main

ROOT = Path(__file__).parents[2]
EXAMPLES = Path(str(files("allee.data") / "examples"))


def shared(name):
    """Other people's data, read where it lies."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is other people's data, and is not beside this checkout in ../shared/data")
    return path


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))


def cli(*words):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return Ran(status, out.getvalue(), err.getvalue())


def assert_gradient(likelihood, theta, rtol=1e-5, step=1e-5):
    """A kernel's gradient against central differences of its own total."""
    theta = np.asarray(theta, dtype=float)
    total, gradient = likelihood.with_gradient(theta)
    assert np.isfinite(total)
    for i in np.flatnonzero(likelihood.free):
        size = abs(theta[i]) or 1.0
        nudge = np.eye(len(theta))[i] * step * size
        rise = likelihood.pointwise(theta + nudge).sum() - likelihood.pointwise(theta - nudge).sum()
        assert gradient[i] * size == pytest.approx(rise / (2 * step), rel=rtol, abs=rtol), likelihood.names[i]
