"""Made products: what is produced, and external supply, transfers and deliveries."""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.origins import add_origins, by_origin
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.formulation.sites import plant_open_for
from prodnet.model.formulation.stock import closing_stock, opening_stock, with_initial_stock
from prodnet.model.frames import among
from prodnet.model.network.bom import parts_used
from prodnet.model.schema.inputs import OFFERS

AT_PLANT = ["plant", "product", "period"]


def add_flows(b: Builder) -> None:
    whole = b.options.whole_units
    demand = b.network.demand()
    lanes = b.network.delivery_lanes().join(demand, on=["product", "region", "period"], maintain_order="left")
    b.add_variables("external", b.network.offers("external"), integer=whole)
    b.add_variables("transfers", by_origin(b, b.network.transfer_lanes()), integer=whole)
    b.add_variables("deliveries", lanes, integer=whole)
    meet_demand(b, demand)
    product_balance(b)
    add_origins(b)
    offer_limits(b, "external", b["external"])
    transfer_limits(b)
    min_production(b)


def meet_demand(b: Builder, demand: pl.DataFrame) -> None:
    """Rules 1 [40] and 23: deliveries equal demand, less what may be lost."""
    share = pl.col("min_share")
    lost = b.add_variables("lost", demand.filter(share < 1), upper=(1 - share) * pl.col("quantity"))
    keys = ["product", "region", "period"]
    repair = Repair(Remedy.DEMAND, "demand", "quantity", "{amount} units of {product} for {region} go undelivered")
    b.add_rule("demand", demand, keys, [term(b["deliveries"]), term(lost)], "=", "quantity", repair=repair)


def product_balance(b: Builder) -> None:
    """Rule 2 [6, 41]: at every plant, what is made, received and in stock covers what is sent, used and kept."""
    outflows = [
        term(b["transfers"], -1, plant="from_plant"),
        term(b["deliveries"], -1),
        term(use_in_parents(b, materials=False), -pl.col("quantity")),
    ]
    outflows.append(closing_stock(b, "product_stock"))
    rows, terms = with_initial_stock(b, places(outflows), AT_PLANT), [term(b["production"]), *receipts(b), *outflows]
    b.add_rule("product_balance", rows, AT_PLANT, [*terms, opening_stock(b)], ">=", -pl.col("initial_stock"))


def offer_limits(b: Builder, name: str, bought: pl.DataFrame) -> None:
    """Rule 4 [5, 22, 23, 47]: an offer's total over plants lies between its minimum and its capacity."""
    offers = b.network.values(name).rename({OFFERS[name]: "source"})
    keys, terms = ["source", "product", "period"], [term(bought)]
    limited, promised = offers.filter(pl.col("capacity").is_not_null()), offers.filter(pl.col("min_quantity") > 0)
    repair = Repair(Remedy.CAPACITY, name, "capacity", "{source}'s capacity for {product} lacks {amount} units")
    b.add_rule(f"{name}_capacity", limited, keys, terms, "<=", "capacity", repair=repair)
    words = "{source}'s minimum (min_quantity) of {product} is missed by {amount} units"
    repair = Repair(Remedy.MINIMUMS, name, "min_quantity", words)
    forces = "min_quantity" if name == "external" else None  # surplus material has no parts, and goes nowhere
    b.add_rule(f"{name}_minimum", promised, keys, terms, ">=", "min_quantity", repair=repair, forces=forces)


def transfer_limits(b: Builder) -> None:
    """Rule 4 [24, 25]: a transfer lies between its minimum and its maximum."""
    lanes, keys = b["transfers"], ["from_plant", "to_plant", "product", "period", "mode"]
    words = "the lane from {from_plant} to {to_plant} lacks room for {amount} units of {product}"
    repair = Repair(Remedy.CAPACITY, "transfers", "max_quantity", words)
    b.add_limit("transfer_capacity", lanes, keys, "<=", "max_quantity", repair=repair)
    words = "the minimum (min_quantity) of {product} from {from_plant} to {to_plant} is missed by {amount} units"
    repair, promised = (
        Repair(Remedy.MINIMUMS, "transfers", "min_quantity", words),
        lanes.filter(pl.col("min_quantity") > 0),
    )
    b.add_limit("transfer_minimum", promised, keys, ">=", "min_quantity", repair=repair, forces="min_quantity")


def min_production(b: Builder) -> None:
    """Rule 13 [21]: an open plant makes at least min_production."""
    rows = b.network.values("plant_products").filter(pl.col("min_production") > 0)
    terms = [term(b["production"]), term(plant_open_for(b, rows), -pl.col("min_production"))]
    words = "{plant} makes {amount} units of {product} less than its minimum (min_production)"
    repair = Repair(Remedy.MINIMUMS, "plant_products", "min_production", words)
    b.add_rule("min_production", rows, AT_PLANT, terms, ">=", repair=repair, forces="min_production")


def receipts(b: Builder) -> list[pl.DataFrame]:
    """Terms for what a plant receives of a made product."""
    return [term(b["transfers"], plant="to_plant"), term(b["external"])]


def places(terms: list[pl.DataFrame]) -> pl.DataFrame:
    """Each plant, product and period that the terms touch."""
    return pl.concat(frame.select(AT_PLANT) for frame in terms).unique(maintain_order=True)


def use_in_parents(b: Builder, materials: bool) -> pl.DataFrame:
    """Production variables by the `product` that they use up, `quantity` a unit."""
    wanted = b.network["products"].filter((pl.col("kind") == "material") == materials).select(child="product")
    parents = b["production"].select("plant", "period", "variable", parent="product")
    used = among(parts_used(parents, b.network), wanted, ["child"])
    return used.select("plant", "period", "variable", "quantity", product="child")
