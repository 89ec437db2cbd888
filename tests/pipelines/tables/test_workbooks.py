"""A workbook reads as Excel shows it, whichever program wrote it."""

import io
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
import xlsxwriter

from prodnet.model.problems import InputError, errors
from prodnet.pipelines.read.workbook import UNCALCULATED, Workbook
from prodnet.pipelines.tables.cells import parse_tables
from prodnet.pipelines.tables.folder import read_sources
from tests.support import ROOT, check, write_network

SAMPLES = ROOT / "tests" / "fixtures" / "workbooks"
"""One sheet, written as .xlsx and .xlsb by SheetJS, and from there as .xls and .ods by LibreOffice."""


def written(fill):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        fill(book, book.add_worksheet("Data"))
    return data.getvalue()


def rewritten(data, change):
    """With each part parsed, changed and written again, which gives every tag a prefix."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            ElementTree.register_namespace("x", "http://schemas.openxmlformats.org/spreadsheetml/2006/main")
            change(root := ElementTree.fromstring(old.read(name)))
            new.writestr(name, ElementTree.tostring(root))
    return copy.getvalue()


def plants(folder, data, suffix=".xlsx"):
    write_network(folder, plants=None)
    (folder / "data" / f"plants{suffix}").write_bytes(data)
    raws = read_sources(folder / "data").tables
    tables, problems = parse_tables(raws, None)
    return tables["plants"], raws["plants"].problems + problems


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_every_format_shows_the_same_cells(suffix, tmp_path):
    data = (SAMPLES / f"sample{suffix}").read_bytes()
    book = Workbook(data, "misnamed.xlsx")
    assert book.titles == ["Plants", "Empty"]
    assert [",".join(cell.text for cell in row[:5]).rstrip(",") for row in book["Plants"].rows] == [
        "Title",
        "",
        "plant,opening_cost,closing_cost,code,since",
        "A,5000,,007,2027-03-10",
        "B,1.5,#N/A",
    ]
    rows, _ = plants(tmp_path, data, suffix)
    assert rows.typed.select("opening_cost", "closing_cost").rows() == [(5000, 5000), (1.5, None)]
    assert "spreadsheet error" in rows.unreadable["closing_cost"][1]
    assert rows.signed.select("source_row", "column", "sign").rows() == [(5, "opening_cost", "Kč")]
    with pytest.raises(InputError, match="no readable workbook"):
        Workbook(data[:600], "cut")["Plants"]


def test_a_binary_workbook_is_refused_with_the_way_to_save_it():
    with pytest.raises(InputError, match=r"format \.xlsb.*save a plain \.xlsx"):
        Workbook((SAMPLES / "sample.xlsb").read_bytes(), "plants.xlsb")


def test_an_original_beside_its_copy_is_ignored(tmp_path):
    write_network(tmp_path)
    (tmp_path / "data" / "Plants.xls").write_bytes((SAMPLES / "sample.xls").read_bytes())
    sources = read_sources(tmp_path / "data")
    assert sources.tables["plants"].file.endswith("plants.csv")
    assert [problem.severity for problem in sources.problems] == ["warning"]


def test_only_a_formula_with_a_true_stored_value_is_read():
    def fill(book, sheet):
        sheet.write_formula("A1", "=4+6")
        sheet.write_formula("B1", "=4+6", None, 10)
        sheet.write_array_formula("C1:D1", "{=B1*{1,2}}")
        sheet.write_number("E1", 0)

    def as_excel_saves_it(root):
        for settings in root.iterfind("{*}calcPr"):
            del settings.attrib["fullCalcOnLoad"]

    def without_places(root):
        for element in (*root.iterfind(".//{*}c"), *root.iterfind(".//{*}row")):
            del element.attrib["r"]

    def first_row(data):
        return [cell.text for cell in Workbook(data, "")["Data"].rows[0]]

    data, never = written(fill), UNCALCULATED
    assert first_row(data) == first_row(rewritten(data, without_places)) == [never, "10", never, never, "0"]
    assert first_row(rewritten(data, as_excel_saves_it)) == ["0", "10", "0", "0", "0"]


def test_merged_cells_in_any_direction(tmp_path):
    def fill(book, sheet):
        sheet.merge_range("A1:F1", "Our plants")
        sheet.write_row("A2", ["plant", "period", "opening_cost", "closing_cost"])
        sheet.merge_range("E2:F2", "fixed_cost")
        sheet.merge_range("A3:B3", "Brno")
        sheet.write("A4", "Suzhou")
        sheet.merge_range("C3:D4", 5)
        sheet.merge_range("E3:F3", 7)

    rows, problems = plants(tmp_path, rewritten(written(fill), lambda root: None))
    assert not problems
    assert rows.typed.select("plant", "period", "opening_cost", "closing_cost", "fixed_cost").rows() == [
        ("Brno", None, 5, 5, 7),
        ("Suzhou", None, 5, 5, None),
    ]


@pytest.mark.parametrize(
    ("shown", "currency"),
    [
        ("[$$-409]#,##0.00", "$"),
        ('#,##0.00\\ "zł"', "PLN"),
        ("[$CHF]\\ #,##0;[Red]\\-#,##0", "CHF"),
        ("_-[$£-809]* #,##0.00_-;_-@_-", "GBP"),
        ("#,##0.00\\ [$€-407]", None),
        ("[$-409]#,##0.00_$", None),
    ],
)
def test_a_currency_in_a_cells_format_is_held_against_the_scenarios(shown, currency, tmp_path):
    def fill(book, sheet):
        sheet.write_column("A1", ["plant", "Brno", "Suzhou"])
        sheet.write_column("B1", ["fixed_cost", 1, 2], book.add_format({"num_format": shown}))

    path = write_network(tmp_path, "currency: EUR", plants=None)
    (tmp_path / "data" / "plants.xlsx").write_bytes(written(fill))
    assert [f"is in {currency}" in p.message for p in errors(check(path).problems)] == [True] * bool(currency)


def test_every_further_sheet_with_cells_is_named(tmp_path):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in {"Plants": ["plant", "Brno"], "Asia": ["plant", "Suzhou"], "Notes": ["hello"]}.items():
        book.create_sheet(title)
        for cell in rows:
            book[title].append([cell])
    book.save(data)
    _, problems = plants(tmp_path, data.getvalue())
    assert [(p.sheet, p.severity) for p in problems] == [("Asia", "error"), ("Notes", "warning")]
