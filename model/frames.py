"""Polars frames in the shape that the schema declares."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from prodnet.model.schema.results import RESULTS
from prodnet.model.schema.types import Column

Tables = dict[str, pl.DataFrame]

DTYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "number": pl.Float64(),
    "integer": pl.Int64(),
    "boolean": pl.Boolean(),
    "timestamp": pl.Datetime("us"),
}


def dtypes(columns: Iterable[Column]) -> dict[str, pl.DataType]:
    return {column.name: DTYPES[column.type] for column in columns}


def conform(frame: pl.DataFrame, schema: Mapping[str, pl.DataType], strict: bool = True) -> pl.DataFrame:
    """Exactly these columns and types; a column that the frame lacks is blank."""
    if not frame.width:
        return pl.DataFrame(schema=dict(schema))
    own = frame.schema
    changes = [
        pl.col(name).cast(dtype, strict=strict) if name in own else pl.lit(None, dtype).alias(name)
        for name, dtype in schema.items()
        if own.get(name) != dtype
    ]
    return (frame.with_columns(changes) if changes else frame)[list(schema)]


def result(name: str, rows: pl.DataFrame | Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
    """The result table `name`, from a frame or from dictionaries."""
    schema = dtypes(RESULTS[name].columns)
    return conform(rows, schema) if isinstance(rows, pl.DataFrame) else pl.DataFrame(list(rows), schema=schema)


def attach(left: pl.DataFrame, right: pl.DataFrame, on: list[str], suffix: str = "_right") -> pl.DataFrame:
    """A left join that keeps the row order, and in which blank keys match."""
    return left.join(right, on=on, how="left", nulls_equal=True, maintain_order="left", suffix=suffix)


def among(left: pl.DataFrame, right: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    return left.join(right.select(on), on=on, how="semi", nulls_equal=True, maintain_order="left")


def without(left: pl.DataFrame, right: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    return left.join(right.select(on), on=on, how="anti", nulls_equal=True, maintain_order="left")


def summed(value: pl.Expr) -> pl.Expr:
    """For a group of rows. Polars adds them up in an order of chance, and a last digit can turn a search."""
    return value.sort().sum()


def averaged(value: pl.Expr) -> pl.Expr:
    return summed(value) / value.count()


def total(frame: pl.DataFrame, by: list[str], **sums: pl.Expr) -> pl.DataFrame:
    return frame.group_by(by, maintain_order=True).agg(**{name: summed(value) for name, value in sums.items()})


def lookup(frame: pl.DataFrame, key: str, value: str) -> dict[Any, Any]:
    return dict(zip(frame[key].to_list(), frame[value].to_list(), strict=True))
