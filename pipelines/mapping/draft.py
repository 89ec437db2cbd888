"""A first mapping for a folder of exports, for `prodnet init --from`."""

import itertools
import json
import os
import re
import sqlite3
import textwrap
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from prodnet.model.problems import InputError, Problem, listed
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.mapping.export_file import filled_sheets, read_export
from prodnet.pipelines.mapping.guesses import formats_of, is_header, likely_type, table_guesses
from prodnet.pipelines.mapping.spec import RawSpec
from prodnet.pipelines.mapping.syntax import is_reserved
from prodnet.pipelines.read import limits
from prodnet.pipelines.read.files import SUFFIXES, read_bytes
from prodnet.pipelines.read.raw_table import RawTable
from prodnet.pipelines.read.workbook import WORKBOOK_SUFFIXES, Workbook
from prodnet.pipelines.tables.titles import unaccented
from prodnet.pipelines.warehouse.sql import identifier

_SQLITE = (".db", ".sqlite", ".sqlite3")
_SCENARIO = """description: Say here what this scenario is for.
sources: erp.yaml
data: typed
"""
_TYPED = """# Tables that no export holds

Save them in this folder, one file each, such as plants.csv or plants.xlsx. A plan needs the tables below, from here or
from the mapping, with at least these columns. The input reference in the manual has all the others.

"""


@dataclass
class _Entry:
    name: str
    keys: dict[str, str]
    """With their values as YAML."""
    columns: list[str]
    notes: list[str] = field(default_factory=list)


def draft(exports: Path, folder: Path) -> tuple[dict[Path, bytes], list[str]]:
    """The files to write, and a line for each export that could not be read."""
    if not exports.is_dir():
        raise InputError(Problem("--from takes a folder of exports, and this is none.", file=str(exports)))
    found = sorted(
        path
        for path in itertools.islice(exports.rglob("*"), 100 * limits.FILES)
        if path.suffix.lower() in (*SUFFIXES, *_SQLITE) and path.is_file()
        if not any(part.startswith((".", "~$")) for part in path.relative_to(exports).parts)
    )
    if not 0 < len(found) <= limits.FILES:
        count = f"more than {limits.FILES:,} files" if found else f"no file that ends in {', '.join(SUFFIXES)}"
        raise InputError(Problem(f"This folder holds {count}.", file=str(exports)))
    entries: list[_Entry] = []
    unread = []
    for path in found:
        written = Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        try:
            own = _of_database(path, written) if path.suffix.lower() in _SQLITE else _of_file(path, written)
            for entry in own:
                entry.name = _name(entry.name, {other.name for other in entries})
                entries.append(entry)
        except (InputError, sqlite3.Error) as error:
            unread.append(
                f"Not drafted: {error}" if isinstance(error, InputError) else f"Not drafted: {written}: {error}."
            )
    _suggest_stacks(entries)
    required = [
        (name, [c.name for c in table.columns if c.required]) for name, table in INPUTS.items() if not table.optional
    ]
    files = {
        "scenario.yaml": _SCENARIO,
        "erp.yaml": "\n".join(_mapping(entries, unread)) + "\n",
        "typed/README.md": _TYPED + "".join(f"- {name}: {', '.join(columns)}\n" for name, columns in required),
    }
    return {folder / name: text.encode() for name, text in files.items()}, unread


def _of_file(path: Path, written: str) -> Iterator[_Entry]:
    sheets: list[str | None] = [None]
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        with suppress(InputError):  # reading it tells why
            sheets = [*filled_sheets(Workbook(read_bytes(path), written))] or sheets
    for sheet in sheets:
        spec = RawSpec(file=written, sheet=sheet)
        piece = read_export(path, written, spec, ())
        keys = {"file": _yaml(written)} | ({"sheet": _yaml(sheet)} if len(sheets) > 1 and sheet else {})
        notes = []
        if (piece.sheet or piece.separator) and not is_header(piece):
            header = tuple(f"column_{number + 1}" for number in range(len(piece.titles)))
            piece = read_export(path, written, spec.model_copy(update={"header": header}), ())
            first = listed([str(cell or "blank")[:30] for cell in piece.cells[piece.names].row(0)], 12)
            keys["header"] = f"[{', '.join(header)}]"
            notes.append(f"It seems to have no header, so name its columns below. The first row is {first}.")
        notes += [str(problem.message) for problem in piece.problems if problem.severity == "error"][:1]
        name = sheet if len(sheets) > 1 and sheet else path.stem
        yield _described(_Entry(name, keys, piece.names, notes), piece)


