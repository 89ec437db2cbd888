"""The rows of an item on their way through its steps.

Each step stores its rows, so that a filter guards what follows it and a failure has one cause. After a mistake the
later steps still run, on the rows that are left or on none, so that all problems come in one go.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from prodnet.model.problems import SHOWN, InputError, Problem, listed, quoted, with_count
from prodnet.pipelines.mapping.catalog import Catalog, UnreadError, sql_name
from prodnet.pipelines.mapping.engine import QueryError
from prodnet.pipelines.mapping.part import Part, keep
from prodnet.pipelines.mapping.scope import FOUND, Expression, Scope
from prodnet.pipelines.read.names import LINEAGE
from prodnet.pipelines.warehouse.sql import identifier

ROWS, ORDER = '"#rows"', '"#order"'


def presence(alias: str) -> str:
    """The column that is blank where an optional lookup found nothing."""
    return f"{alias}.#found"


class WorkingRows:
    def __init__(self, catalog: Catalog, part: Part) -> None:
        self.catalog, self.engine = catalog, catalog.engine
        self.part, self.item, self.place = part, part.item, part.place
        self.source = part.source = catalog.find(self.item.source or "", part.place.at("from"))
        self.scope = Scope(catalog, self.source, list(catalog.columns[self.source]))
        self.rows = f"{ROWS} AS {self.scope.alias}"
        """As a FROM clause names them."""
        self.frame = catalog.frames[self.source]
        self.stride = 1
        """A row's `#order`, divided by this, is the position in `frame` of the row that it came from."""
        lookups = ([lookup.where, *lookup.match] for lookup in self.item.lookups.values())
        steps: list[Iterable[object]] = [
            [self.item.where],
            *lookups,
            [self.item.having],
            list(self.item.columns.values()),
        ]
        self._ahead = ["\n".join(t for t in texts if isinstance(t, str)).lower().replace('""', '"') for texts in steps]
        """The text of each step that has not begun."""
        self.is_row_by_row = not re.search(r"\b(over|select|from)\b", "\n".join(self._ahead))
        """No step has a window or a subquery."""
        self.usable = True
        """No step has failed as a whole."""

    @contextmanager
    def step(self, spoils: bool = True) -> Iterator[None]:
        """After a step that `spoils` has failed, it is unknown which rows are meant, so none goes on."""
        try:
            yield
        except (InputError, UnreadError) as error:
            self.part.problems += error.problems if isinstance(error, InputError) else []
            self.usable = False
            if spoils:
                self.engine.run(f"DELETE FROM {ROWS}")

    def begin_step(self) -> None:
        self._ahead.pop(0)

    def is_named(self, column: str) -> bool:
        """Whether a step ahead may use it. The other columns are not carried along."""
        return column.endswith(presence("")) or any(column.lower().split(".", 1)[-1] in text for text in self._ahead)

    @property
    def ahead(self) -> str:
        return "\n".join(self._ahead)

    def origin(self, column: str) -> tuple[str, str]:
        """The table that a column of the rows is from, and its name there."""
        alias, _, name = column.partition(".")
        return (self.source, column) if column in self.scope.own else (str(self.scope.lookups.get(alias)), name)

    def has_a_window(self, expression: Expression) -> bool:
        try:
            self.engine.types(f"FROM {self.rows} WHERE {expression.sql} IS NULL")
        except QueryError as error:
            return "window" in str(error).partition("\n")[0].lower()
        return False

    def carried(self, *also: str) -> str:
        """The columns that the rows still need, for a SELECT."""
        names = [name for name, _ in self.engine.types(f"FROM {ROWS}") if name in also or self.is_named(name)]
        return ", ".join(dict.fromkeys(f"{self.scope.alias}.{name}" for name in [*map(identifier, names), ORDER]))

    def bound(self, expression: Expression, inner: tuple[str, str] | None = None) -> str:
        """Its SQL type."""
        rows = f"{sql_name(inner[1])} AS {FOUND}" if inner else ""
        query = f"(SELECT {expression.sql} FROM {rows})" if inner else expression.sql
        try:
            return self.engine.types(f"SELECT {query}, {ORDER} FROM {self.rows}")[0][1]
        except QueryError as error:
            raise self.scope.explain(expression, error, inner) from None

    def keep(self, query: str, *expressions: Expression) -> int:
        """If the query fails, find the expressions and the rows that it fails for."""
        try:
            return keep(self.engine, ROWS, query)
        except QueryError as error:
            problems = [problem for expression in expressions for problem in self._failures(expression)]
            place = expressions[0].place if len(expressions) == 1 else self.place
            raise InputError(*problems or [place.problem(self.catalog.in_words(error, None, ()))]) from None

    def _failures(self, expression: Expression) -> list[Problem]:
        try:
            self.engine.run(f"SELECT count(v) FROM (SELECT {expression.sql} AS v FROM {self.rows})")
            return []
        except QueryError as error:
            words = self.catalog.in_words(error, expression.parsed, expression.tables)
        cells = "".join(f", {identifier(name)}::VARCHAR" for name in expression.columns)
        failing = f"FROM {self.rows} WHERE try({{'v': {expression.sql}}}) IS NULL"
        try:
            found = self.engine.run(f"SELECT count(*) OVER (), {ORDER}{cells} {failing} ORDER BY {ORDER} LIMIT {SHOWN}")
        except QueryError:  # TRY takes no subquery
            return [expression.place.problem(words)]
        shown = []
        for number, (_, order, *values) in enumerate(found.iter_rows()):
            named = listed(
                f"{n} is {'blank' if v is None else quoted(v)}" for n, v in zip(expression.columns, values, strict=True)
            )
            message = f"The expression fails for this row, where {named or 'it is constant'}." + f" {words}" * (
                not number
            )
            shown.append(self.in_the_file(message, order, expression, next(iter(values), None)))
        problems = with_count(shown, found.item(0, 0)) if shown else []
        return list(map(expression.place.blame, problems)) or [expression.place.problem(words)]

    def in_the_file(self, message: str, order: int, expression: Expression, value: Any) -> Problem:
        file, row = self.frame.select(LINEAGE).row(order // self.stride)
        column = expression.columns[0] if len(expression.columns) == 1 else None
        problem = Problem(message, file=file, row=row, column=column, value=value and str(value)[:200])
        return self.catalog.raw[self.source].with_sheet(problem) if self.source in self.catalog.raw else problem
