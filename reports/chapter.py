"""One fit in a report, and the short answer that the page, the terminal and the app all begin with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from allee.data.notes import Note
from allee.inference.checks.raw_numbers import DISAGREES
from allee.inference.decisions.scenarios import Decision
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import SIMULATED
from allee.reports.rendering.blocks import Block, Callout, Card, Chart, Grid, Heading, Paragraph, Picture
from allee.reports.sections.grids import key_figures_grid
from allee.reports.sections.raw_numbers import raw_numbers_grid
from allee.reports.sections.recommendation import recommendation
from allee.reports.sections.trust import Trust, trust_in
from allee.reports.story import Story, story_of, usual_figures
from allee.reports.wording.notes import for_manager

_NO_ANSWER = "No answer or recommendation can be given, because the fit is unreliable."
_ASK_ANALYST = "Have the fit run again before you decide anything. The report's appendix says what to try."
_MEASURE_FIRST = "Have an analyst measure the uncertainty in full before you decide anything."
_NOT_WEIGHED = "No action can be recommended, because the options could not be weighed."
_MOST_FIGURES = 6
MOST_RAW_FIGURES = 6


@dataclass(frozen=True, eq=False)
class Chapter:
    """One fit with its decision, as a report tells it.

    Attributes:
        name: Its label among several.
        rerun: The command that makes it again, if that is not the fit's own.
        weighing_failed: Whether there is no decision only because making one went wrong.
    """

    fit: FitResult
    decision: Decision | None = None
    name: str = ""
    rerun: str = ""
    weighing_failed: bool = False

    @cached_property
    def story(self) -> Story:
        return story_of(self.fit)

    @cached_property
    def trust(self) -> Trust:
        return trust_in(self.fit, self.decision)

    @property
    def answer(self) -> Sequence[str]:
        return self.story.answer if self.fit.reliable else [_NO_ANSWER]

    @property
    def recommendation(self) -> str:
        """What to do, or "" for a model that does not say."""
        if not self.fit.can_advise:
            return _ASK_ANALYST
        if self.weighing_failed:
            return _NOT_WEIGHED
        if self.decision:
            return recommendation(self.decision, self.story)
        if not self.story.next_step and self.fit.model.objective(self.fit.data):
            return _MEASURE_FIRST
        return self.story.next_step

    @property
    def disagreement(self) -> str:
        """The first figure in which the model and the table disagree, in words, or "" if there is none."""
        return next((for_manager(note) for note in self.fit.notes if note.code == DISAGREES), "")

    @property
    def short_answer(self) -> list[Block]:
        """The answer, the action, and how far to trust them."""
        blocks: list[Block] = [Paragraph(Note.of(SIMULATED).text, "banner")] if self.fit.table.simulated else []
        if self.fit.reliable and self.disagreement:
            blocks.append(Callout(self.disagreement, (), "bad"))
        blocks.append(Paragraph(self.answer[0], "lead"))
        if self.fit.reliable and self.story.premise:
            blocks.append(Paragraph(self.story.premise))
        if self.recommendation:
            blocks.append(Paragraph(self.recommendation, "action"))
        return [*blocks, Callout(self.trust.judgement, (), self.trust.tone)]

    @property
    def answer_tables(self) -> list[Grid]:
        """The tables that are part of the answer: the model's own, and its key figures."""
        if not self.fit.reliable:
            return []
        own = [Grid(list(frame), frame.to_numpy().tolist(), caption) for caption, frame in self.story.tables.items()]
        names = self.story.key_figures or ([] if own else usual_figures(self.fit)[:_MOST_FIGURES])
        return [*own, key_figures_grid(self.fit, names)] if names else own

    @property
    def raw_numbers(self) -> list[Grid]:
        """The model's main figures beside the table's own, if it has any."""
        if not self.fit.reliable or not self.fit.raw_checks:
            return []
        return [raw_numbers_grid(self.fit.raw_checks, MOST_RAW_FIGURES)]

    @property
    def stamp(self) -> str:
        """The warning to print on every figure, or ""."""
        marks = {"SIMULATED DATA": self.fit.table.simulated, "UNRELIABLE FIT": not self.fit.reliable}
        return " · ".join(mark for mark, applies in marks.items() if applies)

    @cached_property
    def figures(self) -> list[Picture]:
        """The story's pictures, the one that shows the answer first. Every page that shows one shares its rendering."""
        return [replace(picture, leads=i == 0) for i, picture in enumerate(self.pictures(self.story.charts()))]

    def card(self, name: str, *further: Block) -> Card:
        """The first screen, as one answer among several. The caution that its judgement points to comes with it."""
        words = [Heading(f"{name}: {self.story.question}"), *self.short_answer]
        if self.trust.tone != "good":
            words[-1] = Callout(self.trust.judgement, self.trust.cautions[:1], self.trust.tone)
        return Card([*words, *further], self.figures[0] if self.figures else None)

    def pictures(self, charts: Sequence[Chart]) -> list[Picture]:
        """Charts ready to be drawn, stamped if the data are simulated and captioned so if the fit is unreliable."""
        if not self.fit.reliable:
            charts = [
                replace(each, caption=f"From an unreliable fit; draw no conclusion. {each.alt}") for each in charts
            ]
        return [Picture(chart, self.stamp) for chart in charts]
