"""The cells of a text file or a sheet as a grid, and the header within it. No schema says what to expect here."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import polars as pl

from model.problems import InputError, Problem
from pipelines.ingest import limits
from pipelines.ingest.delimited import delimited_rows
from pipelines.ingest.names import tidy
from pipelines.ingest.workbook import Cell, as_text

_SEPARATORS = ("\t", ";", "|", ",")
"""The less likely a character is to stand in a cell, the earlier."""
_DECLARED = re.compile(r'"?sep=(.)"?[^\r\n]*', re.IGNORECASE)
_CHUNK = 50_000
_MOST_CELLS = 250_000_000


@dataclass
class Grid:
    cells: list[pl.Series]
    """Text, column by column. The first row is row 1 of the file."""
    widths: pl.Series
    """How many cells each row was written with."""
    exact: list[pl.Series] = field(default_factory=list)
    """For a sheet: which cells are true numbers."""

    def head(self) -> list[list[str]]:
        columns = [column.head(limits.HEADER_SEARCH_ROWS).to_list() for column in self.cells]
        return [[tidy(cell or "") for cell in row] for row in zip(*columns, strict=True)]


def separator_of(text: str, expected: Collection[str]) -> str:
    """The one that the file declares, or under which it has the expected names, or the most rows of one width."""
    if declared := _DECLARED.match(text):
        return declared.group(1)

    def sense(separator: str) -> tuple[int, float]:
        rows = []
        with suppress(csv.Error):
            reader = csv.reader(io.StringIO(text[:1_000_000], newline=""), delimiter=separator, skipinitialspace=True)
            for row in islice(reader, limits.HEADER_SEARCH_ROWS):
                rows += [row] * bool(row)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        named = max((_named(map(tidy, row), expected) for row in rows), default=0)
        return named, max(widths.values(), default=0) / max(len(rows), 1)

    senses = {separator: sense(separator) for separator in _SEPARATORS}
    named, even = max(senses.values())
    if not even:
        return ","
    return next(separator for separator, own in senses.items() if own[0] == named and own[1] >= 0.9 * even)


def _named(row: Iterable[str], expected: Collection[str]) -> int:
    return len({cell.lower() for cell in row if cell.lower() in expected})


def header_of(head: Sequence[Sequence[str]], expected: Collection[str]) -> tuple[int, int]:
    """The header's index, and how many of the `expected` names (in lower case) it has.

    Titles above it fill fewer cells than the rows of the table do.
    """
    filled = [len([cell for cell in row if cell]) if len(set(row) - {""}) > 1 else int(any(row)) for row in head]
    named = [_named(row, expected) for row in head]
    usual = max(Counter(filter(None, filled)).items(), key=lambda item: (item[1], item[0]))[0]
    if max(named) > 1 or (max(named) and filled[named.index(1)] >= usual - 1):
        return named.index(max(named)), max(named)
    first = next(index for index, count in enumerate(filled) if count >= usual)
    above = [index for index in range(first) if filled[index] > usual / 2 and not _has_numbers(head[index])]
    return (above[-1] if above and _has_numbers(head[first]) else first), 0


def _has_numbers(row: Sequence[str]) -> bool:
    return any(re.fullmatch(r"[-+]?[0-9][0-9.,]*", cell) for cell in row)


def text_grid(text: str, separator: str, file: str) -> Grid:
    return _regular_grid(text, separator, file) or grid_of(delimited_rows(text, separator, file), file, False)


def _regular_grid(text: str, separator: str, file: str) -> Grid | None:
    """Polars is ten times quicker than the csv module, and agrees with it where each line is a well-formed row."""
    if not text or not separator.isascii() or separator == " " or text.count("\n") > limits.ROWS:
        return None
    data, line = text.encode(), pl.first()
    sound = ~line.str.contains("\r", literal=True)
    if '"' in text:
        mark = f"\\x{ord(separator):02x}"
        cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
        sound &= line.str.contains(f"^{cell}(?:{mark}{cell})*$")
        line = line.str.replace_all('"[^"]*"', "")
    widths = (
        pl.read_lines(data).select(pl.when(sound).then(line.str.count_matches(separator, literal=True) + 1)).to_series()
    )
    if widths.is_empty() or widths.null_count():
        return None
    width = int(widths.max())  # type: ignore[arg-type]
    _require_size(len(widths), width, file)
    # The added first row has every column, and keeps the reader from passing over empty rows at the top.
    data = (separator.join("x" * width) + "\n").encode() + data
    with suppress(pl.exceptions.PolarsError):
        frame = pl.read_csv(data, has_header=False, separator=separator, infer_schema=False).slice(1)
        if frame.shape == (len(widths), width):
            return Grid(frame.get_columns(), widths)
    return None


def grid_of(rows: Iterable[Sequence[Cell]], file: str, of_sheet: bool) -> Grid:
    texts, exact, widths = [], [], []
    stream, height, width = iter(rows), 0, 0
    while chunk := list(islice(stream, _CHUNK)):
        widths.append(pl.Series(list(map(len, chunk)), dtype=pl.UInt32))
        height, width = height + len(chunk), max(width, *map(len, chunk))
        _require_size(height, width, file)
        columns = list(zip_longest(*chunk, fillvalue="")) or [("",) * len(chunk)]
        written = [[as_text(cell) for cell in cells] if of_sheet else cells for cells in columns]
        texts.append(pl.DataFrame([pl.Series(str(n), cells, pl.String) for n, cells in enumerate(written)]))
        if of_sheet:
            numbers = [[isinstance(cell, float) for cell in cells] for cells in columns]
            exact.append(pl.DataFrame([pl.Series(str(n), cells, pl.Boolean) for n, cells in enumerate(numbers)]))
    if not texts:
        return Grid([], pl.Series(dtype=pl.UInt32))
    flags = pl.concat(exact, how="diagonal").fill_null(False).get_columns() if exact else []
    return Grid(pl.concat(texts, how="diagonal").get_columns(), pl.concat(widths), flags)


def _require_size(height: int, width: int, file: str) -> None:
    if width > limits.COLUMNS or height * width > _MOST_CELLS:
        limit = f"{limits.COLUMNS:,} columns" if width > limits.COLUMNS else f"{_MOST_CELLS:,} cells"
        raise InputError(Problem(f"The file has more than the limit of {limit}. Export fewer columns.", file=file))
