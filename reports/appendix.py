"""What an analyst or a reviewer needs: every caution in full, the data, all estimates, the checks and the rerun."""

from collections.abc import Sequence
from dataclasses import replace

from allee.data.notes import sentences
from allee.inference.joining import Joined
from allee.inference.result import FitResult
from allee.inference.summaries.propagation import SIMULATED
from allee.models.shared.formatting import counted_as, listed, sentence
from allee.models.shared.population.parts import study_label
from allee.reports.chapter import MOST_RAW_FIGURES, Chapter
from allee.reports.ledger import columns_read, ledger_blocks, ledger_sentences
from allee.reports.rendering.blocks import Block, Bullets, Code, Grid, Heading, Paragraph
from allee.reports.sections import grids
from allee.reports.sections.checks import checks_grid
from allee.reports.sections.decision_details import decision_details
from allee.reports.sections.raw_numbers import raw_numbers_grid
from allee.reports.sections.rerun import rerun_command
from allee.reports.sections.trust import all_doubts


def appendix(chapter: Chapter) -> list[Block]:
    fit = chapter.fit
    decision = chapter.decision
    blocks: list[Block] = [Heading("Appendix, for an analyst")]
    if cautions := every_caution(chapter):
        blocks += [Heading("Every caution", 3), Bullets(cautions)]
    blocks += [Heading("Data", 3), *_data(fit), Heading("Estimates", 3), *_estimates(chapter)]
    blocks += [Heading("What was estimated and what was assumed", 3), grids.parameters_grid(fit)]
    facts = sentences([note for note in fit.notes if note.level == "info"], "command line")
    if isinstance(fit, Joined):
        blocks += _bullets(facts)
    else:
        blocks += [Heading("Checks", 3), checks_grid(fit), *_bullets(facts), grids.diagnostics_grid(fit)]
    if len(fit.raw_checks) > MOST_RAW_FIGURES:
        blocks.append(raw_numbers_grid(fit.raw_checks))
    if decision:
        blocks += decision_details(decision, chapter.story.baseline, fit.options.interval)
    for name, study in fit.studies.items() if isinstance(fit, Joined) else ():
        blocks += _study(name, study)
    return [*blocks, Heading("How to rerun it", 3), *_record(chapter)]


def every_caution(chapter: Chapter) -> list[str]:
    """In full, with their remedies as the command line has them."""
    return sentences(all_doubts(chapter.fit, chapter.decision), "command line")


def rows_used(fit: FitResult) -> str:
    if isinstance(fit, Joined):
        sources = [f"{study.table.source} for {name}" for name, study in fit.studies.items()]
        return f"The answer rests on {listed(sources) or 'stated values alone'}."
    used = f"{counted_as(fit.rows, 'row')} of {fit.table.source} {'was' if fit.rows == 1 else 'were'} used."
    # With a lag, the rows are not themselves the observations.
    return " ".join([used, *(str(note) for note in fit.notes if note.code.endswith(".lagged"))])


def _bullets(items: Sequence[str]) -> list[Block]:
    return [Bullets(items)] if items else []


def _data(fit: FitResult) -> list[Block]:
    table = fit.table
    blocks: list[Block] = [Paragraph(rows_used(fit))]
    if table.provenance:
        blocks.append(Paragraph(table.provenance, "small"))
    if not isinstance(fit, Joined):
        blocks += ledger_blocks(table, fit.excluded)
    return blocks


def _study(name: str, fit: FitResult) -> list[Block]:
    """One of the fits that a population joins. Its own predictions are for its own report."""
    estimates = {
        method: {key: found for key, found in by_name.items() if found.role in ("parameter", "fixed")}
        for method, by_name in fit.estimates.items()
    }
    doubts = [note for note in fit.doubts if note in fit.notes[: fit.fit_notes] or note.level == "failure"]
    return [
        Heading(sentence(study_label(name)) + ("" if fit.reliable else " (UNRELIABLE)"), 3),
        *_data(fit),
        *_bullets(sentences([note for note in doubts if note.code != SIMULATED], "command line")),
        grids.estimates_grid(replace(fit, estimates=estimates), fit.options.interval),
        grids.parameters_grid(fit),
        checks_grid(fit),
        Code(rerun_command(fit)),
        Paragraph(_digest(fit), "small"),
    ]


def _digest(fit: FitResult) -> str:
    return f"SHA-256 of the values used: {fit.table.digest()}."


def data_account(fit: FitResult) -> list[str]:
    """The ledger of the table in sentences alone, for a terminal."""
    if isinstance(fit, Joined):
        return []
    return [columns_read(fit.table), *ledger_sentences(fit.table, fit.excluded)]


def _estimates(chapter: Chapter) -> list[Block]:
    from allee.reports.sections.parameter_chart import (
        common_charts,  # matplotlib is slow to import, and the terminal needs none
    )

    fit = chapter.fit
    blocks: list[Block] = [grids.estimates_grid(fit, fit.options.interval)]
    if len(fit.estimates) > 1 and fit.method == "posterior":
        text = (
            "Maximum likelihood uses the data alone. The posterior adds the priors listed below, and is what the "
            "answer and the figures rest on."
        )
        blocks.append(Paragraph(text, "small"))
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
    fits = {fit.model.variant_name(): fit, **fit.rivals}
    if objective is None or any(objective.quantity not in each.estimates[each.method] for each in fits.values()):
        return []
    found = {label: each.estimates[each.method][objective.quantity] for label, each in fits.items()}
    rows = [
        [label if fits[label].reliable else f"{label} (UNRELIABLE)", grids.cell(value)]
        for label, value in found.items()
    ]
    rows[0][0] = "The answer above"
    return [Grid(["Model", sentence(next(iter(found.values())).label)], rows)]


def _record(chapter: Chapter) -> list[Block]:
    fit = chapter.fit
    facts = [
        f"Seed: {fit.options.seed}.",
        *([] if isinstance(fit, Joined) else [_digest(fit)]),
        f"Fitted with {', '.join(f'{name} {version}' for name, version in fit.versions.items())}.",
        *([f"The model follows {chapter.story.source}."] if chapter.story.source else []),
    ]
    return [Code(chapter.rerun or rerun_command(fit)), Bullets(facts)]
