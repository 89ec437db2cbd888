"""Material purchases.

Most need no variable. Where a plant's cheapest offer of a material is unlimited and no contract minimum competes with
it, the plant buys exactly what it uses from that offer, and the price becomes a cost of production. An offer with less
CO2 competes too. Stock and the planner's own rules can make any offer worthwhile, so there each has its variable. So
has an offer with breaks.
"""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.flows import AT_PLANT, offer_limits, places, use_in_parents
from prodnet.model.formulation.stock import closing_stock, opening_stock, with_initial_stock
from prodnet.model.frames import among, attach, without
from prodnet.model.network.own_rules import picked

_COSTS_OF_BUYING = ("material", "transport", "duty", "carbon")


def add_materials(b: Builder) -> None:
    offers, use = _offers(b), use_in_parents(b, materials=True)
    kept = (pl.col("min_quantity") > 0) | pl.col("steered")
    unlimited = offers.filter(pl.col("capacity").is_null(), ~pl.col("steered"))
    unlimited = unlimited.sort("with_carbon", "emitted", "source", maintain_order=True)
    standard = among(unlimited.unique(AT_PLANT, keep="first", maintain_order=True), use, AT_PLANT)
    priced = attach(offers, standard.select(*AT_PLANT, standard="with_carbon", usual="emitted"), AT_PLANT)
    better = (pl.col("with_carbon") < pl.col("standard")) | (pl.col("emitted") < pl.col("usual"))
    rivals = among(priced.filter(~kept, better.fill_null(True)), use, AT_PLANT)
    special = pl.concat([priced.filter(kept), rivals]).drop("standard", "usual")

    competing = among(standard.filter(~kept), special, AT_PLANT)
    purchases = b.add_variables("purchases", pl.concat([special, competing]))
    implied = without(standard, special, AT_PLANT)
    b.variables["implied_purchases"] = use.join(implied, on=AT_PLANT, maintain_order="left")
    material_balance(b, without(use, implied, AT_PLANT))
    offer_limits(b, "supply", purchases)


def _offers(b: Builder) -> pl.DataFrame:
    """With what a unit has `emitted`, its cost `with_carbon`, and whether more than that has `steered` the choice."""
    offers = attach(b.network.offers("supply"), b.network["periods"].select("period", "co2_price"), ["period"])
    steered = [b["material_stock"].select(AT_PLANT)]
    for rule in b.network.constraints:
        if rule.table == "purchases":
            steered += [picked(offers, where).select(AT_PLANT) for where in (rule.where, rule.of) if where is not None]
        elif rule.table == "costs" and set(_COSTS_OF_BUYING) & set(rule.where.get("category", _COSTS_OF_BUYING)):
            steered.append(picked(offers, rule.where).select(AT_PLANT))
    emitted = pl.col("co2") + pl.col("freight_co2")
    offers = attach(
        offers, b.network["discounts"].select("source", "product", breaks=True).unique(), ["source", "product"]
    )
    return attach(offers, pl.concat(steered).unique().with_columns(steered=True), AT_PLANT).with_columns(
        steered=pl.coalesce("steered", "breaks", False),
        emitted=emitted,
        with_carbon=pl.col("landed") + pl.col("co2_price") * emitted,
    )


def material_balance(b: Builder, use: pl.DataFrame) -> None:
    """Rule 3 [42]: at every plant, material bought or in stock covers material used and kept."""
    outflows = [term(use, -pl.col("quantity")), closing_stock(b, "material_stock")]
    rows, terms = with_initial_stock(b, places(outflows), AT_PLANT), [term(b["purchases"]), opening_stock(b), *outflows]
    b.add_rule("material_balance", rows, AT_PLANT, terms, ">=", -pl.col("initial_stock"))
