"""What a workbook's cell holds, whatever the file's format."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time
from functools import lru_cache
from typing import NamedTuple, Protocol

from pipelines.ingest.numbers import currency_in

Cell = str | float
"""A number that the file holds as one needs no guess about its format."""

UNCALCULATED = "=(a formula that was never calculated)"
MOST_ROWS = 1_048_576


class Padded(float):
    """A number shown with leading zeros, such as 007."""

    shown: str


class Money(float):
    """A number shown with a currency."""

    currency: str


class Merged(NamedTuple):
    """Rows by their number and columns by their index, the last ones included."""

    top: int
    left: int
    bottom: int
    right: int


class Reader(Protocol):
    sheets: list[str]

    def rows(self, title: str) -> Iterator[list[Cell]]:
        """From the first row and column on. Of merged cells, only the first is filled."""

    def merged(self, title: str) -> list[Merged]: ...


def cell_of(value: object, number_format: str | None = None) -> Cell:
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        digits, currency = _shown(number_format or "")
        if digits and value == int(value):
            padded = Padded(value)
            padded.shown = str(int(value)).zfill(digits)
            return padded
        return money(value, currency) if currency else float(value)
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date) else str(value)


def money(value: float, currency: str) -> Money:
    amount = Money(value)
    amount.currency = currency
    return amount


@lru_cache(maxsize=4096)
def _shown(number_format: str) -> tuple[int, str | None]:
    """The digits that a format pads to, and the currency that it shows: [$Kč-405] is one, and [$-405] only a locale."""
    if re.fullmatch("00+", number_format):
        return len(number_format), None
    if named := re.search(r"\[\$([^-\]]+)", number_format):
        return 0, currency_in(named.group(1)) or named.group(1).strip()
    return 0, currency_in(re.sub(r'\[[^\]]*\]|[_*].|["\\]', "", number_format))


def put(row: list[Cell], index: int, value: Cell) -> None:
    row += [""] * (index + 1 - len(row))
    row[index] = value
