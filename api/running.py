"""Running a study file: its fits, their tables and one report."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from allee.data.errors import FitFileError
from allee.data.joining.joined import read_joined
from allee.data.shell import command_line
from allee.data.table import Table
from allee.data.writing.files import WriteError, at_once, remove_file, together, write_file
from allee.data.writing.spreadsheets import write_csv, write_xlsx
from allee.fitting import Fit, PathLike, Reported, usual_decision
from allee.inference.changes import split_changes
from allee.inference.cluster import spread
from allee.inference.decisions.decision import Decision
from allee.inference.fitting.pipeline import fit_table
from allee.inference.likelihood import Likelihood
from allee.inference.storage.netcdf import load_fit
from allee.inference.versions import versions
from allee.models.runtime.progress import ProgressCallback, check_cancelled, reporting_progress
from allee.reports.chapter import Chapter
from allee.reports.page import document
from allee.reports.rendering.export import check_folder, file_stem, marked, write_document
from allee.study import POPULATION, Analysis, Joining, Study, located, read_study

if TYPE_CHECKING:
    from allee.population import Population

_UNFINISHED = ".unfinished"
"""The folder, among the results, in which each new fit waits until all of them can be written."""


class _Unfinished(WriteError):
    """A failure to write results, whose message already says what became of the fits."""


@dataclass(frozen=True, eq=False)
class StudyResult:
    """What a run of a study made. `reused` names the fits that were loaded in place of being made again."""

    title: str
    chapters: tuple[Chapter, ...]
    fits: dict[str, Fit]
    reused: tuple[str, ...]
    report: Path
    population: "Population | None" = None


def run(
    study: PathLike,
    out: PathLike | None = None,
    *,
    cores: int | None = None,
    scheduler: Any = None,
    progress: ProgressCallback | None = None,
) -> dict[str, Any]:
    """Run a study file and return its fits by name, with any `allee.Population` under "population".

    Args:
        study: The path of the study file.
        out: The folder for the results, by default NAME-results beside the file.
        cores: As for `allee.fit`.
        scheduler: As for `allee.fit`.
        progress: As for `allee.fit`. A cancelled run leaves earlier results as they were, and the next run reuses
            the fits that it finished.
    """
    with reporting_progress(progress, "Running the study"), spread(cores, scheduler):
        result = run_study(read_study(Path(study)), None if out is None else Path(out))
    return {**result.fits, POPULATION: result.population} if result.population else result.fits


def run_study(study: Study, out: Path | None, rerun: str = "") -> StudyResult:
    """Fit and decide all that a study asks for, and write its fits, tables and reports into `out`, all or none.

    `rerun` is the command that the report gives for running the study again.
    """
    out = out or study.path.with_name(f"{study.path.stem}-results")
    rerun = rerun or command_line(["allee", "run", study.path])
    check_folder(out)
    tables = {analysis.name: _checked_table(study, analysis) for analysis in study.analyses}

    fits: dict[str, Fit] = {}
    chapters: dict[str, Chapter] = {}
    reused = []
    population = None
    with all_or_none():
        for analysis in study.analyses:
            with located(study.path, analysis.name):
                fits[analysis.name], is_reused = _fit(analysis, tables[analysis.name], out)
                if _has_own_chapter(study, analysis):
                    chapters[analysis.name] = _chapter(analysis, fits[analysis.name], rerun)
            if is_reused:
                reused.append(analysis.name)

        reported: dict[str, Reported] = dict(fits)
        if study.population:
            with located(study.path, section=POPULATION):
                population, chapter = _population(study.population, fits, rerun)
            chapters = {POPULATION: chapter, **chapters}
            reported = {POPULATION: population, **fits}

        _move_waiting_fits(fits, out)
        _write_all_tables(reported, chapters, out / "tables")
        page = document(list(chapters.values()), study.title)
        write_document(page, out / "report.md")
        write_document(page, out / "report.docx")
        report = write_document(page, out / "report.html")
        check_cancelled()
    return StudyResult(page.title, tuple(chapters.values()), fits, tuple(reused), report, population)


def _has_own_chapter(study: Study, analysis: Analysis) -> bool:
    """Whether a fit is reported by itself. One that the population uses is not, unless it asks for a decision."""
    is_part_of_population = study.population is not None and study.population.uses(analysis.name)
    return analysis.asks_for_decision or not is_part_of_population


def _move_waiting_fits(names: Iterable[str], out: Path) -> None:
    """Move each new fit from the folder in which it has waited to its place among the results."""
    for name in names:
        waiting = out / _UNFINISHED / f"{name}.nc"
        if waiting.is_file():
            write_file(out / waiting.name, waiting.read_bytes())
            remove_file(waiting)


def _write_all_tables(reported: Mapping[str, Reported], chapters: Mapping[str, Chapter], folder: Path) -> None:
    """Write the tables of each fit or population, with those of its chapter's decision, in place of earlier ones."""
    written = []
    for name, result in reported.items():
        decision = chapters[name].decision if name in chapters else None
        written += write_tables(name, result, decision, folder)
    _remove_superseded(folder, written)


