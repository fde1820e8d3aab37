"""The report as a Word file, read back."""

import docx
import pytest
from docx.oxml.ns import qn
from support import EXAMPLES, cli

import allee
from allee.reports import plotting
from allee.reports.chapter import Chapter
from allee.reports.page import document
from allee.reports.rendering.blocks import Bullets, Document, Grid, Heading, Paragraph, Picture, on_paper
from allee.reports.rendering.export import write_document


@pytest.fixture(scope="module")
def fit(bears):
    return allee.fit(bears, EXAMPLES / "lancaster_sound.csv", method="mle", bootstrap=100, seed=1)


def test_word_has_the_whole_report_and_no_figure_is_rendered_twice(fit, tmp_path, monkeypatch):
    figures, rendered = [], plotting.rendered
    monkeypatch.setattr(plotting, "rendered", lambda figure: figures.append(figure) or rendered(figure))
    page = document([Chapter(fit, fit.decide({"Fewer": {"males": 200}}))])
    for form in ("html", "md", "docx"):
        write_document(page, tmp_path / f"bears.{form}")
    file, blocks = docx.Document(tmp_path / "bears.docx"), list(on_paper(page.blocks))
    styled = [(paragraph.style.name, paragraph.text) for paragraph in file.paragraphs]
    assert [entry for entry in styled if entry[0].startswith("Heading")] == [
        (f"Heading {block.level}", block.text) for block in blocks if isinstance(block, Heading)
    ]
    assert [name for name, _ in styled[:4]] == ["Heading 1", "Answer", "Normal", "Action"]
    assert {block.text for block in blocks if isinstance(block, Paragraph)} <= {text for _, text in styled}

    grids = [block for block in blocks if isinstance(block, Grid)]
    for table, grid in zip(file.tables, grids, strict=True):
        assert [[cell.text for cell in row.cells] for row in table.rows] == [*map(list, (grid.header, *grid.rows))]
        assert [i for i, row in enumerate(table.rows) if row._tr.trPr.find(qn("w:tblHeader")) is not None] == [0]

    charts = [block.chart for block in blocks if isinstance(block, Picture)]
    assert [shape._inline.docPr.get("descr") for shape in file.inline_shapes] == [chart.alt for chart in charts]
    captions = ["".join(each._p.xpath(".//w:t/text()")) for each in file.paragraphs if each._p.xpath("w:fldSimple")]
    assert captions == [f"Figure {i}. {chart.caption}" for i, chart in enumerate(charts, 1)]
    assert len(figures) == len(charts) and {"options", "what_if"} <= {chart.name for chart in charts}


def test_python_and_the_command_line_write_it(fit, tmp_path, monkeypatch):
    blank = plotting.rendered(plotting.panels()[0])
    monkeypatch.setattr(Picture, "png", blank)
    fit.report(tmp_path / "python.docx")
    assert cli("report", fit.save(tmp_path / "fit.nc"), "--out", tmp_path / "command.DOCX").status == 0
    for name in ("python.docx", "command.DOCX"):
        assert docx.Document(tmp_path / name).paragraphs[0].text == Chapter(fit).story.question
    with pytest.raises(allee.InputError, match=r"\.docx for Word"):
        fit.report(tmp_path / "old.doc")


def test_a_users_text_stays_text(tmp_path):
    typed, kept = "</w:t>&amp;\x00\x0b\x1b\ud800{ PAGE } Å 鹿", "</w:t>&amp;    { PAGE } Å 鹿"
    chart = allee.Chart("mine", typed, typed, lambda: plotting.panels()[0])
    blocks = [Heading(typed), Paragraph(typed), Bullets([typed]), Grid([typed], [[typed]], typed), Picture(chart)]
    file = docx.Document(write_document(Document(typed * 20, blocks), tmp_path / "odd.docx"))
    assert [paragraph.text for paragraph in file.paragraphs[:4]] == [kept] * 4
    assert file.tables[0].cell(1, 0).text == file.inline_shapes[0]._inline.docPr.get("descr") == kept
    assert file.core_properties.title.startswith(kept)
