"""The order of a report: the answer and the action first, then the reasons, and what an analyst needs last."""

from collections.abc import Sequence

from allee.inference.fitting.ranking import compare_fits, comparison_key
from allee.inference.result import FitResult
from allee.reports.appendix import appendix
from allee.reports.chapter import Chapter
from allee.reports.rendering.blocks import Block, Bullets, Document, Heading, Paragraph
from allee.reports.sections import grids
from allee.reports.sections.options import options_blocks

_GENERAL_LIMIT = "Intervals cover sampling error under this model. They do not cover the model being wrong."


def document(chapters: Sequence[Chapter], title: str = "") -> Document:
    """The whole report. Several chapters begin with a card for each, and a comparison of those on the same data."""
    if len(chapters) == 1:
        label = [Paragraph(title, "small")] if title else []
        return Document(title or chapters[0].story.question, [*label, *_chapter(chapters[0])])
    title = title or "Allee effects: summary of the fits"
    blocks: list[Block] = [Heading(title, 1), *(chapter.card(chapter.name) for chapter in chapters)]
    blocks += _comparisons(chapters)
    for chapter in chapters:
        blocks += _chapter(chapter, f"{chapter.name}: ")
    return Document(title, blocks)


def _chapter(chapter: Chapter, prefix: str = "") -> list[Block]:
    """One fit's part of the page, with `prefix` before its heading."""
    story = chapter.story
    decision = chapter.decision
    trust = chapter.trust
    blocks: list[Block] = [Heading(prefix + story.question, 1), *chapter.short_answer, *chapter.figures[:1]]
    if trust.cautions:
        blocks += [Heading("Cautions"), Bullets(trust.cautions)]
    if trust.further:
        blocks.append(Paragraph(f"The appendix has {trust.further_cautions}, for an analyst.", "small"))
    details: list[Block] = [*map(Paragraph, chapter.answer[1:]), *chapter.answer_tables, *chapter.raw_numbers]
    if details:
        blocks += [Heading("The answer in more detail"), *details]
    if decision and decision.reliable:
        blocks += options_blocks(chapter.fit, decision, story, chapter.stamp)
    if chapter.figures[1:]:
        blocks += [Heading("Figures"), *chapter.figures[1:]]
    blocks += [Heading("Assumptions and limits"), Bullets([*story.assumptions, *story.limits, _GENERAL_LIMIT])]
    return [*blocks, *appendix(chapter)]


def _comparisons(chapters: Sequence[Chapter]) -> list[Block]:
    """A ranking of each group of chapters that fit the same observations and share a measure."""
    groups: dict[object, dict[str, FitResult]] = {}
    for chapter in chapters:
        fit = chapter.fit
        has_aic = bool(fit.mle)
        has_loo = bool(fit.posterior) and not fit.data.ordered
        if has_aic or has_loo:
            groups.setdefault((comparison_key(fit), has_aic), {})[chapter.name] = fit
    blocks: list[Block] = []
    for comparison in (compare_fits(fits) for fits in groups.values() if len(fits) > 1):
        blocks += [Heading("Which model do the data prefer?"), Paragraph(comparison.conclusion)]
        blocks += [grids.comparison_grid(comparison.table)]
        if comparison.warnings:
            blocks.append(Bullets(comparison.warnings))
    return blocks
