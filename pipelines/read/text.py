"""From bytes to text, and from text to rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import chardet
import polars as pl
import pyarrow as pa
from pyarrow import csv as arrow_csv

from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.read import limits
from prodnet.pipelines.read.raw_table import WIDTH

SEPARATORS = ",;\t|"
_RESAVE = "Open it in Excel, and save it as .xlsx or as CSV in UTF-8."


def encoding_of(data: bytes) -> str | None:
    """None for what is no text."""
    if data.startswith(codecs.BOM_UTF8) or (data.isascii() and b"\0" not in data):
        return "utf-8"
    web = chardet.EncodingEra.MODERN_WEB
    ranked = chardet.detect_all(
        data, ignore_threshold=True, encoding_era=web, max_bytes=len(data), prefer_superset=True, compat_names=False
    )
    # A few accents fit several code pages alike. The commonest then wins.
    return max(ranked, key=lambda found: found["confidence"] * (1 + 0.1 * (found["encoding"] == "cp1252")))["encoding"]


def is_legacy(encoding: str | None) -> bool:
    """Only Unicode shows in a file's bytes. Any other encoding is a guess."""
    return not (encoding or "utf").lower().startswith("utf")


def common_code_page(contents: Iterable[bytes]) -> str | None:
    """One guess for files that were saved together, so that a name reads the same in all."""
    legacy = [data for data in contents if is_legacy(encoding_of(data))]
    return encoding_of(b"\n".join(legacy)) if legacy else None


def decode(data: bytes, file: str, code_page: str | None = None) -> tuple[str, str]:
    """The text and its encoding. `code_page` is for a file that is not Unicode."""
    found = encoding_of(data)
    if (encoding := code_page if code_page and (is_legacy(found) or not found) else found) is None:
        raise InputError(Problem(f"This is no text. {_RESAVE}", file=file))
    try:
        text = data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        message = f"This line holds a byte that is not valid {encoding}. Retype it, and save the file as UTF-8."
        raise InputError(Problem(message, file=file, row=row)) from None
    if re.match(r"(?i)\s*(<[?!a-z][^\t,;]*>|MIME-Version:)", text):
        raise InputError(Problem(f"This is a web page or XML, and no table. {_RESAVE}", file=file))
    return text, encoding


def separator_of(lines: list[str]) -> str:
    """`lines` begin with the header."""
    import clevercsv

    candidates = [separator for separator in SEPARATORS if separator in lines[0]] or [","]
    dialect = clevercsv.Sniffer().sniff("\n".join(lines).replace("\0", ""), candidates) if len(candidates) > 1 else None
    return (dialect and dialect.delimiter) or max(candidates, key=lines[0].count)


def text_rows(text: str, separator: str, file: str) -> pl.DataFrame:
    """Every row, the empty ones too, with its `WIDTH`. The columns are named by their index."""

    def split(rows: str) -> Iterable[list[str]]:
        return csv.reader(io.StringIO(rows, newline=""), delimiter=separator, skipinitialspace=separator != " ")

    odd: dict[int, list[str]] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        """Arrow takes rows of one width. The others are titles, footers and mistakes."""
        odd[row.number] = next(iter(split(row.text[:100_000])), [])
        return "skip"

    head = islice(split(text[:100_000]), 10 * limits.HEADER_SEARCH_ROWS)
    width = Counter(filter(None, [*map(len, head), 1])).most_common(1)[0][0]
    _require_size(max(text.count("\n"), text.count("\r")), width, file)
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer((text if text.endswith(("\n", "\r")) else f"{text}\n").encode()),
            arrow_csv.ReadOptions(use_threads=False, block_size=16 * limits.MB, column_names=names),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except ValueError as error:
        message = (
            f'This cannot be split into rows ({error}). Close every quotation mark, and write one in a cell as "".'
        )
        raise InputError(Problem(message, file=file)) from None
    rows = pl.DataFrame(pl.from_arrow(table, rechunk=False)).with_columns(pl.lit(width, pl.UInt16).alias(WIDTH))
    del table
    pa.default_memory_pool().release_unused()
    if ' "' in text:  # Arrow keeps the quotation marks of a padded cell
        cell, padded = pl.exclude(WIDTH), r'(?s)^ +"(.*)"\s*$'
        rows = rows.with_columns(
            pl.when(cell.str.contains(padded)).then(cell.str.extract(padded).str.replace_all('""', '"')).otherwise(cell)
        )
    if not odd:
        return rows
    _require_size(rows.height + len(odd), most := max(width, *map(len, odd.values())), file)
    filled_up = [[*cells, *[None] * (most - len(cells)), len(cells)] for cells in odd.values()]
    others = pl.DataFrame(filled_up, dict.fromkeys(map(str, range(most)), pl.String) | {WIDTH: pl.UInt16}, orient="row")
    numbers = pl.int_range(1, rows.height + len(odd) + 1, eager=True)
    numbers = numbers.filter(~numbers.is_in(list(odd))).append(pl.Series(list(odd)))
    return pl.concat([rows, others], how="diagonal")[numbers.arg_sort()]


def _require_size(height: int, width: int, file: str) -> None:
    sizes = {"rows": (height, limits.ROWS), "columns": (width, limits.COLUMNS), "cells": (height * width, limits.CELLS)}
    for what, (size, most) in sizes.items():
        if size > most:
            raise InputError(Problem(f"The file has more than {most:,} {what}. Export less, or sum up.", file=file))
