"""The data rows of one exported file. No schema says what to expect here, only the mapping."""

import hashlib
import re
from collections.abc import Collection
from pathlib import Path

import polars as pl

from prodnet.model.problems import InputError, did_you_mean, listed, quoted
from prodnet.pipelines.mapping.spec import RawSpec
from prodnet.pipelines.read.files import (
    Layout,
    fill_from_file,
    fill_from_sheet,
    head_of,
    is_workbook,
    named_in,
    read_bytes,
)
from prodnet.pipelines.read.names import column_named, plain, tidy
from prodnet.pipelines.read.noise import NULL_WORDS, not_data
from prodnet.pipelines.read.raw_table import RawTable, side
from prodnet.pipelines.read.rows import OTHER_UNITS, only_data
from prodnet.pipelines.read.workbook import Workbook


def read_export(path: Path, label: str, spec: RawSpec, expected: Collection[str]) -> RawTable:
    """`expected` holds the `plain` names that the mapping uses."""
    raw, layout = RawTable("", label), Layout(expected, spec.header, spec.separator, spec.encoding)
    if is_workbook(data := read_bytes(path, label=label)):
        book, raw.sha256 = Workbook(data, label), hashlib.sha256(data).hexdigest()
        raw.sheet = _sheet(raw, book, spec.sheet, expected)
        fill_from_sheet(raw, book[raw.sheet], layout)
        raw.spans.clear()
    else:
        fill_from_file(raw, data, layout)
    del data
    if not (raw.sheet or raw.separator):
        return raw

    def refusal(name: str, unit: str) -> str | None:
        known = tidy(spec.units.get(column_named(name, spec.units) or "", ""))
        if (
            plain(name) not in expected
            or unit == known
            or not (known or re.search("|".join(OTHER_UNITS.values()), unit))
        ):
            return None
        return f"which converts nothing. Convert it under `columns`, and confirm it with `units: {{{name}: {unit}}}`."

    numeric = [name for name in raw.titles if _is_numeric(raw, spec, name)]
    only_data(raw, not_data(raw.cells.select(raw.cells[n] for n in raw.titles), raw.titles, numeric), refusal, numeric)
    empty = [name for name, title in raw.titles.items() if not (title or raw.cells[name].count())]
    raw.titles = {name: title for name, title in raw.titles.items() if name not in empty}
    blanks = [cells for name in raw.titles if (cells := raw.cells[name]).is_in(NULL_WORDS).any()]
    raw.cells = raw.cells.drop(empty).with_columns(cells.replace(list(NULL_WORDS), None) for cells in blanks)
    return raw


def _is_numeric(raw: RawTable, spec: RawSpec, name: str) -> bool:
    held = raw.cells.get_column(side(name, "number"), default=pl.Series())
    return spec.types.get(column_named(name, spec.types) or "") == "number" or 2 * held.count() > raw.cells.height


def filled_sheets(book: Workbook) -> list[str]:
    return [title for title in book.titles if any(map(any, head_of(book[title])))]


def _sheet(raw: RawTable, book: Workbook, stated: str | None, expected: Collection[str]) -> str:
    if stated is not None:
        if found := [stated] * (stated in book.titles) or [own for own in book.titles if plain(own) == plain(stated)]:
            return found[0]
        hint = f"{did_you_mean(stated, book.titles)} Its sheets are {listed(map(quoted, book.titles), 20)}."
        raise InputError(raw.problem(f"The workbook has no sheet {quoted(stated)}.{hint}"))
    if len(titles := filled_sheets(book) or book.titles[:1]) == 1:
        return titles[0]
    named = {title: max(named_in(row, expected) for row in head_of(book[title])) for title in titles}
    if len(fitting := [title for title in titles if named[title] == max(named.values())]) > 1:
        sheets = listed(map(quoted, fitting), 20)
        raise InputError(raw.problem(f"The workbook has the sheets {sheets}. Name one under `sheet`."))
    others = listed(quoted(title) for title in titles if title != fitting[0])
    message = f"Only the sheet {quoted(fitting[0])} is read, and not {others}. If that is right, name it under `sheet`."
    raw.problems.append(raw.problem(message, severity="warning"))
    return fitting[0]
