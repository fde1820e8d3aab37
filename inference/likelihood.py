"""A model bound to its data: the log-likelihood, its gradient and the simulator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from allee.data.errors import ModelError
from allee.inference.differences import central_differences, forward_differences, smallest_scales
from allee.inference.own_kernel import checked_kernel
from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import stream
from allee.models.description.guards import is_own
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter, customise
from allee.models.kernels import Kernel

_TRIES = 5  # simulated data sets, all of which must be impossible for a simulator to be refused
_SCREENED = 300  # random points of the priors, at all of which a likelihood must be NaN to be refused
_LONG = 10_000  # rows
_TRIAL_LEVELS = (0.43, 0.52, 0.61)  # quantiles of the priors, off the centre since a kink may lie there


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model with one data set, and with the user's priors and held values.

    `theta` is always every parameter, held ones included, on its natural scale and in the model's order.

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
        """Bind a model to its data, with any `priors` and `fixed` values by name. A user's own model is checked."""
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
    def free(self) -> Flags:
        """Which parameters are estimated, and not held. Shape (parameters,)."""
        return np.array([parameter.fixed is None for parameter in self.parameters])

    @cached_property
    def kernel(self) -> Kernel:
        """The model's compiled kernel or, if it has none, its plain `log_likelihood` in the same form."""
        kernel = self.model.kernel()
        if kernel is None:
            return _Differenced(self.model, self.data, self.defaults)
        return checked_kernel(kernel, self.model, self.defaults, self.data) if is_own(kernel) else kernel

    @cached_property
    def rough_kernel(self) -> Kernel:
        """A kernel that does half the work for a less exact gradient, if the model has no compiled one.

        Its steps are tiny, so a likelihood that is itself rough, as in single precision, keeps the usual kernel.
        """
        if not isinstance(self.kernel, _Differenced):
            return self.kernel
        rough = replace(self.kernel, is_rough=True)
        return rough if self._has_the_same_gradient(rough) else self.kernel

    def _has_the_same_gradient(self, other: Kernel) -> bool:
        """Whether another kernel's gradient is near that of `kernel`, at each of a few points where that is finite."""
        agreements = []
        for level in _TRIAL_LEVELS:
            theta = self.held(np.array([parameter.distribution.quantile(level) for parameter in self.defaults]))
            loglik, exact = self.with_gradient(theta)
            if np.isfinite(loglik + exact.sum()):
                gradient = np.zeros(len(theta))
                other(theta, self.free, self.data.rows, self.data.constants, np.zeros(len(self.data)), gradient)
                agreements.append(np.allclose(gradient, exact, rtol=1e-4, atol=1e-6))
        return bool(agreements) and all(agreements)

    def __getstate__(self) -> dict[str, Any]:
        """What is pickled: all but the kernels, since the guard round a user's kernel belongs to one process."""
        return {name: value for name, value in vars(self).items() if name not in ("kernel", "rough_kernel")}

    @cached_property
    def parts(self) -> tuple["Part", ...]:
        """The independent pieces that can be fitted apart, such as unpooled herds. There are none unless several."""
        datasets = self.model.parts(self.data)
        if len(datasets) < 2:
            return ()
        position_of = {name: i for i, name in enumerate(self.names)}
        parts = []
        for data in datasets:
            positions = [position_of[parameter.name] for parameter in self.model.parameters(data)]
            parameters = tuple(self.parameters[i] for i in positions)
            defaults = tuple(self.defaults[i] for i in positions)
            parts.append(Part(Likelihood(self.model, data, parameters, defaults), positions))
        return tuple(parts)

    @property
    def is_compiled(self) -> bool:
        return not isinstance(self.kernel, _Differenced)

    @property
    def is_mostly_python(self) -> bool:
        """Whether it holds the interpreter's lock for most of a call. NumPy lets go of that only for long arrays."""
        return not self.is_compiled and len(self.data) < _LONG

    def values(self, theta: Floats) -> dict[str, float]:
        """`theta` by the parameters' names, as a model's own methods take it."""
        return dict(zip(self.names, theta.tolist(), strict=True))

    def held(self, theta: Floats) -> Floats:
        """`theta`, of any leading shape, with the held parameters at their values."""
        return np.where(self.free, theta, [parameter.fixed or 0.0 for parameter in self.parameters])

    def pointwise(self, theta: Floats, data: Dataset | None = None) -> Floats:
        """The log-likelihood of each row, of `data` or else of the likelihood's own."""
        data = self.data if data is None else data
        pointwise = np.zeros(len(data))
        no_derivatives = np.zeros(len(theta), dtype=bool)
        self.kernel(theta, no_derivatives, data.rows, data.constants, pointwise, np.zeros(len(theta)))
        return pointwise

    def by_unit(self, theta: Floats, data: Dataset | None = None) -> Floats:
        """The log-likelihood of each cluster, or else of each row."""
        return np.add.reduceat(self.pointwise(theta, data), self.data.unit_starts)

    def with_gradient(self, theta: Floats, data: Dataset | None = None, rough: bool = False) -> tuple[float, Floats]:
        """The total log-likelihood, and its derivatives by the free parameters (0 for the others).

        `rough` takes the `rough_kernel`. NUTS needs no better, since its draws are judged by the total.
        """
        data = self.data if data is None else data
        pointwise = np.zeros(len(data))
        gradient = np.zeros(len(theta))
        kernel = self.rough_kernel if rough else self.kernel
        kernel(theta, self.free, data.rows, data.constants, pointwise, gradient)
        return float(pointwise.sum()), np.where(self.free, gradient, 0.0)

    def replicates(self, estimate: Floats, count: int, rng: np.random.Generator) -> list[Dataset]:
        """Data sets for a parametric bootstrap. The model says what values to simulate each from, given `estimate`."""
        held = {parameter.name for parameter in self.parameters if parameter.fixed is not None}
        truths = self.model.bootstrap_values(self.values(estimate), self.data, held, rng)
        datasets = []
        for values in islice(truths, count):
            theta = self.held(np.array([values[name] for name in self.names]))
            datasets.append(self.simulated(theta, rng))
        return datasets

    def simulated(self, theta: Floats, rng: np.random.Generator) -> Dataset:
        """A copy of the data, with its responses simulated at `theta`."""
        return self.data.with_columns(self.model.simulate(self.values(theta), self.data, rng))

    def check_simulator(self, theta: Floats) -> None:
        """Refuse a user's model whose simulator gives only data that its own likelihood calls impossible."""
        if not is_own(type(self.model)) or not np.isfinite(self.pointwise(theta).sum()):
            return
        rng = stream(0, "simulator")
        for _ in range(_TRIES):
            with np.errstate(all="ignore"):
                data = self.simulated(theta, rng)
            # A column that is all NaN counts too, though a likelihood may skip its values as missing.
            became_nan = np.isnan(data.rows) & ~np.isnan(self.data.rows)
            is_impossible = ~np.isfinite(self.pointwise(theta, data)) | became_nan.all(axis=0).any()
            if not is_impossible.any():
                return
        shown = _first_row(data, is_impossible)
        raise ModelError(
            f"{type(self.model).__name__}.simulate() gives data that are impossible under {self._method} at the same "
            f"values, such as a row with {shown}. Correct whichever is wrong."
        )

    @property
    def _method(self) -> str:
        """The model's method that gives its likelihood, as an error names it."""
        return f"{type(self.model).__name__}.{'kernel' if self.is_compiled else 'log_likelihood'}()"

    def _check_is_a_number(self) -> None:
        """Refuse a user's likelihood that is NaN at the model's own starts and all over its priors."""
        rng = stream(0, "is a number")
        random_starts: list[dict[str, float]] = [{}] * _SCREENED  # what a start does not name is drawn from its prior
        for start in (*self.model.starts(self.data), *random_starts):
            theta = np.array([start.get(p.name, p.distribution.quantile(rng.random())) for p in self.defaults], float)
            pointwise = self.pointwise(self.held(theta))
            if (pointwise < np.inf).all():
                return
        shown = _first_row(self.data, ~(pointwise < np.inf))
        raise ModelError(
            f"{self._method} gives NaN or +inf at every value tried, as for the row with {shown}. Look for the log of "
            "0 or of a negative number, and for missing values."
        )


def _first_row(data: Dataset, flagged: Flags) -> str:
    """The values in the first of the `flagged` rows, for an error."""
    row = np.flatnonzero(flagged)[0]
    return ", ".join(f"{column} = {data[column][row]}" for column in data.names)


@dataclass(frozen=True, eq=False)
class Part:
    """An independent factor of a likelihood, and the positions of its parameters in the whole."""

    likelihood: Likelihood
    positions: list[int]


@dataclass(frozen=True, eq=False)
class _Differenced:
    """A model's plain `log_likelihood` in the form of a kernel, with its gradient by finite differences.

    They are central differences or, if it `is_rough`, one-sided ones.
    """

    model: Model
    data: Dataset
    parameters: Sequence[Parameter]
    is_rough: bool = False

    @cached_property
    def _scales(self) -> Floats:
        return smallest_scales(self.parameters)

    def __call__(
        self, theta: Floats, free: Flags, rows: Floats, _: Floats, pointwise: Floats, gradient: Floats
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
