"""Rule 22: stock between periods."""

from itertools import pairwise

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.formulation.sites import plant_open_for
from prodnet.model.frames import attach, total

_KEYS = ["plant", "product", "period"]


def add_stock(b: Builder) -> None:
    rows = b.network.values("stock")
    bought = pl.col("product").is_in([product for product, kind in b.network.kind.items() if kind == "material"])
    made = b.add_variables("product_stock", rows.filter(~bought), integer=b.options.whole_units)
    stock = b.variables["stock"] = pl.concat([made, b.add_variables("material_stock", rows.filter(bought))])
    repair = Repair(Remedy.CAPACITY, "stock", "max_quantity", "{plant} lacks room to stock {amount} units of {product}")
    b.add_limit("stock_capacity", stock, _KEYS, "<=", "max_quantity", repair=repair)
    floors = stock.filter(pl.col("min_quantity") > 0)
    terms = [term(floors), term(plant_open_for(b, floors), -pl.col("min_quantity"))]
    words = "{plant} stocks {amount} units of {product} less than its minimum (min_quantity)"
    repair = Repair(Remedy.MINIMUMS, "stock", "min_quantity", words)
    b.add_rule("stock_minimum", floors, _KEYS, terms, ">=", repair=repair, forces="min_quantity")


def opening_stock(b: Builder, family: str = "stock") -> pl.DataFrame:
    """A term for the closing stock of the period before. Each interval of a period gains an equal part of it."""
    following = dict(pairwise(b.network.periods))
    later = pl.col("period").replace_strict(following, default=None, return_dtype=pl.String)
    return term(b[family].with_columns(later), 1 / b.calendar.count)


def closing_stock(b: Builder, family: str) -> pl.DataFrame:
    """A term for what each interval puts into the period's closing stock."""
    return term(b[family], -1 / b.calendar.count)


def with_initial_stock(b: Builder, rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """The rows, with an interval's part of the `initial_stock` in the first period, and 0 in the others.

    Where the keys have no period, that is all of it.
    """
    first = b["stock"].filter(pl.col("period") == b.network.periods[0])
    held = total(first, keys, initial_stock=pl.col("initial_quantity") / (b.calendar.count if "period" in keys else 1))
    return attach(rows, held, keys).with_columns(pl.col("initial_stock").fill_null(0))
