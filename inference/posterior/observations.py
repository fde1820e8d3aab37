"""A model's likelihood and simulator as operations in a PyTensor graph."""

import hashlib
import secrets
import weakref
from pathlib import Path
from typing import Any

import numba
import numpy as np

from allee.inference.differences import central_differences, smallest_scales
from allee.inference.likelihood import Likelihood
from allee.inference.stack import quiet_imports, set_gradient
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream

with quiet_imports():
    import pytensor.tensor as pt
    from pytensor.gradient import grad_undefined
    from pytensor.graph import Apply, Op
    from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

_SOURCE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:16]  # keys PyTensor's cache of the code below
_by_handle: "weakref.WeakValueDictionary[int, Observations]" = weakref.WeakValueDictionary()


class Observations:
    """The observed responses of a likelihood, which are the columns that its model simulates.

    The methods take and give flat vectors, which is all that `Call` passes.

    A graph reaches it by `handle`, so compiled code holds nothing of the model, and cannot go stale.
    """

    def __init__(self, likelihood: Likelihood, estimate: Floats) -> None:
        simulated = likelihood.model.simulate(likelihood.values(estimate), likelihood.data, stream(0, "responses"))
        self.likelihood = likelihood
        self.responses = list(simulated)
        self.handle = secrets.randbits(62)
        _by_handle[self.handle] = self

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._reached = _by_handle.setdefault(self.handle, self)  # a copy keeps the original alive

    @property
    def values(self) -> Floats:
        """The observed responses, of shape (rows,) for one response, and otherwise (rows, responses)."""
        columns = [self.likelihood.data.numbers(name) for name in self.responses]
        return np.column_stack(columns) if len(columns) > 1 else np.array(columns[0])

    def pointwise(self, theta: Floats, values: Floats) -> Floats:
        """The log-likelihood of each row or cluster if the responses were `values`, with -inf in place of NaN."""
        found = self.likelihood.by_unit(theta, self._data(values))
        return np.where(found < np.inf, found, -np.inf)

    def gradient(self, theta: Floats, values: Floats, weights: Floats) -> Floats:
        """The gradient by `theta` of the weighted sum of `pointwise`.

        A kernel gives that of the plain sum alone, so unequal weights need finite differences.
        """
        likelihood = self.likelihood
        if (weights == weights[0]).all():
            loglik, gradient = likelihood.with_gradient(theta, self._data(values))
            return weights[0] * gradient if np.isfinite(loglik) else np.zeros(len(theta))
        scales = smallest_scales(likelihood.defaults)
        return central_differences(lambda at: weights * self.pointwise(at, values), theta, likelihood.free, scales)

    def simulate(self, theta: Floats, seed: Floats) -> Floats:
        """Simulated responses, or NaN if `theta` is too extreme to simulate from. The bits of `seed` are the seed."""
        try:
            with np.errstate(all="ignore"):
                data = self.likelihood.simulated(theta, np.random.default_rng(seed.view(np.uint64)))
        except (ValueError, OverflowError):
            return np.full(self.values.size, np.nan)
        return np.column_stack([data.numbers(name) for name in self.responses]).ravel()

    def _data(self, values: Floats) -> Dataset:
        """The data with these flat `values` as its responses."""
        columns = values.reshape(-1, len(self.responses)).T
        return self.likelihood.data.with_columns(dict(zip(self.responses, columns, strict=True)))


class Call(Op):
    """A PyTensor operation that calls a method of `Observations`. Its inputs are the handle and some vectors."""

    def __init__(self, observations: Observations, method: str) -> None:
        self.observations = observations  # so that it lives, and travels, with the graph
        self.method = method

    def __str__(self) -> str:
        return f"allee_{self.method}"

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, [pt.as_tensor(each) for each in inputs], [pt.dvector()])

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0] = _call(self.method, int(inputs[0]), inputs[1:])


def _call(method: str, handle: int, vectors: Any) -> Floats:
    """Call a method of the `Observations` that has this handle, on copies of the vectors."""
    return getattr(_by_handle[handle], method)(*(np.array(vector, dtype=float) for vector in vectors))


def _pull_back(op: Call, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
    """The gradient of a `Call`, for PyTensor. Only that of `pointwise` by its second input, `theta`, is defined."""
    gradients = [grad_undefined(op, i, each) for i, each in enumerate(inputs)]
    if op.method == "pointwise":
        gradients[1] = Call(op.observations, "gradient")(*inputs, cotangents[0])
    return gradients


set_gradient(Call, _pull_back)


@register_funcify_and_cache_key(Call)
def _in_numba(op: Call, **_: Any) -> tuple[Any, str]:
    """A `Call` for PyTensor's Numba backend: a function that steps out into Python, and its key in the cache."""
    method = op.method

    @numba_njit
    def call(handle: Any, *vectors: Any) -> Any:
        key = handle.item()
        with numba.objmode(result="float64[::1]"):
            result = _call(method, key, vectors)
        return result

    return call, f"allee_{method}_{_SOURCE}"
