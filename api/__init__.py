"""Is a small population worse off for being small? From field data to a decision.

The names in `__all__` are the public surface. Each is imported on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from allee import predation
    from allee.data.errors import FitFileError, InputError, TableError
    from allee.data.schema import Column, Layout
    from allee.fitting import Fit, compare, fit, load, predict, report
    from allee.inference.comparison import Comparison
    from allee.inference.decision import Decision
    from allee.inference.propagation import Prediction
    from allee.models.counts.model import Counts
    from allee.models.dataset import Dataset
    from allee.models.decisions import Lever, Objective
    from allee.models.draws import Quantity
    from allee.models.fear.model import Fear
    from allee.models.functional_response.aggregation import AggregativeResponse
    from allee.models.functional_response.model import FunctionalResponse
    from allee.models.group_size.model import GroupSize
    from allee.models.harvest.model import Harvest
    from allee.models.mating.model import Mating
    from allee.models.model import Model
    from allee.models.parameters import Parameter
    from allee.models.settings import setting
    from allee.proving import Calibration, SurveyPlan, calibrate, plan
    from allee.running import run

_HOMES = {
    "allee.data.errors": ("FitFileError", "InputError", "TableError"),
    "allee.data.schema": ("Column", "Layout"),
    "allee.fitting": ("Fit", "compare", "fit", "load", "predict", "report"),
    "allee.inference.comparison": ("Comparison",),
    "allee.inference.decision": ("Decision",),
    "allee.inference.propagation": ("Prediction",),
    "allee.models.dataset": ("Dataset",),
    "allee.models.decisions": ("Lever", "Objective"),
    "allee.models.draws": ("Quantity",),
    "allee.models.group_size.model": ("GroupSize",),
    "allee.models.functional_response.model": ("FunctionalResponse",),
    "allee.models.functional_response.aggregation": ("AggregativeResponse",),
    "allee.models.fear.model": ("Fear",),
    "allee.models.counts.model": ("Counts",),
    "allee.models.harvest.model": ("Harvest",),
    "allee.models.mating.model": ("Mating",),
    "allee.models.model": ("Model",),
    "allee.models.parameters": ("Parameter",),
    "allee.models.settings": ("setting",),
    "allee.proving": ("Calibration", "SurveyPlan", "calibrate", "plan"),
    "allee.running": ("run",),
}

__all__ = [
    "AggregativeResponse",
    "Calibration",
    "Column",
    "Comparison",
    "Counts",
    "Dataset",
    "Decision",
    "Fear",
    "Fit",
    "FitFileError",
    "FunctionalResponse",
    "GroupSize",
    "Harvest",
    "InputError",
    "Layout",
    "Lever",
    "Mating",
    "Model",
    "Objective",
    "Parameter",
    "Prediction",
    "Quantity",
    "SurveyPlan",
    "TableError",
    "calibrate",
    "compare",
    "fit",
    "load",
    "plan",
    "predation",
    "predict",
    "report",
    "run",
    "setting",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("allee")
    if name == "predation":
        return import_module("allee.predation")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'allee' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
