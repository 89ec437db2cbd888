"""The rows that one item of a mapping gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from prodnet.model.problems import Problem, did_you_mean, listed, quoted
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.schema.types import Table
from prodnet.pipelines.mapping.catalog import as_number, as_text, is_numeric
from prodnet.pipelines.mapping.engine import Engine, LimitError
from prodnet.pipelines.mapping.mapping import Place
from prodnet.pipelines.mapping.spec import Item
from prodnet.pipelines.read import limits
from prodnet.pipelines.read.names import recognise
from prodnet.pipelines.read.numbers import Mark
from prodnet.pipelines.warehouse.sql import identifier

_ROWS_AT_ONCE = 250_000


@dataclass
class Part:
    item: Item
    place: Place
    source: str | None = None
    rows: pl.DataFrame | None = None
    """Our columns as numbers or text, `source_file` and `source_row`. None if the item could not be run."""
    rows_read: int | None = None
    marks: dict[str, Mark | None] = field(default_factory=dict)
    """For each column, the decimal mark of the tables that it comes from."""
    places: dict[str, Place] = field(default_factory=dict)
    """Where each column is stated."""
    unmapped: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Beside `rows`: the raw columns that the item never names, and that may tell rows apart."""
    whole: bool = True
    """No row was lost to a mistake."""
    problems: list[Problem] = field(default_factory=list)

    @property
    def table(self) -> Table:
        return INPUTS[str(self.place.table)]

    @property
    def label(self) -> str:
        """The `source_file` of rows that a query traces to no raw row."""
        return f"{self.place.document.file}:{self.place.line}"

    def our_columns(self, stated: Iterable[tuple[str, Place]], whole: Place) -> dict[str, str]:
        """Our name for each stated one. Adds a problem for each that is not ours, and each that is missing."""
        table, ours, meant = self.table, {}, ""
        for written, place in stated:
            name = recognise(written, table.names)
            if name is None:
                meant += (near := did_you_mean(written, table.names))
                message = f"is no column of {table.name}.{near} Its columns are {listed(table.names, 30)}."
                self.problems.append(place.problem(f"{quoted(written)} {message}", column=written))
            elif name in self.places:
                self.problems.append(place.problem("This column appears twice. Keep one.", column=name))
            else:
                ours[written], self.places[name] = name, place
        for column in table.columns:
            if column.required and column.name not in self.places and quoted(column.name) not in meant:
                message = f"The column '{column.name}' is missing. Add it: {column.meaning}."
                self.problems.append(whole.problem(message, column=column.name))
        return ours

    def output(self, name: str, value: str, kind: str) -> str:
        """SQL for one of our columns."""
        number = self.table[name].numeric and is_numeric(kind)
        return f"{as_number(value, kind) if number else as_text(value, kind)} AS {identifier(name)}"


def keep(engine: Engine, table: str, query: str) -> int:
    """Store the rows of a query, and count them."""
    count = int(engine.run(f"CREATE OR REPLACE TABLE {table} AS FROM ({query}\n) LIMIT {limits.ROWS + 1}").item())
    if count > limits.ROWS:
        raise LimitError(f"gives more than the limit of {limits.ROWS:,} rows")
    return count


def fetch(engine: Engine, columns: Iterable[str], table: str, count: int) -> pl.DataFrame:
    """A stored table, in slices so that neither process holds a second copy. DuckDB keeps its order."""
    query = f"SELECT {', '.join(columns)} FROM {table} WHERE rowid BETWEEN"
    starts = range(0, max(count, 1), _ROWS_AT_ONCE)
    return pl.concat([engine.run(f"{query} {at} AND {at + _ROWS_AT_ONCE - 1}") for at in starts])
