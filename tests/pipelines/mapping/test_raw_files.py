import csv
import io
from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prodnet.pipelines.read import limits
from prodnet.pipelines.read.raw_table import WIDTH
from prodnet.pipelines.read.text import text_rows
from tests.pipelines.mapping.exports import raw_table, read, rows, write_exports
from tests.pipelines.tables.reading import workbook


@pytest.mark.parametrize(
    ("content", "first_row"),
    [
        ("No,Qty,Due\n007,1200.5,2027-01-31\nÖl,3,2027-02-01\n", 2),
        ("No;Qty;Due\r\n007;1.200,5;31.01.2027\r\nÖl;3;1.2.27\r\n".encode("cp1252"), 2),
        ("No\tQty\tDue\n 007 \t1,200.50\t01/31/2027 23:59\nÖl\t3\t02/01/2027 08:00 AM".encode("utf-16"), 2),
        ("sep=|\nNo|Qty|Due\n007|1200,5 €|20270131\nÖl|3|20270201\n", 3),
        ('Orders\nRun;2027-01-01\n\n"No";"Qty";"Due"\n"007";"1200,5";"31/01/2027"\n"Öl";"3";"01/02/2027"\n', 5),
        ("No,Qty,Due\n---,---,---\n007,1200.5,31-Jan-27\nÖl,3,46419\nTotal,1203.5,\n\n(2 rows affected)\n", 3),
        ("No,Qty,Due,\r007,1200.5,2027-01-31T10:00:00Z,\rÖl,3,2027-02-01 00:00:00.000,\r", 2),
    ],
)
def test_a_file_gives_the_same_however_it_was_saved(content, first_row, tmp_path):
    found, problems = raw_table(tmp_path, content, "types: {qty: number, Due: date}")
    assert found == [("007", 1200.5, date(2027, 1, 31), first_row), ("Öl", 3, date(2027, 2, 1), first_row + 1)]
    assert {problem.severity for problem in problems} <= {"warning"}


def test_cells_are_trimmed_text_and_blanks_are_null(tmp_path):
    found, _ = raw_table(tmp_path, 'a,b,b,,source_row\n 1.0 ,NULL,"two\nlines",x,9\n\nNA,,"a  b",,\n')
    assert found == [("1.0", None, "two\nlines", "x", "9", 2), ("NA", None, "a  b", None, None, 4)]


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.lists(st.lists(st.text('a;"\nä', min_size=1, max_size=4), min_size=1, max_size=3), min_size=1, max_size=4))
def test_rows_of_any_width_come_back_as_the_csv_module_wrote_them(lines):
    csv.writer(saved := io.StringIO(), delimiter=";").writerows(lines)
    found = text_rows(saved.getvalue(), ";", "x")
    assert [list(row[:width]) for row, width in zip(found.drop(WIDTH).rows(), found[WIDTH], strict=True)] == lines


@pytest.mark.parametrize(
    ("content", "keys", "row", "column", "words"),
    [
        ("a,b\nx,1\ny,one\n", "types: {b: number}", 3, "b", "'one' is not a number"),
        ("a;b\nx;1.200\n", "types: {b: number}", 2, "b", "ambiguous"),
        ("a,b\nx,12345678901234567\n", "types: {b: number}", 2, "b", "leave the column as text"),
        ("a,b\nx,01/02/2027\ny,03/04/2027\n", "types: {b: date}", 2, "b", "date_format"),
        ("a,b\nx,13/02/2027\nx,14/02/2027\ny,03/14/2027\n", "types: {b: date}", 4, "b", "day first"),
        ("a,b\nx,31.02.2027\n", "types: {b: date}", 2, "b", "is no date"),
        ("a,b\nx,31.12.99\n", "types: {b: date}", 2, "b", "1999 or in 2099"),
        ("a,b\nx,maybe\n", "types: {b: boolean}", 2, "b", "neither true nor false"),
        ("a,b\nx,1\ny,1,200\n", "", 3, None, "more cells"),
        ("a,b,c\nx,1,\ny,1,200,\n", "", 3, None, "more cells"),
        ("x,1,2\n", "header: [a, b]", None, None, "names 2 columns, and the file has 3"),
        ("x,1\n", "header: [a, b, c]", None, None, "names 3 columns, and the file has 2"),
        ("", "", None, None, "empty"),
        (None, "", None, None, "no such file"),
    ],
)
def test_a_fault_names_both_files(content, keys, row, column, words, tmp_path):
    problem = raw_table(tmp_path, content, keys)[1][0]
    assert (problem.severity, problem.file, problem.row, problem.column) == ("error", "x.csv", row, column)
    assert words in problem.message and "(erp.yaml, line 2)" in problem.message


