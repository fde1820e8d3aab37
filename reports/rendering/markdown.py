"""A document as Markdown with its figures beside it, for pasting into an agency's own report."""

import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from allee.data.writing.files import remove_file, together, write_file
from allee.models.runtime.progress import progress
from allee.reports.rendering.blocks import (
    Block,
    Bullets,
    Callout,
    Code,
    Document,
    Grid,
    Heading,
    Link,
    Paragraph,
    Picture,
    on_paper,
)

_MARKUP = re.compile(
    r"""
    [\\`*\[\]|$~]       # signs that are markup anywhere
    | (?<!\w)_ | _(?!\w)  # an underscore, unless it is inside a word
    | ^[#+=-]           # signs that are markup at the start of a line
    """,
    re.VERBOSE,
)


def write_markdown(document: Document, path: Path) -> Path:
    """Write the document to `path`, and its figures as PNG into the folder NAME_figures beside it.

    All the files change together. Figures that only the earlier text at `path` showed are removed.
    """
    figures: list[Path] = []
    parts = []
    folder = path.with_name(f"{path.stem}_figures")
    earlier = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    with together(), progress("Drawing the figures"):
        for block in on_paper(document.blocks):
            if isinstance(block, Picture):
                file = folder / f"{len(figures) + 1:02d}_{block.chart.name}.png"
                figures.append(write_file(file, block.png))
                image = f"![{_text(block.chart.alt)}]({_link(file)})"
                parts.append(f"{image}\n\nFigure {len(figures)}. {_text(block.chart.caption)}")
            else:
                parts.append(_block(block))
        write_file(path, "\n\n".join(parts) + "\n")
        for file in folder.glob("[0-9][0-9]*_*.png"):
            if file not in figures and f"]({_link(file)})" in earlier:
                remove_file(file)
    return path


def _link(figure: Path) -> str:
    """A figure's address, relative to the Markdown file."""
    return quote(f"{figure.parent.name}/{figure.name}")


def _block(block: Block) -> str:
    """Any block but a picture, as Markdown."""
    match block:
        case Heading(text, level):
            return f"{'#' * level} {_text(text)}"
        case Paragraph(text, style):
            return f"**{_text(text)}**" if style in ("lead", "banner") else _text(text)
        case Bullets(items):
            return "\n".join(f"- {_text(item)}" for item in items)
        case Callout(title, items):
            return "\n".join([f"> **{_text(title)}**", ">", *(f"> - {_text(item)}" for item in items)])
        case Grid(header, rows, caption):
            table = _table(header, rows)
            return f"{_text(caption)}\n\n{table}" if caption else table
        case Code(text):
            return "\n".join(f"    {line}" for line in text.splitlines())
        case Link(text, target):
            return f"[{_text(text)}]({quote(target)})"
    raise TypeError(block)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A pipe table."""
    lines = [[_text(cell) for cell in header], ["---"] * len(header)]
    lines += [[_text(cell) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _text(text: str) -> str:
    """Text that no Markdown reader will take for markup, HTML or mathematics."""
    one_line = " ".join(text.split())
    escaped = _MARKUP.sub(r"\\\g<0>", one_line)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
