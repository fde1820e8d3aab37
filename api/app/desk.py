"""One tab's work: its draft, its folder, the fit that is running and the last result. Nothing here knows of HTML."""

import asyncio
import copy
import shutil
import tempfile
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from allee.app.draft import Draft
from allee.app.offers import Offers, offers_for
from allee.app.reading import Reading, read
from allee.app.scripts import SCRIPT, STUDY, python_text, reopening_text, study_text
from allee.app.worker import STARTING, Worker
from allee.data.errors import InputError
from allee.data.spelling import spelled
from allee.models.runtime.progress import Progress
from allee.template import toml_value

Step = Literal["question", "data", "settings", "report", "scenarios", "download"]
_Found = TypeVar("_Found")
_reader = ThreadPoolExecutor(1)
"""Tables are read and drawn off the server's thread, and one at a time, as matplotlib needs."""


@dataclass(frozen=True)
class Notice:
    """A message at the top of the page. `details` is a traceback or a log, if there is one."""

    text: str
    tone: Literal["good", "caution", "bad"] = "bad"
    details: str = ""


@dataclass(frozen=True)
class Code:
    """What a draft amounts to, as the text of a study file and of a Python program. A saved fit has no study file.

    `fit` holds all that decides the fit, so two of them differ wherever a refit would be needed.
    """

    study: str
    python: str
    fit: tuple[Any, ...]


@dataclass(frozen=True)
class Result:
    """One finished run. `about` is what the worker said of it."""

    folder: Path
    code: Code
    data_name: str
    about: Mapping[str, Any]

    def files(self) -> dict[str, Path]:
        """All that the page may fetch, by its name in an address."""
        out = self.folder / "out"
        given = self.folder / "in"
        model = self.about["model"]
        files = {name: out / name for name in ("report.html", "report.docx", "options.html", "everything.zip")}
        files |= {"tables.xlsx": out / "tables" / f"{model}.xlsx", "fit.nc": out / f"{model}.nc"}
        files[SCRIPT] = given / SCRIPT
        if self.code.study:
            files |= {STUDY: given / STUDY, "table": given / self.data_name}
        return files


@dataclass
class Run:
    """The work in hand. `stages` are those that were counted and have ended."""

    step: Step
    progress: Progress = field(default_factory=lambda: Progress(STARTING))
    stages: list[str] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)
    seconds: int = 0
    cancelling: bool = False


