"""What a report says about one model's fit. A model without a story of its own gets a plain one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING

import pandas as pd

from allee.inference.result import FitResult
from allee.models.catalogue import BUNDLED
from allee.models.wording import sentence
from allee.reports.phrases import phrase

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """Attributes:
    name: The key in `Fit.figures()`, and the file's name.
    caption: The finding first, then how to read the figure.
    alt: What is drawn, for a reader who cannot see it.
    """

    name: str
    caption: str
    alt: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Story:
    """Attributes:
    answer: Paragraphs made from the numbers. The first is the answer in a sentence. An unreliable fit shows none.
    charts: Called only for a page, so that the terminal need not wait for matplotlib or for the curves.
    source: The publication that the model follows.
    provisos: By the quantity of an objective, what advice that aims at it alone leaves out.
    tables: Small tables of text that are part of the answer, by their captions.
    """

    question: str
    answer: Sequence[str]
    charts: Callable[[], Sequence[Chart]] = tuple
    assumptions: Sequence[str] = ()
    limits: Sequence[str] = ()
    source: str = ""
    provisos: Mapping[str, str] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def story_of(fit: FitResult) -> Story:
    if fit.model.name in BUNDLED:
        return import_module(f"allee.reports.systems.{fit.model.name.replace('-', '_')}").story(fit)
    estimates = {
        name: found for name, found in fit.estimates[fit.method].items() if found.role != "fixed" and not found.minor
    }
    shown = [name for name, found in estimates.items() if found.role != "parameter"] or list(estimates)
    return Story(
        question=f"What do the data say under the {fit.model.name} model?",
        answer=[f"{sentence(estimates[name].label)}: {phrase(fit, name)}." for name in shown],
    )
