"""Rule 32: duty follows origin.

A unit that is passed on pays a `top_up` wherever it would else have paid less than by its origin's own lane.
"""

from dataclasses import dataclass

import polars as pl

from prodnet.model.frames import among, attach, without
from prodnet.model.network.network import Network
from prodnet.model.schema.history import STOCK_ORIGIN

c = pl.col
LANE = ["from_plant", "kind", "destination", "mode"]
"""`kind` is transfer or delivery, as a plant and a region may have one name."""
_GOODS = ["product", "period"]
_SPAN = ["product", "span"]
_END = ["pattern", "origin", "kind", "destination"]


@dataclass(frozen=True)
class Origins:
    """For each product and period in which a detour could save duty. Origins that owe alike form an `origin_class`."""

    members: pl.DataFrame
    """product, period, origin, origin_class"""
    present: pl.DataFrame
    """The classes that can be at each plant: product, period, plant, origin_class."""
    top_ups: pl.DataFrame
    """product, period, origin_class, the lane, and the `top_up` on one unit."""


def as_lanes(transfers: pl.DataFrame, deliveries: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Rows of both, under the same names."""
    ends = (
        transfers.with_columns(kind=pl.lit("transfer"), destination="to_plant"),
        deliveries.with_columns(from_plant="plant", kind=pl.lit("delivery"), destination="region"),
    )
    return pl.concat(rows.select(*_GOODS, *LANE, *columns) for rows in ends)


def dutiable(network: Network) -> pl.DataFrame:
    """Each `product` that pays duty on some lane."""
    rated = (network[name].filter(c("duty_rate") > 0) for name in ("transfers", "deliveries"))
    charged = pl.concat(network.with_duty(lanes).filter(c("duty") > 0).select("product") for lanes in rated)
    return among(network["products"].select("product"), charged, ["product"])


def starting_stock(network: Network) -> pl.DataFrame:
    """period, plant, product, origin, quantity. Only a rolling start knows of another origin than the plant."""
    held = network["stock"].filter(c("initial_quantity") > 0, period=network.periods[0])
    shares = network.history.filter(measure=STOCK_ORIGIN).select("plant", "product", "origin", "value")
    return attach(held, shares, ["plant", "product"]).select(
        "period",
        "plant",
        "product",
        origin=pl.coalesce("origin", "plant"),
        quantity=c("initial_quantity") * c("value").fill_null(1),
    )


def origins_of(network: Network) -> Origins:
    top_ups = _top_ups(network)
    if not top_ups.height:
        none = top_ups.with_columns(origin_class="origin", plant="from_plant")
        members, present = (none.select(*_GOODS, key, "origin_class") for key in ("origin", "plant"))
        return Origins(members, present, none.drop("origin", "plant"))
    # Stock takes an origin into later periods, so a stocked product has one set of classes for all of them.
    span = pl.when(c("product").is_in(network["stock"]["product"].implode())).then(pl.lit("")).otherwise("period")
    wanted = among(network.delivery_lanes(), network.demand(), [*_GOODS, "region"])
    usable = among(as_lanes(network.transfer_lanes(), wanted), top_ups, ["product"]).with_columns(span=span)
    top_ups = among(top_ups, usable, [*_GOODS, *LANE]).with_columns(span=span)
    reached = _reached(among(_sources(network).with_columns(span=span), top_ups, _SPAN), usable)
    top_ups = among(top_ups, reached.rename({"plant": "from_plant"}), [*_SPAN, "origin", "from_plant"])
    owing = top_ups.group_by(*_SPAN, "origin").agg(owes=pl.struct("period", *LANE, "top_up").hash().bitwise_xor())
    reached = attach(among(reached, top_ups, _SPAN), owing, [*_SPAN, "origin"])
    periods = network["periods"].select("period").join(reached.select("product").unique(), how="cross")
    classed = (
        reached.with_columns(origin_class=c("origin").min().over(*_SPAN, "owes"))
        .join(periods.with_columns(span=span), on=_SPAN)
        .sort(*_GOODS, "plant", "origin")
    )
    return Origins(
        classed.select(*_GOODS, "origin", "origin_class").unique(maintain_order=True),
        classed.select(*_GOODS, "plant", "origin_class").unique(maintain_order=True),
        top_ups.select(*_GOODS, *LANE, "top_up", origin_class="origin"),
    )


def _top_ups(network: Network) -> pl.DataFrame:
    """By `origin`, on the lanes as the tables state them. Products with the same rates are worked out once."""
    goods = among(dutiable(network), network["transfers"], ["product"])
    goods = among(network["products"], goods, ["product"]).select("product", base="customs_value")
    lanes = as_lanes(network["transfers"], network["deliveries"], "duty_rate", "customs_value")
    lanes = lanes.join(goods, on="product", maintain_order="left")
    # Where a lane has a value of its own, all the product's rates become amounts on a base of 1.
    valued = c("product").is_in(lanes.drop_nulls("customs_value")["product"].implode())
    lanes = lanes.with_columns(c("duty_rate") * pl.when(valued).then(pl.coalesce("customs_value", "base")).otherwise(1))
    goods = goods.with_columns(base=pl.when(valued).then(1.0).otherwise("base"))
    patterns = lanes.group_by(_GOODS).agg(pattern=pl.struct(*LANE, "duty_rate").hash().bitwise_xor())
    rates = lanes.join(patterns.unique("pattern"), on=_GOODS).select("pattern", *LANE, "duty_rate")
    owed = _owed(rates)
    onward = attach(_onward(owed, rates), owed.rename({"owed": "owed_there"}), _END)
    more = onward.with_columns(more=c("owed_there") - c("owed") - c("duty_rate")).filter(c("more") > 1e-12)
    top_up = (c("more") * c("base")).round_sig_figs(12)
    return more.join(patterns, on="pattern").join(goods, on="product").select(*_GOODS, *LANE, "origin", top_up=top_up)


def _owed(rates: pl.DataFrame) -> pl.DataFrame:
    """From each origin to each place: nothing to itself, else the least by its own lanes, else by a chain of lanes."""
    own = rates.select("pattern", origin="from_plant", kind="kind", destination="destination", owed="duty_rate")
    home = own.with_columns(kind=pl.lit("transfer"), destination="origin", owed=0.0)
    direct = pl.concat([own, home]).group_by(_END).agg(c("owed").min())
    owed = direct
    while True:
        chained = without(_onward(owed, rates), direct, _END).group_by(_END).agg((c("owed") + c("duty_rate")).min())
        if not without(chained, owed, owed.columns).height:
            return owed
        owed = pl.concat([direct, chained])


def _onward(owed: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Pairs each lane with each `origin` whose goods can reach its start. `owed` is their duty rate that far."""
    at_plants = owed.filter(kind="transfer").select("pattern", "origin", "owed", from_plant="destination")
    return at_plants.join(rates, on=["pattern", "from_plant"])


def _sources(network: Network) -> pl.DataFrame:
    """Where units of each origin can enter. Goods that only circle to meet a minimum may count as any plant's."""
    circling = network.transfer_lanes()
    if not any(rule.table == "transfers" and rule.min for rule in network.constraints):
        circling = circling.filter(c("min_quantity") > 0)
    anywhere = circling.select(_GOODS).unique().join(network["plants"].select("period", "plant"), on="period")
    own = (network["routings"], network.offers("external"), anywhere)
    held = starting_stock(network).select(*_GOODS, "plant", "origin")
    return pl.concat([*(rows.select(*_GOODS, "plant", origin="plant") for rows in own), held])


def _reached(sources: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """Each `plant` that each origin can get to."""
    links = lanes.filter(kind="transfer").select(*_SPAN, "destination", plant="from_plant").unique()
    reached = new = sources.select(*_SPAN, "origin", "plant").unique()
    while new.height:
        further = new.join(links, on=[*_SPAN, "plant"]).select(*_SPAN, "origin", plant="destination").unique()
        reached = pl.concat([reached, new := without(further, reached, reached.columns)])
    return reached
