"""An .ods workbook. The libraries that read it turn an error cell into a blank or a zero, so its XML is parsed here."""

from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from pipelines.ingest import limits
from pipelines.ingest.numbers import currency_in
from pipelines.ingest.sheets.cell import MOST_ROWS, UNCALCULATED, Cell, Merged, cell_of, money

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_LIBRE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self._rows: dict[str, list[tuple[int, list[Cell]]]] = {}
        """Each row, after how often it repeats."""
        self._merged: dict[str, list[Merged]] = {}
        rows: list[tuple[int, list[Cell]]] = []
        merged: list[Merged] = []
        number = 1
        with archive.open("content.xml") as content:
            for _, element in iterparse(content):
                if element.tag == f"{_TABLE}table-row":
                    rows.append((_count(element, "rows-repeated"), _row(element, number, merged)))
                    number += rows[-1][0]
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    while rows and not rows[-1][1]:
                        rows.pop()
                    title = element.get(f"{_TABLE}name", "")
                    self._rows[title], self._merged[title] = rows, merged
                    rows, merged, number = [], [], 1
        self.sheets = list(self._rows)

    def rows(self, title: str) -> Iterator[list[Cell]]:
        for count, row in self._rows[title]:
            for _ in range(min(count, MOST_ROWS + 1)):
                yield list(row)

    def merged(self, title: str) -> list[Merged]:
        return self._merged[title]


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _row(element: Element, number: int, merged: list[Merged]) -> list[Cell]:
    row: list[Cell] = []
    index = 0
    for cell in element:
        value = _cell(cell) if cell.tag == f"{_TABLE}table-cell" else ""
        down, across, count = (_count(cell, what) for what in ("rows-spanned", "columns-spanned", "columns-repeated"))
        if down > 1 or across > 1:
            merged.append(Merged(number, index, number + down - 1, index + across - 1))
        if value != "" and index < limits.COLUMNS:
            row += [""] * (index - len(row)) + [value] * min(count, limits.COLUMNS - index)
        index += count
    return row


def _cell(cell: Element) -> Cell:
    kind = cell.get(_LIBRE_TYPE) or cell.get(f"{_OFFICE}value-type")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    if kind == "error" or (shown.startswith(("#", "Err:")) and shown.strip("#") and f"{_TABLE}formula" in cell.attrib):
        return shown if shown.startswith("#") else "#VALUE!"
    if kind in ("float", "percentage", "currency"):
        value = float(cell.attrib[f"{_OFFICE}value"])
        if currency := currency_in(shown) or cell.get(f"{_OFFICE}currency"):
            return money(value, currency)
        padded = shown.isdecimal() and shown.startswith("0") and float(shown) == value
        return cell_of(value, "0" * len(shown) * padded)
    if kind == "date":
        return cell_of(datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"]))
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"]
    if kind == "time":
        return shown if ":" in shown else cell.attrib[f"{_OFFICE}time-value"]
    if not (kind or paragraphs) and f"{_TABLE}formula" in cell.attrib:
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or shown


def _text(element: Element) -> str:
    inner = ((" " if part.tag in _SPACES else _text(part)) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)
