"""What a report says about one model's fit. A model without a story of its own gets a plain one."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Protocol

import pandas as pd

from allee.data.errors import ModelError
from allee.inference.decisions.scenarios import Decision
from allee.inference.joining import Joined
from allee.inference.result import FitResult
from allee.models.catalogue import BUNDLED
from allee.models.description.guards import guard_function
from allee.models.shared.formatting import sentence
from allee.reports.rendering.blocks import Block, Chart
from allee.reports.wording.phrases import phrase


@dataclass(frozen=True)
class Story:
    """The words and figures of a report. Write for a manager: no options, no diagnostics, whole animals.

    The first screen is the question, the first paragraph of the answer, the recommendation and the first chart.

    Attributes:
        answer: Paragraphs made from the numbers. The first answers in two sentences. An unreliable fit shows none.
        charts: Called only for a page, so that the terminal need not wait for matplotlib or for the curves. The first
            shows the answer, in one panel.
        key_figures: The names of the few estimates for the short table. By default, the first derived ones.
        tables: Small tables of text that are part of the answer, by their captions.
        source: The publication that the model follows.
        baseline: What the scenario with nothing changed is called, such as "Keep the quota at 180".
        actions: By the setting of a lever, the order to move it to a value, as a whole sentence: "Release 22 animals."
        recommend: Words a decision in a few sentences, the action first. Where it gives "", as it should for an
            objective that it does not know, the report words one from `baseline` and `actions`.
        provisos: By the quantity of an objective, what advice that aims at it alone leaves out.
        next_step: What to do where there is no decision to make, such as the data that would settle the question.
        speaks_of_risk: Whether `recommend` gives the risk of missing the objective, and not the chance of meeting it.
            The options then do the same, so that no chance is given both ways up.
        shows_margins: Whether the options may say how far a lever could slip and still be enough.
        further_options: More to say of a decision, in place of the usual words on whether better data would help.
        premise: What the answer takes for granted, in a sentence or two for the first screen: which population, its
            size and year, and each treatment or covariate as it is assumed to go on.
    """

    question: str
    answer: Sequence[str]
    charts: Callable[[], Sequence[Chart]] = tuple
    key_figures: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    limits: Sequence[str] = ()
    source: str = ""
    baseline: str = "Change nothing"
    actions: Mapping[str, Callable[[float], str]] = field(default_factory=dict)
    recommend: Callable[[Decision], str] | None = None
    provisos: Mapping[str, str] = field(default_factory=dict)
    next_step: str = ""
    speaks_of_risk: bool = False
    shows_margins: bool = True
    further_options: Callable[[Decision], Sequence[Block]] | None = None
    premise: str = ""


class Narrative(Protocol):
    """The optional part of your own model that gives its report words and figures. Defining the method is enough."""

    def story(self, fit: Any) -> Story:
        """What the report says about `fit`, an `allee.Fit` of this model."""


def story_of(fit: FitResult) -> Story:
    """A fit's story: its model's own if it has one, that of its bundled system, or else a plain list of estimates."""
    if callable(getattr(fit.model, "story", None)):
        return _own_story(fit)
    if isinstance(fit, Joined):
        return import_module("allee.reports.systems.population.story").story(fit)
    if fit.model.name in BUNDLED:
        return import_module(BUNDLED[fit.model.name].story).story(fit)
    estimates = fit.estimates[fit.method]
    return Story(
        question=f"What do the data say under the {fit.model.name} model?",
        answer=[f"{sentence(estimates[name].label)}: {phrase(fit, name)}." for name in usual_figures(fit)],
    )


def _own_story(fit: FitResult) -> Story:
    """The story of a user's model, checked. Its functions run only as the page is written, so they are guarded too."""
    model: Any = fit.model
    method = f"{type(model).__name__}.story()"

    def guarded(function: Any, kind: Any, wanted: str) -> Any:
        return guard_function(model, "story", function, kind, wanted)

    def charts() -> list[Chart]:
        from matplotlib.figure import Figure

        found = guarded(lambda: list(story.charts()), list, "a list of allee.Chart")()
        if not all(isinstance(chart, Chart) for chart in found):
            raise ModelError(f"{method} must give `charts` that are each an allee.Chart(name, caption, alt, draw).")
        return [replace(chart, draw=guarded(chart.draw, Figure, "a Figure from each `draw`")) for chart in found]

    story = guarded(model.story, Story, "an allee.Story")(fit)
    _check_story(story, method, fit.estimates[fit.method])
    actions = {name: guarded(order, str, "text from each of its `actions`") for name, order in story.actions.items()}
    recommend = guarded(story.recommend, str, "text from `recommend`") if story.recommend else None
    return replace(story, charts=charts, actions=actions, recommend=recommend)


def _check_story(story: Story, method: str, estimates: Collection[str]) -> None:
    """Refuse a user's story that could not be shown, in a message that names their `method`."""
    for name in ("answer", "assumptions", "limits", "key_figures"):
        texts = getattr(story, name)
        if isinstance(texts, str) or not isinstance(texts, Sequence) or not all(isinstance(t, str) for t in texts):
            raise ModelError(f'{method} must give `{name}` as a list of texts, such as ["..."].')
    if not story.answer:
        raise ModelError(f"{method} must give an `answer` of at least one paragraph.")
    if not isinstance(story.premise, str):
        raise ModelError(f"{method} must give `premise` as one text.")
    if not callable(story.charts):
        raise ModelError(f"{method} must give `charts` as a function, such as lambda: [chart].")
    for name in story.key_figures:
        if name not in estimates:
            raise ModelError(f"{method} has the unknown key figure {name!r}. Choose from: {', '.join(estimates)}.")


def usual_figures(fit: FitResult) -> list[str]:
    """The derived quantities that matter, or failing those the parameters."""
    shown = {name: one for name, one in fit.estimates[fit.method].items() if one.role != "fixed" and not one.minor}
    return [name for name, one in shown.items() if one.role != "parameter"] or list(shown)
