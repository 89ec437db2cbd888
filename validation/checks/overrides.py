"""Rows with a period, which replace cells of the rows without one. These checks see the rows as the files hold them."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from prodnet.model.frames import Tables, without
from prodnet.model.network.expand import general_keys, layered, stands_for_all
from prodnet.model.problems import Problem, quoted
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.schema.types import Column, Table
from prodnet.validation.expectations import (
    Check,
    blank,
    equal,
    listed_in,
)
from prodnet.validation.rows import blaming, cell_text, problems_at

c = pl.col


def override_checks(rows: Tables, doubtful: set[str]) -> Iterator[Check]:
    for name, table in INPUTS.items():
        frame = rows[name]
        if not table.dated or table.adds_up or frame["period"].is_null().all():
            continue
        if name not in doubtful:
            yield _founded(table, frame)
        used = [column for column in table.values if frame[column.name].is_not_null().any()]
        yield from (
            _constant(table, column, frame) for column in used if not column.by_period and column.name != "currency"
        )
        if name not in doubtful and table.wildcard and frame.filter(stands_for_all(table)).drop_nulls("period").height:
            grid = layered(table, frame, rows)
            yield from (_in_agreement(table, column.name, grid) for column in used)


def _founded(table: Table, rows: pl.DataFrame) -> Check:
    undated, dated = rows.filter(c("period").is_null()), rows.drop_nulls("period")
    if table.wildcard:  # a row for every product is behind the dated rows of each
        dated = without(dated, undated.filter(stands_for_all(table)), general_keys(table))
    message = "A row with a period only changes a general row, and there is none. Add one with a blank period."
    statement = f"A row of {table.name} with a period has one without a period behind it"
    return Check(statement, dated, listed_in(undated, *table.undated_keys), blaming(table.name, "period", message))


def _constant(table: Table, column: Column, rows: pl.DataFrame) -> Check:
    name = column.name
    message = f"{name} cannot vary by period. Empty this cell, and state the value in the row without a period."
    expectation = blank(name).where("period", "is filled")
    return Check(f"{table.name}.{name} does not vary by period", rows, expectation, blaming(table.name, name, message))


def _in_agreement(table: Table, name: str, grid: pl.DataFrame) -> Check:
    key, expectation = str(table.wildcard), equal(f"{name}:product", f"{name}:period")
    if f"{name}:both" in grid.columns:
        expectation = expectation.where(f"{name}:both", "is blank")

    def message(row: dict[str, Any]) -> str:
        return (
            f"Row {row['source_row']} gives {cell_text(row[name])} for {key} {quoted(row[key])}, and row "
            f"{row['source_row:period']} gives {cell_text(row[f'{name}:period'])} for period {quoted(row['period'])}. "
            f"Add a row with both that {key} and that period to settle it."
        )

    def blame(failed: pl.DataFrame) -> list[Problem]:
        of_product = {own: f"{own}:product" for own in (name, "source_file", "source_row", "changed_by")}
        return problems_at(table.name, failed.with_columns(**of_product), name, message)

    return Check(f"{table.name}.{name} for one {key} agrees with that for one period", grid, expectation, blame)
