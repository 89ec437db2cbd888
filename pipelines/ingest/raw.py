"""Find a table's header among a file's rows, and keep its columns as text."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import Any

import polars as pl

from model.problems import SHOWN, InputError, Problem, listed, quoted, with_count
from model.schema.inputs import INPUTS
from model.schema.types import Table
from pipelines.ingest import limits
from pipelines.ingest.header import later_name, match_columns, refuse_two_rows, required
from pipelines.ingest.names import recognise, tells_rows_apart, tidy
from pipelines.ingest.overlong import Overlong
from pipelines.ingest.sheets.cell import Cell, Merged, Money
from pipelines.ingest.workbook import as_text

_CHUNK = 50_000
_ROWS_WITH_ALL_COLUMNS = 4 * _CHUNK
"""Of a longer file, only those ignored columns are kept whose names say that they tell rows apart."""


@dataclass
class RawTable:
    name: str
    file: str
    sheet: str | None = None
    sha256: str = ""
    separator: str | None = None
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Our columns as text, `source_row`, `<column>:exact` where the file holds a true number, `<column>:currency` where
    it formats one as money, and the columns that we ignore as `ignored:<index>`."""
    problems: list[Problem] = field(default_factory=list)
    readable: bool = True
    foreign: bool = False
    """Its header looks like that of another kind of list."""
    mapped: bool = False
    """A mapping made these rows, so all of them are data. `cells` may then name each one's `source_file`."""
    titles: dict[str, str] = field(default_factory=dict)
    """For rows from a file: the header of each column of text in `cells`, in the file's order."""

    @property
    def table(self) -> Table:
        return INPUTS[self.name]

    @property
    def ignored(self) -> dict[str, str]:
        """The `titles` that are not ours."""
        return {name: title for name, title in self.titles.items() if name not in self.table}

    def problem(self, message: str, file: str | None = None, **more: Any) -> Problem:
        return Problem(message, table=self.name, file=file or self.file, sheet=self.sheet, **more)

    def problem_at(self, row: dict[str, Any], message: str, **more: Any) -> Problem:
        """About a row of `cells`."""
        return self.problem(message, row.get("source_file"), row=row["source_row"], **more)

    def warning(self, message: str, row: dict[str, Any], **more: Any) -> Problem:
        return self.problem_at(row, message, severity="warning", **more)


def fill_from_rows(raw: RawTable, rows: Iterator[Sequence[Cell]], merged: Sequence[Merged] = ()) -> None:
    head = list(islice(rows, limits.HEADER_SEARCH_ROWS))
    if not any(as_text(cell).strip() for row in head for cell in row):
        # An optional sheet may be left empty. An empty file is more likely a failed export.
        message = f"It is empty. It needs a header row with {listed(required(raw.table))}."
        if not (raw.table.optional and raw.sheet):
            raw.foreign = True
            raise InputError(raw.problem(message))
        raw.cells = pl.DataFrame(schema={"source_row": pl.Int64})
        return
    known = [
        len({recognise(as_text(cell), raw.table.names) for cell in row[: limits.COLUMNS]} - {None}) for row in head
    ]
    if not max(known):
        raw.foreign = True
        names = listed(required(raw.table))
        raise InputError(raw.problem(f"No header row was found. One of the first rows must name the columns {names}."))
    at = known.index(max(known))
    above, header, below = ([tidy(as_text(cell)) for cell in row] for row in [[], *head, []][at : at + 3])
    for area in merged:
        if area.top <= at + 1 <= area.bottom:  # a name that is merged across columns is that of the first
            header[area.left + 1 : area.right + 1] = [""] * len(header[area.left + 1 : area.right + 1])
    refuse_two_rows(raw, above, header, below, at + 1)
    ours = match_columns(raw, header, at + 1)
    kept = {index: ours.get(index, f"ignored:{index}") for index in range(len(header))}
    overlong = Overlong(len(header), {index: raw.table[name] for index, name in ours.items()}, raw.separator or "")
    body: Iterator[Any] = chain(head[at + 1 :], rows)
    parts: list[pl.DataFrame] = []
    start = at + 2
    unnamed: dict[int, int] = {}
    while chunk := list(islice(body, _CHUNK)):
        columns = list(zip_longest(*(overlong.cut(chunk, start) if raw.separator else chunk), fillvalue=""))
        for index, cells in enumerate(columns):
            if not any(header[index : index + 1]) and index not in unnamed and any(cells):
                unnamed[index] = start + next(i for i, cell in enumerate(cells) if cell)
        if len(parts) * _CHUNK == _ROWS_WITH_ALL_COLUMNS:
            kept = _telling(raw, header, ours)
        parts.append(_frame(raw, kept, columns, start, len(chunk)))
        start += len(chunk)
    parts = parts or [_frame(raw, kept, [], start, 0)]
    raw.cells = _within_their_kind(raw, pl.concat(part.select(parts[-1].columns) for part in parts), ours, merged)
    raw.titles = {name: header[index] for index, name in kept.items()}
    raw.problems += _stray_cells(raw, overlong, unnamed)


