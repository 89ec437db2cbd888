"""Find a network's tables in a folder or a workbook, and read them."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from prodnet.model.problems import SHOWN, InputError, Problem, listed, quoted, with_count
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.read.files import (
    TEXT_SUFFIXES,
    Layout,
    fill_from_file,
    fill_from_sheet,
    head_of,
    is_workbook,
    named_in,
    read_bytes,
)
from prodnet.pipelines.read.names import plain, recognise
from prodnet.pipelines.read.raw_table import RawTable
from prodnet.pipelines.read.text import common_code_page
from prodnet.pipelines.read.workbook import WORKBOOK_SUFFIXES, Workbook
from prodnet.pipelines.tables.header import match_columns, required
from prodnet.pipelines.tables.titles import resembled

_READABLE = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")
_OTHER_SPREADSHEETS = (".numbers",)
_ORIGINALS = (".xls", ".xlsb", ".ods")
"""Such a file often lies beside the copy that was saved from it, and the copy is read."""
_NOTES_SHEET = "readme"


@dataclass
class Sources:
    tables: dict[str, RawTable] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    """Those that belong to no table that was found."""


def data_files(data: Path) -> list[Path]:
    """The files that make up a network, without hidden files and Excel's lock files."""
    if not data.is_dir():
        return [data]
    return sorted(path for path in data.iterdir() if not path.name.startswith((".", "~$")) and not path.is_dir())


def read_sources(data: Path, encoding: str | None = None, ignore: Collection[str] = ()) -> Sources:
    """`ignore` names columns, as `table.column`, that may be left out though they hold numbers."""
    files = data_files(data)
    workbooks = [path for path in files if path.suffix.lower() in WORKBOOK_SUFFIXES]
    if not (data.is_dir() or workbooks):
        raise InputError(Problem("`data` must be a folder of tables or an .xlsx workbook.", file=str(data)))
    workbooks = [path for path in workbooks if path.suffix.lower() not in _ORIGINALS] or workbooks
    is_one = len(workbooks) == 1 and not (data.is_dir() and any(recognise(path.stem, INPUTS) for path in files))
    sources = _from_workbook(workbooks[0]) if is_one else _from_folder(data, files, encoding)
    for name, raw in sources.tables.items():
        if raw.readable and raw.titles:
            entries = (entry.partition(".") for entry in ignore)
            with _reading(raw):
                match_columns(raw, {plain(column) for table, _, column in entries if recognise(table, [name])})
    return sources


@contextmanager
def _reading(raw: RawTable) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raw.readable = False
        raw.problems += [replace(problem, table=raw.name, sheet=raw.sheet) for problem in error.problems]


def _from_workbook(path: Path) -> Sources:
    content = read_bytes(path)
    book, sources, digest = Workbook(content, str(path)), Sources(), hashlib.sha256(content).hexdigest()
    strangers = {}
    for title in book.titles:
        name = recognise(title, INPUTS)
        if name in sources.tables:
            message = f"The table {name} is in two sheets. Keep one."
            sources.problems.append(Problem(message, table=name, file=str(path), sheet=title))
        elif name:
            raw = sources.tables[name] = RawTable(name, str(path), sheet=title, sha256=digest)
            with _reading(raw):
                _take_sheet(raw, book)
        elif not recognise(title, [_NOTES_SHEET]):
            strangers[title] = Problem("", file=str(path), sheet=title)
    sources.problems += _strangers_and_absentees(strangers.items(), sources, path, "a sheet named {}")
    return sources


def _take_sheet(raw: RawTable, book: Workbook) -> None:
    """An optional sheet may be left empty. An empty file is more likely a failed export."""
    sheet = book[str(raw.sheet)]
    if raw.table.optional and not any(cell.text.strip() for row in sheet.rows for cell in row):
        raw.cells = pl.DataFrame(schema={"source_row": pl.Int64})
    else:
        fill_from_sheet(raw, sheet, Layout(set(map(plain, raw.table.names))))


