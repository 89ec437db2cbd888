"""What is expected of each table's cells, generated from the schema."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from model.frames import Tables, among, attach
from model.problems import did_you_mean, listed, quoted
from model.schema.inputs import reference
from model.schema.types import LARGEST, Column
from validation.rows import Rows, cell_text

_JOIN = " / "
_DAY = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"


@dataclass(frozen=True)
class Expectation:
    """One Great Expectations expectation on one column of cells, and the words for a cell that fails it."""

    kind: str
    column: str | None
    statement: str
    cells: pl.Series
    message: Callable[[dict[str, Any], Any], str]
    """Takes the row and the cell."""
    arguments: dict[str, Any] = field(default_factory=dict)
    of_keys: bool = False
    """A failure puts the row's identity in doubt."""


def suite(rows: Rows, declared: Tables) -> Iterator[Expectation]:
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


def _readable(rows: Rows, column: Column) -> Expectation:
    what = {"boolean": "true or false", "text": "plain text"}.get(column.type, "a number")
    cells = rows.unreadable[column.name]
    return Expectation("null", column.name, f"is {what}", cells, lambda row, reason: reason, of_keys=column.key)


def _required(rows: Rows, column: Column, declared: Tables) -> Expectation:
    table, frame = rows.table, rows.typed
    filled = frame[column.name].is_not_null() | rows.unreadable[column.name].is_not_null()
    if table.dated and not table.adds_up and not column.key and rows.from_file:
        excused = pl.col("period").is_not_null()
        if column.by_period and "periods" in declared:  # or every period has a row of its own that fills the cell
            covered = pl.col("period").filter(pl.col(column.name).is_not_null()).drop_nulls().n_unique()
            excused |= covered.over(table.undated_keys) >= max(declared["periods"].height, 1)
        filled |= frame.select(excused).to_series()
    message = f"This cell is empty, and it is required. Fill it in: {column.meaning}."
    message += " If the row is a total or a heading, delete it." * column.key
    cells = filled.replace(False, None)
    return Expectation("filled", column.name, "is filled", cells, lambda row, cell: message, of_keys=column.key)


def _in_range(rows: Rows, column: Column) -> Iterator[Expectation]:
    cells = rows.typed[column.name].replace(float("inf"), None)

    def outside(row: dict[str, Any], value: float) -> str:
        if value > LARGEST:
            return f"{cell_text(value)} is too large to plan with. {column.instead_of_infinity}"
        if value < 0 == column.low:
            netted = " Take it off the row that it corrects, or remove it." * rows.table.adds_up
            return f"{cell_text(value)} is negative, and {column.name} must be {column.allowed}.{netted}"
        percent = column.unit == "fraction" and column.high < value <= 100 * column.high
        advice = f" If you mean {value:g}%, write that, or {value / 100:g}." if percent else ""
        return f"{cell_text(value)} is out of range: {column.name} must be {column.allowed}.{advice}"

    limits = {"min_value": column.low, "max_value": column.high, "strict_min": column.above_low}
    yield Expectation("between", column.name, f"is {column.allowed}", cells, outside, limits)
    if column.type == "integer":
        fractions = cells.to_frame().select(pl.when(pl.first() % 1 != 0).then(pl.first())).to_series()
        yield Expectation(
            "null",
            column.name,
            "is whole",
            fractions,
            lambda row, value: f"{cell_text(value)} is not a whole number. Round it.",
        )


def _one_of(rows: Rows, column: Column) -> Expectation:
    def message(row: dict[str, Any], value: str) -> str:
        return (
            f"{quoted(value)} is no {column.name}.{did_you_mean(value, column.choices)} Write one of: {column.allowed}."
        )

    arguments = {"value_set": list(column.choices)}
    return Expectation(
        "in_set", column.name, f"is one of {column.allowed}", rows.typed[column.name], message, arguments, True
    )


def _declared(rows: Rows, column: Column, declared: Tables) -> Expectation:
    own = list(reference(column, column.refers[0]))
    known = (
        pl.concat(declared[target].select(**reference(column, target)) for target in column.refers)
        .drop_nulls()
        .unique(maintain_order=True)
    )
    joined = pl.concat_str(own, separator=_JOIN)
    frame = rows.typed
    if len(own) > 1 and "plants" in declared:  # an unknown plant is reported once, not again for its segment
        frame = frame.with_columns(pl.when(pl.col("plant").is_in(declared["plants"]["plant"].implode())).then("plant"))
    targets = " or ".join(column.refers)

    def message(row: dict[str, Any], cell: str) -> str:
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

    arguments = {"value_set": known.select(joined).to_series().to_list()}
    return Expectation(
        "in_set", column.name, f"is named in {targets}", frame.select(joined).to_series(), message, arguments, True
    )


def _of_kind(rows: Rows, column: Column, kinds: tuple[str, ...], products: pl.DataFrame) -> Expectation:
    valid = products.filter(pl.col("kind").is_in(["material", "component", "final"])).unique("product", keep="first")
    cells = attach(rows.typed.select(product=column.name), valid.select("product", "kind"), ["product"])["kind"]
    remedy = {"supply": "List it in external", "external": "List it in supply"}.get(rows.name, "Remove the row")
    wanted = " or ".join(kinds)

    def message(row: dict[str, Any], kind: str) -> str:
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

    return Expectation("in_set", column.name, f"is a {wanted}", cells, message, {"value_set": list(kinds)}, True)


def _unique(rows: Rows) -> Expectation:
    """Identical rows may repeat."""
    table, frame = rows.table, rows.typed
    key = pl.concat_str([pl.col(name).cast(pl.String).fill_null("") for name in table.keys], separator="\x1f")
    complete = pl.all_horizontal(pl.col(name).is_not_null() for name in table.keys if table[name].required)
    cells = frame.select(pl.when(pl.struct(table.names).is_first_distinct(), complete).then(key)).to_series()

    def message(row: dict[str, Any], cell: str) -> str:
        this = pl.DataFrame([row], schema=frame.schema)
        same = among(frame, this, table.keys).head(50).select("source_file", "source_row").rows()
        others = [
            f"{number}{f' of {file}' * (file != row['source_file'])}"
            for file, number in same
            if (file, number) != (row["source_file"], row["source_row"])
        ]
        named = ", ".join(quoted(cell_text(row[name])) for name in table.keys if row[name] is not None)
        steps = ", or number them in `step` if a unit passes both" * ("step" in table)
        place = f"is also in row {listed(dict.fromkeys(others))}" if others else "comes twice from this row"
        return f"{named} {place}, with other values. Keep one row{steps}."

    return Expectation("unique", None, f"has one row per {listed(table.keys)}", cells, message)
