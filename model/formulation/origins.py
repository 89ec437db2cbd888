"""Rule 32: where a detour could save duty, goods are told apart by their class of origin.

A transfer has a variable for each class. Deliveries do not: those of a plant that pay the same top-ups form a `zone`,
which draws on the classes as a whole. Deliveries with no top-up, like parents, take whatever is left.
"""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.stock import closing_stock, opening_stock
from prodnet.model.frames import among, attach, total, without
from prodnet.model.network.origins import starting_stock

c = pl.col
_PLACE = ["plant", "product", "period"]
_CLASS = [*_PLACE, "origin_class"]
_ZONE = [*_PLACE, "zone"]


def by_origin(b: Builder, lanes: pl.DataFrame) -> pl.DataFrame:
    """Each transfer lane once for every `origin_class` that its sender can hold, with the `top_up` on a unit."""
    present = b.origins.present.rename({"plant": "from_plant"})
    if not present.height:
        return lanes.with_columns(origin_class=pl.lit(None, pl.String), top_up=0.0)
    top_ups = b.origins.top_ups.filter(kind="transfer").drop("kind").rename({"destination": "to_plant"})
    keys = ["from_plant", "product", "period"]
    split = attach(attach(lanes, present, keys), top_ups, [*keys, "to_plant", "mode", "origin_class"])
    return split.with_columns(c("top_up").fill_null(0))


def add_origins(b: Builder) -> None:
    _zones(b)
    _stock_by_origin(b)
    if b.origins.present.height:
        origin_balance(b)


def _zones(b: Builder) -> None:
    lane = [*_PLACE, "region", "mode"]
    top_ups = b.origins.top_ups.filter(kind="delivery").rename({"from_plant": "plant", "destination": "region"})
    top_ups = among(top_ups, b.origins.present, _CLASS).with_columns(
        zone=pl.struct("origin_class", "top_up").hash().bitwise_xor().over(lane)
    )
    zoned = b["deliveries"].join(top_ups.select(*lane, "zone").unique(), lane, nulls_equal=True, maintain_order="left")
    b.variables["zoned_deliveries"], zones = zoned, zoned.select(_ZONE).unique(maintain_order=True)
    rates = top_ups.select(*_CLASS, "zone", "top_up").unique()
    rows = attach(attach(zones, b.origins.present, _PLACE), rates, [*_CLASS, "zone"])
    drawn = b.add_variables("drawn", rows.with_columns(c("top_up").fill_null(0)))
    b.add_rule("zone_by_origin", zones, _ZONE, [term(drawn), term(zoned, -1)], "=")


def _stock_by_origin(b: Builder) -> None:
    stock = b["product_stock"].select(*_PLACE, "variable")
    parts = b.add_variables("stock_parts", among(_mixed(b), stock, _PLACE))
    b.add_rule("stock_by_origin", among(stock, parts, _PLACE), _PLACE, [term(parts), term(stock, -1)], "=")
    whole = attach(without(stock, parts, _PLACE), b.origins.present, _PLACE).select(parts.columns)
    b.variables["stock_by_origin"] = pl.concat([parts, whole])


def origin_balance(b: Builder) -> None:
    """A plant sends and keeps no more of a class than it has."""

    def classed(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.join(b.origins.members, on=["product", "period", "origin"], maintain_order="left")

    outflows = [term(b["transfers"], -1, plant="from_plant"), term(b["drawn"], -1), closing_stock(b, "stock_parts")]
    inflows = [term(b["transfers"], plant="to_plant"), opening_stock(b, "stock_parts")]
    inflows += [classed(term(b[name], origin="plant")) for name in ("production", "external")]
    rows = among(_mixed(b), pl.concat(frame.select(_CLASS) for frame in outflows), _CLASS)
    rows = attach(
        rows, total(classed(starting_stock(b.network)), _CLASS, held=c("quantity") / b.calendar.count), _CLASS
    )
    b.add_rule("origin_balance", rows, _CLASS, [*inflows, *outflows], ">=", -c("held").fill_null(0))


def _mixed(b: Builder) -> pl.DataFrame:
    return b.origins.present.filter(pl.len().over(_PLACE) > 1)
