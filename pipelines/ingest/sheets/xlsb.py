"""An .xlsb workbook. calamine gives its values, and its records give error cells, formats and merged cells."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum
from pyxlsb import BIFF12Reader, Handler

from pipelines.ingest import limits
from pipelines.ingest.sheets.cell import MOST_ROWS, Cell, Merged, cell_of, put
from pipelines.ingest.sheets.xlsx import main_part, related

# The records' numbers, as pyxlsb reads them.
_ROW, _SHEET, _MERGED, _FORMAT, _STYLE, _CELL_STYLES = 0x00, 0x019C, 0x01B0, 0x2C, 0x2F, 0x04E9
_CELLS, _ERROR_CELLS = range(1, 19), (3, 11, 14)
_NEXT_CELLS = range(12, 19)
"""These name no column, and follow the cell before."""
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


class _Fields(Handler):
    def read(self, reader: Any, recid: int, reclen: int) -> tuple[Any, ...]:
        if recid in _CELLS:
            column = None if recid in _NEXT_CELLS else reader.read_int()
            return column, reader.read_int() & 0xFFFFFF, reader.read_byte()
        if recid == _SHEET:
            reader.skip(8)
            return reader.read_string(), reader.read_string()
        if recid == _FORMAT:
            return reader.read_short(), reader.read_string()
        if recid == _STYLE:
            return reader.read_short(), reader.read_short()
        return tuple(reader.read_int() for _ in range(4))


class _Records(BIFF12Reader):
    handlers = dict.fromkeys((_ROW, _SHEET, _MERGED, _FORMAT, _STYLE, _CELL_STYLES, *_CELLS), _Fields())


@dataclass
class _Scan:
    merged: list[Merged] = field(default_factory=list)
    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)


class Xlsb:
    def __init__(self, data: bytes, archive: ZipFile) -> None:
        self._archive, self._book = archive, CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheets = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        main = main_part(archive)
        parts = related(archive, main)
        links = [fields for kind, fields in self._records(main) if kind == _SHEET]
        self._paths = {title: parts[link][1] for link, title in links if link in parts}
        styles = dict(parts.values()).get("styles")
        self._formats = self._formats_by_style(styles) if styles else {}
        self._scans: dict[str, _Scan] = {}

    def rows(self, title: str) -> Iterator[list[Cell]]:
        scan, values = self._scan(title), self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        for at in range(max(len(values), max(scan.errors, default=-1) + 1)):
            cells = values[at][: limits.COLUMNS] if at < len(values) else []
            row = [cell_of(value, scan.formats.get((at, index))) for index, value in enumerate(cells)]
            for index, error in scan.errors.get(at, {}).items():
                put(row, index, error)
            yield row

    def merged(self, title: str) -> list[Merged]:
        return self._scan(title).merged

    def _records(self, path: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
        yield from _Records(io.BytesIO(self._archive.read(path)))

    def _formats_by_style(self, path: str) -> dict[int, str]:
        formats = {}
        styles: list[int] = []
        for kind, fields in self._records(path):
            if kind == _FORMAT:
                formats[fields[0]] = fields[1]
            elif kind == _CELL_STYLES:  # the named styles come before
                styles = []
            elif kind == _STYLE:
                styles.append(fields[1])
        return {style: formats[key] for style, key in enumerate(styles) if key in formats}

    def _scan(self, title: str) -> _Scan:
        if title not in self._scans:
            scan, at, index = _Scan(), 0, -1
            for kind, fields in self._records(self._paths[title]):
                if kind == _ROW:
                    at, index = fields[0], -1
                elif kind == _MERGED:
                    scan.merged.append(Merged(fields[0] + 1, fields[2], fields[1] + 1, fields[3]))
                elif kind in _CELLS:
                    index = index + 1 if fields[0] is None else fields[0]
                    if kind in _ERROR_CELLS and index < limits.COLUMNS and at < MOST_ROWS:
                        scan.errors.setdefault(at, {})[index] = _ERRORS.get(fields[2], "#N/A")
                    elif fields[1] in self._formats:
                        scan.formats[at, index] = self._formats[fields[1]]
            self._scans[title] = scan
        return self._scans[title]