def _described(entry: _Entry, piece: RawTable) -> _Entry:
    columns = "" if "header" in entry.keys else f" Columns: {', '.join(piece.names)}"
    entry.notes.insert(0, f"{piece.cells.height:,} row{'s' * (piece.cells.height != 1)}.{columns}")
    types: dict[str, str] = {}
    for name in piece.names if piece.sheet or piece.separator else ():
        kind, doubt = likely_type(piece, name)
        types |= {name: kind} if kind else {}
        entry.notes += [f"{name} {doubt}"] * bool(doubt)
    if types:
        entry.keys["types"] = "{" + ", ".join(f"{_yaml(name)}: {kind}" for name, kind in types.items()) + "}"
    entry.keys |= {key: _yaml(value) for key, value in formats_of(piece, types)}
    entry.notes += [f"Check `encoding` below. {p.message}" for p in piece.problems if "encoded" in p.message]
    return entry


def _of_database(path: Path, written: str) -> Iterator[_Entry]:
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as db:
        listing = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite_%'"
        for (table,) in db.execute(listing).fetchall():
            columns = [column[0] for column in db.execute(f"SELECT * FROM {identifier(table)} LIMIT 0").description]
            keys = {"database": _yaml(f"sqlite:///{quote(written)}"), "table": _yaml(table)}
            yield _Entry(table, keys, columns, [f"Columns: {', '.join(columns)}"])


def _name(title: str, taken: set[str]) -> str:
    """One that SQL can use without quotation marks."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", unaccented(title)).lower().split()
    stem = "_".join(words)[:80] or "export"
    stem = f"t_{stem}" if stem[0].isdecimal() or is_reserved(stem) else stem
    return next(
        name for name in itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2))) if name not in taken
    )


def _suggest_stacks(entries: list[_Entry]) -> None:
    for entry in entries:
        alike = [
            other
            for other in entries
            if other.columns == entry.columns
            and other.keys | {"file": "", "types": ""} == entry.keys | {"file": "", "types": ""}
            and "file" in other.keys
            and not other.keys.keys() & {"sheet", "header"}
        ]
        files = [other.keys["file"].strip('"') for other in alike]
        start = os.path.commonprefix(files)
        if len(alike) > 1 and alike[0] is entry and start.rpartition("/")[2]:
            pattern = f"{start.rstrip('0123456789')}*{os.path.splitext(files[0])[1]}"
            others = listed(other.name for other in alike[1:])
            entry.notes.append(f'The same columns are in {others}. To stack them, write file: "{pattern}"')


def _yaml(text: str) -> str:
    is_plain = re.fullmatch(r"[\w./][\w./\- ]*(?<! )", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=not text.isprintable())


def _comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(sign if sign.isprintable() else " " for sign in text)
    return textwrap.wrap(
        printable, 118, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}#   ", break_on_hyphens=False
    )


def _mapping(entries: list[_Entry], unread: list[str]) -> Iterator[str]:
    yield "# A draft. The types are guesses: whatever is not listed under `types` is text."
    yield from (line for text in unread for line in _comment(text))
    yield "raw:"
    for entry in entries:
        yield f"  {entry.name}:"
        yield from (line for note in entry.notes for line in _comment(note, "    "))
        yield from (f"    {key}: {value}" for key, value in entry.keys.items())
    yield ""
    yield "# Guesses from the names alone. Check each, replace every ?, and remove the # before its lines."
    yield "# Mind the units (minutes or hours, a price per pack or piece), and filter what has expired with `where`."
    yield "tables:"
    for table, source, columns in table_guesses({entry.name: entry.columns for entry in entries}):
        yield f"  # {table}:"
        yield f"  #   from: {source}"
        yield "  #   columns:"
        yield from (f"  #     {ours}: {_yaml(own or '?')}" for ours, own in columns.items())
