"""The order of a report: the answer and how far to trust it first, and what a reviewer needs last."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from allee.data.table import Exclusion
from allee.inference.comparison import compare_fits, comparison_key
from allee.inference.decision import Decision
from allee.inference.propagation import SIMULATED
from allee.inference.result import FitResult
from allee.models.wording import counted_as, listed, sentence
from allee.reports import advice, grids
from allee.reports.blocks import Block, Bullets, Callout, Code, Document, Grid, Heading, Paragraph, Picture
from allee.reports.checks import checks_grid
from allee.reports.rerun import rerun_command
from allee.reports.story import Chart, Story, story_of

_NO_ANSWER = "No answer or recommendation can be given, because the fit is unreliable."
_NO_ADVICE = (
    "Do not act on these figures: maximum likelihood cannot measure their uncertainty here (see the first caution). "
    "Fit with --method both."
)
_ROWS_LISTED = 12


@dataclass(frozen=True, eq=False)
class Chapter:
    """One fit in a report."""

    fit: FitResult
    decision: Decision | None = None
    name: str = ""
    rerun: str = ""

    @cached_property
    def story(self) -> Story:
        return story_of(self.fit)

    @property
    def answer(self) -> Sequence[str]:
        if not self.fit.reliable:
            return [_NO_ANSWER]
        first, *rest = self.story.answer
        return [first if self.fit.can_advise else f"{first} {_NO_ADVICE}", *rest]

    @property
    def recommendation(self) -> list[str]:
        """A paragraph, if the fit can support one."""
        if not self.decision or not self.decision.reliable:
            return []
        objective = self.decision.objective
        proviso = "" if objective.also else self.story.provisos.get(objective.quantity, "")
        return [f"{advice.recommendation(self.decision)} {proviso}".strip()]

    @property
    def answer_tables(self) -> list[Grid]:
        tables = self.story.tables if self.fit.reliable else {}
        return [Grid(list(frame), frame.to_numpy().tolist(), caption) for caption, frame in tables.items()]

    @property
    def stamp(self) -> str:
        marks = ["SIMULATED DATA"] * self.fit.table.simulated + ["UNRELIABLE FIT"] * (not self.fit.reliable)
        return " · ".join(marks)

    def pictures(self, charts: Sequence[Chart]) -> list[Picture]:
        if not self.fit.reliable:
            charts = [
                replace(chart, caption=f"From an unreliable fit; draw no conclusion. {chart.alt}") for chart in charts
            ]
        return [Picture(chart, self.stamp) for chart in charts]

    def trust(self, brief: bool = False) -> Callout:
        fit = self.fit
        items = [text for text in fit.warnings if text != SIMULATED.text]
        items += advice.fragility(self.decision) if self.decision else []
        if not fit.reliable:
            return Callout("How far to trust it: do not use these results.", items[:1] if brief else items, "bad")
        if not fit.can_advise:
            return Callout("How far to trust it: not far enough to act on.", items[:1] if brief else items, "bad")
        if not items:
            return Callout("How far to trust it: every check passed. The model's assumptions still apply.", [], "good")
        title = f"How far to trust it: the computation is sound, with {len(items)} caution{'s' * (len(items) != 1)}."
        return Callout(title, [] if brief else items, "caution")


def document(chapters: Sequence[Chapter], title: str = "") -> Document:
    if len(chapters) == 1:
        label = [Paragraph(title, "small")] if title else []
        return Document(title or chapters[0].story.question, [*label, *_chapter(chapters[0])])
    title = title or "Allee effects: summary of the fits"
    blocks: list[Block] = [Heading(title, 1)]
    for chapter in chapters:
        blocks += [Heading(f"{chapter.name}: {chapter.story.question}", 3), *overview(chapter)]
    blocks += _comparisons(chapters)
    return Document(
        title, [*blocks, *(block for chapter in chapters for block in _chapter(chapter, f"{chapter.name}: "))]
    )


def overview(chapter: Chapter) -> list[Block]:
    """The answer in a sentence, and how far to trust it."""
    return [
        *_simulated(chapter.fit),
        Paragraph(chapter.answer[0]),
        chapter.trust(brief=True),
    ]


def brief(chapter: Chapter) -> list[Block]:
    """What the terminal shows."""
    fit = chapter.fit
    blocks: list[Block] = [Heading(chapter.story.question), *_simulated(fit), Paragraph(chapter.answer[0], "lead")]
    blocks += [
        *map(Paragraph, [*chapter.answer[1:], *chapter.recommendation]),
        *chapter.answer_tables,
        grids.estimates_grid(fit, fit.options.interval),
    ]
    if fit.findings.tests:
        blocks.append(grids.tests_grid(dict(fit.findings.tests)))
    if fit.comparison:
        blocks += [Paragraph(fit.comparison.conclusion), grids.comparison_grid(fit.comparison.table)]
    account = [_used(fit), *data_account(fit), f"Seed: {fit.options.seed}."]
    return [*blocks, chapter.trust(), Paragraph(" ".join(account), "small")]


def _chapter(chapter: Chapter, prefix: str = "") -> list[Block]:
    fit, story, decision = chapter.fit, chapter.story, chapter.decision
    mass = fit.options.interval
    blocks: list[Block] = [Heading(prefix + story.question, 1), *_simulated(fit), Paragraph(chapter.answer[0], "lead")]
    blocks += [*map(Paragraph, chapter.recommendation), chapter.trust()]
    if len(chapter.answer) > 1:
        blocks += [Heading("The answer in more detail"), *map(Paragraph, chapter.answer[1:]), *chapter.answer_tables]
    if decision:
        blocks += advice.decision_blocks(decision, mass)
        if cautions := [text for text in decision.warnings if text not in fit.warnings]:
            blocks.append(Callout("About these scenarios", cautions, "caution"))
    if charts := story.charts():
        blocks += [Heading("Figures"), *chapter.pictures(charts)]
    blocks += [Heading("Data"), *_data(fit), Heading("Estimates"), *_estimates(chapter)]
    blocks += [Heading("What was estimated and what was assumed"), grids.parameters_grid(fit)]
    blocks += [
        Heading("Checks"),
        checks_grid(fit),
        *_bullets([note.text for note in fit.notes if note.level == "info"]),
    ]
    blocks += [Heading("For a reviewer", 3), grids.diagnostics_grid(fit)]
    if decision and decision.reliable:
        blocks += [Heading("Would other priors or methods change the advice?"), *advice.robustness_blocks(decision)]
    general = "Intervals cover sampling error under this model. They do not cover the model being wrong."
    blocks += [Heading("Assumptions and limits"), Bullets([*story.assumptions, *story.limits, general])]
    return [*blocks, Heading("How to rerun it"), *_record(chapter)]


def _simulated(fit: FitResult) -> list[Block]:
    return [Callout(SIMULATED.text, [], "bad")] if fit.table.simulated else []


def _used(fit: FitResult) -> str:
    return f"{counted_as(fit.rows, 'row')} of {fit.table.source} {'was' if fit.rows == 1 else 'were'} used."


def _bullets(items: Sequence[str]) -> list[Block]:
    return [Bullets(items)] if items else []


def _data(fit: FitResult) -> list[Block]:
    table = fit.table
    blocks: list[Block] = [Paragraph(_used(fit))]
    if table.provenance:
        blocks.append(Paragraph(table.provenance, "small"))
    return [*blocks, Bullets(data_account(fit))]


def data_account(fit: FitResult) -> list[str]:
    """How the file was read, and what was left out."""
    roles = [f"{header!r}" if header == role else f"{header!r} as {role}" for role, header in fit.table.headers.items()]
    left_out = [_left_out(entry) for entry in fit.excluded]
    return [f"Columns read: {listed(roles)}.", *fit.table.reading, *(left_out or ["No rows were left out."])]


def _left_out(entry: Exclusion) -> str:
    """A reshaped table has a row for each cell of the user's own."""
    noun, places = ("cell", entry.cells) if entry.cells else ("row", entry.rows)
    where = ", ".join(map(str, places[:_ROWS_LISTED])) + (", …" if len(places) > _ROWS_LISTED else "")
    nouns = noun if len(places) == 1 else f"{noun}s"
    return f"Left out, {len(places):,} {nouns}: {entry.reason} ({nouns} {where})."


