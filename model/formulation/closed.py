"""Rule 12 [14-19]: closed plants and segments have no flows.

Only what no other rule implies is linked. Segment hours stop production that takes time, and a plant that makes and
receives nothing has nothing to send but its stock.
"""

from math import prod

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.flows import AT_PLANT, places, receipts
from prodnet.model.formulation.needs import PRODUCT
from prodnet.model.formulation.operations import VISIT
from prodnet.model.formulation.sites import plant_open_for, segment_open_for
from prodnet.model.frames import among, attach

_MOST = pl.col("need") + pl.col("extra")
_MOST_STRETCH = 1e4
"""Shares that compound to more than this are not followed, as a larger bound would drown the solver's tolerances."""


def add_closed_sites(b: Builder, needs: pl.DataFrame, every_routing: bool) -> None:
    """`every_routing` is for a model whose limits on segment hours will be relaxed."""
    closed_plants_receive_nothing(b, needs)
    closed_plants_buy_nothing(b, needs)
    closed_segments_make_nothing(b, needs, every_routing)
    closed_plants_keep_no_stock(b, needs)


def closed_plants_receive_nothing(b: Builder, needs: pl.DataFrame) -> None:
    rows = attach(places(receipts(b)), needs, PRODUCT)
    terms = [*receipts(b), term(plant_open_for(b, rows), -_MOST - pl.col("looped"))]
    b.add_rule("closed_plant_receipts", rows, AT_PLANT, terms, "<=", role="link")


def closed_plants_buy_nothing(b: Builder, needs: pl.DataFrame) -> None:
    """Only a minimum, a share, a break or a price of nothing gives a closed plant a reason to buy material."""
    tempting = b["purchases"].filter((pl.col("min_quantity") > 0) | (pl.col("landed") == 0) | pl.col("steered"))
    rows = attach(tempting, needs, PRODUCT)
    terms = [term(tempting), term(plant_open_for(b, rows), -_MOST - pl.col("min_quantity") - for_shares(b, needs))]
    b.add_rule("closed_plant_purchases", rows, ["source", *AT_PLANT], terms, "<=", role="link")


def for_shares(b: Builder, needs: pl.DataFrame) -> float:
    """The most material that may be bought only to reach a share: a multiple of all that is bought for a reason."""
    rules = [rule for rule in b.network.constraints if rule.table == "purchases" and rule.of is not None]
    if not rules:
        return 0
    stretch = prod(1 / min(x, 1 - x) if 0 < x < 1 else 2 for rule in rules for x in rule.sides.values())
    bought = among(needs, b["purchases"].filter("steered"), ["product"]).select(_MOST).to_numpy().sum()
    bought += b.network.history.filter(measure="purchases.quantity")["value"].to_numpy().sum()
    return float(min(stretch, _MOST_STRETCH) * (bought + b.network["supply"]["min_quantity"].to_numpy().sum()))


def closed_plants_keep_no_stock(b: Builder, needs: pl.DataFrame) -> None:
    """Rule 22: nor do they ship the stock that they open the period with."""
    rows = attach(b["stock"], needs, PRODUCT)
    terms = [term(b["stock"]), term(plant_open_for(b, rows), -_MOST * b.calendar.count)]
    b.add_rule("closed_plant_stock", rows, AT_PLANT, terms, "<=", role="tie")
    rows = attach(b["product_stock"], needs, PRODUCT)
    sent = [term(b["transfers"], plant="from_plant"), term(b["deliveries"])]
    terms = [*sent, term(plant_open_for(b, rows), -_MOST - pl.col("looped"))]
    b.add_rule("closed_plant_shipments", rows, AT_PLANT, terms, "<=", role="tie")


def closed_segments_make_nothing(b: Builder, needs: pl.DataFrame, every_routing: bool) -> None:
    """Below a thousandth of an hour a unit, the solver's tolerance on segment hours would let units through."""
    instant = b["operations"].filter((pl.col("hours_per_unit") < 1e-3) | every_routing)
    rows = attach(instant.select(VISIT).unique(maintain_order=True), needs, PRODUCT)
    terms = [term(instant), term(segment_open_for(b, rows), -_MOST)]
    b.add_rule("closed_segment_production", rows, VISIT, terms, "<=", role="link")
