"""`prodnet export`: a summary sheet, then one sheet per result table."""

import io
from datetime import datetime
from typing import Any

import polars as pl
import xlsxwriter

from prodnet.model.schema.results import PLAN_TABLES, RESULTS
from prodnet.model.schema.types import Column
from prodnet.pipelines.report import story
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
    names = [
        name
        for name in [*PLAN_TABLES, *(name for name in RESULTS if name not in PLAN_TABLES)]
        if run[name].height or name in _ALWAYS
    ]
    for name in names:
        parts = list(run[name].iter_slices(SHEET_ROWS)) or [run[name]]
        for number, part in enumerate(parts, 1):
            _write_table(
                book, book.add_worksheet(name if number == 1 else f"{name} ({number})"), RESULTS[name].columns, part
            )
        if len(parts) > 1:
            notices.append(
                f"{name} has {run[name].height:,} rows, more than Excel's limit for a sheet. "
                f"It goes on over {len(parts)} sheets."
            )
    _write_summary(book, summary, run, names, notices)
    book.close()
    return file.getvalue(), notices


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


def _write_summary(book: Any, sheet: Any, run: StoredRun, names: list[str], notices: list[str]) -> None:
    record, bold = run.record, book.add_format({"bold": True})
    styles = {
        float: book.add_format({"num_format": "#,##0"}),
        datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"}),
    }
    blocks: dict[str, list[tuple[Any, ...]]] = {
        "Notice": [(notice,) for notice in notices],
        f"Plan: {run.name}": [(sentence,) for sentence in [record["description"], *story.headline(run)] if sentence],
        f"Discounted cost {record['currency'] or ''}".strip(): [
            *story.cost_by_category(run).items(),
            ("total", record["total_cost"]),
            *run.earnings.items(),
        ],
        "Run": [
            (key, record[key]) for key in ("scenario", "version", "run_id", "status", "started_at", "code_version")
        ],
        "Sheets": [(name, RESULTS[name].meaning) for name in names],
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
