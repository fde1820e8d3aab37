"""A cell means what it shows, in xlsx, xls, ods and CSV alike."""

import io
import struct
import zipfile

import openpyxl
import pytest
import xlwt
from forms import text
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from support import ROOT

import allee
from allee.data.errors import TableError
from allee.data.formats.display import NumberFormat, number_format
from allee.models.systems.counts.reading.surveys import read_surveys

CASES = ROOT / "tests" / "cases" / "reading"
COUNTS = allee.Counts(growth="exponential").layouts()
TRIALS = allee.FunctionalResponse(depleted=True).layouts()
ABOVE = "merged with the cell above"


def standard_errors(table):
    surveys = read_surveys(table, None).frame
    return surveys["count"] * surveys["relative_variance"] ** 0.5


def merged_runs(rows):
    for place in range(len(rows[0])):
        tops = [number for number, row in enumerate(rows) if row[place] is not ABOVE]
        yield from (
            (top, end - 1, place) for top, end in zip(tops, [*tops[1:], len(rows)], strict=True) if end > top + 1
        )


def cells(rows):
    return [(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not ABOVE]


def as_csv(rows):
    return text([["" if cell is ABOVE else cell for cell in row] for row in rows])


def as_xlsx(rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row, place, cell in cells(rows):
        if row and str(cell).endswith("%"):
            book.active.cell(row + 1, place + 1, float(cell[:-1]) / 100).number_format = "0.0%"
        else:
            book.active.cell(row + 1, place + 1, cell)
    for top, bottom, place in merged_runs(rows):
        book.active.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=place + 1, end_column=place + 1)
    book.save(out)
    return out.getvalue()


def as_xls(rows):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Empty")
    sheet = book.add_sheet("Data")
    for row, place, cell in cells(rows):
        if row and str(cell).endswith("%"):
            sheet.write(row, place, float(cell[:-1]) / 100, xlwt.easyxf(num_format_str="0.0%"))
        elif str(cell).startswith("#"):
            sheet.row(row).set_cell_error(place, cell)
        else:
            sheet.write(row, place, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    for top, bottom, place in merged_runs(rows):
        sheet.merge(top, bottom, place, place)
    book.save(out)
    return out.getvalue()


def as_ods(rows):
    spans = {(top, place): bottom - top + 1 for top, bottom, place in merged_runs(rows)}

    def element(row, place, cell):
        if cell is ABOVE:
            return "<table:covered-table-cell/>"
        kind, shown = 'office:value-type="string"', f"<text:p>{cell}</text:p>"
        if not isinstance(cell, str):
            kind = f'office:value-type="float" office:value="{cell}"'
        elif row and cell.endswith("%"):
            kind = f'office:value-type="percentage" office:value="{float(cell[:-1]) / 100}"'
        elif cell.startswith("#"):
            kind = 'office:value-type="float" office:value="0" table:formula="of:=1/0"'
        elif cell.startswith("="):
            kind, shown = f'table:formula="of:{cell}"', ""
        span = f'table:number-rows-spanned="{spans.get((row, place), 1)}"'
        return f"<table:table-cell {kind} {span}>{shown}</table:table-cell>"

    lines = ("".join(element(r, c, cell) for c, cell in enumerate(row)) for r, row in enumerate(rows))
    body = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    return rewritten(
        (CASES / "error_cell.ods").read_bytes(),
        "content.xml",
        lambda xml: xml[: xml.index("<table:table-row>")] + body + xml[xml.rindex("</table:table>") :],
    )


def rewritten(raw, part, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == part else old.read(name))
    return out.getvalue()


each_format = pytest.mark.parametrize("saved", [as_csv, as_xlsx, as_xls, as_ods])


def test_the_workbook_of_percentages_is_its_csv(read):
    book, plain = (read(CASES / f"cv_percent.{kind}", COUNTS, columns={"cv": "CV (%)"}) for kind in ("xlsx", "csv"))
    assert book.digest() == plain.digest()
    assert standard_errors(book).iloc[0] == pytest.approx(0.2 * 427)


def test_the_error_stored_as_zero_is_missing(read):
    table = read(CASES / "error_cell.ods", COUNTS)
    assert table.frame.index[table.frame["count"].isna()].tolist() == [5]
    assert "error on row 5" in table.warnings[0]


def test_errors_among_removals_are_refused_by_row(read):
    with pytest.raises(TableError) as caught:
        read(CASES / "error_in_removed.xlsx", COUNTS)
    assert [(each.row, each.value) for each in caught.value.problems] == [(3, "#REF!"), (4, "=10+10"), (5, "#VALUE!")]


def test_names_merged_down_an_ods_sheet_hold_for_each_row(read):
    table = read(CASES / "merged_years.ods", COUNTS)
    assert table.frame["population"].value_counts().tolist() == [8, 8]
    assert not table.warnings


@each_format
@pytest.mark.parametrize(("header", "values"), [("CV (%)", [20, 7.125]), ("CV", [0.2, 0.07125])])
def test_a_percentage_follows_its_header(read, saved, header, values):
    rows = [["year", "count", header], [2000, 100, "20%"], [2001, 200, "7.125%"]]
    table = read(saved(rows), COUNTS, columns={"cv": header})
    assert table.frame["cv"].tolist() == pytest.approx(values)
    assert standard_errors(table).tolist() == pytest.approx([20, 14.25])


@each_format
@pytest.mark.parametrize("role", ["se", "removed"])
def test_a_percentage_is_not_a_number_of_animals(read, saved, role):
    with pytest.raises(TableError, match=f"row 3, column '{role}', value '20%'"):
        read(saved([["year", "count", role], [2000, 100, 3], [2001, 200, "20%"]]), COUNTS)


@each_format
def test_an_error_is_missing_unless_missing_would_mean_none(read, saved):
    table = read(saved([["year", "count", "se"], [2000, "#DIV/0!", 4], [2001, 50, "#REF!"]]), COUNTS)
    assert table.frame.isna().to_numpy().tolist() == [[False, True, False], [False, False, True]]
    with pytest.raises(TableError, match="row 3, column 'removed', value '#REF!'"):
        read(saved([["year", "count", "removed"], [2000, 40, 4], [2001, 50, "#REF!"]]), COUNTS)
    with pytest.raises(TableError, match="row 2, column 'group', value '#REF!'"):
        read(saved([["date", "sex", "age", "group"], ["1995-04-10", "M", 8, "#REF!"]]), "mating")


@each_format
def test_a_formula_with_no_saved_result_is_refused(read, saved):
    with pytest.raises(TableError, match="row 3, column 'count', value '="):
        read(saved([["year", "count", "notes"], [2000, 40, "=1+1"], [2001, "=10+10", "x"]]), COUNTS)


@pytest.mark.parametrize(("stored", "count"), [("<v>20</v>", 20), ("<v>0</v>", None)])
def test_a_saved_result_is_used_but_not_the_zero_of_a_program_that_does_not_calculate(read, stored, count):
    raw = as_xlsx([["year", "count"], [2000, "=10+10"]])
    book = rewritten(
        raw, "xl/worksheets/sheet1.xml", lambda xml: xml.replace("<v />", stored).replace("<v></v>", stored)
    )
    if count:
        assert read(book).frame["count"].tolist() == [count]
    else:
        with pytest.raises(TableError, match="no saved result"):
            read(book)


@each_format
def test_labels_and_densities_merged_down_hold_for_each_row(read, saved):
    rows = [["group", "prey", "eaten"], ["a", 4, 1], [ABOVE, ABOVE, 2], [ABOVE, 8, 3], [ABOVE, ABOVE, 4]]
    rows += [["b", 4, 0], [ABOVE, ABOVE, 1]]
    assert read(saved(rows), TRIALS).frame.to_dict("list") == {
        "prey": [4, 4, 8, 8, 4, 4],
        "eaten": [1, 2, 3, 4, 0, 1],
        "group": list("aaaabb"),
    }


def test_a_small_xls_workbook_is_read_from_its_short_sectors(read):
    """LibreOffice keeps a workbook of under 4,096 bytes in sectors of 64, which xlwt never does."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for place, (header, value) in enumerate([("year", 2000), ("count", 40), ("cv", 0.2)]):
        sheet.write(0, place, header)
        sheet.write(1, place, value, xlwt.easyxf(num_format_str="0%" if header == "cv" else "General"))
    stream, end = book.get_biff_data(), 0xFFFFFFFE

    def numbers(values, length):
        return struct.pack(f"<{len(values)}I", *values).ljust(length, b"\xff")

    def entry(name, kind, child, start, length):
        head = name.encode("utf-16-le").ljust(64, b"\0") + struct.pack(
            "<HBBiii", 2 * len(name) + 2, kind, 1, -1, -1, child
        )
        return head.ljust(116, b"\0") + struct.pack("<IQ", start, length)

    header = bytes.fromhex("d0cf11e0a1b11ae1").ljust(24, b"\0") + struct.pack("<5H", 62, 3, 0xFFFE, 9, 6).ljust(
        20, b"\0"
    )
    header += numbers([1, 1, 0, 4096, 2, 1, end, 0, 0], 468)
    directory = (entry("Root Entry", 5, 1, 3, 4096) + entry("Workbook", 2, -1, 0, len(stream))).ljust(512, b"\0")
    tables = numbers([0xFFFFFFFD, end, end, *range(4, 11), end], 512), numbers([*range(1, 64), end], 512)
    raw = header + tables[0] + directory + tables[1] + stream.ljust(4096, b"\0")
    assert read(raw, COUNTS, columns={"cv": "cv"}).frame["cv"].tolist() == [0.2]
    assert read(raw, COUNTS).reading[-1].endswith("20% is 0.2.")


def test_a_merged_count_is_used_once_with_a_warning(read):
    table = read(as_xlsx([["year", "count"], [2000, 40], [2001, ABOVE], [2002, 45]]))
    assert table.frame["count"].tolist() == [40, 45]
    assert "(B2:B3)" in table.warnings[0]


@pytest.mark.parametrize("years", [(2000, 2001, "", 2003, 2004), (2000, "", 2002, "", 2004, "")])
def test_a_gap_that_is_no_merged_cell_is_not_filled(read, years):
    table = read(text([["year", "count"], *([year, 40] for year in years)]))
    assert table.frame["year"].tolist() == [year for year in years if year]


# Rich text, number formats and struck cells

ODS_STYLES = (
    '<office:automatic-styles xmlns:style="urn:oasis:names:tc:opendocument:xmlns:style:1.0">'
    '<style:style style:name="up"><style:text-properties style:text-position="super 58%"/></style:style>'
    '<style:style style:name="out"><style:text-properties style:text-line-through-style="solid"/></style:style>'
    "</office:automatic-styles><office:body>"
)


def formatted_xlsx(header, counts, code="General", struck=False):
    book = openpyxl.Workbook()
    book.active.append(["Year", header])
    for year, count in enumerate(counts, 1990):
        is_rich = isinstance(count, tuple)
        raised = is_rich and CellRichText(count[0], TextBlock(InlineFont(vertAlign="superscript"), count[1]))
        book.active.append([year, raised or count])
        book.active.cell(year - 1988, 2).number_format = code
    book.active["B2"].font = Font(strike=struck)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def formatted_xls(header, counts, code="General", struck=False):
    book = xlwt.Workbook()
    remarks = book.add_sheet("Remarks")
    for row in range(300):  # enough text to run over several records, in narrow and in wide characters
        remarks.write(row, 0, f"{'é₂'[row % 2]} remark number {row} on the weather")
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "Year")
    sheet.write(0, 1, header)
    for row, count in enumerate(counts, 1):
        sheet.write(row, 0, 1989 + row)
        if isinstance(count, tuple):
            sheet.write_rich_text(row, 1, [count[0], (count[1], xlwt.easyfont("escapement superscript"))])
        else:
            font = "font: struck_out on" if struck and row == 1 else ""
            sheet.write(row, 1, count, xlwt.easyxf(font, num_format_str=code))
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def altered_ods(old, new):
    plain = as_ods([["Year", "Count (thousands)"], [1990, 120000], [1991, "621"]])
    return rewritten(plain, "content.xml", lambda xml: xml.replace("<office:body>", ODS_STYLES).replace(old, new))


each_excel = pytest.mark.parametrize("saved", [formatted_xlsx, formatted_xls])


@each_excel
def test_a_raised_digit_is_not_part_of_the_number(read, saved):
    with pytest.raises(TableError, match="row 3, column 'Count', value '62¹'"):
        read(saved("Count", [70, ("62", "1")]), COUNTS)


@each_excel
@pytest.mark.parametrize(("code", "shown"), [('"<"0', "<70"), ("\\~0", "~70"), ('0"*"', "70*"), ('0",000"', None)])
def test_a_sign_in_the_format_is_as_if_typed(read, saved, code, shown):
    if shown is None:
        assert read(saved("Count", [70, 62], code), COUNTS, decimal=".").frame["count"].tolist() == [70000, 62000]
        return
    with pytest.raises(TableError) as refusal:
        read(saved("Count", [70, 62], code), COUNTS)
    assert refusal.value.problems[0].value == shown


@each_excel
@pytest.mark.parametrize(
    ("header", "code", "counts", "codes"),
    [
        ("Count (thousands)", "#,##0,", [120000, 95000], []),
        ("Count", '0,"k"', [120000, 95000], []),
        ("Count", "#,##0,", [120000, 95000], ["table.shown_divided"]),
        ("Count", '0" thousands"', [120, 95], []),
        ("Count", '0" cows"', [120000, 95000], ["table.unknown_words"]),
        ("Count", '_(* #,##0_);_(* \\(#,##0\\);_(* "-"??_)', [120000, 95000], []),
    ],
)
def test_a_format_scales_once_and_its_words_join_the_header(read, saved, header, code, counts, codes):
    table = read(saved(header, counts, code), COUNTS)
    assert (table.frame["count"].tolist(), [note.code for note in table.notes]) == ([120000, 95000], codes)


@each_excel
def test_a_struck_value_leads_the_cautions_while_it_is_in_use(read, saved):
    book = saved("Count", [70, 62], struck=True)
    [note] = read(book, COUNTS).notes
    assert (note.code, note.leads, note.values["rows"]["first"]) == ("table.struck_out", True, [2])
    assert read(book, COUNTS, where=["year>1990"]).notes == ()


def test_the_same_holds_in_ods(read):
    with pytest.raises(TableError, match="value '62¹'"):
        read(altered_ods(">621<", '>62<text:span text:style-name="up">1</text:span><'), COUNTS)
    with pytest.raises(TableError, match="value '<120000'"):
        read(altered_ods(">120000<", ">&lt;120000<"), COUNTS)
    assert read(altered_ods(">120000<", ">120<"), COUNTS).frame["count"].iloc[0] == 120000
    struck = read(altered_ods('office:value="1990"', 'office:value="1990" table:style-name="out"'), COUNTS)
    assert "table.struck_out" in [note.code for note in struck.notes]


@pytest.mark.parametrize(
    ("code", "meaning"),
    [
        ("0.00E+00", NumberFormat()),
        ("[Red]#,##0.0;(0.0)", NumberFormat()),
        ('0"%"', NumberFormat(percent=1)),
        ("0.0,,", NumberFormat(divisor=1e6)),
        (";;;", NumberFormat(is_hidden=True)),
        ('0" a;b"', NumberFormat(after="a;b")),
    ],
)
def test_format_codes(code, meaning):
    assert number_format(code) == meaning