@pytest.mark.parametrize(
    ("cell", "keys", "value"),
    [
        ("1.200", "types: {b: number}, decimal_mark: comma", 1200),
        ("1.200", "types: {'*': number, a: text}, decimal_mark: point", 1.2),
        ("12-", "types: {b: number}", -12),
        ("25%", "types: {b: number}", 0.25),
        ("01/02/2027", "types: {b: date}, date_format: '%m/%d/%Y'", date(2027, 1, 2)),
        ("01/02/2027 10:30", "types: {b: date}, date_format: '%d/%m/%Y %H:%M'", date(2027, 2, 1)),
        ("31.12.9999", "types: {b: date}", date(9999, 12, 31)),
        ("00000000", "types: {b: date}", None),
        ("Ja", "types: {b: boolean}", True),
    ],
)
def test_keys_settle_what_the_file_cannot(cell, keys, value, tmp_path):
    assert raw_table(tmp_path, f"x;{cell}\n", f"header: [a, b], separator: ';', {keys}") == ([("x", value, 1)], [])


def test_a_workbook_gives_text_and_true_numbers_need_no_mark(tmp_path):
    lines = [["Forecast"], [], ["Item", 2027.0, "Due"], [7.0, 1.234, datetime(2027, 1, 2, 8)]]
    found = raw_table(tmp_path, workbook(plan=lines), "types: {2027: number, Due: date}", "x.xlsx")
    assert found == ([("7", 1.234, date(2027, 1, 2), 4)], [])


def test_the_sheet_is_never_guessed_in_silence(tmp_path):
    book = workbook(old=[["a", "b"], ["x", 1]], new=[["a", "b"], ["x", 2]], empty=[])
    assert "'old' and 'new'" in raw_table(tmp_path, book, name="x.xlsx")[1][0].message
    assert "Did you mean 'new'?" in raw_table(tmp_path, book, "sheet: neww", "x.xlsx")[1][0].message
    assert raw_table(tmp_path, book, "sheet: New", "x.xlsx") == ([("x", "2", 2)], [])


def test_parquet_keeps_its_types(tmp_path):
    pl.DataFrame({"a": [7], "b": [Decimal("1.50")], "c": ["EA "], "d": [20270131]}).write_parquet(saved := io.BytesIO())
    found = raw_table(tmp_path, saved.getvalue(), "types: {d: date}", "x.parquet")
    assert found == ([(7, Decimal("1.5"), "EA", date(2027, 1, 31), 2)], [])


def test_files_are_stacked_by_their_columns_names(tmp_path):
    folder = tmp_path / "a [b]"
    folder.mkdir()
    for name, text in {"x-1.csv": "a;b\nx;1,5\n", "x-2.csv": "B;A\n1.200;y\n", "~$x-3.csv": "", ".x-4.csv": ""}.items():
        (folder / name).write_text(text)
    keys = "types: {b: number}, decimal_mark: comma"
    assert raw_table(folder, None, keys, "*x-*.csv") == ([("x", 1.5, 2), ("y", 1200, 2)], [])
    (folder / "x-5.csv").write_text("a;c\nx;1\n")
    [problem] = raw_table(folder, None, name="x-*.csv")[1]
    assert problem.file == "x-5.csv" and "lacks 'b' and adds 'c'" in problem.message
    assert "matches no file" in raw_table(folder, None, name="y-*.csv")[1][0].message


def test_text_that_is_mapped_to_a_number_keeps_the_mark_of_its_own_file(tmp_path):
    mapping = """
    raw:
      a: {file: a.csv, types: {Weight: number}}
      b: {file: b.xlsx}
    tables:
      external:
        from: a
        lookup: {b: {from: b, match: {Item: Item}}}
        columns: {external_unit: {value: X}, product: Item, capacity: Most, unit_cost: Price, min_quantity: 1.500}
    """
    book = workbook(prices=[["Item", "Price"], ["Frame", 1.234]])
    reading = read(
        write_exports(tmp_path, mapping, a_csv="Item;Most;Weight\nFrame;1.200;0,5\n", b_xlsx=book), ["external"]
    )
    assert reading.tables["external"].typed.select("capacity", "unit_cost", "min_quantity").rows() == [
        (1200, 1.234, 1.5)
    ]


def test_too_much_raw_data_is_refused(tmp_path, monkeypatch):
    path = write_exports(tmp_path)
    assert len(rows(read(path), "demand", "quantity")) == 5
    monkeypatch.setattr(limits, "RAW_BYTES", 100)
    [problem] = read(path).problems
    assert (problem.file, problem.row) == ("erp.yaml", 3) and "pass the limit" in problem.message
