"""A column of dates, in the one format that all its cells fit."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import polars as pl

from prodnet.model.problems import quoted

_TIME = (
    r"(?i)(?:[ T,]+[0-9]{1,2}[:.][0-9]{2}(?:[:.][0-9]{2}(?:[.,:][0-9]+)?)? ?(?:[AP]M)? ?(?:Z|UTC|[+-][0-9:]{2,5})?)$"
)
_ISO = ["%Y-%m-%d", "%Y%m%d"]
"""A workbook's true dates read so, beside whatever was typed."""
_PLAIN = [*_ISO, "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%Y.%m", "%m/%Y", "%m.%Y", "%d%b%Y", "%b-%y", "%b-%Y"]
_PLAIN += [
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %b %y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b %d %Y",
    "%b %Y",
    "%B %Y",
]
_ORDERS = {
    "day first": [f"%d{mark}%m{mark}%{year}" for year in "Yy" for mark in "./-"],
    "month first": [f"%m{mark}%d{mark}%{year}" for year in "Yy" for mark in "/-"],
    "year first": [f"%y{mark}%m{mark}%d" for mark in "./-"],
}
_NO_DATE = re.compile(r"0{8}|0000-00-00|00\.00\.0000|00/00/0000")
_SERIAL = re.compile(r"([2-7][0-9]{4}|2958465)([.,][0-9]+)?")
EXCEL_EPOCH = date(1899, 12, 30)
_MOST_DAYS = 100_000
_SETTLE = "Say which under `date_format` in the raw table"

_Read = dict[str, tuple[date, str]]
"""For each text, its date and the format that gave it."""


@dataclass
class Dates:
    table: pl.DataFrame
    """Each distinct `text` with its `value`, or the `reason` why it has none."""
    formats: set[str] = field(default_factory=set)
    """Those that it needed, beyond ISO."""


def placeholders(days: pl.Series, short_years: bool) -> list[str]:
    """Those that systems write for no date."""
    ends = [date(1970, 1, 1), *[date(1999, 12, 31), date(1999, 9, 9)] * short_years]
    return days.filter((days < date(1905, 1, 1)) | days.is_in(ends)).unique().sort().cast(pl.String).to_list()


def read_dates(texts: pl.Series, pattern: str | None) -> Dates:
    distinct = days = texts.drop_nulls().unique(maintain_order=True).alias("text")
    if timed := bool(pattern and re.search("%[HIT]", pattern)):
        with suppress(pl.exceptions.PolarsError):
            own = str(pattern).replace(".%f", "%.f").replace("%z", "%#z")
            days = days.str.to_date(own, strict=False).cast(pl.String).fill_null(days)
    days = (
        days.str.replace(_TIME, "").str.replace(r"^([0-9]{8})[0-9]{6}$", "$1").str.replace_all(r"(\d\.) (\d)", "$1$2")
    )
    left = [day for day in days.unique(maintain_order=True).head(_MOST_DAYS) if not _NO_DATE.fullmatch(day)]
    stated = [re.sub(r"[ T,]*%[HIT].*", "", pattern) if timed else pattern] if pattern else []
    found = _read(left, [*(own for own in stated if re.search("%[YyG]", own)), *_ISO] if pattern else _PLAIN)
    serials = ((day, _SERIAL.fullmatch(day)) for day in left if day not in found)
    found |= {day: (EXCEL_EPOCH + timedelta(int(serial[1])), _ISO[0]) for day, serial in serials if serial}
    left = [day for day in left if day not in found]
    reasons = dict.fromkeys(left, f"does not fit the date_format {pattern}.")
    if not pattern:
        ordered, reasons = _in_one_order(left)
        found |= ordered
    for day, (value, own) in found.items():
        if "%y" in own and not pattern and value.year % 100 >= 50:
            year = value.year % 100
            reasons[day] = (
                f"could lie in 19{year} or in 20{year}. Export four digits, or state the `date_format`, under which it "
                f"is {value.year}."
            )
        elif re.fullmatch(r"[0-9]{4}\.1", day):
            reasons[day] = "could be January, or October with its last 0 lost. Write the month with two digits."
    values = {day: value for day, (value, _) in found.items() if day not in reasons}
    dates = days.replace_strict(values, default=None, return_dtype=pl.Date)
    reason = days.replace_strict(reasons, default="stands among too many texts to be a date.", return_dtype=pl.String)
    reason = reason.set(dates.is_not_null() | days.str.contains(f"^({_NO_DATE.pattern})$"), None)
    formats = {own for _, own in found.values()} - set(_ISO)
    return Dates(pl.DataFrame({"text": distinct, "value": dates, "reason": reason}), formats)


def _in_one_order(days: list[str]) -> tuple[_Read, dict[str, str]]:
    """The dates, and for the other texts the reason."""
    readings = {order: _read(days, formats) for order, formats in _ORDERS.items()}
    order, best = max(readings.items(), key=lambda item: len(item[1]))
    reasons = {
        day: f"does not fit the column's other dates, which have the {order}. Write them all the same way."
        if any(day in other for other in readings.values())
        else "is no date. Correct it, or say under `date_format` how the dates are written."
        for day in days
        if day not in best
    }
    for rival in (other for other in readings.values() if len(other) == len(best)):
        if day := next((day for day in best if day in rival and rival[day][0] != best[day][0]), None):
            both = " or ".join(f"{value} (as {quoted(own)})" for value, own in (best[day], rival[day]))
            return best, reasons | {day: f"is ambiguous: no date in the column tells if it is {both}. {_SETTLE}."}
    return best, reasons


def _read(days: list[str], formats: list[str]) -> _Read:
    found: _Read = {}
    for pattern in formats:
        for day in days:
            if day not in found and (pattern != "%Y%m%d" or len(day) == 8):
                with suppress(ValueError, re.error):
                    found[day] = (datetime.strptime(day, pattern).date(), pattern)
    return found
