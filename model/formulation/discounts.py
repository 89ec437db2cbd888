"""Rule 34: price breaks.

An offer picks at most one break in a period, and claims that break's rate on units that it buys. Picking none is always
possible, and higher breaks pay more, so an optimum picks the highest that it reaches.
"""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.closed import for_shares
from prodnet.model.formulation.flows import AT_PLANT, use_in_parents
from prodnet.model.formulation.needs import PRODUCT
from prodnet.model.formulation.stock import opening_stock
from prodnet.model.formulation.tightening import add_excess_rule
from prodnet.model.frames import among, attach, without

c = pl.col
OFFER = ["source", "product", "period"]
BREAK = [*OFFER, "from_quantity"]


def add_discounts(b: Builder, needs: pl.DataFrame, tight: bool) -> None:
    rows = attach(b.network.breaks(), needs, PRODUCT).with_columns(plant=pl.lit(None, pl.String))
    picked, claimed = b.add_variables("breaks", rows, upper=1, integer=True), b.add_variables("discounted", rows)
    if not rows.height:
        return
    bought = among(
        pl.concat(b[name].select(*OFFER, "plant", "variable") for name in ("purchases", "external")), rows, OFFER
    )
    b.add_limit("one_break", picked, OFFER, "<=", 1)
    b.add_rule(
        "discount_on_purchases", rows.unique(OFFER, maintain_order=True), OFFER, [term(claimed), term(bought, -1)], "<="
    )
    b.add_rule("break_reached", rows, BREAK, [term(claimed), term(picked, -c("from_quantity"))], ">=")
    useful = c("need") + c("extra") + (c("min_quantity") + for_shares(b, needs)) * (c("offer") == "supply")
    most = pl.min_horizontal("capacity", useful)
    b.add_rule("discount_of_its_break", rows, BREAK, [term(claimed), term(picked, -most)], "<=", role="tie")
    if tight:
        discount_within_need(b, picked.with_columns(most=most).filter(c("most") > c("need")))
    # Under `above`, each step of the rate leaves out the units below its break.
    left_out = ((c("rate") - c("rate").shift(fill_value=0)) * c("from_quantity")).cum_sum().over(OFFER)
    for offer, category in (("supply", "material"), ("external", "external")):
        b.charge(category, claimed.filter(offer=offer), -c("price") * c("rate"))
        b.charge(category, picked.filter(offer=offer, applies="above"), c("price") * left_out)
    own = pl.concat([picked, claimed]).select(*OFFER, "variable")
    b.ledger.share_out(own.join(bought.rename({"variable": "member"}), on=OFFER, maintain_order="left_right"))


def discount_within_need(b: Builder, picked: pl.DataFrame) -> None:
    """The most that an offer can sell is far above the need, so a sliver of a break would earn its rate on all units.

    Those beyond the need are excess. A material has that only here.
    """
    materials = picked.filter(offer="supply").group_by(PRODUCT, maintain_order=True)
    spare = b.add_variables("material_excess", materials.agg(room=(c("most") - c("need")).max()), upper="room")
    use = without(use_in_parents(b, materials=True), b["implied_purchases"], AT_PLANT)
    supply = [term(b["purchases"]), term(use, -c("quantity")), opening_stock(b)]
    add_excess_rule(b, "material_excess", spare, PRODUCT, *supply, parents=b["excess"])
    excess = pl.concat(frame.select(*PRODUCT, "variable") for frame in (spare, b["excess"]))
    beyond = picked.select(BREAK).join(excess, on=PRODUCT, maintain_order="left")
    terms = [term(b["discounted"]), term(picked, -c("need")), term(beyond, -1)]
    b.add_rule("discount_within_need", picked, BREAK, terms, "<=", role="helper")