@contextmanager
def all_or_none() -> Iterator[None]:
    """Make the files written within change together. If they cannot, the error says that the fits are kept."""
    try:
        with together():
            yield
    except _Unfinished:
        raise
    except WriteError as error:
        raise _Unfinished(f"{error} Each fit that could be saved is kept, and the next run will reuse it.") from error


def _fit(analysis: Analysis, table: Table, out: Path) -> tuple[Fit, bool]:
    """Load an analysis's fit if a saved one is still valid, or else make it. Returns it, and whether it was reused.

    A new fit is saved at once, to wait until all the results can be written. So a later failure does not lose it.
    """
    waiting = out / _UNFINISHED / f"{analysis.name}.nc"
    fit = _still_valid(waiting, analysis, table)
    if fit:
        return fit, True
    fit = _still_valid(out / waiting.name, analysis, table)
    if fit:
        with at_once():
            remove_file(waiting)
        return fit, True
    fit = Fit.of(fit_table(analysis.model, table, analysis.options, analysis.overrides))
    with at_once():
        fit.save(waiting)
    return fit, False


def _checked_table(study: Study, analysis: Analysis) -> Table:
    """Read the data and try the priors and scenarios on them, so that no mistake waits behind a long fit."""
    with located(study.path, analysis.name):
        folder = study.path.parent
        table = read_joined(folder / analysis.data, analysis.model.layouts(), analysis.reading, folder)
        table = replace(table, source=analysis.data)
        likelihood = Likelihood.of(analysis.model, analysis.model.prepare(table), **vars(analysis.overrides))
        for changes in analysis.scenarios.values():
            split_changes(analysis.model, likelihood.parameters, changes)
        return table


def _still_valid(path: Path, analysis: Analysis, table: Table) -> Fit | None:
    """The saved fit, if its data, its settings and the code that made it are all as they are now."""
    try:
        saved = Fit.of(load_fit(path))
    except FitFileError:
        return None
    options = analysis.options
    if not analysis.seed_given:  # then any seed will do
        options = replace(options, seed=saved.options.seed)
    is_valid = (
        saved.model == analysis.model
        and saved.options == options
        and saved.overrides == analysis.overrides
        and _facts(saved.table) == _facts(table)
        and saved.versions.get("code") == versions(type(analysis.model))["code"]
    )
    return saved if is_valid else None


def _facts(table: Table) -> tuple[Any, ...]:
    """All that a table holds, in a form that `==` can compare, which its DataFrames are not."""
    other_fields = [value for name, value in vars(table).items() if name not in ("frame", "yearly")]
    return table.digest(), table.frame.index.tolist(), *other_fields


def _chapter(analysis: Analysis, fit: Fit, rerun: str) -> Chapter:
    """A fit's chapter of the report, with the decision that the study asks for or else the model's usual one."""
    decision: Decision | None
    if analysis.asks_for_decision:
        decision = fit.decide(analysis.scenarios, objective=analysis.objective, risk_tolerance=analysis.risk_tolerance)
    else:
        decision = usual_decision(fit)
    return Chapter(fit, decision, analysis.title, rerun)


def _population(plan: Joining, fits: Mapping[str, Fit], rerun: str) -> tuple["Population", Chapter]:
    """Join the fits into the population that `plan` describes, and return it with its chapter of the report."""
    from allee.population import Mechanism, Population  # it imports every system, which most studies do not need

    mechanisms = [Mechanism(fits[name] if name else None, **options) for name, options in plan.mechanisms]
    parts: dict[str, Any] = {part: fits[name] for part, name in plan.fits.items()}
    population = Population(mechanisms=mechanisms, **parts, **plan.arguments)
    asks_for_decision = plan.scenarios or plan.objective or plan.risk_tolerance
    decision: Decision | None
    if asks_for_decision and population.can_advise:
        decision = population.decide(plan.scenarios, objective=plan.objective, risk_tolerance=plan.risk_tolerance)
    else:
        decision = usual_decision(population)
    return population, Chapter(population, decision, plan.title, rerun)


def write_tables(name: str, fit: Reported, decision: Decision | None, folder: Path) -> list[str]:
    """Write each table of a fit and its decision as CSV, and all as one workbook. Returns the files' names."""
    further: dict[str, pd.DataFrame] = {"scenarios": decision.summary().reset_index()} if decision else {}
    tables = fit.tables() | marked(further, fit)
    files = [write_csv(frame, folder / f"{name}_{file_stem(title)}.csv") for title, frame in tables.items()]
    return [file.name for file in (*files, write_xlsx(tables, folder / f"{name}.xlsx"))]


def _remove_superseded(folder: Path, written: list[str]) -> None:
    """Remove the tables of an earlier run that this one has not `written`.

    Each run lists its tables in contents.txt, so that the next never removes a file that is the user's own.
    """
    contents = folder / "contents.txt"
    earlier = contents.read_text(encoding="utf-8", errors="replace").splitlines() if contents.is_file() else []
    for file in folder.iterdir():
        if file.name in earlier and file.name not in written:
            remove_file(file)
    write_file(contents, "".join(f"{name}\n" for name in written))
