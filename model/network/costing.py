"""Roll each product's cost up from the input tables, to hold it against the standard_cost in the books."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from prodnet.model.frames import attach, lookup, result, total
from prodnet.model.network.bom import depths, parts_used
from prodnet.model.network.network import Network
from prodnet.model.schema.inputs import OFFERS

c = pl.col


@dataclass(frozen=True)
class UnitCost:
    price: float = 0
    processing: float = 0
    wages: float = 0
    parts: tuple[tuple[str, float], ...] = ()
    """Each direct part, and its cost in one unit."""

    @property
    def total(self) -> float:
        return self.price + self.processing + self.wages + sum(cost for _, cost in self.parts)


def cost_check(network: Network) -> pl.DataFrame:
    """`results.cost_check`: a row for each product with a standard_cost."""
    stated = network["products"].drop_nulls("standard_cost").select("product", "standard_cost")
    costs = unit_costs(network) if stated.height else {}
    rolled = pl.Series([costs[p].total if p in costs else None for p in stated["product"]], dtype=pl.Float64)
    ratio = pl.when(c("standard_cost") > 0).then(c("rolled_up_cost") / c("standard_cost"))
    return result("cost_check", stated.with_columns(rolled_up_cost=rolled).with_columns(ratio=ratio))


def unit_costs(network: Network) -> dict[str, UnitCost]:
    """At the first period's rates, for a good unit of each product that can be had, before any discount.

    The books describe today, so a product is made at the cheapest plant that starts open. Failing that it is bought
    from the cheapest offer, and failing that made at the cheapest other plant.
    """
    first = c("period").is_in(network.periods[:1])
    offers = pl.concat(network[name].filter(first).select("product", "unit_cost") for name in OFFERS)
    prices = lookup(offers.group_by("product").agg(c("unit_cost").min()), "product", "unit_cost")
    work = cheapest_work(network, first)
    ways, bills = defaultdict(list), defaultdict(list)
    for way in work.iter_rows(named=True):
        ways[way["product"]].append(way)
    parts = parts_used(work.select("plant", parent="product", period=pl.lit(network.periods[0])), network)
    for plant, parent, child, quantity in parts.select("plant", "parent", "child", "quantity").iter_rows():
        bills[plant, parent].append((child, quantity))
    depth = depths(network["bom"])
    costs: dict[str, UnitCost] = {}
    for product in sorted(network.kind, key=lambda product: -depth.get(product, 0)):
        ranked = [(1, UnitCost(price=prices[product]))] if prices.get(product) is not None else []
        for way in ways[product]:
            bill = bills[way["plant"], product]
            if all(child in costs for child, _ in bill):
                built_in = tuple((child, quantity * costs[child].total) for child, quantity in bill)
                ranked.append(
                    (0 if way["initially_open"] else 2, UnitCost(0, way["unit_cost"], way["wages"], built_in))
                )
        if ranked:
            costs[product] = min(ranked, key=lambda entry: (entry[0], entry[1].total))[1]
    return costs


def cheapest_work(network: Network, first: pl.Expr) -> pl.DataFrame:
    """For each plant and product, the `unit_cost` and `wages` of its cheapest route, by each step's cheapest row."""
    group = ["plant", "worker_group", "period"]
    rows = attach(network.routings().filter(first), network["workers"].select(*group, "hourly_cost"), group)
    rows = rows.with_columns(wages=(c("worker_hours") * c("hourly_cost")).fill_null(0), whole=c("step").is_null())

    def cheapest(frame: pl.DataFrame, *keys: str) -> pl.DataFrame:
        ranked = frame.sort(c("unit_cost") + c("wages"), maintain_order=True)
        return ranked.unique(["plant", "product", *keys], keep="first", maintain_order=True)

    steps = cheapest(rows, "route", "step")
    routes = total(steps, ["plant", "product", "route", "whole"], unit_cost=c("unit_cost"), wages=c("wages"))
    return attach(cheapest(routes), network["plants"].filter(first).select("plant", "initially_open"), ["plant"])