def _from_folder(folder: Path, files: list[Path], encoding: str | None) -> Sources:
    sources, contents, strangers = Sources(), {}, []
    for path in sorted(files, key=lambda path: path.suffix.lower() in _ORIGINALS):
        name, suffix = recognise(path.stem, INPUTS), path.suffix.lower()
        if name and suffix in _READABLE and name in contents:
            other = Path(sources.tables[name].file)
            if suffix in _ORIGINALS and other.suffix.lower() not in _ORIGINALS:
                message = f"{quoted(path.name)} is ignored, as {name} is read from {other.name}."
                sources.problems.append(Problem(message, "warning", file=str(path)))
            else:
                message = f"The table {name} is also in {other.name}. Keep one of the two files."
                sources.problems.append(Problem(message, table=name, file=str(path)))
        elif name and suffix in _READABLE:
            raw = sources.tables[name] = RawTable(name, str(path))
            with _reading(raw):
                contents[name] = read_bytes(path)
        elif name or suffix in (*_READABLE, *_OTHER_SPREADSHEETS) or recognise(path.name.split(".")[0], INPUTS):
            strangers.append((path.stem, Problem("", file=str(path))))
    guess = None if encoding else common_code_page(contents.values())
    for name, content in contents.items():
        with _reading(raw := sources.tables[name]):
            if is_workbook(content):
                raw.sha256 = hashlib.sha256(content).hexdigest()
                _from_one_sheet(raw, Workbook(content, raw.file))
            else:
                fill_from_file(raw, content, Layout(set(map(plain, raw.table.names)), encoding=encoding, guess=guess))
    sources.problems += _strangers_and_absentees(strangers, sources, folder, "{}.csv (or .tsv, .xlsx or .parquet)")
    return sources


def _from_one_sheet(raw: RawTable, book: Workbook) -> None:
    needed = set(map(plain, required(raw.table)))
    heads = {title: head_of(book[title]) for title in book.titles}
    alike = [title for title, head in heads.items() if any(named_in(row, needed) == len(needed) for row in head)]
    fitting = [title for title in heads if recognise(title, [raw.table.name])] or alike or book.titles[:1]
    if len(fitting) != 1:
        message = (
            f"Name the one sheet that holds the table '{raw.name}': it could be {listed(fitting)}. "
            "If they all belong to the plan, move their rows to one sheet."
        )
        raise InputError(raw.problem(message))
    raw.sheet, found = fitting[0], []
    _take_sheet(raw, book)
    for title, head in heads.items():
        if title != raw.sheet and not recognise(title, [_NOTES_SHEET]) and any(map(any, head)):
            message = f"The sheet {quoted(title)} is ignored: {raw.name} is read from {quoted(raw.sheet)} alone."
            message += " It has the same columns. Move its rows there, or the sheet to another file." * (title in alike)
            found.append(replace(raw.problem(message, severity="error" if title in alike else "warning"), sheet=title))
    raw.problems += with_count(found[:SHOWN], len(found))


def _strangers_and_absentees(
    strangers: Iterable[tuple[str, Problem]], sources: Sources, place: Path, remedy: str
) -> list[Problem]:
    absent = [name for name in INPUTS if name not in sources.tables]
    mistakes, ignored = [], []
    for title, where in strangers:
        near = absent + [name for name in INPUTS if name in sources.tables]
        meant = resembled(title, near) or resembled(title, absent, in_part=absent)
        if meant and meant in absent:
            message = (
                f"{quoted(title)} is not read, and the table {meant} is absent. Did you mean '{meant}'? "
                f"Make it {remedy.format(meant)}, or move it away."
            )
            mistakes.append(replace(where, message=message, table=meant))
        else:
            message = f"{quoted(title)} is not read as any table, and is ignored."
            if part_of := next((name for name in sources.tables if plain(title).startswith(plain(name))), None):
                message += f" If its rows belong to {part_of}, move them there."
            ignored.append(replace(where, message=message, severity="warning"))
    for name in absent:
        if not INPUTS[name].optional and all(problem.table != name for problem in mistakes):
            mistakes.append(
                Problem(f"The table {name} is missing. Add {remedy.format(name)}.", table=name, file=str(place))
            )
    return mistakes + with_count(ignored[:SHOWN], len(ignored))
