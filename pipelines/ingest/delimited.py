"""The rows of a CSV or TSV file."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from model.problems import InputError, Problem
from model.schema.types import Table
from pipelines.ingest import limits
from pipelines.ingest.names import recognise

_SEPARATORS = (",", ";", "\t", "|")
_DECLARED = re.compile(r'"?sep=(.)"?[^\r\n]*', re.IGNORECASE)


def separator_of(text: str, table: Table) -> str:
    """The separator that the file declares, or else the one under which its header makes most sense."""
    if declared := _DECLARED.match(text):
        return declared.group(1)
    lines = [line[:20_000] for line in islice(io.StringIO(text[:1_000_000], newline=None), limits.HEADER_SEARCH_ROWS)]

    def sense(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in lines]
        known = [sum(recognise(cell.strip().strip('"'), table.names) is not None for cell in row) for row in rows]
        return max(zip(known, map(len, rows), strict=True), default=(0, 0))

    return max(_SEPARATORS, key=sense)


def delimited_rows(text: str, separator: str, file: str) -> Iterator[list[str]]:
    """Every row, the empty ones too, so that counting them gives a spreadsheet's row numbers."""
    if max(text.count("\n"), text.count("\r")) > limits.ROWS:
        raise InputError(Problem(f"The file has more than {limits.ROWS:,} rows. Sum them up first.", file=file))
    if '" ' in text or '"\u00a0' in text:
        text = _without_padding_after_quotes(text, separator)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    count = 0
    try:
        for row in reader:
            count += 1
            yield row
    except csv.Error as error:
        message = (
            f"A quotation mark opens a cell here and is not closed properly, or the cell is too long ({error}). "
            'Close the quote, and write a quotation mark inside a cell as "".'
        )
        raise InputError(Problem(message, file=file, row=count + 1)) from None


def _without_padding_after_quotes(text: str, separator: str) -> str:
    edge = re.escape(separator) + r"\r\n"
    quoted_cell = rf'(?<![^{edge}]) *+("(?:[^"]++|""){{0,1000}}+")[ \u00a0]*+(?![^{edge}])'
    return re.sub(quoted_cell, r"\1", text)
