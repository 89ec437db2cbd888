"""Links over all the periods that are left, for products that are stocked or go into one that is.

Stock loosens the link of each period that it lies in, so a relaxation keeps some for ever, and runs half-open segments.
None is of use after the last period. So from any period on, a segment makes no more than is needed once it is open.
"""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.needs import PRODUCT
from prodnet.model.formulation.operations import VISIT
from prodnet.model.formulation.sites import segment_open_for
from prodnet.model.formulation.tightening import add_excess_rule
from prodnet.model.frames import among, attach, total
from prodnet.model.network.bom import Explosion, largest_bill

_MOST_STARTS = 8
"""A link holds every later period, so a long horizon has them only every so often."""
_PLACE = [key for key in VISIT if key != "period"]


def add_stock_tightening(b: Builder, needs: pl.DataFrame) -> None:
    network = b.network
    if not network["stock"].height:
        return
    stocked = network["stock"].select(*PRODUCT, quantity=pl.lit(1.0))
    within = Explosion(network, largest_bill(network)).by_period(stocked, "gross").filter(pl.col("gross") > 0)
    needs = among(needs, network["products"].filter(pl.col("kind") != "material"), ["product"])
    needs = b.calendar.over_all(needs, "need", "extra")
    final_excess(b, needs)
    production_within_later_need(b, among(needs, within, ["product"]))


def final_excess(b: Builder, needs: pl.DataFrame) -> None:
    """A product's surplus in all periods and its last stock, plus what went into its parents' final excess."""
    products = total(needs, ["product"], extra=pl.col("extra")).filter(pl.col("extra") > 0)
    last = pl.lit(b.network.periods[-1])
    spare = b.add_variables("final_excess", products.with_columns(period=last), upper="extra")
    add_excess_rule(b, "final_excess", spare, ["product"])


def production_within_later_need(b: Builder, needs: pl.DataFrame) -> None:
    t = pl.col("period").replace_strict(b.network.position, return_dtype=pl.Int64)
    later = needs.select(*PRODUCT, later=pl.col("need").cum_sum(reverse=True).over("product"), t=t)
    free = later.filter(~b.held("segments"), pl.col("t") < len(b.network.periods) - 1)
    stride = -(-len(b.network.periods) // _MOST_STARTS)
    starts = free.filter((pl.col("t") - pl.col("t").min()) % stride == 0).rename({"t": "start"})
    places = b["operations"].select(_PLACE).unique(maintain_order=True)
    rows = places.join(starts, on="product", maintain_order="left_right")
    windows, keys = rows.select(*_PLACE, "start"), [*_PLACE, "start"]
    made = b["operations"].select(*_PLACE, "variable", t=t, count=b.calendar.count)
    made = made.join(windows, on=_PLACE, maintain_order="left_right")
    openings = b["segment_opening"].select("plant", "segment", "period", "variable")
    openings = windows.join(openings, on=["plant", "segment"], maintain_order="left_right")
    terms = [
        term(made.filter(pl.col("t") >= pl.col("start")), "count"),
        term(segment_open_for(b, rows), -pl.col("later")),
        term(attach(openings, later, PRODUCT).filter(pl.col("t") > pl.col("start")), -pl.col("later")),
        term(windows.join(b["final_excess"].select("product", "variable"), on="product", maintain_order="left"), -1),
    ]
    b.add_rule("production_within_later_need", rows, keys, terms, "<=", role="cut")
