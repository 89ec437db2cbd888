"""The rows of a workbook's sheets.

openpyxl is slower than the calamine readers, but they turn an error cell such as #N/A into a blank, and a blank cost
is a cost of nothing.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any

from model.problems import InputError, Problem
from pipelines.ingest import limits

Cell = str | float
"""A number that the file holds as one needs no guess about its format."""

_UNCALCULATED = re.compile(rb"(?:</f>|<f\b[^<>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_MAX_SHEET_ROWS = 1_048_576


class Padded(float):
    """A number shown with leading zeros, such as 007."""

    shown: str


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        import openpyxl

        self.file = file
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(entry.file_size for entry in self._archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
                most = limits.WORKBOOK_UNPACKED_BYTES // limits.MB
                raise InputError(
                    Problem(f"The workbook unpacks to more than {most:,} MB. Save large tables as CSV.", file=file)
                )
            self._book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in the zip and XML readers
            raise self._unreadable(error) from None
        self.sheets = [sheet.title for sheet in self._book.worksheets]

    def rows(self, title: str) -> Iterator[list[Cell]]:
        """Every row, the empty ones too."""
        sheet = self._book[title]
        sheet.reset_dimensions()
        try:
            xml = self._archive.read(sheet._worksheet_path)
            uncalculated, merged = _uncalculated(xml), _merged_downwards(xml)
            held: dict[int, tuple[int, Cell]] = {}
            for number, cells in enumerate(sheet.iter_rows(), 1):
                if number > _MAX_SHEET_ROWS:
                    raise ValueError("it has more rows than a sheet can hold")
                row = [_cell(cell) for cell in cells[: limits.COLUMNS]]
                for index in uncalculated.get(number, ()):
                    _put(row, index, "=(a formula that was never calculated)")
                held |= {index: (last, row[index]) for index, last in merged.get(number, ()) if index < len(row)}
                for index, (last, value) in held.items():
                    if number <= last and any(cell != "" for cell in row):
                        _put(row, index, value)
                yield row
        except Exception as error:
            raise self._unreadable(error) from None

    def _unreadable(self, error: Exception) -> InputError:
        message = (
            f"This is no readable .xlsx workbook ({error}). "
            "If it has a password or is an older .xls file, open it in Excel and save a plain .xlsx copy."
        )
        return InputError(Problem(message, file=self.file))


def _place(reference: bytes) -> tuple[int, int]:
    """The row's number and the column's index."""
    from openpyxl.utils.cell import coordinate_to_tuple

    row, column = coordinate_to_tuple(reference.decode())
    return row, column - 1


def _uncalculated(xml: bytes) -> dict[int, list[int]]:
    """Formulas that a program wrote without their values. They would read as blanks."""
    found: dict[int, list[int]] = {}
    for match in _UNCALCULATED.finditer(xml):
        start = xml.rfind(b"<c ", 0, match.start())
        tag = xml[start : xml.find(b">", start)]
        if b't="str"' not in tag and (place := re.search(rb'\br="([A-Z]+\d+)"', tag)):
            row, index = _place(place.group(1))
            found.setdefault(row, []).append(index)
    return found


def _merged_downwards(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row: the column and the last row of each merged range.

    Only its first cell holds the value that all its rows show, and a blank key would stand for all products or periods.
    """
    found: dict[int, list[tuple[int, int]]] = {}
    for first, last in re.findall(rb'<mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"', xml):
        row, index = _place(first)
        found.setdefault(row, []).append((index, _place(last)[0]))
    return found


def _put(row: list[Cell], index: int, value: Cell) -> None:
    row += [""] * (index + 1 - len(row))
    row[index] = value


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if value == int(value) and re.fullmatch("00+", cell.number_format or ""):
            padded = Padded(value)
            padded.shown = str(int(value)).zfill(len(cell.number_format))
            return padded
        return float(value)
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date) else str(value)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Padded):
        return cell.shown
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e17 else repr(cell)