class Desk:
    """The state of one browser tab. Its event `changed` is set whenever the page should be drawn again."""

    def __init__(self, folder: Path, worker: Worker) -> None:
        self.folder = folder
        self._worker = worker
        self.changed = asyncio.Event()
        self.step: Step = "question"
        self.draft = Draft()
        self.axes: dict[str, str] = {}
        self.reading = Reading()
        self.offers: Offers | None = None
        self.notice: Notice | None = None
        self.tried_to_fit = False
        self.run: Run | None = None
        self.result: Result | None = None
        self._unread = False
        self._reading_task: asyncio.Task[None] | None = None
        self._run_task: asyncio.Task[None] | None = None

    @property
    def is_reading(self) -> bool:
        return self._reading_task is not None

    def new_folder(self) -> Path:
        self.folder.mkdir(exist_ok=True)
        return Path(tempfile.mkdtemp(dir=self.folder))

    def discard(self, folder: Path) -> None:
        """Remove one of this desk's folders. A bundled example lies elsewhere, and stays."""
        if folder.parent == self.folder:
            shutil.rmtree(folder, ignore_errors=True)

    def begin(self, draft: Draft) -> None:
        """Turn to another file or model. What was found for the last one goes."""
        self.cancel()
        if self.result:
            self.discard(self.result.folder)
        if self.draft.source != draft.source:
            self.offers = None
            shutil.rmtree(self.folder / "results", ignore_errors=True)
            if self.draft.source:
                self.discard(self.draft.source.parent)
        self._keep(Reading())
        self.draft = draft
        self.result = None
        self.axes = {}
        self.tried_to_fit = False
        self.read_again()

    def read_again(self) -> None:
        """Read the table afresh, in the background. Changes that come meanwhile are taken together afterwards."""
        self._unread = True
        if self._reading_task is None:
            self._reading_task = asyncio.create_task(self._read())

    def code(self) -> Code:
        """The study file and the Python for the draft. A half-filled scenario or objective raises `InputError`."""
        draft = self.draft
        data = self.reading.data
        decision = draft.decision_entry()
        if draft.is_saved_fit and draft.source:
            return Code("", reopening_text(draft.source.name, decision), (draft.source,))
        entry = draft.fit_entry(data.name if data else "")
        mends = [
            f"Mended from the original: cell {column}{row} held {toml_value(before)}, "
            f"and now holds {toml_value(draft.edits[row, column])}."
            for (row, column), before in sorted(self.reading.before.items())
            if (row, column) in draft.edits
        ]
        whole = entry | decision
        return Code(study_text(whole, draft.title, mends), python_text(whole), (draft.source, entry, mends))

    def start(self, step: Step) -> None:
        """Run the draft, and show the progress and then the result on `step`."""
        if self.run is None or self.run.cancelling:
            self.run = Run(step)
            self.step = step
            self.tried_to_fit = True
            self._run_task = asyncio.create_task(self._run(self.run))
            self._run_task.add_done_callback(self._ended)

    def cancel(self) -> None:
        """Stop the run in hand, if there is one."""
        if self.run and self._run_task and not self.run.cancelling:
            self.run.cancelling = True
            self._run_task.cancel()

    async def settled(self) -> None:
        """Wait until nothing is being read or run."""
        while self._reading_task or self._run_task:
            await asyncio.wait([task for task in (self._reading_task, self._run_task) if task])

    async def close(self) -> None:
        """Stop all work and remove this desk's folder."""
        self.cancel()
        await self.settled()
        shutil.rmtree(self.folder, ignore_errors=True)

    async def _read(self) -> None:
        """Read the draft, and again for as long as it has changed meanwhile."""
        try:
            while self._unread:
                self._unread = False
                draft = copy.deepcopy(self.draft)
                if draft.is_saved_fit:
                    continue
                if draft.model:
                    await self._read_table(draft)
                wants_offers = self.step == "question" and self.offers is None
                if wants_offers and draft.source and not draft.is_example:
                    await self._find_offers(draft.source)
        finally:
            self._reading_task = None
            self.changed.set()

    async def _find_offers(self, source: Path) -> None:
        """Find which models could read a file. The answer is dropped if another file has come meanwhile."""
        try:
            offers = await _off_thread(offers_for, source)
        except Exception as error:
            offers = Offers(problem=fault(error).text)
        if source == self.draft.source:
            self.offers = offers

    async def _read_table(self, draft: Draft) -> None:
        """Read the table of a draft. The reading is dropped if the draft has changed meanwhile."""
        scratch = self.new_folder()
        try:
            reading = await _off_thread(read, draft, dict(self.axes), scratch, self.reading)
        except Exception as error:
            reading = Reading(table_problem=fault(error).text)
            self.notice = fault(error)
        if not self._unread:
            self._keep(reading)
        holds_mended_copy = self.reading.data is not None and self.reading.data.parent == scratch
        if not holds_mended_copy:
            self.discard(scratch)

    def _keep(self, reading: Reading) -> None:
        """Take a new reading in place of the last, and remove any mended copy of the table that the last one made."""
        if self.reading.before and self.reading.data:
            self.discard(self.reading.data.parent)
        self.reading = reading

    async def _run(self, run: Run) -> None:
        """Run the draft and keep its result. If it cannot be run, go to the step that needs attention."""
        while self._reading_task:
            await asyncio.wait([self._reading_task])
        if not self.draft.is_saved_fit and (self.reading.table_problem or not self.reading.table):
            self.step = "data"
            self.notice = Notice("The table must be mended before it can be fitted.", "caution")
            return
        if self.reading.problems:
            self.step = "settings"
            self.notice = Notice("A setting needs your attention before the fit.", "caution")
            return
        folder = self.new_folder()
        result = None
        try:
            result = await self._run_in(folder, run)
        except InputError as error:
            self.step = "scenarios"
            self.notice = Notice(spelled(error.text, "page"))
        finally:
            if result is None:
                self.discard(folder)
        if result:
            if self.result:
                self.discard(self.result.folder)
            self.result = result
            self.draft.model = result.about["model"]

    async def _run_in(self, folder: Path, run: Run) -> Result | None:
        """Have the worker run the draft in `folder`. Returns None, and leaves a notice, if that fails.

        The run has its own copy of its inputs, so that the draft may change meanwhile.
        """
        draft = self.draft
        code = self.code()
        given = folder / "in"
        data = draft.source if draft.is_saved_fit else self.reading.data
        assert data
        given.mkdir()
        (given / SCRIPT).write_text(code.python, encoding="utf-8")
        job: dict[str, Any] = {"out": str(folder / "out")}
        if draft.is_saved_fit:
            job |= {"file": str(given / data.name), "asked": draft.decision_entry()}
            job["results"] = str(self.folder / "results" / "saved")
        else:
            (given / STUDY).write_text(code.study, encoding="utf-8")
            job |= {"file": str(given / STUDY), "results": str(self.folder / "results" / draft.model)}
        await _off_thread(shutil.copyfile, data, given / data.name)
        reply = await self._worker.run(job, lambda progress: self._advance(run, progress))
        if "done" in reply:
            return Result(folder, code, data.name, reply["done"])
        self.notice = Notice(reply["error"], "bad", reply.get("details", ""))
        return None

    def _advance(self, run: Run, progress: Progress) -> None:
        """Record the worker's progress, and redraw the page if it would look different."""
        seconds = int(time.monotonic() - run.began)
        if progress.total and progress.done == progress.total and progress.stage not in run.stages:
            run.stages.append(progress.stage)
        if (progress, seconds) != (run.progress, run.seconds):
            run.progress = progress
            run.seconds = seconds
            self.changed.set()

    def _ended(self, task: asyncio.Task[None]) -> None:
        """Clear up after a run's task, however it ended."""
        if task is not self._run_task:  # it was cancelled, and another has begun
            return
        if task.cancelled():
            if self.run and self.step == self.run.step:
                self.notice = Notice("Cancelled. Your file and your settings are as you left them.", "caution")
        else:
            error = task.exception()
            if error:
                self.notice = fault(error)
        self.run = None
        self._run_task = None
        self.changed.set()


async def finish_reading() -> None:
    """Wait for any table that is being read, which could else write its mended copy into a removed folder."""
    await _off_thread(lambda: None)


async def _off_thread(function: Callable[..., _Found], *arguments: Any) -> _Found:
    return await asyncio.get_running_loop().run_in_executor(_reader, function, *arguments)


def fault(error: BaseException) -> Notice:
    """The notice for an error that is a fault of this package, and not of the input."""
    return Notice(f"Something went wrong inside allee: {error!r}.", "bad", "".join(traceback.format_exception(error)))
