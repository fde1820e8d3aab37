"""A model bound to its data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import ModelError
from allee.inference.differences import central_differences, forward_differences, smallest_scales
from allee.inference.own_kernel import checked_kernel
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.description.guards import is_own
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, customise
from allee.models.kernels import Kernel

_TRIES = 5
_SCREENED = 300
_LONG = 10_000


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`theta` is always every parameter, held ones included, on its natural scale and in the model's order.

    Attributes:
        parameters: With the user's priors and held values.
        defaults: As the model states them. The optimiser takes its scale from these, so no prior moves an MLE.
    """

    model: Model
    data: Dataset
    parameters: tuple[Parameter, ...]
    defaults: tuple[Parameter, ...]

    @classmethod
    def of(
        cls,
        model: Model,
        data: Dataset,
        priors: Mapping[str, str] | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> "Likelihood":
        defaults = tuple(model.parameters(data))
        if not defaults:
            raise ModelError(f"{type(model).__name__}.parameters() must give at least one allee.Parameter.")
        likelihood = cls(model, data, customise(defaults, priors or {}, fixed or {}), defaults)
        if is_own(type(model)):
            likelihood._check_is_a_number()
        return likelihood

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        return np.array([parameter.fixed is None for parameter in self.parameters])

    @cached_property
    def kernel(self) -> Kernel:
        kernel = self.model.kernel()
        if kernel is None:
            return _Differenced(self.model, self.data, self.defaults)
        return checked_kernel(kernel, self.model, self.defaults, self.data) if is_own(kernel) else kernel

    @cached_property
    def rough_kernel(self) -> Kernel:
        """For a model with no kernel, one that does half the work for a less exact gradient.

        Its steps are tiny, so a likelihood that is itself rough, as in single precision, keeps the usual one.
        """
        if not isinstance(self.kernel, _Differenced):
            return self.kernel
        rough, agree = replace(self.kernel, is_rough=True), []
        for level in (0.43, 0.52, 0.61):
            theta = self.held(np.array([parameter.distribution.quantile(level) for parameter in self.defaults]))
            (loglik, exact), found = self.with_gradient(theta), np.zeros(len(theta))
            if np.isfinite(loglik + exact.sum()):
                rough(theta, self.free, self.data.rows, self.data.constants, np.zeros(len(self.data)), found)
                agree.append(np.allclose(found, exact, rtol=1e-4, atol=1e-6))
        return rough if agree and all(agree) else self.kernel

    def __getstate__(self) -> dict[str, Any]:
        """The guard round a user's kernel belongs to one process."""
        return {name: value for name, value in vars(self).items() if name not in ("kernel", "rough_kernel")}

    @cached_property
    def parts(self) -> tuple["Part", ...]:
        """Those that can be fitted apart, if there are several."""
        datasets, position = self.model.parts(self.data), {name: i for i, name in enumerate(self.names)}
        found = []
        for data in datasets if len(datasets) > 1 else ():
            at = [position[parameter.name] for parameter in self.model.parameters(data)]
            parameters, defaults = (tuple(each[i] for i in at) for each in (self.parameters, self.defaults))
            found.append(Part(Likelihood(self.model, data, parameters, defaults), at))
        return tuple(found)

    @property
    def is_compiled(self) -> bool:
        return not isinstance(self.kernel, _Differenced)

    @property
    def is_mostly_python(self) -> bool:
        """Whether it holds the interpreter's lock for most of a call. NumPy lets go of that only for long arrays."""
        return not self.is_compiled and len(self.data) < _LONG

    def values(self, theta: Floats) -> dict[str, float]:
        return dict(zip(self.names, theta.tolist(), strict=True))

    def held(self, theta: Floats) -> Floats:
        """`theta`, of any leading shape, with the held parameters at their values."""
        return np.where(self.free, theta, [parameter.fixed or 0.0 for parameter in self.parameters])

    def pointwise(self, theta: Floats, data: Dataset | None = None) -> Floats:
        data = self.data if data is None else data
        pointwise = np.zeros(len(data))
        self.kernel(theta, np.zeros(len(theta), dtype=bool), data.rows, data.constants, pointwise, np.zeros(len(theta)))
        return pointwise

    def by_unit(self, theta: Floats, data: Dataset | None = None) -> Floats:
        """The log-likelihood of each cluster, or else of each row."""
        return np.add.reduceat(self.pointwise(theta, data), self.data.unit_starts)

    def with_gradient(self, theta: Floats, data: Dataset | None = None, rough: bool = False) -> tuple[float, Floats]:
        """The total, and its derivatives by the free parameters (0 for the others).

        `rough` takes the `rough_kernel`. NUTS needs no better, since its draws are judged by the total.
        """
        data = self.data if data is None else data
        pointwise, gradient = np.zeros(len(data)), np.zeros(len(theta))
        kernel = self.rough_kernel if rough else self.kernel
        kernel(theta, self.free, data.rows, data.constants, pointwise, gradient)
        return float(pointwise.sum()), np.where(self.free, gradient, 0.0)

    def replicates(self, estimate: Floats, count: int, rng: np.random.Generator) -> list[Dataset]:
        """Data sets for a parametric bootstrap."""
        held = {p.name for p in self.parameters if p.fixed is not None}
        each = islice(self.model.bootstrap_values(self.values(estimate), self.data, held, rng), count)
        return [self.simulated(self.held(np.array([values[name] for name in self.names])), rng) for values in each]

    def simulated(self, theta: Floats, rng: np.random.Generator) -> Dataset:
        return self.data.with_columns(self.model.simulate(self.values(theta), self.data, rng))

    def check_simulator(self, theta: Floats) -> None:
        """Refuse a user's model whose simulator gives only data that its own likelihood calls impossible."""
        if not is_own(type(self.model)) or not np.isfinite(self.pointwise(theta).sum()):
            return
        rng = stream(0, "simulator")
        for _ in range(_TRIES):
            with np.errstate(all="ignore"):
                data = self.simulated(theta, rng)
            lost = np.isnan(data.rows) & ~np.isnan(self.data.rows)
            bad = np.flatnonzero(~np.isfinite(self.pointwise(theta, data)) | lost.all(axis=0).any())
            if not len(bad):
                return
        row = bad[0]
        shown = ", ".join(f"{column} = {data[column][row]}" for column in data.names)
        raise ModelError(
            f"{type(self.model).__name__}.simulate() gives data that are impossible under {self._method} at the same "
            f"values, such as a row with {shown}. Correct whichever is wrong."
        )

    @property
    def _method(self) -> str:
        return f"{type(self.model).__name__}.{'kernel' if self.is_compiled else 'log_likelihood'}()"

    def _check_is_a_number(self) -> None:
        """Refuse a user's likelihood that is NaN at the model's own starts and all over its priors."""
        rng = stream(0, "is a number")
        for start in (*self.model.starts(self.data), *[{}] * _SCREENED):
            theta = np.array([start.get(p.name, p.distribution.quantile(rng.random())) for p in self.defaults], float)
            pointwise = self.pointwise(self.held(theta))
            if (pointwise < np.inf).all():
                return
        row = np.flatnonzero(~(pointwise < np.inf))[0]
        shown = ", ".join(f"{column} = {self.data[column][row]}" for column in self.data.names)
        raise ModelError(
            f"{self._method} gives NaN or +inf at every value tried, as for the row with {shown}. Look for the log of "
            "0 or of a negative number, and for missing values."
        )


@dataclass(frozen=True, eq=False)
class Part:
    """An independent factor of a likelihood, and the positions of its parameters in the whole."""

    likelihood: Likelihood
    positions: list[int]


@dataclass(frozen=True, eq=False)
class _Differenced:
    """A model's plain `log_likelihood` in the form of a kernel."""

    model: Model
    data: Dataset
    parameters: Sequence[Parameter]
    is_rough: bool = False

    @cached_property
    def _scales(self) -> Floats:
        return smallest_scales(self.parameters)

    def __call__(
        self, theta: Floats, free: NDArray[np.bool_], rows: Floats, _: Floats, pointwise: Floats, gradient: Floats
    ) -> None:
        data = self.data if rows is self.data.rows else self.data.with_rows(rows)
        names = [parameter.name for parameter in self.parameters]

        def at(point: Floats) -> Floats:
            return self.model.log_likelihood(dict(zip(names, point, strict=True)), data)

        with np.errstate(all="ignore"):
            pointwise[:] = at(theta)
        if self.is_rough:
            gradient[:] = forward_differences(at, theta, pointwise, free, self._scales)
        else:
            gradient[:] = central_differences(at, theta, free, self._scales)
