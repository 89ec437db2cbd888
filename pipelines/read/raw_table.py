"""The rows of one file, sheet or query, each with its number."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from prodnet.model.problems import SHOWN, Problem, with_count
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.schema.types import Table
from prodnet.pipelines.read.names import distinct_names, tidy, trimmed
from prodnet.pipelines.read.numbers import Mark

SIDE = "\x1f"
"""No title holds it."""
WIDTH = f"{SIDE}width"
"""The column that says how many cells a row of a text file was written with."""


def side(column: str, what: Literal["number", "currency", "merged"]) -> str:
    """Beside a sheet's column of text: the true number, the currency that its format shows, and for a copy of a
    merged number the row of the original."""
    return f"{column}{SIDE}{what}"


@dataclass
class RawTable:
    name: str
    """The input table that it holds. Empty for an export."""
    file: str
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Its columns, `source_row`, and those with `SIDE` in their names. Parquet, databases and mappings keep their
    types, and the last may name each row's `source_file`."""
    sheet: str | None = None
    sha256: str = ""
    separator: str | None = None
    titles: dict[str, str] = field(default_factory=dict)
    """The header of each column, in the file's order."""
    header_row: int = 1
    above: list[str] = field(default_factory=list)
    """The cells of the row above the header."""
    spans: list[tuple[range, list[int]]] = field(default_factory=list)
    """The rows, and the columns by their index, of each cell that is merged across columns."""
    code_page: str | None = None
    """Of a file that is not Unicode."""
    guessed: bool = False
    mark: Mark | None = None
    """The decimal mark of its text, where that is known."""
    problems: list[Problem] = field(default_factory=list)
    readable: bool = True
    mapped: bool = False
    """A mapping made these rows, so all of them are data."""

    @property
    def table(self) -> Table:
        return INPUTS[self.name]

    @property
    def names(self) -> list[str]:
        return [name for name in self.cells.columns if SIDE not in name and name != "source_row"]

    @property
    def ignored(self) -> dict[str, str]:
        """The `titles` that are no column of its input table."""
        return {name: title for name, title in self.titles.items() if name not in self.table}

    def problem(self, message: str, file: str | None = None, **more: Any) -> Problem:
        return Problem(message, table=self.name or None, file=file or self.file, sheet=self.sheet, **more)

    def problem_at(self, row: dict[str, Any], message: str, **more: Any) -> Problem:
        """About a row of `cells`."""
        return self.problem(message, row.get("source_file"), row=row["source_row"], **more)

    def problems_at(self, rows: pl.DataFrame, message: str, **more: Any) -> list[Problem]:
        return with_count([self.problem_at(row, message, **more) for row in rows.head(SHOWN).to_dicts()], rows.height)

    def take_columns(self, columns: Sequence[pl.Series], titles: Sequence[str], first_row: int) -> None:
        """Columns that keep their types. Text is trimmed, and a time is that of its own zone."""
        self.titles = dict(zip(distinct_names([tidy(title) for title in titles]), map(tidy, titles), strict=True))
        kept = []
        for column, name in zip(columns, self.titles, strict=True):
            if column.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Null):
                column = trimmed(column.cast(pl.String))
            elif isinstance(column.dtype, pl.Decimal) and column.dtype.scale and (column.dtype.precision or 38) > 18:
                column = column.cast(pl.Float64)  # DuckDB cannot multiply two of them
            elif column.dtype == pl.Datetime:
                column = column.dt.replace_time_zone(None)
            kept.append(column.alias(name))
        self.cells = pl.DataFrame(kept).with_columns(source_row=pl.int_range(first_row, pl.len() + first_row))


def as_written(cells: pl.Series) -> pl.Series:
    """As text, a whole number without decimals."""
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration):
        return pl.Series(cells.name, [None if cell is None else str(cell) for cell in cells.to_list()], pl.String)
    text = cells.cast(pl.String)
    return text.str.replace(r"\.0+$", "") if cells.dtype.is_float() or cells.dtype.is_decimal() else text


def as_double(numbers: pl.Series) -> pl.Series:
    """A single-precision 0.1 stays 0.1."""
    return (numbers.cast(pl.String) if numbers.dtype == pl.Float32 else numbers).cast(pl.Float64)


def written_numbers(cells: pl.DataFrame, name: str) -> pl.Series:
    """The cells of a column that are not yet numbers."""
    if cells[name].dtype.is_numeric():
        return pl.Series(dtype=pl.String)
    held = side(name, "number")
    return cells[name].filter(cells[held].is_null()) if held in cells.columns else as_written(cells[name])
