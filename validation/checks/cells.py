"""What is expected of each table's cells, generated from the schema."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from prodnet.model.frames import Tables, among
from prodnet.model.network.expand import holds_resources
from prodnet.model.problems import SHOWN, Problem, did_you_mean, listed, quoted, with_count
from prodnet.model.schema.inputs import reference
from prodnet.model.schema.types import LARGEST, Column
from prodnet.validation.expectations import (
    Check,
    Expectation,
    between,
    blank,
    filled,
    listed_in,
    one_of,
    unique,
    whole,
)
from prodnet.validation.rows import Rows, cell_text, located

_DAY = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"


def _check(
    rows: Rows,
    column: str | None,
    statement: str,
    expectation: Expectation,
    message: Callable[[dict[str, Any]], str],
    prepared: Callable[[pl.LazyFrame], pl.LazyFrame] = lambda frame: frame,
    of_keys: bool = False,
) -> Check:
    """`prepared` chooses among the typed rows, or adds columns to them."""

    def problem(row: dict[str, Any]) -> Problem:
        written = rows.written[column][row["position"]] if column else None
        value = None if written is None else cell_text(written)[:200]
        return Problem(message(row), sheet=rows.sheet, column=column, value=value, **located(rows.name, row))

    def blame(failed: pl.DataFrame) -> list[Problem]:
        return with_count([problem(row) for row in failed.head(SHOWN).iter_rows(named=True)], failed.height)

    frame = prepared(rows.typed.with_row_index("position").lazy())
    return Check(f"{column or rows.name} {statement}", frame, expectation, blame, of_keys)


def cell_checks(rows: Rows, declared: Tables) -> Iterator[Check]:
    """`declared` holds the tables that references may point to; one that could not be read is left out."""
    for column in rows.table.columns:
        if column.name not in rows.written.columns:
            continue
        if column.type != "text" or rows.unreadable[column.name].is_not_null().any():
            yield _readable(rows, column)
        if column.required:
            yield _required(rows, column, declared)
        if column.numeric:
            yield from _in_range(rows, column)
        if column.choices:
            yield _one_of(rows, column)
        if column.refers and all(target in declared for target in column.refers):
            yield _declared(rows, column, declared)
        kinds = ("component", "final") if column.name == "parent" else rows.table.kinds * (column.name == "product")
        if kinds and "products" in declared:
            yield _of_kind(rows, column, kinds, declared["products"])
    if not rows.table.adds_up:
        yield _unique(rows)


def _readable(rows: Rows, column: Column) -> Check:
    what = {"boolean": "true or false", "text": "plain text"}.get(column.type, "a number")
    fault = f"unreadable_{column.name}"
    return _check(
        rows,
        column.name,
        f"can be read as {what}",
        blank(fault),
        lambda row: row[fault],
        lambda frame: frame.with_columns(rows.unreadable[column.name].alias(fault)),
        column.key,
    )


def _required(rows: Rows, column: Column, declared: Tables) -> Check:
    table, excused = rows.table, pl.lit(rows.unreadable[column.name].is_not_null())
    if table.dated and not table.adds_up and not column.key and rows.from_file:
        excused |= pl.col("period").is_not_null()
        if column.by_period and "periods" in declared:  # or every period has a row of its own that fills the cell
            covered = pl.col("period").filter(pl.col(column.name).is_not_null()).drop_nulls().n_unique()
            excused |= covered.over(table.undated_keys) >= max(declared["periods"].height, 1)
    message = f"This cell is empty, and it is required. Fill it in: {column.meaning}."
    message += " If the row is a total or a heading, delete it." * column.key
    return _check(
        rows,
        column.name,
        "is filled",
        filled(column.name),
        lambda row: message,
        lambda f: f.filter(~excused),
        column.key,
    )


def _in_range(rows: Rows, column: Column) -> Iterator[Check]:
    name, nets = column.name, rows.name in ("demand", "history") and rows.from_file

    def finite(frame: pl.LazyFrame) -> pl.LazyFrame:
        cell = pl.col(name)
        if nets and (rows.typed[name] < 0).any():  # a return is taken off the orders with its keys
            net = cell.sum().over(rows.table.keys)
            frame = frame.filter((cell >= 0) | (net < -1e-12 * cell.max().over(rows.table.keys)))
        return frame.filter(cell != float("inf"))

    def outside(row: dict[str, Any]) -> str:
        value = row[name]
        if value > LARGEST:
            return f"{cell_text(value)} is too large to plan with. {column.instead_of_infinity}"
        if value < 0 == column.low:
            netted = " So is the sum of the rows with its keys. Give a return the period of its order." * nets
            netted = netted or " Take it off the row that it corrects, or remove it." * rows.table.adds_up
            return f"{cell_text(value)} is negative, and {column.name} must be {column.allowed}.{netted}"
        percent = column.unit == "fraction" and column.high < value <= 100 * column.high
        advice = f" If you mean {value:g}%, write that, or {value / 100:g}." if percent else ""
        return f"{cell_text(value)} is out of range: {column.name} must be {column.allowed}.{advice}"

    def fraction(row: dict[str, Any]) -> str:
        return f"{cell_text(row[name])} is not a whole number. Round it."

    allowed = between(name, column.low, column.high, column.above_low, column.below_high)
    yield _check(rows, name, f"is {column.allowed}", allowed, outside, finite)
    if column.type == "integer":
        yield _check(rows, name, "is whole", whole(name), fraction, finite)


def _one_of(rows: Rows, column: Column) -> Check:
    def message(row: dict[str, Any]) -> str:
        value = row[column.name]
        return (
            f"{quoted(value)} is no {column.name}.{did_you_mean(value, column.choices)} Write one of: {column.allowed}."
        )

    return _check(
        rows, column.name, f"is one of {column.allowed}", one_of(column.name, column.choices), message, of_keys=True
    )


def _declared(rows: Rows, column: Column, declared: Tables) -> Check:
    own = list(reference(column, column.refers[0]))
    known = (
        pl.concat(declared[target].select(**reference(column, target)) for target in column.refers)
        .drop_nulls()
        .unique(maintain_order=True)
    )
    targets = " or ".join(column.refers)

    def named(frame: pl.LazyFrame) -> pl.LazyFrame:
        if len(own) > 1 and "plants" in declared:  # an unknown plant is reported once, not again for its segment
            frame = frame.filter(pl.col("plant").is_in(declared["plants"]["plant"].implode()))
        return frame.drop_nulls(own)

    def message(row: dict[str, Any]) -> str:
        value = row[column.name]
        peers = known.filter(**{key: row[key] for key in own[:-1]}) if len(own) > 1 else known
        if column.refers == ("periods",) and re.match(_DAY, value) and not peers[column.name].str.contains(_DAY).any():
            return (
                f"{quoted(value)} is not in periods, and is a day. Write its period instead. In a mapping, that is "
                "year(…) or strftime(…) of the date (docs/sources.md)."
            )
        at = f" for plant {quoted(row['plant'])}" if len(own) > 1 else ""
        return (
            f"{quoted(value)} is not in {targets}{at}.{did_you_mean(value, peers[column.name])} Correct it here, "
            f"or add it there.{' If there is none, leave the cell empty.' * (not column.key)}"
        )

    return _check(rows, column.name, f"is listed in the table {targets}", listed_in(known, *own), message, named, True)


def _of_kind(rows: Rows, column: Column, kinds: tuple[str, ...], products: pl.DataFrame) -> Check:
    valid = products.filter(pl.col("kind").is_in(["material", "component", "final"])).unique("product", keep="first")
    kind_of = valid.lazy().select(pl.col("product").alias(column.name), "kind")
    remedy = {"supply": "List it in external", "external": "List it in supply"}.get(rows.name, "Remove the row")
    wanted = " or ".join(kinds)

    def message(row: dict[str, Any]) -> str:
        kind = row["kind"]
        if rows.name in ("demand", "deliveries", "transfers"):
            return (
                f"{quoted(row[column.name])} is of kind {kind}, and this must be a {wanted}. If you buy it and pass it "
                "on, make it a final product (a component, if it also goes into others), and move its offers from "
                "supply to `external`. If not, remove the row."
            )
        return (
            f"{quoted(row[column.name])} is of kind {kind}, and this must be a {wanted}. "
            f"{remedy}, or correct its kind in products."
        )

    def with_kind(frame: pl.LazyFrame) -> pl.LazyFrame:
        return frame.join(kind_of, column.name, maintain_order="left")

    return _check(rows, column.name, f"is a {wanted}", one_of("kind", kinds), message, with_kind, True)


def _unique(rows: Rows) -> Check:
    """Identical rows may repeat, unless each may be a machine, a crew or a bin."""
    table, frame = rows.table, rows.typed
    complete = pl.all_horizontal(pl.col(name).is_not_null() for name in table.keys if table[name].required)

    def different_rows(frame: pl.LazyFrame) -> pl.LazyFrame:
        return frame.filter(pl.struct(table.names).is_first_distinct() | holds_resources(table), complete)

    def message(row: dict[str, Any]) -> str:
        this = pl.DataFrame([row], schema=frame.schema)
        same = among(frame, this, table.keys).head(50).select("source_file", "source_row").rows()
        others = [
            f"{number}{f' of {file}' * (file != row['source_file'])}"
            for file, number in same
            if (file, number) != (row["source_file"], row["source_row"])
        ]
        named = ", ".join(quoted(cell_text(row[name])) for name in table.keys if row[name] is not None)
        steps = ", or number them in `step` if a unit passes both" * ("step" in table)
        steps += ", with the sum of their initial_quantity if they are bins or batches" * (table.name == "stock")
        place = f"is also in row {listed(dict.fromkeys(others))}" if others else "comes twice from this row"
        if among(frame, this, table.keys).n_unique(table.names) == 1:
            return (
                f"{named} {place}, with the same values. If {table.name} lists it twice, keep one row. If they are "
                "two machines, crews, bins or contracts, make them one row with the sums, or give each its own name."
            )
        return f"{named} {place}, with other values. Keep one row{steps}."

    return _check(rows, None, f"has one row per {listed(table.keys)}", unique(*table.keys), message, different_rows)
