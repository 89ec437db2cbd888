"""Find a table's header among a file's rows, and keep our columns as text."""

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
from pipelines.ingest.names import recognise, resembled, tidy
from pipelines.ingest.workbook import Cell, as_text

_CHUNK = 50_000


@dataclass
class RawTable:
    name: str
    file: str
    sheet: str | None = None
    sha256: str = ""
    separator: str | None = None
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Our columns as text, `source_row`, and `<column>:exact` where the file holds a true number."""
    problems: list[Problem] = field(default_factory=list)
    readable: bool = True
    mapped: bool = False
    """A mapping made these rows, so all of them are data. `cells` may then name each one's `source_file`."""

    @property
    def table(self) -> Table:
        return INPUTS[self.name]

    def problem(self, message: str, file: str | None = None, **more: Any) -> Problem:
        return Problem(message, table=self.name, file=file or self.file, sheet=self.sheet, **more)

    def warning(self, message: str, row: dict[str, Any], **more: Any) -> Problem:
        """About a row of `cells`."""
        return self.problem(message, row.get("source_file"), severity="warning", row=row["source_row"], **more)


def fill_from_rows(raw: RawTable, rows: Iterator[Sequence[Cell]]) -> None:
    head = list(islice(rows, limits.HEADER_SEARCH_ROWS))
    if not any(as_text(cell).strip() for row in head for cell in row):
        # An optional sheet may be left empty. An empty file is more likely a failed export.
        message = f"It is empty. It needs a header row with {listed(_required(raw.table))}."
        if not (raw.table.optional and raw.sheet):
            raise InputError(raw.problem(message))
        raw.cells = pl.DataFrame(schema={"source_row": pl.Int64})
        return
    known = [
        len({recognise(as_text(cell), raw.table.names) for cell in row[: limits.COLUMNS]} - {None}) for row in head
    ]
    if not max(known):
        names = listed(_required(raw.table))
        raise InputError(raw.problem(f"No header row was found. One of the first rows must name the columns {names}."))
    at = known.index(max(known))
    header = [tidy(as_text(cell)) for cell in head[at]]
    ours = match_columns(raw, header, at + 1)
    body, parts, start = chain(head[at + 1 :], rows), [], at + 2
    overlong: list[tuple[int, str]] = []
    unnamed: dict[int, int] = {}
    while chunk := list(islice(body, _CHUNK)):
        width = len(header)
        if raw.separator:
            overlong += [
                (start + i, "".join(map(as_text, row[width:]))) for i, row in enumerate(chunk) if len(row) > width
            ]
            chunk = [row[:width] if len(row) > width else row for row in chunk]
        columns = list(zip_longest(*chunk, fillvalue=""))
        for index, cells in enumerate(columns):
            if (index >= width or not header[index]) and index not in unnamed and any(cells):
                unnamed[index] = start + next(i for i, cell in enumerate(cells) if cell)
        parts.append(_frame(raw, ours, columns, start, len(chunk)))
        start += len(chunk)
    raw.cells = pl.concat(parts or [_frame(raw, ours, [], start, 0)])
    raw.problems += _stray_cells(raw, [(row, text) for row, text in overlong if text.strip()], unnamed)


def fill_from_parquet(raw: RawTable, data: bytes) -> None:
    import pyarrow.parquet as pq

    try:
        source = pq.ParquetFile(io.BytesIO(data))
        if source.metadata.num_rows > limits.ROWS:
            raise InputError(raw.problem(f"The file has more than {limits.ROWS:,} rows. Sum them up first."))
        header = source.schema_arrow.names
        ours = match_columns(raw, ["" if name.startswith("__index") else name for name in header], 1)
        frame = pl.read_parquet(io.BytesIO(data), columns=[header[index] for index in ours])
        columns = []
        for index, name in ours.items():
            cells = frame[header[index]]
            text = cells.cast(pl.String)
            if cells.dtype.is_float() or cells.dtype.is_decimal():
                text = text.str.replace(r"\.0+$", "")
            columns.append(text.alias(name))
            if raw.table[name].numeric and cells.dtype.is_numeric():
                columns.append(cells.is_not_null().alias(f"{name}:exact"))
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        raise InputError(raw.problem(f"This is no readable Parquet table ({error}). Export it again.")) from None
    raw.cells = pl.DataFrame(columns).with_columns(source_row=pl.int_range(2, pl.len() + 2))


def match_columns(raw: RawTable, header: list[str], row: int) -> dict[int, str]:
    """Which of the header's cells name our columns. Adds a problem for each that does not, and each that is missing."""
    table, strangers = raw.table, []
    ours: dict[int, str] = {}
    if len(header) > limits.COLUMNS:
        raise InputError(
            raw.problem(f"The table has more than {limits.COLUMNS:,} columns. Delete those that are not ours.")
        )
    for index, title in enumerate(header):
        name = recognise(title, table.names)
        if name in ours.values():
            raw.problems.append(raw.problem("This column appears twice. Keep one.", row=row, column=name))
        elif name:
            ours[index] = name
        elif title:
            strangers.append(title)
    absent = [name for name in table.names if name not in ours.values()]
    missing = [name for name in _required(table) if name in absent]
    ignored = []
    for title in strangers:
        place: dict[str, Any] = {"row": row, "column": title}
        if meant := resembled(title, absent, in_part=[name for name in absent if table[name].numeric]):
            message = (
                f"{quoted(title)} is no column of {table.name}. Did you mean '{meant}'? If not, rename it clearly."
            )
            raw.problems.append(raw.problem(message, **place))
            raw.readable &= meant not in missing and not table[meant].key
            missing = [name for name in missing if name != meant]
        elif recognise(title, ["period"]) and table.name != "history":
            raw.problems.append(
                raw.problem(f"Nothing in {table.name} can vary by period. Remove this column.", **place)
            )
        else:
            ignored.append(
                raw.problem(
                    f"{quoted(title)} is no column of {table.name}, and is ignored.", severity="warning", **place
                )
            )
    raw.problems += with_count(ignored[:SHOWN], len(ignored))
    for name in missing:
        raw.problems.append(
            raw.problem(f"The column '{name}' is missing. Add it: {table[name].meaning}.", row=row, column=name)
        )
        raw.readable = False
    return ours


def _required(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.required]


def _frame(raw: RawTable, ours: dict[int, str], columns: list[tuple[Any, ...]], start: int, count: int) -> pl.DataFrame:
    series = [pl.Series("source_row", range(start, start + count), pl.Int64)]
    for index, name in ours.items():
        cells = columns[index] if index < len(columns) else ("",) * count
        series.append(pl.Series(name, cells if raw.separator else [as_text(cell) for cell in cells], pl.String))
        if not raw.separator and raw.table[name].numeric:
            series.append(pl.Series(f"{name}:exact", [isinstance(cell, float) for cell in cells], pl.Boolean))
    return pl.DataFrame(series)


def _stray_cells(raw: RawTable, overlong: list[tuple[int, str]], unnamed: dict[int, int]) -> Iterable[Problem]:
    advice = "If a number or a name holds the separator, put it in quotation marks."
    shown = [
        raw.problem(f"This row has more cells than the header, ending in {quoted(text)}. {advice}", row=row, value=text)
        for row, text in overlong[:SHOWN]
    ]
    yield from with_count(shown, len(overlong))
    for index, row in islice(unnamed.items(), SHOWN):
        yield raw.problem(
            f"Column number {index + 1} has cells but no name, and is ignored.", severity="warning", row=row
        )
