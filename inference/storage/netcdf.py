"""A fit in one netCDF file.

ArviZ's groups stand at the top, so `xarray.open_datatree` reads them. The group `allee` holds the rest: a JSON
record, and the arrays that it names. A checksum covers the record and every array in it.
"""

import hashlib
import io
import json
import os
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
from numpy.typing import NDArray

from allee.data.errors import FitFileError
from allee.data.writing.files import write_file
from allee.inference.result import FitResult
from allee.inference.storage.arviz_groups import Group, arviz_groups
from allee.inference.storage.migrations import FORMAT_VERSION, migrated
from allee.inference.storage.record import decode, encode


def save_fit(fit: FitResult, path: str | os.PathLike[str]) -> Path:
    """Write a fit to `path`. The file is built in memory, and then put in place in one step."""
    buffer = io.BytesIO()
    groups = arviz_groups(fit)
    arrays = _Arrays(groups)
    record = json.dumps(encode(fit, arrays.store)).encode()
    arrays.digest.update(record)
    with h5netcdf.File(buffer, "w") as file:
        for name, group in groups.items():
            _write_group(file.create_group(name), group)
        own = file.create_group("allee")
        for name, values in (arrays.pooled() | {"record": np.frombuffer(record, dtype=np.uint8)}).items():
            own.dimensions[f"{name}_index"] = len(values)
            own.create_variable(name, (f"{name}_index",), data=values)
        file.attrs.update(
            format_version=FORMAT_VERSION,
            created_by="allee",
            model=fit.model.name,
            seed=fit.options.seed,
            reliable=int(fit.reliable),
            simulated=int(fit.table.simulated),
            versions=json.dumps(dict(fit.versions)),
            checksum=arrays.digest.hexdigest(),
        )
    return write_file(path, buffer.getvalue())


class _Arrays:
    """Finds a place in the file for each array of a fit's record, and keeps their checksum.

    An array that one of ArviZ's `groups` already holds is not written again. The rest are joined into one variable of
    floats and one of integers, since netCDF is slow with many small ones.
    """

    def __init__(self, groups: dict[str, Group]) -> None:
        self.digest = hashlib.sha256()
        self._pools: dict[str, list[NDArray[Any]]] = {"floats": [], "integers": []}
        self._in_groups: dict[int, str] = {}
        for name, group in groups.items():
            for variable, (_, values) in group.variables.items():
                self._in_groups[id(values)] = f"{name}/{variable}"

    def store(self, values: NDArray[Any]) -> str:
        """The key of an array: "group/variable", or "allee/pool:start:end"."""
        flat = _flat(values)
        self.digest.update(flat.data)
        if id(values) in self._in_groups:
            return self._in_groups[id(values)]
        pool = "floats" if flat.dtype.kind == "f" else "integers"
        start = sum(map(len, self._pools[pool]))
        self._pools[pool].append(flat)
        return f"allee/{pool}:{start}:{start + len(flat)}"

    def pooled(self) -> dict[str, NDArray[Any]]:
        """Each pool that has anything in it, as one array."""
        return {pool: np.concatenate(parts) for pool, parts in self._pools.items() if parts}


def load_fit(path: str | os.PathLike[str]) -> FitResult:
    """Open a saved fit, or the `fit.nc` in a folder of results. Any fault is a `FitFileError` with its remedy."""
    if Path(path, "fit.nc").is_file():
        path = Path(path, "fit.nc")
    if not Path(path).is_file():
        raise FitFileError(f"There is no file {path}. Give the path of a fit.nc written by `allee fit --out`.")
    try:
        # By its name, HDF5 would refuse a file that xarray or ArviZ has open here with other flags for locking.
        with Path(path).open("rb") as opened, h5py.File(opened, "r") as file:
            return _read(file)
    except FitFileError as error:
        raise FitFileError(f"Cannot open {path}. {error}") from None
    except PermissionError:
        raise FitFileError(f"Cannot open {path}: you do not have permission to read it.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        raise FitFileError(
            f"Cannot open {path}. It is damaged, cut short, or not a saved fit. Restore it from a copy, or fit again."
        ) from error


def _read(file: h5py.File) -> FitResult:
    """The fit in an open file, brought up to today's format."""
    version = _format_version(file)
    record, arrays = _checked_contents(file)
    try:
        return decode(migrated(record, version), arrays.__getitem__)
    except FitFileError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise FitFileError(
            f"It is whole, but holds something this allee does not know ({error}). Upgrade allee."
        ) from error


def _format_version(file: h5py.File) -> int:
    if "format_version" not in file.attrs:
        raise FitFileError(
            "It is a netCDF or HDF5 file, but not a fit that allee saved. Give a fit.nc from `allee fit`."
        )
    found = int(np.ravel(file.attrs["format_version"])[0])
    if found > FORMAT_VERSION:
        raise FitFileError(
            f"It has format version {found}, from a newer allee; this one reads up to {FORMAT_VERSION}. Upgrade allee."
        )
    return found


def _checked_contents(file: h5py.File) -> tuple[Any, dict[str, NDArray[Any]]]:
    """The JSON record, and its arrays by their keys. It is a `ValueError` if they do not give the file's checksum."""
    text = file["allee/record"][...].tobytes()
    record = json.loads(text)
    digest = hashlib.sha256()
    arrays = {}
    for key in _array_keys(record):
        name, *span = key.split(":")
        part = slice(*map(int, span)) if span else ...
        arrays[key] = _flat(file[name][part])
        digest.update(arrays[key].data)
    digest.update(text)
    expected = file.attrs["checksum"]
    if isinstance(expected, bytes):
        expected = expected.decode()
    if digest.hexdigest() != expected:
        raise ValueError("The checksum differs.")
    return record, arrays


def _array_keys(record: Any) -> list[str]:
    """The keys of all the arrays that a record names, in the order in which they were stored."""
    if isinstance(record, dict):
        if isinstance(record.get("array"), str) and "dtype" in record:
            return [record["array"]]
        record = list(record.values())
    return [key for item in record if isinstance(item, dict | list) for key in _array_keys(item)]


def _flat(values: NDArray[Any]) -> NDArray[Any]:
    """An array as 64-bit little-endian numbers in one row, so that its checksum is the same on every machine."""
    return np.ascontiguousarray(values.ravel().astype("<f8" if values.dtype.kind == "f" else "<i8", copy=False))


def _write_group(target: Any, group: Group) -> None:
    """Write one of ArviZ's groups. netCDF has no type for yes or no, so those are bytes with xarray's mark."""
    for dim, labels in group.all_coordinates().items():
        target.dimensions[dim] = len(labels)
        target.create_variable(dim, (dim,), data=labels, dtype=h5py.string_dtype() if labels.dtype == object else None)
    for name, (dims, values) in group.variables.items():
        if values.dtype.kind == "U":
            target.create_variable(name, dims, data=values.astype(object), dtype=h5py.string_dtype())
            continue
        variable = target.create_variable(name, dims, data=values.astype("i1") if values.dtype == bool else values)
        if values.dtype == bool:
            variable.attrs["dtype"] = "bool"
