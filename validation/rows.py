"""A table's rows as they come from a file, and what the checks find in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from prodnet.model.problems import SHOWN, Problem, with_count
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.schema.types import Table


@dataclass(frozen=True)
class Rows:
    name: str
    typed: pl.DataFrame
    """Every column of the table, and its lineage. A cell that could not be read is blank."""
    unreadable: pl.DataFrame
    """For each column that the file has: why a cell could not be read, or a blank."""
    written: pl.DataFrame
    """For the same columns: the cells as the file has them."""
    file: str = ""
    sheet: str | None = None
    from_file: bool = True
    """Otherwise these are expanded rows that a scenario has changed."""
    signed: pl.DataFrame = field(default_factory=pl.DataFrame)
    """A typed row for each cell of money that shows a currency: its `column`, its `sign`, and how it is `written`."""

    @property
    def table(self) -> Table:
        return INPUTS[self.name]


def located(table: str, row: dict[str, Any]) -> dict[str, Any]:
    """Where a row was written. For one that a scenario changed, that is the last change."""
    if change := row.get("changed_by"):
        file, _, line = change.split("; ")[-1].rpartition(":")
        return {"table": table, "file": file, "row": int(line)}
    return {"table": table, "file": row.get("source_file"), "row": row.get("source_row")}


def problems_at(
    table: str,
    rows: pl.DataFrame,
    column: str | None,
    message: Callable[[dict[str, Any]], str],
    severity: Literal["error", "warning"] = "error",
    no_plan: bool = False,
) -> list[Problem]:
    """A problem for each file row behind `rows`, cut short with a count."""
    distinct = rows.unique(["source_file", "source_row", "changed_by"], keep="first", maintain_order=True)
    shown = [
        Problem(
            message(row),
            severity,
            column=column,
            value=None if row.get(column or "") is None else cell_text(row[column or ""]),
            no_plan=no_plan,
            **located(table, row),
        )
        for row in distinct.head(SHOWN).iter_rows(named=True)
    ]
    return with_count(shown, distinct.height)


def blaming(
    table: str,
    column: str,
    message: str | Callable[[dict[str, Any]], str],
    severity: Literal["error", "warning"] = "error",
    no_plan: bool = False,
    once_per: Sequence[str] = (),
) -> Callable[[pl.DataFrame], list[Problem]]:
    """`problems_at` for the rows that will fail a check; with `once_per`, for the first of those with the same keys."""
    words = (lambda row: message) if isinstance(message, str) else message

    def blame(rows: pl.DataFrame) -> list[Problem]:
        chosen = rows.unique(once_per, keep="first", maintain_order=True) if once_per else rows
        return problems_at(table, chosen, column, words, severity, no_plan)

    return blame


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
