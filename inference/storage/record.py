"""A fit as JSON and numeric arrays. Only the types listed here are ever built from a file, and no code is run.

The keys of `_TYPES` and the names of their fields are the file format: a class may be renamed, but not its key. Any
change of a field needs a new format version, which `migrations` gives.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allee.data.errors import FitFileError, InputError
from allee.data.ledger_entries import ColumnEntry, Ledger, MergeEntry
from allee.data.notes import Note
from allee.data.table import Exclusion, ReadOptions, Table
from allee.inference.comparing.comparison import Comparison
from allee.inference.mle.bootstrap import Bootstrap
from allee.inference.mle.maximum import Mle
from allee.inference.options import FitOptions, Overrides
from allee.inference.posterior.sampling import Posterior
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.catalogue import find_model
from allee.models.description.draws import Quantity
from allee.models.description.findings import Findings, HypothesisTest
from allee.models.description.forms import FormDraws
from allee.models.description.model import Model
from allee.models.description.parameters import Parameter
from allee.models.description.priors import Prior
from allee.models.description.raw_figures import RawCheck
from allee.models.description.settings import build

_TYPES: dict[str, Any] = {
    "FitResult": FitResult,
    "FitOptions": FitOptions,
    "Overrides": Overrides,
    "Table": Table,
    "ReadOptions": ReadOptions,
    "Exclusion": Exclusion,
    "Ledger": Ledger,
    "ColumnEntry": ColumnEntry,
    "MergeEntry": MergeEntry,
    "Parameter": Parameter,
    "Prior": Prior,
    "Mle": Mle,
    "Bootstrap": Bootstrap,
    "Posterior": Posterior,
    "Quantity": Quantity,
    "Estimate": Estimate,
    "Findings": Findings,
    "HypothesisTest": HypothesisTest,
    "Note": Note,
    "Comparison": Comparison,
    "FormDraws": FormDraws,
    "RawCheck": RawCheck,
}


def encode(value: Any, store: Callable[[NDArray[Any]], str]) -> Any:
    """`value` as plain JSON. `store` keeps a numeric array apart, and returns its key."""
    if isinstance(value, Model):
        return {"model": value.name, "settings": value.settings()}
    for name, kind in _TYPES.items():
        if isinstance(value, kind):
            return {"type": name, "fields": {f.name: encode(getattr(value, f.name), store) for f in fields(kind)}}
    if isinstance(value, pd.DataFrame):
        return _encode_frame(value, store)
    if isinstance(value, np.ndarray):
        return _encode_array(value, store)
    if isinstance(value, Mapping):
        return {"mapping": {key: encode(item, store) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [encode(item, store) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _encode_frame(frame: pd.DataFrame, store: Callable[[NDArray[Any]], str]) -> dict[str, Any]:
    """An index of whole numbers is kept, since it gives the rows of the user's file. Any other is not."""
    columns = {str(name): frame[name].to_numpy() for name in frame}
    index = frame.index.to_numpy() if frame.index.dtype.kind in "iu" else np.arange(len(frame))
    return {"frame": encode(columns, store), "index": encode(index, store)}


def _encode_array(array: NDArray[Any], store: Callable[[NDArray[Any]], str]) -> dict[str, Any]:
    if array.dtype.kind in "OUT":  # text or objects, which go into the JSON itself
        return {"objects": [encode(item, store) for item in array.ravel().tolist()], "shape": array.shape}
    return {"array": store(array), "dtype": str(array.dtype), "shape": array.shape}


def decode(value: Any, fetch: Callable[[str], NDArray[Any]]) -> Any:
    """What `encode` was given, with tuples for its lists. `fetch` gives a numeric array by its key."""
    if isinstance(value, list):
        return tuple(decode(item, fetch) for item in value)
    if not isinstance(value, dict):
        return value
    if "model" in value:
        try:
            kind = find_model(value["model"])
        except InputError:
            raise FitFileError(
                f"It is a fit of the model {value['model']!r}, which this installation does not know. If that is your "
                "own model, import its class before loading the fit; otherwise upgrade allee."
            ) from None
        return build(kind, value["settings"])
    if "type" in value:
        return _TYPES[value["type"]](**{name: decode(item, fetch) for name, item in value["fields"].items()})
    if "frame" in value:
        return pd.DataFrame(decode(value["frame"], fetch), index=decode(value["index"], fetch))
    if "objects" in value:
        return np.array(value["objects"], dtype=object).reshape(value["shape"])
    if "array" in value:
        return fetch(value["array"]).astype(value["dtype"]).reshape(value["shape"])
    return {key: decode(item, fetch) for key, item in value["mapping"].items()}