def fill_from_parquet(raw: RawTable, data: bytes) -> None:
    import pyarrow.parquet as pq

    try:
        source = pq.ParquetFile(io.BytesIO(data))
        if source.metadata.num_rows > limits.ROWS:
            raise InputError(raw.problem(f"The file has more than {limits.ROWS:,} rows. Sum them up first."))
        header = ["" if name.startswith("__index") else name for name in source.schema_arrow.names]
        kept = _telling(raw, header, match_columns(raw, header, 1))
        frame = pl.read_parquet(io.BytesIO(data), columns=[header[index] for index in kept])
        columns = []
        for index, name in kept.items():
            cells = frame[header[index]]
            if name not in raw.table and (cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration)):
                continue
            text = cells.cast(pl.String)
            if cells.dtype.is_float() or cells.dtype.is_decimal():
                text = text.str.replace(r"\.0+$", "")
            columns.append(text.alias(name))
            raw.titles[name] = header[index]
            if name in raw.table and raw.table[name].numeric and cells.dtype.is_numeric():
                columns.append(cells.is_not_null().alias(f"{name}:exact"))
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        raise InputError(raw.problem(f"This is no readable Parquet table ({error}). Export it again.")) from None
    raw.cells = pl.DataFrame(columns).with_columns(source_row=pl.int_range(2, pl.len() + 2))


def _telling(raw: RawTable, header: list[str], ours: dict[int, str]) -> dict[int, str]:
    """Our columns, and the ignored ones that may tell rows apart."""
    return {
        index: ours.get(index, f"ignored:{index}")
        for index, title in enumerate(header)
        if index in ours or tells_rows_apart(title) or later_name(title, raw.table, list(ours.values()))
    }


def _frame(raw: RawTable, kept: dict[int, str], columns: list[tuple[Any, ...]], start: int, count: int) -> pl.DataFrame:
    series = [pl.int_range(start, start + count, eager=True).alias("source_row")]
    for index, name in kept.items():
        cells = columns[index] if index < len(columns) else ("",) * count
        series.append(pl.Series(name, cells if raw.separator else [as_text(cell) for cell in cells], pl.String))
        if not raw.separator and name in raw.table and raw.table[name].numeric:
            series.append(pl.Series(f"{name}:exact", [isinstance(cell, float) for cell in cells], pl.Boolean))
            if raw.table[name].unit.startswith("money"):
                currencies = [cell.currency if isinstance(cell, Money) else None for cell in cells]
                series.append(pl.Series(f"{name}:currency", currencies, pl.String))
    return pl.DataFrame(series)


def _within_their_kind(
    raw: RawTable, cells: pl.DataFrame, ours: dict[int, str], merged: Sequence[Merged]
) -> pl.DataFrame:
    """A value merged across columns holds for each. A name merged over the blanks beside it does not fill them."""
    blanks: dict[str, list[int]] = {}
    for area in merged:
        first = raw.table[ours[area.left]] if area.left in ours else None
        for index, name in ours.items() if area.right > area.left else ():
            column = raw.table[name]
            alike = first and first.numeric == column.numeric and first.key == column.key
            if area.left < index <= area.right and not (alike and (column.required or not column.key)):
                blanks.setdefault(name, []).extend(range(area.top, area.bottom + 1))
    return cells.with_columns(pl.when(~pl.col("source_row").is_in(rows)).then(name) for name, rows in blanks.items())


def _stray_cells(raw: RawTable, overlong: Overlong, unnamed: dict[int, int]) -> Iterable[Problem]:
    advice = "If a number or a name holds the separator, put it in quotation marks."
    shifted = "so {} may be one number. If it is, put it in quotation marks. If not, delete the last separator."
    for rows, ending in ((overlong.filled, f"ending in {{}}. {advice}"), (overlong.shifted(), shifted)):
        shown = [
            raw.problem(f"This row has more cells than the header, {ending.format(quoted(text))}", row=row, value=text)
            for row, text in rows[:SHOWN]
        ]
        yield from with_count(shown, len(rows))
    for index, row in islice(unnamed.items(), SHOWN):
        yield raw.problem(
            f"Column number {index + 1} has cells but no name, and is ignored.", severity="warning", row=row
        )
