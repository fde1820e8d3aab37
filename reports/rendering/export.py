"""Writing a report or its tables in the form that a file's name asks for."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from allee.data.errors import InputError
from allee.data.writing.files import write_file
from allee.inference.result import FitResult

if TYPE_CHECKING:
    from allee.reports.rendering.blocks import Document


def report_path(path: str | os.PathLike[str]) -> Path:
    """The path of a report, which is refused unless its ending names a form that can be written."""
    if Path(path).suffix.lower() not in (".html", ".htm", ".docx", ".md"):
        raise InputError(
            f"Cannot write a report to {path}. End the name in .html, in .docx for Word, or in .md for Markdown."
        )
    return Path(path)


def write_document(document: "Document", path: str | os.PathLike[str]) -> Path:
    """Write a report as Markdown, Word or HTML, by the ending of `path`, and return that path.

    Each writer is imported only when it is needed, since their libraries are slow to load.
    """
    path = report_path(path)
    if path.suffix.lower() == ".md":
        from allee.reports.rendering.markdown import write_markdown

        return write_markdown(document, path)
    if path.suffix.lower() == ".docx":
        from allee.reports.rendering.word import to_word

        return write_file(path, to_word(document))
    from allee.reports.rendering.html import to_html

    return write_file(path, to_html(document))


def file_stem(title: str) -> str:
    """A table's title as part of a file name: lower-case letters and digits, joined by underscores."""
    return "_".join(re.findall(r"[a-z0-9]+", title.lower()))[:60]


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, so that this is found before a long fit and not after."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Cannot write into {folder}: {nearest} is not a folder that you may write to. Choose another --out."
        )


def fit_tables(fit: FitResult) -> dict[str, pd.DataFrame]:
    """Every table of a fit, with numbers as numbers."""
    tables = {"summary": fit.summary().reset_index(), **fit.findings.tables}
    if fit.findings.tests:
        tests = [
            {"test": name, **vars(test), "df": ", ".join(f"{df:g}" for df in test.df)}
            for name, test in fit.findings.tests.items()
        ]
        tables["tests"] = pd.DataFrame(tests)
    if fit.comparison:
        tables["comparison"] = fit.comparison.table
    tables["notes"] = pd.DataFrame(
        [(note.level, str(note), note.code) for note in fit.notes], columns=["level", "note", "code"]
    )
    return marked(tables, fit)


def marked(tables: Mapping[str, pd.DataFrame], fit: FitResult) -> dict[str, pd.DataFrame]:
    """The tables with a column more if the data are simulated, and another if the fit is unreliable.

    A table that leaves the report then still says so.
    """
    marks = {}
    if fit.table.simulated:
        marks["data"] = "simulated"
    if not fit.reliable:
        marks["fit"] = "UNRELIABLE"
    return {name: frame.assign(**marks) for name, frame in tables.items()}
