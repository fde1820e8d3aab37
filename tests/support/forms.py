"""The ways that people save a table, each a function of its rows with the header first."""

import csv
import datetime as dt
import io

import pandas as pd
import pytest


def text(rows, separator=",", end="\n", **dialect):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=end, **dialect).writerows(rows)
    return out.getvalue()


def each(rows, kind, change):
    return [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def french_numbers(rows):
    return each(rows, int | float, lambda number: f"{number:,}".replace(",", "\u202f").replace(".", ","))


def workbook(rows, engine):
    out = io.BytesIO()
    with pd.ExcelWriter(out, engine=engine) as book:
        pd.DataFrame([["Read me first"]]).to_excel(book, sheet_name="About", header=False, index=False)
        pd.DataFrame(rows).to_excel(book, sheet_name="Data", header=False, index=False, startrow=2, startcol=1)
    return out.getvalue()


def xls(rows):
    xlwt = pytest.importorskip("xlwt")
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell, *[as_date] * isinstance(cell, dt.date))
    book.save(out)
    return out.getvalue()


FORMS = {
    "csv": text,
    "tabs": lambda rows: text(rows, "\t"),
    "bars": lambda rows: text(rows, "|"),
    "spaces": lambda rows: text(rows, " "),
    "aligned": lambda rows: "\n".join("".join(f"{cell!s:>20}" for cell in row) for row in rows),
    "semicolons and decimal commas": lambda rows: text(french_numbers(rows), ";"),
    "quoted decimal commas": lambda rows: text(french_numbers(rows)),
    "thousands commas": lambda rows: text(each(rows, int | float, "{:,}".format)),
    "sep line": lambda rows: "sep=;\n" + text(rows, ";"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: "\n".join(" , ".join(map(str, row)) + "\xa0" for row in rows),
    "crlf": lambda rows: text(rows, end="\r\n"),
    "lone cr": lambda rows: text(rows, end="\r"),
    **{
        name: lambda rows, name=name: text(rows).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850")
    },
    "titles": lambda rows: text([["Survey of 2019, by year and count"], [], ["Compiled", "J. Roy"], *rows]),
    "second header": lambda rows: text([["Where", "What", ""], *rows]),
    "shouting header": lambda rows: text([[name.upper().replace("_", "  ") for name in rows[0]], *rows[1:]]),
    "units row": lambda rows: text([rows[0], ["", "(n)", ""], *rows[1:]]),
    "write.csv": lambda rows: text([[number or "", *row] for number, row in enumerate(rows)]),
    "write.table": lambda rows: text([rows[0], *([n, *row] for n, row in enumerate(rows[1:], 1))], " "),
    "blanks": lambda rows: text(line for row in rows for line in (["", row[0], "", *row[1:], ""], [], ["", ""])),
    "notes": lambda rows: text([*row, "Notes" if row is rows[0] else 'fog, "12?"\n<5 km'] for row in rows),
    "trailing separator": lambda rows: text([rows[0], *([*row, ""] for row in rows[1:])]),
    "totals and source": lambda rows: text([*rows, ["Total", 99, 99], [], ["Source: field books"]]),
    "joined files": lambda rows: text([*rows[:2], rows[0], *rows[2:]]),
    "reversed columns": lambda rows: text(row[::-1] for row in rows),
    "xlsx": lambda rows: workbook(rows, "openpyxl"),
    "xlsx of text": lambda rows: workbook(each(rows, object, str), "openpyxl"),
    "ods": lambda rows: workbook(rows, "odf"),
    "xls": xls,
    "DataFrame": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]),
    "indexed DataFrame": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0]),
    "nullable DataFrame": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).convert_dtypes(),
    "categorical DataFrame": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).astype("category"),
}
