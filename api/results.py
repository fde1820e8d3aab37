"""The folder of one fit, written all or nothing, and never at the cost of the fit."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from allee.data.errors import InputError
from allee.data.writing.files import WriteError, together
from allee.data.writing.spreadsheets import write_csv
from allee.fitting import Fit
from allee.reports.chapter import Chapter
from allee.reports.page import document
from allee.reports.rendering.blocks import Document
from allee.reports.rendering.export import write_document

FILES = ("fit.nc", "summary.csv", "report.html", "report.docx")


def write_results(fit: Fit, chapter: Chapter, folder: Path) -> None:
    """Write the `FILES` of a fit into `folder`. If any fails, the folder stays as it was and they go elsewhere."""
    with keeping(fit, folder):
        page = document([chapter])
        try:
            with together():
                _write(fit, page, folder)
        except WriteError as error:
            raise WriteError(f"{error} {_rescue(fit, folder, page)}") from error


@contextmanager
def keeping(fit: Fit, folder: Path | None) -> Iterator[None]:
    """If the work within fails or is interrupted, a fit that was meant for `folder` is saved, and the error says so."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if folder is None or isinstance(error, WriteError):
            raise
        if isinstance(error, InputError):
            raise WriteError(f"{error} {_rescue(fit, folder)}") from error
        error.add_note(_rescue(fit, folder))
        raise


def _write(fit: Fit, page: Document, folder: Path) -> None:
    fit.save(folder / "fit.nc")
    write_csv(fit.tables()["summary"], folder / "summary.csv")
    write_document(page, folder / "report.html")
    write_document(page, folder / "report.docx")


def _rescue(fit: Fit, folder: Path, page: Document | None = None) -> str:
    """Save a fit in a new folder beside the one that was meant, or else among the temporary files.

    With a `page`, all the results are written there. Returns a sentence that says what was done.
    """
    folder = folder.resolve()
    for parent in (folder.parent, Path(tempfile.gettempdir())):
        spare = _unused_folder(parent, f"{folder.name}-new")
        with suppress(InputError):
            if page:
                _write(fit, page, spare)
                return f"The fit is not lost: the new results are in {spare}."
            fit.save(spare / "fit.nc")
        if (spare / "fit.nc").is_file():  # it may have been saved even though a report could not be
            return f"The fit is not lost: it is saved as {spare / 'fit.nc'}, which `allee report` reads."
    return "The new fit could not be saved anywhere else either."


def _unused_folder(parent: Path, name: str) -> Path:
    """The first of NAME, NAME-2, NAME-3 and so on that does not exist in `parent`."""
    folder = parent / name
    number = 1
    while folder.exists():
        number += 1
        folder = parent / f"{name}-{number}"
    return folder
