"""What follows from the schema: the template workbook, and the reference pages.

`python -m prodnet.pipelines.report.reference docs` rewrites the pages.
"""

import io
import sys
from pathlib import Path

from prodnet.model.schema.inputs import INPUTS, LINEAGE
from prodnet.model.schema.results import RESULTS, RUN_KEYS
from prodnet.model.schema.types import Column, Table
from prodnet.pipelines.report.workbook import header_format, new_workbook

MARK = "<!-- Generated from model/schema below this line: python -m prodnet.pipelines.report.reference docs -->"
_VALIDATED_ROWS = 5000


def _if_blank(column: Column) -> str:
    if column.required:
        return "required"
    if column.default is not None:
        return str(column.default).lower()
    return column.follows or (
        "" if column.key else "no limit" if column.numeric and column.unit != "degrees" else "not set"
    )


def _values(column: Column) -> str:
    named = f"in {' or '.join(column.refers)}" if column.refers else ""
    return ", ".join(filter(None, [column.unit, column.allowed or named or "text"]))


def template_workbook() -> bytes:
    file = io.BytesIO()
    book = new_workbook(file)
    notes, bold, text = (
        book.add_worksheet("README"),
        book.add_format({"bold": True}),
        book.add_format({"num_format": "@"}),
    )
    needed, optional = header_format(book), header_format(book, "#6B7785")
    lines: list[list[str]] = [
        ["Fill in one sheet per table. Blue columns are required; grey ones, and the optional sheets, may stay empty."],
        ["A row with a blank period holds for all periods. A row with a period replaces the cells that it fills."],
        ["Point at a column's name to see what it means. Then run: prodnet check scenario.yaml"],
    ]
    notes.set_column(0, 0, 24)
    notes.set_column(1, 3, 48)
    for row, line in enumerate(lines):
        notes.write_row(row, 0, line)
    row = len(lines)
    for name, table in INPUTS.items():
        row += 1
        notes.write_row(row, 0, [name + " (optional)" * table.optional, table.meaning, "Values", "If blank"], bold)
        sheet = book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for index, column in enumerate(table.columns):
            row += 1
            notes.write_row(row, 0, [column.name, column.meaning, _values(column), _if_blank(column)])
            sheet.set_column(index, index, max(14, len(column.name) + 3), text if column.type == "text" else None)
            sheet.write_string(0, index, column.name, needed if column.required else optional)
            blank = f"\nIf blank: {_if_blank(column)}" if _if_blank(column) and not column.required else ""
            sheet.write_comment(0, index, f"{column.meaning}.\n{_values(column)}{blank}", {"x_scale": 2})
            if column.choices:
                sheet.data_validation(
                    1, index, _VALIDATED_ROWS, index, {"validate": "list", "source": list(column.choices)}
                )
        row += 1
    book.close()
    return file.getvalue()


def _markdown(title: str, meaning: str, header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]]
    return f"### {title}\n\n{meaning}.\n\n" + "\n".join(lines) + "\n"


def _input_table(table: Table) -> str:
    rows = [
        [f"**{c.name}**" if c.key else c.name + " ~" * c.by_period, c.meaning, _values(c), _if_blank(c)]
        for c in table.columns
    ]
    return _markdown(
        table.name + " (optional)" * table.optional, table.meaning, ["Column", "Meaning", "Values", "If blank"], rows
    )


def _result_table(table: Table) -> str:
    return _markdown(
        table.name, table.meaning, ["Column", "Type", "Meaning"], [[c.name, c.type, c.meaning] for c in table.columns]
    )


def reference_pages() -> dict[str, str]:
    """For each page, what stands below its mark."""
    shared = [
        Table("In every table", "Each row says which run it belongs to", RUN_KEYS),
        Table("In every input table", "Each row says where it came from", LINEAGE),
    ]
    return {
        "inputs.md": "\n".join(map(_input_table, INPUTS.values())),
        "results.md": "\n".join(map(_result_table, [*shared, *RESULTS.values()])),
    }


if __name__ == "__main__":
    for page, generated in reference_pages().items():
        path = Path(sys.argv[1]) / page
        path.write_text(f"{path.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n\n{generated}", encoding="utf-8")
