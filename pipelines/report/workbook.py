"""`prodnet export`: a summary, the business case, and a sheet for each result and input table."""

import io
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import polars as pl
import xlsxwriter

from prodnet.model.schema.inputs import INPUTS, LINEAGE
from prodnet.model.schema.results import PLAN_TABLES, RESULTS
from prodnet.model.schema.types import Column
from prodnet.pipelines.report import story
from prodnet.pipelines.report.blocks import in_unit
from prodnet.pipelines.report.case_sheet import NAME as CASE_SHEET
from prodnet.pipelines.report.case_sheet import write_case
from prodnet.pipelines.report.case_story import assumptions, case_of
from prodnet.pipelines.warehouse.stored import StoredRun

SHEET_ROWS = 1_048_575
"""Excel's limit, less the header."""
_ALWAYS = PLAN_TABLES[: PLAN_TABLES.index("operations")]
"""These get a sheet even when empty."""
_PLAIN = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False, "in_memory": True}


def new_workbook(file: io.BytesIO) -> Any:
    return xlsxwriter.Workbook(file, _PLAIN)


def header_format(book: Any, colour: str = "#0B4F79") -> Any:
    return book.add_format({"bold": True, "font_color": "white", "bg_color": colour})


def export_workbook(run: StoredRun) -> tuple[bytes, list[str]]:
    """The workbook, and a notice for each table that had to go on over several sheets."""
    file = io.BytesIO()
    book = new_workbook(file)
    summary, notices = book.add_worksheet("Summary"), []
    sheets = {}
    if case_of(run):
        write_case(book, run, header_format(book))
        sheets[CASE_SHEET] = "The cash flows against doing nothing, with NPV and IRR as formulas"
    for name, meaning, columns, rows in _tables(run):
        sheets[name], parts = meaning, list(rows.iter_slices(SHEET_ROWS)) or [rows]
        for number, part in enumerate(parts, 1):
            _write_table(book, book.add_worksheet(name if number == 1 else f"{name} ({number})"), columns, part)
        if len(parts) > 1:
            notices.append(
                f"{name} has {rows.height:,} rows, more than Excel's limit for a sheet. "
                f"It goes on over {len(parts)} sheets."
            )
    _write_summary(book, summary, run, sheets, notices)
    book.close()
    return file.getvalue(), notices


def _tables(run: StoredRun) -> Iterator[tuple[str, str, tuple[Column, ...], pl.DataFrame]]:
    """The name, meaning, columns and rows of each sheet."""
    for name in dict.fromkeys([*PLAN_TABLES, *RESULTS]):
        if run[name].height or name in _ALWAYS:
            yield name, RESULTS[name].meaning, RESULTS[name].columns, run[name]
    for name, table in INPUTS.items():
        if (rows := run.input(name)).height:
            yield (
                f"input {name}",
                table.meaning,
                tuple(own for own in (*table.columns, *LINEAGE) if rows[own.name].count()),
                rows,
            )


def _number_format(column: Column) -> str:
    if column.type == "timestamp":
        return "yyyy-mm-dd hh:mm:ss"
    return (
        "#,##0"
        if column.type == "integer"
        else "0.00%"
        if column.unit == "fraction"
        else "#,##0.00"
        if column.numeric
        else "General"
    )


def _write_table(book: Any, sheet: Any, columns: tuple[Column, ...], frame: pl.DataFrame) -> None:
    heading = header_format(book)
    for index, column in enumerate(columns):
        style, cells = book.add_format({"num_format": _number_format(column)}), frame[column.name]
        longest = (
            cells.head(1000).str.len_chars().drop_nulls().to_numpy().max(initial=0) if column.type == "text" else 17
        )
        sheet.set_column(index, index, min(70, max(len(column.name) + 4, int(longest) + 2)))
        sheet.write_string(0, index, column.name, heading)
        sheet.data_validation(0, index, 0, index, {"validate": "any", "input_message": column.meaning})
        write = {"text": sheet.write_string, "boolean": sheet.write_boolean, "timestamp": sheet.write_datetime}.get(
            column.type, sheet.write_number
        )
        for row, value in enumerate(cells, 1):
            if value is not None:
                write(row, index, value, style)
    sheet.autofilter(0, 0, frame.height, len(columns) - 1)
    sheet.freeze_panes(1, 0)


def _write_summary(book: Any, sheet: Any, run: StoredRun, sheets: dict[str, str], notices: list[str]) -> None:
    record, bold = run.record, book.add_format({"bold": True})
    styles = {
        float: book.add_format({"num_format": "#,##0"}),
        datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"}),
    }
    blocks: dict[str, list[tuple[Any, ...]]] = {
        "Notice": [(notice,) for notice in notices],
        f"Plan: {run.name}": [(sentence,) for sentence in [record["description"], *story.headline(run)] if sentence],
        f"{in_unit('Cost', run.currency)}, {run.calendar.basis}": [
            *story.cost_by_category(run).items(),
            ("total", record["total_cost"]),
            *run.earnings.items(),
        ],
        "Assumptions": [(sentence,) for sentence in assumptions(run)],
        "Run": [
            (key, record[key]) for key in ("scenario", "version", "run_id", "status", "started_at", "code_version")
        ],
        "Sheets": list(sheets.items()),
    }
    sheet.set_column(0, 1, 24)
    sheet.hide_gridlines(2)
    row = 0
    for title, lines in blocks.items():
        for number, line in enumerate([(title,), *lines] if lines else []):
            for index, value in enumerate(line):
                write = sheet.write_string if isinstance(value, str) else sheet.write
                write(row + number, index, value, styles.get(type(value)) if number else bold)
        row += len(lines) + 2 if lines else 0
