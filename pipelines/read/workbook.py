"""The cells of a workbook's sheets, as they are shown.

Each format has the library that keeps its errors and formats. calamine reads them all, but makes a blank of #N/A.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple
from zipfile import ZipFile

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.read import limits
from prodnet.pipelines.read.numbers import currency_in

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNCALCULATED = "=(a formula that was never calculated)"
_TO_CALCULATE = rb"""fullCalcOnLoad=["'](1|true)|calc(OnSave|Completed)=["'](0|false)"""
"""openpyxl reports the first flag as set wherever a workbook leaves it out."""


class Cell(NamedTuple):
    text: str = ""
    number: float | None = None
    currency: str | None = None
    merged: int | None = None
    """For a copy of a merged number: the row of the original."""


@dataclass
class Sheet:
    rows: list[list[Cell]]
    """From the first row and column on. Of merged cells, only the first is filled."""
    merged: list[tuple[range, range]]
    """The indexes of their rows and columns."""


Sheets = dict[str, Callable[[], Sheet]]


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        self.file = file
        with self._reading():
            self._sheets = {title: cache(read) for title, read in _sheets(data).items()}
        self.titles = list(self._sheets)

    def __getitem__(self, title: str) -> Sheet:
        with self._reading():
            return self._sheets[title]()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except Exception as error:  # a damaged file can fail anywhere in these libraries
            message = f"This is no readable workbook ({error}). Open it in Excel, and save a plain .xlsx or CSV copy."
            raise InputError(Problem(message, file=self.file)) from None


def _sheets(data: bytes) -> Sheets:
    """Chosen by content, as exports often carry the wrong suffix. Each library is imported only when needed."""
    if not data.startswith(b"PK"):
        return _xls(data)
    archive = ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to more than {limits.WORKBOOK_UNPACKED_BYTES // limits.MB:,} MB")
    if "xl/workbook.bin" in archive.namelist():
        raise ValueError("in the format .xlsb, errors and merged cells cannot be told from blanks")
    if "content.xml" in archive.namelist():
        return _ods(data)
    return _xlsx(data, bool(re.search(_TO_CALCULATE, archive.read("xl/workbook.xml"))))


def _xlsx(data: bytes, to_calculate: bool) -> Sheets:
    import openpyxl
    from openpyxl.worksheet.cell_range import CellRange
    from python_calamine import CalamineWorkbook

    load = cache(lambda values: openpyxl.load_workbook(io.BytesIO(data), True, data_only=values, keep_links=False))

    def cells(title: str, values: bool) -> list[Any]:
        load(values)[title].reset_dimensions()
        return _within_limits(load(values)[title].iter_rows())

    def read(title: str) -> Sheet:
        stored = cells(title, False)
        written = (cell for row in stored for cell in row if cell.data_type == "f")
        places = (at for cell in written for at in CellRange(getattr(cell.value, "ref", cell.coordinate)).cells)
        formulas = [(y - 1, x - 1) for y, x in places if y <= len(stored) and x <= len(stored[y - 1])]
        stored = cells(title, True) if formulas else stored
        rows = [[_cell(cell.value, cell.number_format if cell.data_type == "n" else "") for cell in r] for r in stored]
        # A program that cannot calculate stores nothing, or a 0.
        stale = to_calculate or not (load(False).calculation or any(stored[y][x].value for y, x in formulas))
        for y, x in formulas:
            if (stored[y][x].value is None and stored[y][x].data_type != "str") or (stale and rows[y][x].number == 0):
                rows[y][x] = Cell(UNCALCULATED)
        # A streamed sheet does not tell its merged cells.
        areas = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(title).merged_cell_ranges or []
        return Sheet(rows, [(range(a[0], b[0] + 1), range(a[1], b[1] + 1)) for a, b in areas])

    return {sheet.title: partial(read, sheet.title) for sheet in load(False).worksheets}


def _xls(data: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Cell:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        pattern = (style and style.format_str) or ""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Cell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            is_time = cell.value < 1 or "[h" in pattern.lower()
            return _cell(timedelta(cell.value) if is_time else xlrd.xldate_as_datetime(cell.value, book.datemode))
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, pattern)

    def read(sheet: Any) -> Sheet:
        areas = [(range(*area[:2]), range(*area[2:])) for area in sheet.merged_cells]
        return Sheet([list(map(shown, row)) for row in sheet.get_rows()], areas)

    return {sheet.name: partial(read, sheet) for sheet in book.sheets()}


def _ods(data: bytes) -> Sheets:
    from odfdo import Document

    def shown(cell: Any) -> Cell:
        text = "" if cell.is_covered() else cell.inner_text.strip()
        if cell.formula and not (cell.type or text):
            return Cell(UNCALCULATED)
        if text.startswith(("#", "Err:")) and text.strip("#") and cell.formula:
            return Cell(text if text.startswith("#") else "#VALUE!")
        if cell.is_covered() or cell.type in (None, "string"):
            return Cell(text)
        # The text tells the format where that matters: 007 and 2027.10.
        pattern = re.sub("[0-9]", "0", text).replace(",", ".") if re.match(r"0\d+$|\d{4}[.,]", text) else ""
        own = _cell(cell.value, pattern)
        return own if own.number is None else own._replace(currency=currency_in(text) or cell.currency)

    def read(table: Any) -> Sheet:
        table.rstrip(aggressive=True)
        if table.height * table.width > limits.SHEET_CELLS:
            raise ValueError(f"a sheet has more than {limits.SHEET_CELLS:,} cells")
        cells = [list(row.traverse()) for row in table.traverse()]
        spans = ((y, x, *cell.span_area()) for y, row in enumerate(cells) for x, cell in enumerate(row))
        areas = [(range(y, y + down), range(x, x + across)) for y, x, across, down in spans if across * down > 1]
        return Sheet([list(map(shown, row)) for row in cells], areas)

    return {str(table.name): partial(read, table) for table in Document(io.BytesIO(data)).body.tables}


def _within_limits(rows: Iterable[Any]) -> list[Any]:
    kept, width = [], 1
    for row in rows:
        filled = max((index + 1 for index, cell in enumerate(row) if cell.value is not None), default=0)
        kept.append(row[: limits.COLUMNS])
        width = max(width, filled)
        if len(kept) > limits.ROWS or (filled and (len(kept) * width > limits.SHEET_CELLS or width > limits.COLUMNS)):
            raise ValueError(f"a sheet has more than {limits.SHEET_CELLS:,} cells or {limits.COLUMNS:,} columns")
    return kept


def _cell(value: object, pattern: str | None = "") -> Cell:
    if value is None or isinstance(value, str):
        return Cell(value or "")
    if isinstance(value, bool):
        return Cell(str(value).lower())
    if isinstance(value, int | float | Decimal):
        number, pattern = float(value), pattern or ""
        if number.is_integer() and abs(number) < 1e17:
            text = str(int(value)).zfill(len(pattern) if re.fullmatch("00+", pattern) else 0)
        else:  # 2027.10 may be October
            is_month = re.fullmatch(r"0+\.00", pattern) and re.fullmatch(r"(19|20)\d\d\.1", repr(number))
            text = repr(number) + "0" * bool(is_month)
        return Cell(text, number, _currency(pattern))
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return Cell(value.isoformat() if isinstance(value, date) else str(value))


@lru_cache(maxsize=4096)
def _currency(pattern: str) -> str | None:
    """[$Kč-405] shows one, and [$-405] is only a locale."""
    if named := re.search(r"\[\$([^-\]]+)", pattern):
        return currency_in(named.group(1)) or named.group(1).strip()
    return currency_in(re.sub(r'\[[^\]]*\]|[_*].|["\\]', "", pattern))
