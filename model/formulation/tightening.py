"""Rows that change no answer but lift the relaxation, so that a half-open plant cannot do a whole plant's work."""

import polars as pl

from prodnet.model.formulation.allocations import qualified_production
from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.flows import AT_PLANT, places, receipts, use_in_parents
from prodnet.model.formulation.needs import PRODUCT
from prodnet.model.formulation.operations import VISIT
from prodnet.model.formulation.sites import plant_open_for, segment_open_for
from prodnet.model.formulation.stock import opening_stock, with_initial_stock
from prodnet.model.frames import among, attach, total, without
from prodnet.model.network.bom import Explosion, largest_bill
from prodnet.model.network.network import Network

LANE = ["plant", "region", "product", "period"]


def add_tightening(b: Builder, needs: pl.DataFrame) -> None:
    excess(b, needs)
    plant_excess(b)
    deliveries_within_demand(b)
    production_within_need(b, needs)
    qualified_within_need(b, needs)
    throughput_within_need(b, needs)


def excess(b: Builder, needs: pl.DataFrame) -> None:
    """A product's surplus and closing stock, plus what went into its parents' excess.

    Demand alone is no bound on production (rule 9, minimums), but need plus excess is. As excess has to be made and
    paid for, the relaxation gains little from it.
    """
    made = among(needs, b.network["products"].filter(pl.col("kind") != "material"), ["product"])
    spare = b.add_variables("excess", made.filter(pl.col("extra") > 0), upper="extra")
    add_excess_rule(b, "excess", spare, PRODUCT, opening_stock(b))


def plant_excess(b: Builder) -> None:
    """Stock is excess that a plan really has. Each unit of it was made at one plant, and loosens only its links."""
    stocked = among(b["excess"], in_stock(b.network), ["product"])
    rows = places([b["production"]]).join(stocked.select(*PRODUCT, "extra"), on=PRODUCT, maintain_order="left")
    parts = b.add_variables("plant_excess", rows, upper="extra")
    b.add_rule("plant_excess", stocked, PRODUCT, [term(parts), term(stocked, -1)], "<=", role="helper")


def in_stock(network: Network) -> pl.DataFrame:
    """Each `product` that is stocked, or goes into one that is."""
    stocked = network["stock"].select(*PRODUCT, quantity=pl.lit(1.0))
    if not stocked.height:
        return stocked
    return Explosion(network, largest_bill(network)).by_period(stocked, "gross").filter(pl.col("gross") > 0)


def add_excess_rule(
    b: Builder,
    name: str,
    spare: pl.DataFrame,
    keys: list[str],
    *more: pl.DataFrame,
    parents: pl.DataFrame | None = None,
) -> None:
    """`spare` is at most what is left over after demand, summed by `keys`. `more` are further terms that supply it.

    The excess of its `parents` is by default in `spare` too. A sum over periods counts each of their intervals.
    """
    count = pl.lit(1) if "period" in keys else b.calendar.count
    rows = attach(spare, total(b.network.values("demand"), keys, demand=pl.col("quantity") * count), keys)
    of_parents = (
        (spare if parents is None else parents)
        .rename({"product": "parent"})
        .join(largest_bill(b.network), on="parent", maintain_order="left_right")
    )
    terms = [
        term(b["production"], count),
        term(b["external"], count),
        term(use_in_parents(b, materials=False), -pl.col("quantity") * count),
        term(of_parents, "quantity", product="child"),
        term(spare, -1),
        term(b["lost"], count),
        *more,
    ]
    wanted = pl.col("demand").fill_null(0) - pl.col("initial_stock")
    b.add_rule(name, with_initial_stock(b, rows, keys), keys, terms, ">=", wanted, role="helper")


def deliveries_within_demand(b: Builder) -> None:
    lanes = b["deliveries"].unique(LANE, maintain_order=True)
    terms = [term(b["deliveries"]), term(plant_open_for(b, lanes), -pl.col("quantity"))]
    b.add_rule("delivery_within_demand", lanes, LANE, terms, "<=", role="cut")


def production_within_need(b: Builder, needs: pl.DataFrame) -> None:
    rows = attach(b["operations"].select(VISIT).unique(maintain_order=True), needs, PRODUCT)
    terms = [term(b["operations"]), term(segment_open_for(b, rows), -pl.col("need")), *_less_own_excess(b, rows)]
    b.add_rule("production_within_need", rows, VISIT, terms, "<=", role="cut")


def qualified_within_need(b: Builder, needs: pl.DataFrame) -> None:
    made, rows = qualified_production(b, needs)
    terms = [term(made), term(rows, -pl.col("need")), *_less_own_excess(b, rows.drop("variable"))]
    b.add_rule("qualified_within_need", rows, AT_PLANT, terms, "<=", role="helper")


def throughput_within_need(b: Builder, needs: pl.DataFrame) -> None:
    inflows = [term(b["production"]), *receipts(b)]
    rows = attach(places(receipts(b)), needs, PRODUCT)
    terms = [*inflows, term(plant_open_for(b, rows), -pl.col("need") - pl.col("looped")), _less_excess(b, rows)]
    b.add_rule("throughput_within_need", rows, AT_PLANT, terms, "<=", role="cut")


def _less_excess(b: Builder, rows: pl.DataFrame) -> pl.DataFrame:
    return term(rows.join(b["excess"].select(*PRODUCT, "variable"), on=PRODUCT, maintain_order="left"), -1)


def _less_own_excess(b: Builder, rows: pl.DataFrame) -> list[pl.DataFrame]:
    own = b["plant_excess"].select(*AT_PLANT, "variable")
    return [term(rows.join(own, on=AT_PLANT, maintain_order="left"), -1), _less_excess(b, without(rows, own, AT_PLANT))]
