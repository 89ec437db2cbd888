"""Links over several periods, for products that are stocked or go into one that is.

Stock loosens the link of each period that it lies in, so a relaxation keeps some for ever, and runs half-open segments.
But over a run of periods, a segment makes no more than is needed once it is open, and what is left at the run's end.
The runs are every two periods in a row, and all that are left from some period on, after which no stock is of use.
"""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.needs import PRODUCT
from prodnet.model.formulation.operations import VISIT
from prodnet.model.formulation.sites import segment_open_for
from prodnet.model.formulation.tightening import add_excess_rule, in_stock
from prodnet.model.frames import among, attach, total

_MOST_STARTS = 8
"""A link to the end holds every later period, so a long horizon has those only every so often."""
_PLACE = [key for key in VISIT if key != "period"]


def add_stock_tightening(b: Builder, needs: pl.DataFrame) -> None:
    network = b.network
    if not network["stock"].height:
        return
    needs = among(needs, network["products"].filter(pl.col("kind") != "material"), ["product"])
    needs = b.calendar.over_all(needs, "need", "extra")
    final_excess(b, needs)
    production_within_later_need(b, among(needs, in_stock(network), ["product"]))


def final_excess(b: Builder, needs: pl.DataFrame) -> None:
    """A product's surplus in all periods and its last stock, plus what went into its parents' final excess."""
    products = total(needs, ["product"], extra=pl.col("extra")).filter(pl.col("extra") > 0)
    last = pl.lit(b.network.periods[-1])
    spare = b.add_variables("final_excess", products.with_columns(period=last), upper="extra")
    add_excess_rule(b, "final_excess", spare, ["product"])


def production_within_later_need(b: Builder, needs: pl.DataFrame) -> None:
    t, last = pl.col("period").replace_strict(b.network.position, return_dtype=pl.Int64), len(b.network.periods) - 1
    needs = needs.select(*PRODUCT, "need", t=t)
    parts = [needs.with_columns(end=pl.lit(last, pl.Int64))]
    parts += [needs.with_columns(end=pl.col("t") + more).filter(pl.col("end") < last) for more in (1, 0)]
    later = pl.concat(parts).with_columns(later=pl.col("need").cum_sum(reverse=True).over("product", "end"))
    free = later.filter(~b.held("segments"), pl.col("t") < pl.col("end"))
    spaced = (pl.col("t") - pl.col("t").min()) % -(-(last + 1) // _MOST_STARTS) == 0
    starts = free.filter(spaced | (pl.col("end") < last)).rename({"t": "start"})
    places = b["operations"].select(_PLACE).unique(maintain_order=True)
    rows, keys = places.join(starts, on="product", maintain_order="left_right"), [*_PLACE, "start", "end"]

    def in_runs(family: str, on: list[str]) -> pl.DataFrame:
        own = b[family].select(*on, "period", "variable", t=t, count=b.calendar.count)
        runs = rows.select(keys).join(own, on=on, maintain_order="left_right")
        return runs.filter(pl.col("t").is_between("start", "end"))

    openings = in_runs("segment_opening", ["plant", "segment"]).filter(pl.col("t") > pl.col("start"))
    left = in_runs("plant_excess", ["plant", "product"]).filter(pl.col("t") == pl.col("end"), pl.col("end") < last)
    final = rows.select(keys).join(b["final_excess"].select("product", "variable"), on="product", maintain_order="left")
    terms = [
        term(in_runs("operations", _PLACE), "count"),
        term(segment_open_for(b, rows), -pl.col("later")),
        term(attach(openings, later.select(*PRODUCT, "end", "later"), [*PRODUCT, "end"]), -pl.col("later")),
        term(left, -pl.col("count")),
        term(final, -1),
    ]
    b.add_rule("production_within_later_need", rows, keys, terms, "<=", role="cut")
