"""Writing results so that an interruption, a full disk or an open file never damages earlier ones."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from allee.data.errors import InputError


class WriteError(InputError):
    """A result could not be written, and the earlier ones are as they were."""


@dataclass
class _Batch:
    """The changes to files that are waiting for the end of `together`.

    Attributes:
        changes: For each file, the scratch file that holds its new content, or None to remove it.
        folders: Those made on the way, which go again if they end up empty.
    """

    changes: dict[Path, Path | None] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)


_batch: ContextVar[_Batch | None] = ContextVar("batch_of_files", default=None)


@contextmanager
def together() -> Iterator[None]:
    """The files written or removed within all change at the end, or none does. One inside another joins it."""
    if _batch.get() is not None:
        yield
        return
    batch = _Batch()
    token = _batch.set(batch)
    try:
        yield
        _commit(batch)
    finally:
        _batch.reset(token)
        _discard(*batch.changes.values())
        deepest_first = sorted(batch.folders, key=lambda folder: -len(folder.parts))
        for folder in deepest_first:
            with suppress(OSError):  # as when it is not empty
                folder.rmdir()


@contextmanager
def at_once() -> Iterator[None]:
    """The files written within do not wait for the end of `together`, and stay if it fails."""
    token = _batch.set(None)
    try:
        yield
    finally:
        _batch.reset(token)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place once it is whole and on the disk."""
    target = Path(path)
    scratch = _scratch(target)
    with together():
        batch = _current()
        try:
            batch.folders += [folder for folder in target.parents if not folder.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
        except BaseException as error:
            _discard(scratch)
            if isinstance(error, OSError):
                raise _failure(target, error, in_use=False) from error
            raise
        _discard(batch.changes.get(target))  # any content that this batch had for it before
        batch.changes[target] = scratch


def write_file(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write text as UTF-8, or bytes as they are, all or nothing."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)


def remove_file(path: Path) -> None:
    """Remove a file, if it is there and is not being written anew, and its folder if that leaves it empty."""
    with together():
        if path.is_file():
            _current().changes.setdefault(path, None)
            _current().folders.append(path.parent)


def _current() -> _Batch:
    """The batch of the `together` that is in force."""
    batch = _batch.get()
    assert batch is not None
    return batch


def _commit(batch: _Batch) -> None:
    """Make all of a batch's changes, or put back the earlier files if any of them fails.

    Copies of the earlier files are made first. All that is left then is to rename, which can be undone.
    """
    copies: dict[Path, Path] = {}
    changed: list[Path] = []
    needs_undoing = len(batch.changes) > 1  # a single rename is all or nothing already
    try:
        for target in batch.changes:
            if needs_undoing and target.is_file():
                copies[target] = _scratch(target)
                shutil.copy2(target, copies[target])
        for target, scratch in batch.changes.items():
            changed.append(target)
            if scratch is None:
                target.unlink(missing_ok=True)
            else:
                scratch.replace(target)
    except BaseException as error:
        undone = changed[:-1] if isinstance(error, OSError) else changed  # an interruption can follow a rename
        stuck = _undo(undone, copies) if needs_undoing else []
        if isinstance(error, OSError):
            in_use = isinstance(error, PermissionError) and target.is_file()
            raise _failure(target, error, in_use, stuck) from error
        raise
    finally:
        _discard(*copies.values())


def _undo(changed: list[Path], copies: dict[Path, Path]) -> list[Path]:
    """Put back each `changed` file from its copy, or remove it if it is new. Returns those for which that failed."""
    stuck = []
    for target in changed:
        try:
            if target in copies:
                copies[target].replace(target)
            else:
                target.unlink(missing_ok=True)
        except OSError:
            stuck.append(target)
    return stuck


def _failure(target: Path, error: OSError, in_use: bool, stuck: list[Path] | None = None) -> WriteError:
    """The error for a file that could not be written: its likely cause, a remedy, and the state of the results."""
    state = "Any earlier results are unchanged."
    if stuck:
        state = f"The earlier results are unchanged but for {', '.join(map(str, stuck))}, which could not be put back."
    if in_use:
        return WriteError(
            f"Could not replace {target}: it is open in another program, such as Excel, or is read-only. Close the "
            f"file and try again. {state}"
        )
    if target.is_dir():
        remedy = "A folder has that name. Move it, or choose another place."
    elif isinstance(error, PermissionError):
        remedy = "Choose a folder that you may write to."
    else:
        remedy = "Free some space or choose another place."
    return WriteError(f"Could not write {target}: {error.strerror or error}. {remedy} {state}")


def _scratch(target: Path) -> Path:
    """A new hidden name beside `target`. A rename within one folder is done in a single step."""
    return target.with_name(f".{uuid.uuid4().hex[:12]}.part{target.suffix}") if target.name else target / "part"


def _discard(*files: Path | None) -> None:
    """Remove these files if they are there and can be removed."""
    for file in filter(None, files):
        with suppress(OSError):
            file.unlink()
