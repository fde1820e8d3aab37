"""Is a small population worse off for being small? From field data to a decision.

The names in `__all__` are the public surface. Each is imported on first use, so that the command line starts fast.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from allee.data.notes import Note as Note

if TYPE_CHECKING:
    from allee import predation as predation
    from allee.data.errors import FitFileError as FitFileError, InputError as InputError, TableError as TableError
    from allee.data.schema import Column as Column, Layout as Layout
    from allee.data.table import Table as Table
    from allee.examples import example as example
    from allee.fitting import (
        Fit as Fit,
        compare as compare,
        fit as fit,
        load as load,
        predict as predict,
        report as report,
    )
    from allee.inference.comparing.comparison import Comparison as Comparison
    from allee.inference.decisions.scenarios import Decision as Decision
    from allee.inference.summaries.propagation import Prediction as Prediction
    from allee.models.description.context import FitContext as FitContext
    from allee.models.description.dataset import Dataset as Dataset
    from allee.models.description.decisions import Lever as Lever, Objective as Objective
    from allee.models.description.draws import Draws as Draws, Quantity as Quantity, Rival as Rival
    from allee.models.description.findings import (
        Findings as Findings,
        HypothesisTest as HypothesisTest,
        Misfit as Misfit,
        Optimum as Optimum,
    )
    from allee.models.description.forms import Form as Form
    from allee.models.description.hierarchy import ClusterEffect as ClusterEffect, Hierarchy as Hierarchy
    from allee.models.description.model import Model as Model
    from allee.models.description.parameters import Parameter as Parameter
    from allee.models.description.raw_figures import RawFigure as RawFigure
    from allee.models.description.settings import setting as setting
    from allee.models.runtime.progress import (
        Cancelled as Cancelled,
        Progress as Progress,
        reporting_progress as reporting_progress,
    )
    from allee.models.systems.counts.model import Counts as Counts
    from allee.models.systems.fear.model import Fear as Fear
    from allee.models.systems.functional_response.aggregation import AggregativeResponse as AggregativeResponse
    from allee.models.systems.functional_response.model import FunctionalResponse as FunctionalResponse
    from allee.models.systems.group_size.model import GroupSize as GroupSize
    from allee.models.systems.harvest.model import Harvest as Harvest
    from allee.models.systems.mating.model import Mating as Mating
    from allee.models.systems.recapture.model import Recapture as Recapture
    from allee.models.systems.stock_recruit.model import StockRecruit as StockRecruit
    from allee.models.systems.vital_rate.model import VitalRate as VitalRate
    from allee.models.systems.vital_rate.rates import Rates as Rates
    from allee.population import Mechanism as Mechanism, Population as Population
    from allee.reports.rendering.blocks import Chart as Chart
    from allee.reports.story import Narrative as Narrative, Story as Story
    from allee.running import run as run
    from allee.simulating import (
        Calibration as Calibration,
        SurveyPlan as SurveyPlan,
        calibrate as calibrate,
        plan as plan,
    )

_HOMES = {
    "allee.data.errors": ("FitFileError", "InputError", "TableError"),
    "allee.data.notes": ("Note",),
    "allee.data.schema": ("Column", "Layout"),
    "allee.data.table": ("Table",),
    "allee.examples": ("example",),
    "allee.fitting": ("Fit", "compare", "fit", "load", "predict", "report"),
    "allee.inference.comparing.comparison": ("Comparison",),
    "allee.inference.decisions.scenarios": ("Decision",),
    "allee.inference.summaries.propagation": ("Prediction",),
    "allee.models.description.context": ("FitContext",),
    "allee.models.systems.counts.model": ("Counts",),
    "allee.models.description.dataset": ("Dataset",),
    "allee.models.description.decisions": ("Lever", "Objective"),
    "allee.models.description.draws": ("Draws", "Quantity", "Rival"),
    "allee.models.systems.fear.model": ("Fear",),
    "allee.models.description.findings": ("Findings", "HypothesisTest", "Misfit", "Optimum"),
    "allee.models.description.forms": ("Form",),
    "allee.models.systems.functional_response.aggregation": ("AggregativeResponse",),
    "allee.models.systems.functional_response.model": ("FunctionalResponse",),
    "allee.models.systems.group_size.model": ("GroupSize",),
    "allee.models.systems.harvest.model": ("Harvest",),
    "allee.models.description.hierarchy": ("ClusterEffect", "Hierarchy"),
    "allee.models.systems.mating.model": ("Mating",),
    "allee.models.description.model": ("Model",),
    "allee.models.description.parameters": ("Parameter",),
    "allee.models.runtime.progress": ("Cancelled", "Progress", "reporting_progress"),
    "allee.models.description.raw_figures": ("RawFigure",),
    "allee.models.description.settings": ("setting",),
    "allee.models.systems.recapture.model": ("Recapture",),
    "allee.models.systems.stock_recruit.model": ("StockRecruit",),
    "allee.models.systems.vital_rate.model": ("VitalRate",),
    "allee.models.systems.vital_rate.rates": ("Rates",),
    "allee.population": ("Mechanism", "Population"),
    "allee.reports.rendering.blocks": ("Chart",),
    "allee.reports.story": ("Narrative", "Story"),
    "allee.running": ("run",),
    "allee.simulating": ("Calibration", "SurveyPlan", "calibrate", "plan"),
}
__all__ = sorted(["predation", *(name for names in _HOMES.values() for name in names)])


def _note_text(code: str, values: Mapping[str, Any]) -> str:
    return import_module("allee.reports.wording.notes").note_text(code, values)


Note.wording = _note_text  # the layers below make the notes, and the one above has their words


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
