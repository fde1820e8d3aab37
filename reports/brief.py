"""What the terminal shows of a fit: the report's short answer, and the rest only if it is asked for."""

from dataclasses import replace

from allee.data.notes import sentences
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import SIMULATED, Prediction
from allee.models.shared.formatting import counted_as, listed
from allee.reports.appendix import data_account, every_caution, rows_used
from allee.reports.chapter import Chapter
from allee.reports.ledger import merged_rows
from allee.reports.rendering.blocks import Block, Bullets, Callout, Grid, Heading, Paragraph
from allee.reports.sections import grids
from allee.reports.sections.options import options_blocks, scenarios_grid
from allee.reports.sections.robustness import fragility, slack
from allee.reports.sections.trust import MOST_CAUTIONS
from allee.reports.wording.notes import for_manager, stake

_MOST_ROWS = 10


def brief(chapter: Chapter, verbose: bool = False) -> list[Block]:
    heading = f"{chapter.name}: {chapter.story.question}" if chapter.name else chapter.story.question
    return [Heading(heading), *chapter.short_answer, *(_in_full(chapter) if verbose else _in_short(chapter))]


def brief_prediction(prediction: Prediction, verbose: bool) -> list[Block]:
    """Every estimate. A warning about the method alone, or about the one that is not relied on, waits for `verbose`."""
    notes = prediction.doubts
    if not verbose and prediction.can_advise:
        notes = [note for note in notes if note.about in ("", prediction.method) and stake(note) != "method"]
    blocks: list[Block] = [grids.estimates_grid(prediction, prediction.interval)]
    if notes:
        blocks.append(Callout("Bear in mind:", sentences(notes), "caution" if prediction.reliable else "bad"))
    if further := len(prediction.doubts) - len(notes):
        blocks.append(Paragraph(f"Add --verbose for {counted_as(further, 'further caution')}.", "small"))
    return blocks


def _in_short(chapter: Chapter) -> list[Block]:
    """A fit that can give no advice has its cautions with their remedies, since mending it is the next step."""
    fit = chapter.fit
    cautions = chapter.trust.cautions
    further = chapter.trust.further
    if not fit.can_advise:
        every = every_caution(chapter)
        cautions = tuple(every[:MOST_CAUTIONS])
        further = len(every[MOST_CAUTIONS:])
    rest = f"{counted_as(further, 'further caution')}, every estimate" if further else "every estimate"
    tables = chapter.answer_tables[:1]
    decision = chapter.decision
    if decision and decision.reliable and len(decision.scenarios) > 1:  # the user asked for these
        tables = [scenarios_grid(fit, decision, chapter.story)]
    return [
        Bullets(cautions),
        *map(_shortened, tables),
        Paragraph(_reading(fit, cautions), "small"),
        Paragraph(f"Seed: {fit.options.seed}. Add --verbose for {rest} and the reasons.", "small"),
    ]


def _shortened(grid: Grid) -> Grid:
    if len(grid.rows) <= _MOST_ROWS:
        return grid
    caption = f"{grid.caption} The first {_MOST_ROWS} of {len(grid.rows):,} rows."
    return replace(grid, rows=grid.rows[:_MOST_ROWS], caption=caption.strip())


def _reading(fit: FitResult, cautions: tuple[str, ...]) -> str:
    """Whatever in the reading of the table could make the answer wrong, with nothing else to show it."""
    said = [rows_used(fit)]
    for entry in fit.excluded:
        count = counted_as(len(entry.cells), "cell") if entry.cells else counted_as(len(entry.rows), "row")
        said.append(f"Left out, {count}: {entry.reason}.")
    said += map(merged_rows, fit.table.ledger.merges)
    if renamed := [f"{header!r} as {role}" for role, header in fit.table.headers.items() if header != role]:
        said.append(f"Read {listed(renamed)}.")
    doubts = [
        note for note in fit.table.notes if note.level != "info" and note.code != SIMULATED and stake(note) != "method"
    ]
    shown = " ".join(cautions)
    guesses = [for_manager(note) for note in doubts if for_manager(note) not in shown and str(note) not in shown]
    return " ".join([*said, *fit.table.reading, *dict.fromkeys(guesses)])


def _in_full(chapter: Chapter) -> list[Block]:
    fit = chapter.fit
    decision = chapter.decision
    cautions = every_caution(chapter)
    if decision and decision.reliable:
        cautions = [*fragility(decision), *slack(decision), *cautions]
    blocks: list[Block] = [
        Bullets(cautions),
        *map(Paragraph, chapter.answer[1:]),
        *chapter.answer_tables,
        *chapter.raw_numbers,
    ]
    if decision and decision.reliable:
        blocks += options_blocks(fit, replace(decision, what_if=None), chapter.story, chapter.stamp)
    blocks += [Heading("Estimates"), grids.estimates_grid(fit, fit.options.interval)]
    if fit.findings.tests:
        blocks.append(grids.tests_grid(dict(fit.findings.tests)))
    if fit.comparison:
        blocks += [Paragraph(fit.comparison.conclusion), grids.comparison_grid(fit.comparison.table)]
    account = [rows_used(fit), *data_account(fit), f"Seed: {fit.options.seed}."]
    return [*blocks, Paragraph(" ".join(account), "small")]
