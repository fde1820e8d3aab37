"""Progress of long work, and its cancellation.

It goes to the callback of `reporting_progress`, or else to standard error once a stage has lasted two seconds.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allee.data.errors import InputError

COMPILING = "Compiling the model"
_CALLBACK_SECONDS = 0.25
_QUIET_SECONDS = 2.0
_LOG_SECONDS = 5.0
_DETAIL_SECONDS = 1.0


@dataclass(frozen=True)
class Progress:
    """How far some work has come.

    Attributes:
        stage: What is being done, in words to show, such as "Bootstrap". A stage may come more than once.
        done: The steps of this stage that have ended.
        total: The steps that it has, or None if they are not counted.
        detail: While one step lasts long, how far the work within it has come, such as "Bootstrap, 40%". Else empty.
    """

    stage: str
    done: int = 0
    total: int | None = None
    detail: str = ""


class Cancelled(Exception):
    """Raise it from a progress callback to stop the work. The call that was given the callback then raises it."""


ProgressCallback = Callable[[Progress], object]


class _Stopped(BaseException):
    """Unwinds cancelled work. It is no `Exception`, so that nothing on the way takes it for a failure to handle."""


@dataclass(eq=False)
class _Inner:
    """A counted stage within another."""

    stage: str
    total: int
    done: int = 0
    began: float = field(default_factory=time.monotonic)
    thread: int = field(default_factory=threading.get_ident)

    def advance(self, steps: int = 1) -> None:
        self.done = min(self.done + steps, self.total)
        check_cancelled()


class _Work:
    """What the threads of one piece of work share. `error` is whatever the callback raised."""

    def __init__(self, stage: str, callback: ProgressCallback | None = None) -> None:
        self.state = Progress(stage)
        self.callback = callback
        self.compilations = 0  # those that are running
        self.compiled = 0  # those that have ended
        self.inner: list[_Inner] = []
        self.stop = np.zeros(1, dtype=bool)
        self.error: BaseException | None = None
        self._lock = threading.RLock()

    def now(self) -> Progress:
        """What to show: a compilation if one is running, or else the stage with any long step within it."""
        if self.compilations:
            return Progress(COMPILING, detail=f"step {self.compiled + 1:,}")
        lasting = [each for each in list(self.inner) if time.monotonic() - each.began >= _DETAIL_SECONDS]
        if not lasting:
            return self.state
        # Several threads may be at work. One is followed throughout, so that the figure does not jump about.
        deepest = [each for each in lasting if each.thread == lasting[0].thread][-1]
        return replace(self.state, detail=f"{deepest.stage}, {deepest.done / deepest.total:.0%}")

    def report(self) -> None:
        """Call the callback, never twice at once. Whatever it raises is kept, and stops the work."""
        with self._lock:
            if self.callback is None or self.error is not None:
                return
            try:
                self.callback(self.now())
            except BaseException as error:
                self.error = error
                self.stop[0] = True


_work: ContextVar[_Work | None] = ContextVar("work", default=None)
_hidden: ContextVar[bool] = ContextVar("progress_hidden", default=False)


@contextmanager
def reporting_progress(callback: ProgressCallback | None, stage: str = "Working") -> Iterator[None]:
    """Send the progress of all the work within to a function, and print none.

    Args:
        callback: Gets an `allee.Progress` as each stage begins and ends, and four times a second from another thread,
            but never twice at once. If it raises `allee.Cancelled`, or anything else, the work stops and the `with`
            block raises that exception. None leaves things as they are.
        stage: What to call the work between its named stages.
    """
    if callback is None:
        yield
        return
    if not callable(callback):
        raise InputError(f"progress must be a function that takes an allee.Progress, such as print, not {callback!r}.")
    work = _Work(stage, callback)
    try:
        with _set(_work, work), _set(_hidden, False):
            work.report()
            check_cancelled()
            with _watching(_report_often, work):
                yield
    except _Stopped:
        if work.error is None:  # an outer callback's
            raise
    if work.error is not None:
        raise work.error


@contextmanager
def progress(stage: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Mark a stage of work. It yields a function to call as each of its `total` steps ends.

    That function also stops work that has been cancelled. A stage within another is shown only as a detail of it.
    """
    check_cancelled()
    if _hidden.get():
        with _inner_stage(stage, total) as advance_inner:
            yield advance_inner
        return
    work = _work.get() or _Work(stage)

    def advance(steps: int = 1) -> None:
        if total is not None:
            work.state = Progress(stage, min(work.state.done + steps, total), total)
        check_cancelled()

    before = work.state
    work.state = Progress(stage, 0, total)
    with ExitStack() as stack:
        stack.callback(setattr, work, "state", before)
        stack.enter_context(_set(_work, work))
        stack.enter_context(hidden_progress())
        if work.callback is None:
            stack.enter_context(_watching(_show, work))
        work.report()
        check_cancelled()
        yield advance
        work.state = Progress(stage, total or 0, total)
        work.report()
        check_cancelled()