def _estimates(chapter: Chapter) -> list[Block]:
    from allee.reports.common_charts import common_charts  # matplotlib is slow to import, and the terminal needs none

    fit = chapter.fit
    blocks: list[Block] = [grids.estimates_grid(fit, fit.options.interval)]
    if len(fit.estimates) > 1:
        text = (
            "Maximum likelihood uses the data alone. The posterior adds the priors listed below, and is what the "
            "answer and the figures rest on."
        )
        blocks += [Paragraph(text, "small")] * (fit.method == "posterior")
    if (minor := grids.estimates_grid(fit, fit.options.interval, minor=True)).rows:
        blocks.append(replace(minor, caption="Further quantities."))
    blocks += chapter.pictures(common_charts(fit))
    if fit.findings.tests:
        blocks += [Heading("Tests", 3), grids.tests_grid(dict(fit.findings.tests))]
    for title, frame in fit.findings.tables.items():
        blocks += [Heading(sentence(title), 3), grids.frame_grid(frame)]
    if fit.comparison:
        blocks += [Heading("Other forms of the model", 3), Paragraph(fit.comparison.conclusion)]
        blocks += [grids.comparison_grid(fit.comparison.table), *_under_each(fit)]
    return blocks


def _under_each(fit: FitResult) -> list[Grid]:
    """The quantity that management aims at, under each form of the model."""
    objective = fit.model.objective(fit.data)
    fits = {fit.model.variant_name(): fit, **fit.companions}
    if objective is None or any(objective.quantity not in each.estimates[each.method] for each in fits.values()):
        return []
    found = {label: each.estimates[each.method][objective.quantity] for label, each in fits.items()}
    rows = [[label + " (UNRELIABLE)" * (not fits[label].reliable), grids.cell(value)] for label, value in found.items()]
    rows[0][0] = "The answer above"
    return [Grid(["Model", sentence(next(iter(found.values())).label)], rows)]


def _comparisons(chapters: Sequence[Chapter]) -> list[Block]:
    groups: dict[object, dict[str, FitResult]] = {}
    for chapter in chapters:
        usable = bool(chapter.fit.mle), bool(chapter.fit.posterior) and not chapter.fit.data.ordered
        if any(usable):
            groups.setdefault((comparison_key(chapter.fit), usable[0]), {})[chapter.name] = chapter.fit
    blocks: list[Block] = []
    for comparison in (compare_fits(fits) for fits in groups.values() if len(fits) > 1):
        blocks += [Heading("Which model do the data prefer?"), Paragraph(comparison.conclusion)]
        blocks += [grids.comparison_grid(comparison.table), *_bullets(comparison.warnings)]
    return blocks


def _record(chapter: Chapter) -> list[Block]:
    fit = chapter.fit
    facts = [
        f"Seed: {fit.options.seed}.",
        f"SHA-256 of the values used: {fit.table.digest()}.",
        f"Fitted with {', '.join(f'{name} {version}' for name, version in fit.versions.items())}.",
        *([f"The model follows {chapter.story.source}."] if chapter.story.source else []),
    ]
    return [Code(chapter.rerun or rerun_command(fit)), Bullets(facts)]
