"""Dates as exports write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Literal

import polars as pl

Order = Literal["day first", "month first"]

_TIME = (
    r"(?i)(?:[ T,]+[0-9]{1,2}[:.][0-9]{2}(?:[:.][0-9]{2}(?:[.,:][0-9]+)?)? ?(?:[AP]M)? ?(?:Z|UTC|[+-][0-9:]{2,5})?)$"
)
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:[-/.]([0-9]{1,2})(?:[-/.]([0-9]{1,2}))?|([0-9]{2})([0-9]{2})(?:[0-9]{6})?)")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_NAMED = ("%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%d%b%Y")
_MONTHS = ("%b-%y", "%b %Y", "%b-%Y", "%B %Y", "%m/%Y", "%m.%Y")
_NO_DATE = re.compile(r"0{8}|0000-00-00|00\.00\.0000|00/00/0000")
_EXCEL_EPOCH, _EXCEL_LAST_DAY = date(1899, 12, 30), "2958465"
_FIRST_DOUBTFUL_YEAR = 69
"""Systems disagree on the century of a year with two digits from here on."""
_SETTLE = 'Add `date_format: "%d/%m/%Y"`, or whichever fits, to the raw table.'


def days_of(texts: pl.Series, pattern: str | None) -> pl.Series:
    """The texts without their time of day, which leaves few distinct ones."""
    if pattern and re.search("%[HIT]", pattern):
        with suppress(pl.exceptions.PolarsError):
            read = texts.str.to_datetime(pattern.replace(".%f", "%.f").replace("%z", "%#z"), strict=False)
            if read.dtype.time_zone is None:  # type: ignore[attr-defined]
                texts = read.dt.date().cast(pl.String).fill_null(texts)
    return texts.str.replace(_TIME, "") if texts.str.len_bytes().gt(10).any() else texts


def order_of(days: Iterable[str]) -> Order | None:
    """The order that more of the dates can only be read in."""
    day = month = 0
    for text in days:
        if (found := _YEAR_LAST.fullmatch(text)) and found[2] != ".":
            day, month = day + (int(found[1]) > 12), month + (int(found[3]) > 12)
    return None if day == month == 0 else "day first" if day >= month else "month first"


def read_day(text: str, order: Order | None, pattern: str | None) -> tuple[date | None, str | None]:
    """The date, or why there is none. Neither, for the zeros that stand for a blank."""
    if _NO_DATE.fullmatch(text):
        return None, None
    with suppress(ValueError, re.error):
        if pattern:
            return datetime.strptime(text, re.sub(r"[ T,]*%[HIT].*", "", pattern) or pattern).date(), None
    with suppress(ValueError):
        if found := _YEAR_FIRST.fullmatch(text):
            return date(int(found[1]), int(found[2] or found[4]), int(found[3] or found[5] or 1)), None
        if pattern and not text.isdecimal():
            return None, f"does not fit the date_format {pattern}."
        if found := _YEAR_LAST.fullmatch(text):
            return _year_last(int(found[1]), found[2], int(found[3]), found[4], order)
    if serial := re.fullmatch(rf"([2-7][0-9]{{4}}|{_EXCEL_LAST_DAY})([.,][0-9]+)?", text):
        return _EXCEL_EPOCH + timedelta(int(serial[1])), None
    for named in (*_NAMED, *_MONTHS) if len(text) < 20 else ():
        with suppress(ValueError):
            return datetime.strptime(text, named).date(), None
    return None, "is no date. Correct it, or say under `date_format` how the dates are written."


def _year_last(first: int, mark: str, second: int, year: str, order: Order | None) -> tuple[date | None, str | None]:
    if len(year) == 2 and int(year) >= _FIRST_DOUBTFUL_YEAR:
        return None, f"could lie in 19{year} or in 20{year}. Export four digits. For 19{year}, a `date_format` will do."
    if mark != "." and order is None and first != second:
        return None, f"is ambiguous: no date in the column tells whether the day or the month comes first. {_SETTLE}"
    day, month = (second, first) if mark != "." and order == "month first" else (first, second)
    if mark != "." and day <= 12 < month <= 31:
        return None, f"does not fit the column's other dates, which have the {order}. Write them all the same way."
    return date(int(year) + 2000 * (len(year) == 2), month, day), None