@contextmanager
def _inner_stage(stage: str, total: int | None) -> Iterator[Callable[..., None]]:
    """A stage within another, which is listed for as long as it lasts if it has steps to count."""
    work = _work.get()
    if work is None or total is None or total <= 1:
        yield lambda steps=1: check_cancelled()
        return
    inner = _Inner(stage, total)
    work.inner.append(inner)
    try:
        yield inner.advance
    finally:
        work.inner.remove(inner)


@contextmanager
def hidden_progress() -> Iterator[None]:
    """Make every stage that begins within a mere detail of the present one."""
    with _set(_hidden, True):
        yield


def check_cancelled() -> None:
    """Unwind the work if it has been cancelled. Call it in any long loop that has no `progress` of its own."""
    work = _work.get()
    if work is not None and work.error is not None:
        raise _Stopped


def stop_flag() -> NDArray[np.bool_]:
    """For compiled loops: they return early once its one item is true. Call `check_cancelled` after them."""
    work = _work.get()
    return np.zeros(1, dtype=bool) if work is None else work.stop


def thread_initializer() -> Callable[[], None]:
    """A function that makes a new thread part of the present work, so that it is cancelled with it."""
    work = _work.get()

    def join_work() -> None:
        _work.set(work)
        _hidden.set(True)

    return join_work


def count_compilation(change: int) -> None:
    """Record that a compilation begins, with a `change` of 1, or ends, with -1."""
    if work := _work.get():
        work.compilations += change
        if change < 0:
            work.compiled += 1


@contextmanager
def _set(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Give a context variable a value for the length of a `with` block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def _watching(watch: Callable[[_Work, threading.Event], None], work: _Work) -> Iterator[None]:
    """Run `watch` on a second thread, and tell it by its event when the `with` block ends."""
    ended = threading.Event()
    watcher = threading.Thread(target=copy_context().run, args=(watch, work, ended), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _report_often(work: _Work, ended: threading.Event) -> None:
    while not ended.wait(_CALLBACK_SECONDS):
        work.report()


def _show(work: _Work, ended: threading.Event) -> None:
    """Print progress to standard error until the stage has `ended`: as a bar on a terminal, or else as lines."""
    began = time.monotonic()
    if ended.wait(_QUIET_SECONDS):
        return
    if sys.stderr.isatty():
        _show_bar(work, ended)
        return
    while True:
        now = work.now()
        share = f"{now.done / now.total:.0%}, " if now.total else ""
        detail = f": {now.detail}" if now.detail else ""
        print(f"{now.stage} ({share}{time.monotonic() - began:.0f} s){detail}", file=sys.stderr, flush=True)
        if ended.wait(_LOG_SECONDS):
            return


def _show_bar(work: _Work, ended: threading.Event) -> None:
    """Redraw a bar ten times a second until the stage has `ended`, and then erase it."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task(escape(work.now().stage), total=work.state.total)
        while not ended.wait(0.1):
            now = work.now()
            text = f"{now.stage} ({now.detail})" if now.detail else now.stage
            bar.update(task, description=escape(text), completed=work.state.done)
