"""Rule 24: regions that take their goods from one plant."""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.formulation.sites import plant_open_for
from prodnet.model.frames import attach
from prodnet.model.network.network import Network

SOURCE = ["plant", "region", "scope", "period"]
_LANE = ["plant", "region", "product", "period"]


def add_single_sourcing(b: Builder, tight: bool) -> None:
    lanes = with_scope(b.network, b["deliveries"])
    chosen = b.add_variables("sources", lanes.select(SOURCE).unique(maintain_order=True), upper=1, integer=True)
    words = "{region} takes {goods} from {amount} more plants than single_source allows"
    named = chosen.with_columns(goods=pl.col("scope").fill_null("its goods"))
    repair = Repair(Remedy.SOURCING, "regions", "single_source", words)
    b.add_limit("single_source", named, ["region", "scope", "goods", "period"], "<=", 1, repair=repair)
    rows = attach(lanes.unique(_LANE, maintain_order=True).drop("variable"), chosen, SOURCE)
    b.add_rule("from_the_source", rows, _LANE, [term(lanes), term(rows, -pl.col("quantity"))], "<=", role="tie")
    if tight:
        least = term(rows, -pl.col("quantity") * pl.col("min_share"))
        b.add_rule("all_from_the_source", rows, _LANE, [term(lanes), least], ">=", role="helper")
        b.add_rule(
            "source_is_open", chosen, SOURCE, [term(chosen), term(plant_open_for(b, chosen), -1)], "<=", role="helper"
        )


def with_scope(network: Network, deliveries: pl.DataFrame) -> pl.DataFrame:
    """Those to a region with a single source. `scope` is the product, or blank where one plant delivers everything."""
    regions = network["regions"].select("region", "single_source").drop_nulls()
    scope = pl.when(pl.col("single_source") == "product").then("product")
    return deliveries.join(regions, on="region", maintain_order="left").with_columns(scope=scope)
