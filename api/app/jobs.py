"""The worker's process: it runs the very study file that the page shows, or reports on a saved fit."""

import gc
import json
import os
import queue
import shutil
import sys
import threading
import traceback
import zipfile
from collections.abc import Callable
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from allee.data.errors import InputError
from allee.data.spelling import addressing
from allee.models.runtime.progress import Cancelled, Progress, reporting_progress

if TYPE_CHECKING:
    from allee.reports.chapter import Chapter

_SLOW_TO_IMPORT = ("allee.running", "allee.reports.plotting", "allee.inference.posterior.density")


def main(folder: Path) -> None:
    """Answer each job that comes on standard input. When the server is gone, remove its `folder` and end."""
    gc.set_threshold(200_000, 20, 100)  # imports make many lasting objects, among which collecting is wasted
    requests, replies = _private_streams()
    jobs: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    cancelled = threading.Event()

    def listen() -> None:
        """Queue jobs and note cancellations, on a thread of its own, until the server closes the pipe."""
        try:
            for message in map(json.loads, requests):
                if "cancel" in message:
                    cancelled.set()
                else:
                    cancelled.clear()
                    jobs.put(message)
        finally:
            _discard_output()  # Windows removes no file that is open, as the log is
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(0)

    def send(message: dict[str, Any]) -> None:
        try:
            print(json.dumps(message), file=replies, flush=True)
        except OSError:  # the server is gone, and `listen` is about to clear up
            listener.join()

    def report(progress: Progress) -> None:
        if cancelled.is_set():
            raise Cancelled
        send({"progress": asdict(progress)})

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    for module in _SLOW_TO_IMPORT:
        import_module(module)
    while True:
        send(answer(jobs.get(), report))


def answer(job: dict[str, Any], report: Callable[[Progress], None]) -> dict[str, Any]:
    """Do one job, and return the reply: "done" with a description of the fit, or "cancelled", or "error".

    Args:
        job: "file" is a study file, or with "asked" a saved fit and the objective and scenarios for it. "results" is
            the folder from which a fit may be reused, and "out" gets the copy that the page serves.
        report: Gets the progress, and may cancel.
    """
    file = Path(job["file"])
    results = Path(job["results"])
    try:
        with addressing("page"), reporting_progress(report, "Working"):
            if "asked" in job:
                chapter = _reopen(file, job["asked"], results)
                reused = True
            else:
                chapter, reused = _run(file, results)
            _publish(chapter, file, results, Path(job["out"]))
        return {"done": {"reused": reused, **_described(chapter)}}
    except Cancelled:
        return {"cancelled": True}
    except InputError as error:
        with addressing("page"):
            return {"error": _without_folders(str(error), file)}
    except Exception as error:
        return {"error": f"Something went wrong inside allee: {error!r}.", "details": traceback.format_exc()}


def _run(file: Path, results: Path) -> tuple["Chapter", bool]:
    """Run a study file of one fit into `results`. Returns its chapter, and whether a saved fit was reused."""
    from allee.running import run_study
    from allee.study import read_study

    result = run_study(read_study(file), results, f"allee run {file.name}")
    return result.chapters[0], bool(result.reused)


def _reopen(file: Path, asked: dict[str, Any], results: Path) -> "Chapter":
    """Load a saved fit, weigh what was `asked` of it, and write into `results` what a study would."""
    from allee.fitting import load, usual_decision
    from allee.reports.chapter import Chapter
    from allee.reports.page import document
    from allee.reports.rendering.export import write_document
    from allee.running import write_tables
    from allee.study import read_objective

    fit = load(file)
    aim = asked.get("objective", {})
    if asked:
        tolerance = aim.get("risk_tolerance")
        decision = fit.decide(asked.get("scenarios"), objective=read_objective(aim), risk_tolerance=tolerance)
        chapter = Chapter(fit, decision)
    else:
        chapter = Chapter(fit, usual_decision(fit))
    shutil.rmtree(results, ignore_errors=True)
    write_tables(fit.model.name, fit, chapter.decision, results / "tables")
    page = document([chapter])
    for name in ("report.html", "report.docx"):
        write_document(page, results / name)
    shutil.copyfile(file, results / f"{fit.model.name}.nc")
    return chapter


def _publish(chapter: "Chapter", file: Path, results: Path, out: Path) -> None:
    """Fill `out` with the results, the options on a page of their own, and an archive to run it all again from."""
    from allee.reports.rendering.blocks import Document, Paragraph
    from allee.reports.rendering.export import write_document
    from allee.reports.sections.options import options_blocks

    shutil.copytree(results, out, ignore=shutil.ignore_patterns(".*"))
    written = sorted(path for path in out.rglob("*") if path.is_file())
    with zipfile.ZipFile(out / "everything.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path in sorted(file.parent.iterdir()):
            archive.write(path, path.name)
        for path in written:
            archive.write(path, Path("study-results", path.relative_to(out)))
    blocks = list(chapter.card("").words[1:])  # the short answer, without its heading
    decision = chapter.decision
    if decision and decision.reliable:
        blocks = [block for block in blocks if not (isinstance(block, Paragraph) and block.style == "lead")]
        blocks += options_blocks(chapter.fit, decision, chapter.story, chapter.stamp)
    write_document(Document("The options", blocks), out / "options.html")


def _described(chapter: "Chapter") -> dict[str, Any]:
    """What the page must know of a fit in order to offer scenarios, as plain values for JSON."""
    from allee.reports.sections.recommendation import aim

    fit = chapter.fit
    decision = chapter.decision
    estimates = fit.estimates.get(fit.method, {})
    derived = {name: one for name, one in estimates.items() if one.role not in ("parameter", "fixed")}
    return {
        "model": fit.model.name,
        "settings": fit.model.settings(),
        "levers": {lever.setting: lever.label for lever in fit.model.levers(fit.data)},
        "parameters": {one.name: one.title for one in fit.parameters if not one.latent},
        "quantities": {name: (one.label or name, one.unit) for name, one in derived.items()},
        "has_usual_objective": fit.model.objective(fit.data) is not None,
        "aim": aim(decision) if decision else "",
    }


def _without_folders(message: str, file: Path) -> str:
    """An error's message without the study file's place or the temporary folder, which the user never saw."""
    if message.startswith(str(file)) and file.suffix == ".toml":
        message = message.removeprefix(str(file)).partition(": ")[2]
    return message.replace(f"{file.parent}{os.sep}", "")


def _private_streams() -> tuple[TextIO, TextIO]:
    """Take the pipes from and to the server for our own use, and point standard input and output elsewhere.

    Nothing that a library prints can then pass for a reply. On Windows, a library would also hang as it loads while
    another thread waits on standard input.
    """
    requests = os.fdopen(os.dup(0), encoding="ascii")
    replies = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _discard_output() -> None:
    """Point standard output and error at nothing, which closes the log."""
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
