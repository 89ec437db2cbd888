"""Every row is accounted for: it is whole and kept, or it is no data and named, or it is an error."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise

import polars as pl

from prodnet.model.problems import SHOWN, Problem, quoted, with_count
from prodnet.pipelines.read.noise import REPEATED_HEADER, RULE, SECOND_HEADER, UNITS
from prodnet.pipelines.read.raw_table import WIDTH, RawTable

_SCALED = r"(?i:1[., ']?000|'?000s?\b|\b(?:thousands?|tsd|tausend|mio|millions?|milliers|miles|migliaia|duizend)\b)"
_PER_SEVERAL = r"(?i:(?:/|\b(?:per|pro|je|par|por|x)) ?(?:[1-9][0-9]+|[2-9]|hundred|hundert|doz|dtz|dutz|cent))"
OTHER_UNITS = {
    "money": rf"{_SCALED}|{_PER_SEVERAL}|(?i:\b(?:cents?|ct)\b)"
    r"|\b[kKTMm] ?(?:EUR|USD|CHF|GBP|[€$£])|(?:EUR|USD|CHF|GBP|[€$£]) ?(?:[kKmM]|bn|mn)\b",
    "hours": rf"{_SCALED}|{_PER_SEVERAL}"
    r"|(?i:^\W*(?:in )?(?:min\w*|s|se[ck]\w*|d|days?|tage?|jours?|días?|giorni|dagen)\b)"
    r"|(?i:(?:/|per) ?(?:h\b|hr|hour|std|stunde))",
    "units": rf"{_SCALED}|{_PER_SEVERAL}|^\W*k(?:pcs| ?units)?\W*$|\b100\b|(?i:dozen|dutzend)",
}
"""By the first word of a column's unit: what a row of units may say that would make every number wrong."""

Refusal = Callable[[str, str], str | None]
"""For a column and its cell in a row of units: why its numbers cannot be taken as they stand."""


def only_data(
    raw: RawTable, what: pl.Series, refusal: Refusal, numeric: Collection[str], required: Collection[str] = ()
) -> None:
    """Drops the empty rows, and those of which `what` says what else they are."""
    filled = raw.cells.select(pl.any_horizontal(False, *(raw.cells[n].is_not_null() for n in raw.names))).to_series()
    if what.count() or not filled.all():
        dropped = raw.cells.with_columns(what.alias(WIDTH)).filter(what.is_not_null())
        raw.problems += _told(raw, dropped, refusal)
        raw.cells = raw.cells.filter(filled & what.is_null())
    if WIDTH in raw.cells.columns and raw.cells.height:
        raw.problems += _uneven(raw, numeric, required)
    raw.cells = raw.cells.drop([WIDTH, *(name for name in raw.names if name not in raw.titles)], strict=False)


def _told(raw: RawTable, dropped: pl.DataFrame, refusal: Refusal) -> Iterator[Problem]:
    noteworthy = dropped.filter(~dropped[WIDTH].is_in([RULE, REPEATED_HEADER]))
    for (what,), rows in noteworthy.group_by(WIDTH, maintain_order=True):
        shown = []
        for row in rows.head(SHOWN).iter_rows(named=True):
            text = quoted(", ".join(dict.fromkeys(str(row[name]) for name in raw.titles if row[name])))
            shown.append(raw.problem_at(row, f"The row {text} is taken for {what} and is ignored.", severity="warning"))
            for name in raw.titles if what in (UNITS, SECOND_HEADER) else ():
                if row[name] and (why := refusal(name, str(row[name]))):
                    message = f"The second header row gives this column in {quoted(row[name])}, {why}"
                    yield raw.problem_at(row, message, column=name, value=str(row[name]))
        yield from with_count(shown, rows.height)


def swallowed_rows(raw: RawTable) -> Iterator[Problem]:
    """An export that never quotes may start a cell with a quotation mark, which then runs on to the next."""
    for name in raw.names:
        broken = raw.cells.filter(raw.cells[name].str.contains_any(["\n", "\r"]))
        lines, separators = (broken[name].str.count_matches(p) for p in (r"[\r\n]+", re.escape(raw.separator or "")))
        message = (
            "A quotation mark opens a cell here that runs on over what look like further rows. Close the quote, and "
            'write a quotation mark inside a cell as "". If it is one cell, take out its line breaks.'
        )
        swallowing = broken.filter(separators >= (lines - 1).clip(1) * (len(raw.titles) - 1))
        yield from raw.problems_at(swallowing, message, column=raw.titles.get(name))


def _uneven(raw: RawTable, numeric: Collection[str], required: Collection[str]) -> Iterator[Problem]:
    """A cell too few or too many shifts those after it. A separator that ends every row does not."""
    cells, widths, width = raw.cells, raw.cells[WIDTH], len(raw.titles)
    titled = max((number for number, title in enumerate(raw.titles.values(), 1) if title), default=0)
    message = (
        f"This row has fewer cells than the header's {titled}. Join lines that a line break split, close an open "
        "quotation mark, and write the separators of blank cells too. If it is no data, delete it."
    )
    yield from raw.problems_at(cells.filter(widths < titled), message)
    if not (beyond := raw.names[width:]):
        return
    longer = (widths > max(width, widths.min())) | cells.select(  # type: ignore[type-var]
        pl.any_horizontal(cells[name].is_not_null() for name in beyond)
    ).to_series()
    last = [name for name in raw.titles if cells[name].count()][-1:]
    if raw.separator == "," and not set(last) & set(required):  # a shift would have left that column blank
        digits = "[0-9]{3}" if cells.height > 1 else "[0-9]{1,3}"
        split = [
            cells[a].str.contains(r"^\D{0,4}[0-9]{1,3}$") & cells[b].str.contains(rf"^{digits}(\.[0-9]+)?\D{{0,4}}$")
            for a, b in pairwise(raw.titles)
            if a in numeric
        ]
        if pl.select(pl.any_horizontal(False, *split).fill_null(False).all()).item():
            longer |= widths > width
    message = (
        "This row has more cells than the header. If a number or a name holds the separator, put it in quotation "
        "marks. If not, delete the last separator."
    )
    yield from raw.problems_at(cells.filter(longer), message)
