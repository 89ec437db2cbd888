"""Rule 32: where a detour could save duty, shipments and stock are told apart by their class of origin."""

import polars as pl

from model.formulation.builder import Builder, term
from model.formulation.stock import in_the_next_period
from model.frames import among, attach, total, without
from model.network.origins import starting_stock

c = pl.col
_PLACE = ["plant", "product", "period"]
_CLASS = [*_PLACE, "origin_class"]


def by_origin(b: Builder, lanes: pl.DataFrame, kind: str) -> pl.DataFrame:
    """Each lane once for every `origin_class` that its sender can hold, with the `top_up` that it pays on a unit."""
    if not b.origins.present.height:
        return lanes.with_columns(origin_class=pl.lit(None, pl.String), top_up=0.0)
    sender, receiver = ("from_plant", "to_plant") if kind == "transfer" else ("plant", "region")
    split = attach(lanes, b.origins.present.rename({"plant": sender}), [sender, "product", "period"])
    top_ups = b.origins.top_ups.filter(kind=kind).drop("kind").rename({"from_plant": sender, "destination": receiver})
    keys = [sender, receiver, "mode", "product", "period", "origin_class"]
    return attach(split, top_ups, keys).with_columns(c("top_up").fill_null(0))


def origin_balance(b: Builder) -> None:
    """A plant sends and keeps no more of a class than it has. Parents may use any, so rule 2 covers those."""
    present = b.origins.present.select(_CLASS)
    mixed = present.filter(pl.len().over(_PLACE) > 1)
    stock = b["product_stock"].select(*_PLACE, "variable")
    parts = b.add_variables("stock_parts", among(mixed, stock, _PLACE))
    b.add_rule("stock_by_origin", among(stock, parts, _PLACE), _PLACE, [term(parts), term(stock, -1)], "=")
    whole = attach(without(stock, parts, _PLACE), present, _PLACE).select(parts.columns)
    b.variables["stock_by_origin"] = pl.concat([parts, whole])

    def classed(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(b.origins.members, on=["product", "period", "origin"], maintain_order="left")

    outflows = [term(b["transfers"], -1, plant="from_plant"), term(b["deliveries"], -1), term(parts, -1)]
    rows = among(mixed, pl.concat(frame.select(_CLASS) for frame in outflows), _CLASS) if mixed.height else mixed
    inflows = [term(b["transfers"], plant="to_plant"), term(in_the_next_period(b, parts))]
    if rows.height:
        inflows += [classed(term(b[name], origin="plant")) for name in ("production", "external")]
        rows = attach(rows, total(classed(starting_stock(b.network)), _CLASS, held=c("quantity")), _CLASS)
        b.add_rule("origin_balance", rows, _CLASS, [*inflows, *outflows], ">=", -c("held").fill_null(0))
