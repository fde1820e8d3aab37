"""A document as a Word file, in Word's own styles, so that an agency's template and table of contents take it over."""

import io
import re
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Emu, Pt, RGBColor

from allee.models.runtime.progress import progress
from allee.reports.rendering.blocks import (
    Block,
    Bullets,
    Callout,
    Code,
    Document,
    Grid,
    Heading,
    Paragraph,
    Picture,
    on_paper,
)

_A4 = Cm(21), Cm(29.7)
_MARGIN = Cm(2.2)
_TEXT_WIDTH = _A4[0] - 2 * _MARGIN
_PICTURE_BOX = Cm(14.5), Cm(20)
_LONGEST_TITLE = 255
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TABLE = "Report Table"
_STYLES: dict[str, tuple[str, dict[str, Any]]] = {
    "lead": ("Answer", {"size": 12, "bold": True}),
    "action": ("Action", {"size": 12, "fill": "F3F5F7"}),
    "banner": ("Banner", {"bold": True, "colour": "A33A00"}),
    "small": ("Note", {"size": 9, "colour": "444C56"}),
    "good": ("Judgement", {"bold": True, "fill": "EEF6FB"}),
    "caution": ("Caution", {"bold": True, "fill": "FDF6E6"}),
    "bad": ("Warning", {"bold": True, "fill": "FCECE3"}),
    "code": ("Command", {"size": 9, "fill": "F3F5F7", "font": "Consolas"}),
}
"""By a paragraph's style or a callout's tone, the name and look of its style in Word."""


def to_word(document: Document) -> bytes:
    """The content of a .docx file that holds the document."""
    file = _blank(document.title)
    figures = 0
    with progress("Drawing the report"):
        for block in on_paper(document.blocks):
            if isinstance(block, Picture):
                figures += 1
                _add_picture(file, block, figures)
            else:
                _add(file, block)
    buffer = io.BytesIO()
    file.save(buffer)
    return buffer.getvalue()


def _blank(title: str) -> Any:
    """An empty Word file on A4 paper, with page numbers and the styles that a report uses."""
    file = docx.Document()
    facts = file.core_properties
    facts.title = _text(title)[:_LONGEST_TITLE]
    facts.author = ""  # python-docx would put its own name here, and in the comments
    facts.comments = ""
    facts.created = facts.modified = datetime.now(UTC)
    page = file.sections[0]
    page.page_width, page.page_height = _A4
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
    _add_field(page.footer.paragraphs[0], "PAGE", "1")
    file.styles["Normal"].font.name = "Calibri"
    file.styles["Caption"].font.bold = False
    file.styles["Caption"].font.color.rgb = RGBColor.from_string("444C56")
    for name, look in _STYLES.values():
        _add_style(file, name, **look)
    table = file.styles.add_style(_TABLE, WD_STYLE_TYPE.TABLE)
    table.base_style = file.styles["Table Grid"]
    table.font.size = Pt(9)
    table.paragraph_format.space_before = table.paragraph_format.space_after = Pt(2)
    return file


def _add_style(
    file: Any, name: str, size: int = 11, bold: bool = False, colour: str = "000000", fill: str = "", font: str = ""
) -> None:
    """Define a paragraph style. `size` is in points, and `colour` and the background `fill` are hexadecimal RGB."""
    style = file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
    style.base_style = file.styles["Normal"]
    style.font.size = Pt(size)
    style.font.bold = bold
    style.font.name = font or None
    style.font.color.rgb = RGBColor.from_string(colour)
    if fill:
        style.element.get_or_add_pPr().append(_element("shd", val="clear", color="auto", fill=fill))


def _add(file: Any, block: Block) -> None:
    """Add any block but a picture to the end of the file."""
    match block:
        case Heading(text, level):
            file.add_heading(_text(text), level)
        case Paragraph(text, style):
            file.add_paragraph(_text(text), _STYLES[style][0] if style else None)
        case Bullets(items):
            for item in items:
                file.add_paragraph(_text(item), "List Bullet")
        case Callout(title, items, tone):
            file.add_paragraph(_text(title), _STYLES[tone][0])
            _add(file, Bullets(items))
        case Grid():
            _add_table(file, block)
        case Code(text):
            file.add_paragraph(_text(text), _STYLES["code"][0])
        case _:
            raise TypeError(block)


def _add_table(file: Any, grid: Grid) -> None:
    """Add a table under its caption, with a bold header and no row split between pages."""
    if grid.caption:
        file.add_paragraph(_text(grid.caption), "Caption").paragraph_format.keep_with_next = True
    table = file.add_table(0, len(grid.header), _TABLE)
    for column, width in zip(table.columns, _widths(grid), strict=True):
        column.width = width
    for number, texts in enumerate((grid.header, *grid.rows)):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        runs = [cell.paragraphs[0].add_run(_text(text)) for cell, text in zip(row.cells, texts, strict=True)]
        if number == 0:
            row._tr.trPr.append(_element("tblHeader"))  # repeated on each page, and read out as a header
            for cell, run in zip(row.cells, runs, strict=True):
                run.bold = True
                cell.paragraphs[0].paragraph_format.keep_with_next = True
    file.add_paragraph().paragraph_format.space_after = Pt(0)  # or Word would join two tables


def _widths(grid: Grid) -> list[Emu]:
    """Share the page's width among the columns. Each has room for its longest word, and more the more text it holds."""
    needs = []
    for header, *cells in zip(grid.header, *grid.rows, strict=True):
        words = " ".join(map(str, (header, *cells))).split()
        longest_word = max(map(len, words), default=1)
        longest_cell = max(len(str(cell)) for cell in (header[:20], *cells))
        # In characters. Long text wraps onto more lines, so its need grows only as the root of its length.
        needs.append(max(min(longest_word, 20) + 3, 3 * longest_cell**0.5))
    return [Emu(int(_TEXT_WIDTH * need / sum(needs))) for need in needs]


def _add_picture(file: Any, picture: Picture, number: int) -> None:
    """Add a picture that is scaled to fit the page, with its alternative text and its numbered caption."""
    paragraph = file.add_paragraph()
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True
    shape = paragraph.add_run().add_picture(io.BytesIO(picture.png))
    scale = min(_PICTURE_BOX[0] / shape.width, _PICTURE_BOX[1] / shape.height)
    shape.width = int(scale * shape.width)
    shape.height = int(scale * shape.height)
    shape._inline.docPr.set("descr", _text(picture.chart.alt))
    caption = file.add_paragraph("Figure ", "Caption")
    _add_field(caption, r"SEQ Figure \* ARABIC", str(number))
    caption.add_run(f". {_text(picture.chart.caption)}")


def _add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """Add a number that Word keeps up to date by this `instruction`. Until it does, the text is `shown`."""
    field = _element("fldSimple", instr=instruction)
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


def _element(tag: str, **attributes: str) -> Any:
    """An element of Word's XML, for what python-docx has no method for."""
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _text(text: str) -> str:
    """Text with spaces in place of control characters, which XML cannot hold and pasted cells sometimes do."""
    return _NOT_XML.sub(" ", str(text))
