"""Material purchases.

Most need no variable. Where a plant's cheapest offer of a material is unlimited and no contract minimum competes with
it, the plant buys exactly what it uses from that offer, and the price becomes a cost of production.
"""

import polars as pl

from model.formulation.builder import Builder, term
from model.formulation.flows import AT_PLANT, offer_limits, use_in_parents
from model.frames import among, attach, without


def add_materials(b: Builder) -> None:
    offers, use = b.network.offers("supply"), use_in_parents(b, materials=True)
    contract = pl.col("min_quantity") > 0
    unlimited = offers.filter(pl.col("capacity").is_null()).sort("landed", "source", maintain_order=True)
    standard = among(unlimited.unique(AT_PLANT, keep="first", maintain_order=True), use, AT_PLANT)
    priced = attach(offers, standard.select(*AT_PLANT, standard="landed"), AT_PLANT)
    cheaper = priced.filter(~contract, (pl.col("landed") < pl.col("standard")).fill_null(True))
    special = pl.concat([priced.filter(contract), among(cheaper, use, AT_PLANT)]).drop("standard")

    competing = among(standard.filter(~contract), special, AT_PLANT)
    purchases = b.add_variables("purchases", pl.concat([special, competing]))
    implied = without(standard, special, AT_PLANT)
    b.variables["implied_purchases"] = use.join(implied, on=AT_PLANT, maintain_order="left")
    material_balance(b, without(use, implied, AT_PLANT))
    offer_limits(b, "supply", purchases)


def material_balance(b: Builder, use: pl.DataFrame) -> None:
    """Rule 3 [42]: at every plant, material bought covers material used."""
    rows = use.select(AT_PLANT).unique(maintain_order=True)
    b.add_rule("material_balance", rows, AT_PLANT, [term(b["purchases"]), term(use, -pl.col("quantity"))], ">=")
