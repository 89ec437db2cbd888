"""Read a network, and hear what was said of it."""

import io

import openpyxl

from prodnet.pipelines.tables.cells import parse_tables
from prodnet.pipelines.tables.folder import read_sources
from tests.support import SMALL, write_network


def read(folder, write=True, **tables):
    """The rows of the tables given, with a bar for each line break, and what is said about them short of the checks."""
    if write:
        write_network(folder, **{name: text.replace("|", "\n") for name, text in tables.items()})
    raws = read_sources(folder / "data").tables
    parsed, problems = parse_tables(raws, None)
    problems += [problem for raw in raws.values() for problem in raw.problems]
    problems += [
        raws[name].problem(reason)
        for name, rows in parsed.items()
        for cells in rows.unreadable
        for reason in cells.drop_nulls()
    ]
    return {name: rows.typed.drop("source_row", "source_file") for name, rows in parsed.items()}, problems


def said(problems, severity):
    return " ".join(problem.message for problem in problems if problem.severity == severity)


def under_header(table, lines):
    return SMALL[table].replace("\n", f"|{lines}|", 1)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(saved := io.BytesIO())
    return saved.getvalue()
