"""A period is the same whether a file holds it as text, as a number or as a date."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from prodnet.pipelines.read.dates import EXCEL_EPOCH

_NAMED_MONTHS = ("%b-%y", "%b %y", "%b %Y", "%b-%Y", "%B %Y")
_NAMED_DAYS = ("%d-%b-%y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")


def _date(year: str, month: str, day: str) -> str | None:
    with suppress(ValueError):
        return date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).isoformat()
    return None


def _named(text: str, patterns: tuple[str, ...]) -> str | None:
    for pattern in patterns:
        with suppress(ValueError):
            return datetime.strptime(text, pattern).date().isoformat()
    return None


def _full(text: str, month_first: bool) -> str | None:
    """The number or the whole date that the text spells, in its one standard form."""
    text = unicodedata.normalize("NFKC", text) if text.isdecimal() else text
    if re.fullmatch(r"[0-9]{4}", text):
        return text
    if re.fullmatch(r"[12][,. '][0-9]{3}([.,]0+)?", text):
        return text[0] + text[2:5]
    if re.fullmatch(r"[12][.,][0-9]{1,3}0*[eE]\+?0*3", text):
        return f"{float(text.replace(',', '.')):.0f}"
    if number := re.fullmatch(r"([0-9]+)[.,]0{1,2}", text):
        return number.group(1)
    day = re.sub(r"[ T]0?0:00(:00(\.0+)?)?(Z|\+00:00)?$", "", text)
    if iso := re.fullmatch(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})", day):
        return _date(*iso.groups())
    if local := re.fullmatch(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})", day):
        first, mark, second, year = local.groups()
        return _date(year, first, second) if month_first and mark != "." else _date(year, second, first)
    return _named(day, _NAMED_DAYS)


def _loose(text: str, month_first: bool) -> str | None:
    """Also what a spreadsheet makes of it: a month as its first day, or a date as its number."""
    if month := re.fullmatch(r"([0-9]{4})[-/]([0-9]{1,2})", text):
        return _date(month.group(1), month.group(2), "1")
    if month := re.fullmatch(r"([0-9]{1,2})[-/.]([0-9]{4})", text):
        return _date(month.group(2), month.group(1), "1")
    if re.fullmatch(r"[3-7][0-9]{4}", text):
        return (EXCEL_EPOCH + timedelta(int(text))).isoformat()
    return _named(text, _NAMED_MONTHS) or _full(text, month_first)


def standard_labels(texts: list[str]) -> dict[str, str]:
    """The label for each cell of the periods table: 2027 for 2027.0, and a date as 2027-01-31."""

    def fit(month_first: bool) -> tuple[int, bool, int]:
        dates = [label for text in texts if (label := _full(text, month_first))]
        return len(dates), dates == sorted(dates), sum(label.endswith("-01") for label in dates)

    month_first = max((False, True), key=fit)
    labels = {text: _full(text, month_first) or text for text in texts}
    return labels if len(set(labels.values())) == len(labels) else {text: text for text in texts}


def match_periods(texts: Iterable[str], declared: list[str]) -> dict[str, str]:
    """The declared period that each text stands for. Day and month come in one order throughout."""
    known = set(declared)
    strangers = [text for text in texts if text not in known][:10_000]
    by_form: dict[str | None, list[str]] = {}
    for label in declared:
        by_form.setdefault(_loose(label, False) or label, []).append(label)

    def matches(month_first: bool) -> dict[str, str]:
        found = {text: by_form.get(_loose(text, month_first) or text, []) for text in strangers}
        return {text: labels[0] for text, labels in found.items() if len(labels) == 1}

    day_first, month_first = matches(False), matches(True)
    if len(day_first) == len(month_first):
        return {text: label for text, label in day_first.items() if month_first.get(text) == label}
    return max(day_first, month_first, key=len)
