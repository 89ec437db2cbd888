"""Which products may share a group."""

from typing import Any

import polars as pl

from prodnet.model.frames import among, total, without
from prodnet.model.network.network import Network
from prodnet.model.network.work_plans import renumbered

c = pl.col


def signatures(network: Network, strict: bool) -> dict[str, tuple[object, ...]]:
    """Products can merge only if their signatures are equal: the same kind, work plans, lanes and external offers.

    `strict` also keeps apart what a mean would distort: own duties, own minimums, and the use of scarce supply.
    """
    traits: list[tuple[pl.DataFrame, list[Any]]] = [
        (renumbered(network["routings"]), ["plant", "segment", "worker_group", "route", "step"]),
        (network.delivery_lanes(), ["plant", "region", "mode", *["duty_rate"] * strict]),
        (
            network.transfer_lanes(),
            [
                "from_plant",
                "to_plant",
                "mode",
                c("max_quantity").is_null(),
                *["duty_rate", c("min_quantity") > 0] * strict,
            ],
        ),
        (network.offers("external"), ["source", "plant", c("capacity").is_null(), *[c("min_quantity") > 0] * strict]),
    ]
    traits += _beyond_the_paper(network, strict)
    if strict:
        limited = c("capacity").is_not_null()
        supply = network["supply"]
        scarce = (
            without(supply.filter(limited), supply.filter(~limited), ["product", "period"])
            .select(child="product")
            .unique()
        )
        users = among(network["bom"], scarce, ["child"]).select("child", "plant", product="parent", period=pl.lit(""))
        traits += [(users, ["child", "plant"]), (network["plant_products"].filter(c("min_production") > 0), ["plant"])]
    prints = []
    for frame, columns in traits:
        hashed = frame.select("product", trait=(pl.struct("period", *columns).hash() // 2**24))
        prints.append(dict(total(hashed, ["product"], trait=c("trait")).iter_rows()))
    return {
        product: (kind, *(found.get(product) for found in prints))
        for product, kind in network.kind.items()
        if kind != "material"
    }


def _beyond_the_paper(network: Network, strict: bool) -> list[tuple[pl.DataFrame, list[Any]]]:
    """A group has one family, one way of being stocked and sold, and is wholly in or out of a planner's rule.

    A product that a region takes from one plant stays alone: one plant for a whole group would be a stricter rule. So
    does one with price breaks, which its group would reach sooner.
    """
    products = network.family.with_columns(period=pl.lit(""))
    alone = among(network.demand(), network["regions"].filter(single_source="product"), ["region"])
    traits: list[tuple[pl.DataFrame, list[Any]]] = [
        (among(products, network["allocations"], ["family"]), ["family"]),
        (network["stock"], ["plant", c("max_quantity").is_null(), *[c("min_quantity") > 0] * strict]),
        (network["sales"], ["region", "min_share"]),
        (among(products, alone, ["product"]), [c("product").alias("itself")]),
        (among(products, network["discounts"], ["product"]), [c("product").alias("itself")]),
        (network["plant_products"].filter(c("yield") < 1, strict), ["plant", "yield"]),
    ]
    named = [where for rule in network.constraints for where in (rule.where, rule.of or {}) if "product" in where]
    return traits + [(products.filter(c("product").is_in(list(where["product"]))), []) for where in named]
