"""Find a network's tables in a folder or a workbook, and read them."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from model.problems import SHOWN, InputError, Problem, errors, listed, quoted, with_count
from model.schema.inputs import INPUTS
from pipelines.ingest import limits
from pipelines.ingest.decode import decode, guess_code_page, guess_warning, unicode_encoding
from pipelines.ingest.delimited import delimited_rows, separator_of
from pipelines.ingest.names import plain, recognise, resembled
from pipelines.ingest.raw import RawTable, fill_from_parquet, fill_from_rows
from pipelines.ingest.workbook import WORKBOOK_SUFFIXES, Workbook

_TEXT = (".csv", ".tsv", ".txt")
_READABLE = (*_TEXT, *WORKBOOK_SUFFIXES, ".parquet")
_OTHER_SPREADSHEETS = (".numbers",)
_ORIGINALS = (".xls", ".xlsb", ".ods")
"""Such a file often lies beside the copy that was saved from it, and the copy is read."""
_NOTES_SHEET = "readme"
_FIRST_TABLES = [name for name, table in INPUTS.items() if not table.later]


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


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(Problem("There is no such file.", file=str(path)))
        if path.stat().st_size > most:
            raise InputError(Problem(f"The file is larger than the limit of {most // limits.MB:,} MB.", file=str(path)))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"The file cannot be read: {error.strerror}.", file=str(path))) from None


def read_sources(data: Path, encoding: str | None = None) -> Sources:
    files = data_files(data)
    workbooks = [path for path in files if path.suffix.lower() in WORKBOOK_SUFFIXES]
    if not data.is_dir():
        if not workbooks:
            raise InputError(Problem("`data` must be a folder of tables or an .xlsx workbook.", file=str(data)))
        return _without_namesakes(_from_workbook(data))
    workbooks = [path for path in workbooks if path.suffix.lower() not in _ORIGINALS] or workbooks
    if len(workbooks) == 1 and not any(recognise(path.stem, _FIRST_TABLES) for path in files):
        return _without_namesakes(_from_workbook(workbooks[0]))
    return _without_namesakes(_from_folder(data, files, encoding))


def _without_namesakes(sources: Sources) -> Sources:
    """A list of sales or of stock may have lain among the files before there was a table of that name."""
    for name, raw in list(sources.tables.items()):
        if raw.table.later and not raw.readable and raw.foreign:
            why = errors(raw.problems)[0]
            message = f"This is not read as the table {name}, and is ignored. {why.message}"
            sources.problems.append(Problem(message, "warning", file=raw.file, sheet=raw.sheet))
            del sources.tables[name]
    return sources


def _from_workbook(path: Path) -> Sources:
    content = read_bytes(path)
    book, sources, digest = Workbook(content, str(path)), Sources(), hashlib.sha256(content).hexdigest()
    strangers = {}
    for title in book.sheets:
        name = recognise(title, INPUTS)
        if name in sources.tables:
            message = f"The table {name} is in two sheets. Keep one."
            sources.problems.append(Problem(message, table=name, file=str(path), sheet=title))
        elif name:
            raw = sources.tables[name] = RawTable(name, str(path), title, digest)
            try:
                fill_from_rows(raw, book.rows(title), book.merged(title))
            except InputError as error:
                _give_up(raw, error)
        elif not recognise(title, [_NOTES_SHEET]):
            strangers[title] = Problem("", file=str(path), sheet=title)
    sources.problems += _strangers_and_absentees(strangers.items(), sources, path, "a sheet named {}")
    return sources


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
            try:
                contents[name] = read_bytes(path)
                raw.sha256 = hashlib.sha256(contents[name]).hexdigest()
            except InputError as error:
                _give_up(raw, error)
        elif name or suffix in (*_READABLE, *_OTHER_SPREADSHEETS) or recognise(path.name.split(".")[0], INPUTS):
            strangers.append((path.stem, Problem("", file=str(path))))
    texts = {name: data for name, data in contents.items() if Path(sources.tables[name].file).suffix.lower() in _TEXT}
    encodings = {name: unicode_encoding(data) for name, data in texts.items()}
    legacy = [name for name in texts if not encodings[name]]
    spelled_out = (texts[name].decode(known, "ignore") for name, known in encodings.items() if known)
    code_page = encoding or (guess_code_page([texts[name] for name in legacy], spelled_out) if legacy else "utf-8")
    for name, content in contents.items():
        raw = sources.tables[name]
        try:
            _fill(raw, content, code_page, guessed=name in legacy and not encoding)
        except InputError as error:
            _give_up(raw, error)
    sources.problems += _strangers_and_absentees(strangers, sources, folder, "{}.csv (or .tsv, .xlsx or .parquet)")
    return sources


def _fill(raw: RawTable, content: bytes, code_page: str, guessed: bool) -> None:
    suffix = Path(raw.file).suffix.lower()
    if suffix == ".parquet":
        fill_from_parquet(raw, content)
    elif suffix in WORKBOOK_SUFFIXES:
        book = Workbook(content, raw.file)
        named = [title for title in book.sheets if recognise(title, [raw.name])]
        filled = named or [title for title in book.sheets if _has_header(book, title, raw)] or book.sheets[:1]
        if len(filled) != 1:
            raise InputError(
                raw.problem(
                    f"Name the one sheet that holds the table '{raw.name}': it could be {listed(filled)}. "
                    "If they all belong to the plan, move their rows to one sheet."
                )
            )
        raw.sheet = filled[0]
        fill_from_rows(raw, book.rows(raw.sheet), book.merged(raw.sheet))
        raw.problems += _further_sheets(book, raw)
    elif content.startswith(b"PK\x03\x04"):
        raise InputError(raw.problem("This is a workbook under another name. Let its name end in .xlsx."))
    else:
        text = decode(content, raw.file, code_page)
        if guessed:
            raw.problems.append(replace(guess_warning(text, raw.file, code_page), table=raw.name))
        raw.separator = separator_of(text, raw.table)
        fill_from_rows(raw, delimited_rows(text, raw.separator, raw.file))


def _further_sheets(book: Workbook, raw: RawTable) -> list[Problem]:
    found = []
    for title in book.sheets:
        if title == raw.sheet or recognise(title, [_NOTES_SHEET]):
            continue
        if any(cell != "" for row in islice(book.rows(title), limits.HEADER_SEARCH_ROWS) for cell in row):
            message = f"The sheet {quoted(title)} is ignored: {raw.name} is read from {quoted(raw.sheet)} alone."
            alike = _has_header(book, title, raw)
            message += " It has the same columns. Move its rows there, or the sheet to another file." * alike
            found.append(replace(raw.problem(message, severity="error" if alike else "warning"), sheet=title))
    return with_count(found[:SHOWN], len(found))


def _has_header(book: Workbook, title: str, raw: RawTable) -> bool:
    required = {column.name for column in raw.table.columns if column.required}
    for _, row in zip(range(limits.HEADER_SEARCH_ROWS), book.rows(title), strict=False):
        if required <= {recognise(cell, required) for cell in row if isinstance(cell, str)}:
            return True
    return False


def _give_up(raw: RawTable, error: InputError) -> None:
    raw.readable = False
    raw.problems += [replace(problem, table=raw.name, sheet=raw.sheet) for problem in error.problems]


def _strangers_and_absentees(
    strangers: Iterable[tuple[str, Problem]], sources: Sources, place: Path, remedy: str
) -> list[Problem]:
    absent = [name for name in INPUTS if name not in sources.tables]
    mistakes, ignored = [], []
    for title, where in strangers:
        near = absent + [name for name in INPUTS if name in sources.tables]
        meant = resembled(title, near) or resembled(title, absent, in_part=absent)
        if meant and meant in absent and not INPUTS[meant].later:
            message = (
                f"{quoted(title)} is not read, and the table {meant} is absent. Did you mean '{meant}'? "
                f"Make it {remedy.format(meant)}, or move it away."
            )
            mistakes.append(replace(where, message=message, table=meant))
        else:
            message = f"{quoted(title)} is not read as any table, and is ignored."
            message += f" Did you mean '{meant}'?" * (meant in absent)
            if part_of := next((name for name in sources.tables if plain(title).startswith(plain(name))), None):
                message += f" If its rows belong to {part_of}, move them there."
            ignored.append(replace(where, message=message, severity="warning"))
    for name in absent:
        if not INPUTS[name].optional and all(problem.table != name for problem in mistakes):
            mistakes.append(
                Problem(f"The table {name} is missing. Add {remedy.format(name)}.", table=name, file=str(place))
            )
    return mistakes + with_count(ignored[:SHOWN], len(ignored))
