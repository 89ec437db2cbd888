"""An .xls workbook, as Excel wrote them up to 2003."""

import io
from collections.abc import Iterator
from datetime import timedelta

import xlrd

from pipelines.ingest.sheets.cell import Cell, Merged, cell_of


class Xls:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
        self.sheets: list[str] = self._book.sheet_names()

    def rows(self, title: str) -> Iterator[list[Cell]]:
        for cells in self._book.sheet_by_name(title).get_rows():
            yield [self._cell(cell) for cell in cells]

    def merged(self, title: str) -> list[Merged]:
        areas = self._book.sheet_by_name(title).merged_cells
        return [Merged(top + 1, left, below, beyond - 1) for top, below, left, beyond in areas]

    def _cell(self, cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_of(bool(cell.value))
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell_of(cell.value)
        style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        shown = (style and style.format_str) or ""
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return cell_of(cell.value, shown)
        if cell.value < 1 or "[h" in shown.lower():
            return cell_of(timedelta(days=cell.value))
        try:
            return cell_of(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        except OverflowError:
            return "#VALUE!"
