"""Rule 12 [14-19]: closed plants and segments have no flows.

Only what no other rule implies is linked. Segment hours stop production that takes time, and a plant that makes and
receives nothing has nothing to send.
"""

import polars as pl

from model.formulation.builder import Builder, term
from model.formulation.flows import AT_PLANT, places, receipts
from model.formulation.needs import PRODUCT
from model.formulation.operations import VISIT
from model.formulation.sites import plant_open_for, segment_open_for
from model.frames import attach

_MOST = pl.col("need") + pl.col("extra")


def add_closed_sites(b: Builder, needs: pl.DataFrame, every_routing: bool) -> None:
    """`every_routing` is for a model whose limits on segment hours will be relaxed."""
    closed_plants_receive_nothing(b, needs)
    closed_plants_buy_nothing(b, needs)
    closed_segments_make_nothing(b, needs, every_routing)


def closed_plants_receive_nothing(b: Builder, needs: pl.DataFrame) -> None:
    rows = attach(places(receipts(b)), needs, PRODUCT)
    terms = [*receipts(b), term(plant_open_for(b, rows), -_MOST - pl.col("looped"))]
    b.add_rule("closed_plant_receipts", rows, AT_PLANT, terms, "<=", role="link")


def closed_plants_buy_nothing(b: Builder, needs: pl.DataFrame) -> None:
    """Only a contract minimum, or a price of nothing, gives a closed plant a reason to buy material."""
    tempting = b["purchases"].filter((pl.col("min_quantity") > 0) | (pl.col("landed") == 0))
    rows = attach(tempting, needs, PRODUCT)
    terms = [term(tempting), term(plant_open_for(b, rows), -_MOST - pl.col("min_quantity"))]
    b.add_rule("closed_plant_purchases", rows, ["source", *AT_PLANT], terms, "<=", role="link")


def closed_segments_make_nothing(b: Builder, needs: pl.DataFrame, every_routing: bool) -> None:
    """Below a thousandth of an hour a unit, the solver's tolerance on segment hours would let units through."""
    instant = b["operations"].filter((pl.col("hours_per_unit") < 1e-3) | every_routing)
    rows = attach(instant.select(VISIT).unique(maintain_order=True), needs, PRODUCT)
    terms = [term(instant), term(segment_open_for(b, rows), -_MOST)]
    b.add_rule("closed_segment_production", rows, VISIT, terms, "<=", role="link")
