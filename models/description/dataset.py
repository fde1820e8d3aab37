"""A table in the numeric form that a likelihood reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from allee.data.errors import unknown_name
from allee.data.table import Exclusion
from allee.models.arrays import Floats


@dataclass(frozen=True, eq=False)
class Dataset:
    """Observations as one matrix, so that compiled kernels can read and the bootstrap can resample them.

    Attributes:
        names: The name of each column of `rows`. `data["name"]` is that column: its numbers, or its labels.
        rows: Shape (observations, columns).
        constants: Numbers for the kernel that are the same in every row.
        cluster: The column, if any, that numbers groups of dependent rows. Rows must be sorted by it. Resampling
            and leave-one-out then take whole clusters.
        stratum: The column, if any, within whose values the rows or clusters are resampled.
        ordered: Whether rows are a time series, which may be neither resampled nor left out one at a time.
        excluded: Rows of the table that the model itself left out, which are reported with the reader's.
        extras: Anything else that the model wants at hand, such as the labels behind numbered groups.
        labels: For each column of labels, the different ones. `rows` holds their positions, which `codes` gives.
    """

    names: tuple[str, ...]
    rows: Floats
    constants: Floats = field(default_factory=lambda: np.empty(0))
    cluster: str | None = None
    stratum: str | None = None
    ordered: bool = False
    excluded: tuple[Exclusion, ...] = ()
    extras: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Mapping[str, ArrayLike], constants: ArrayLike = (), **structure: Any) -> "Dataset":
        """A data set of numbers.

        Args:
            columns: Each column by name. One number fills its column.
            constants: Numbers for the kernel that are the same in every row.
            **structure: Other attributes, such as `cluster` or `ordered`.
        """
        rows = np.array(np.column_stack(np.broadcast_arrays(*columns.values())), dtype=float, order="C")
        return cls(tuple(columns), rows, np.array(constants, dtype=float), **structure)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, constants: ArrayLike = (), **structure: Any) -> "Dataset":
        """Every column: those of numbers, then the others. Labels are sorted, and dates are days since 1970.

        Args:
            frame: Usually `table.frame`.
            constants: Numbers for the kernel that are the same in every row.
            **structure: Other attributes, such as `cluster` or `ordered`.
        """
        columns = dict(frame.select_dtypes("number").items())
        labels = {}
        for name, values in frame.drop(columns=list(columns)).items():
            if values.dtype.kind == "M":
                columns[name] = (values - pd.Timestamp(1970, 1, 1)) / pd.Timedelta(days=1)
            else:
                columns[name], found = pd.factorize(values.astype(str), sort=True)
                labels[name] = tuple(found)
        labels.pop(structure.get("cluster"), None)  # resampling numbers clusters afresh
        return cls.of(columns, constants, labels=labels, **structure)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return np.array(self.labels[name])[self.codes(name)] if name in self.labels else self.numbers(name)

    def numbers(self, name: str) -> Floats:
        """The column `name` as it is in `rows`."""
        if name not in self.names:
            raise ValueError(f"The data have no column {name!r}. They have: {', '.join(self.names)}.")
        return self.rows[:, self.names.index(name)]

    def codes(self, name: str) -> NDArray[np.intp]:
        """For the column `name`, the position of each row's label among `labels[name]`."""
        return self.numbers(name).astype(np.intp)

    def numbered(self, name: str, values: ArrayLike) -> NDArray[Any]:
        """New `values` of the column `name`, with any labels turned into their positions."""
        values = np.asarray(values)
        is_text = values.dtype.kind in "OUT"
        if not is_text:
            return values
        if name not in self.labels:
            return values.astype(float)
        codes = pd.Index(self.labels[name]).get_indexer(values)
        if (codes < 0).any():
            raise unknown_name(f"label of {name}", str(values[codes < 0][0]), self.labels[name])
        return codes

    def with_rows(self, rows: Floats) -> "Dataset":
        """A copy with other `rows`, which have the same columns."""
        return replace(self, rows=np.ascontiguousarray(rows))

    def with_columns(self, columns: Mapping[str, ArrayLike]) -> "Dataset":
        """A copy with new values in some `columns`, given by name."""
        rows = self.rows.copy()
        for name, values in columns.items():
            if name not in self.names:
                raise unknown_name("column from simulate()", name, self.names)
            rows[:, self.names.index(name)] = self.numbered(name, values)
        return self.with_rows(rows)

    @cached_property
    def unit_starts(self) -> NDArray[np.intp]:
        """The first row of each independent unit: of each cluster, or else every row."""
        if self.cluster is None:
            return np.arange(len(self))
        return np.flatnonzero(np.diff(self.numbers(self.cluster), prepend=np.nan) != 0)

    def resampled(self, rng: np.random.Generator) -> "Dataset":
        """Units drawn by `rng` with replacement. They keep their order, and a cluster drawn twice becomes two."""
        picked = np.concatenate([units[rng.integers(len(units), size=len(units))] for units in self._strata])
        return self.of_units(np.sort(picked))

    def resized(self, units: int) -> "Dataset":
        """The same design with this many `units`: they are repeated, or thinned evenly."""
        return self.of_units(((np.arange(units) + 0.5) * len(self.unit_starts) / units).astype(np.intp))

    def of_units(self, picked: NDArray[np.intp]) -> "Dataset":
        """The units whose numbers are `picked`, in that order. Clusters are numbered afresh."""
        if self.cluster is None:
            return self.with_rows(self.rows[picked])
        sizes = np.diff(self.unit_starts, append=len(self))[picked]
        # Each row comes from its new position, shifted by how far its cluster has moved.
        new_starts = np.cumsum(sizes) - sizes
        offsets = np.repeat(self.unit_starts[picked] - new_starts, sizes)
        rows = self.rows[offsets + np.arange(sizes.sum())]
        rows[:, self.names.index(self.cluster)] = np.repeat(np.arange(len(picked)), sizes)
        return self.with_rows(rows)

    @cached_property
    def _strata(self) -> list[NDArray[np.intp]]:
        """The numbers of the units in each stratum. With no strata, all are in one."""
        labels = self.numbers(self.stratum)[self.unit_starts] if self.stratum else np.zeros(len(self.unit_starts))
        return [np.flatnonzero(labels == label) for label in np.unique(labels)]
