"""Money [38, 49-61], but for discounts, carbon and tax, and customer proximity [39]."""

import polars as pl

from prodnet.model.formulation.builder import Builder
from prodnet.model.formulation.building import building
from prodnet.model.formulation.sites import SITES
from prodnet.model.formulation.workforce import CYCLE
from prodnet.model.frames import attach, total
from prodnet.model.schema.money import REVENUE


def add_money(b: Builder) -> None:
    purchase_costs(b)
    production_costs(b)
    shipping_costs(b, b["transfers"].rename({"from_plant": "plant"}))
    shipping_costs(b, b["deliveries"])
    b.charge("duty", b["transfers"].rename({"from_plant": "plant"}), "top_up")
    b.charge("duty", b["drawn"], "top_up")
    personnel_costs(b)
    site_costs(b)
    b.charge("allocation", b["allocation_open"], "fixed_cost")
    b.charge_once("allocation", b["allocation_opening"], "qualification_cost", invested=True)
    b.charge("inventory", b["stock"], "unit_cost")
    sales(b)


def sales(b: Builder) -> None:
    """Rule 23."""
    b.charge(REVENUE, b["deliveries"], -pl.col("price"))
    b.charge("lost_sales", b["lost"].with_columns(plant=pl.lit(None, pl.String)), "lost_sale_cost")


def purchase_costs(b: Builder) -> None:
    """[49, 57], with inbound freight and duty."""
    per_unit_made = {name: pl.col(name) * pl.col("quantity") for name in ("price", "freight", "duty")}
    implied = total(b["implied_purchases"], ["variable", "period", "plant"], **per_unit_made)
    for category, bought in (("material", b["purchases"]), ("material", implied), ("external", b["external"])):
        b.charge(category, bought, "price")
        b.charge("transport", bought, "freight")
        b.charge("duty", bought, "duty")


def production_costs(b: Builder) -> None:
    """[50, 52]"""
    b.charge("processing", b["operations"], "unit_cost")
    b.charge("inventory", _with_holding_cost(b, b["operations"]), pl.col("holding_cost") * pl.col("lead_time"))


def shipping_costs(b: Builder, lanes: pl.DataFrame) -> None:
    """[51, 52], with the lane's own duty."""
    lanes = _with_holding_cost(b, lanes)
    b.charge("transport", b.network.with_freight(lanes), "freight")
    b.charge("duty", b.network.with_duty(lanes), "duty")
    b.charge("inventory", lanes, pl.col("holding_cost") * pl.col("shipping_time"))


def personnel_costs(b: Builder) -> None:
    """[53, 56, 58]. A cycle's flexitime is priced and booked in its last period."""
    b.charge("personnel", b["headcount"], pl.col("hourly_cost") * pl.col("hours_per_period"))
    settled = b["flexitime"].with_columns(pl.col("period", "overtime_cost").last().over(CYCLE))
    b.charge("flexitime", settled, "overtime_cost")
    b.charge_once("personnel_adjustment", b["hires"], "hiring_cost")
    b.charge_once("personnel_adjustment", b["layoffs"], "layoff_cost")


def site_costs(b: Builder) -> None:
    """[54, 55, 59-61]"""
    for site in SITES:
        b.charge(f"{site}_fixed", b[f"{site}_open"], "fixed_cost")
        b.charge_once(f"{site}_adjustment", building(b, site), "unpaid", invested=True)
        b.charge_once(f"{site}_adjustment", b[f"{site}_closing"], "closing_cost")
    b.charge("segment_fixed", b["shifts"], "shift_cost")


def proximity_scores(b: Builder) -> pl.DataFrame:
    """[39]: the `score` of each delivery variable, in all intervals of its period."""
    return (
        b["deliveries"]
        .join(b.network.values("proximity"), on=["plant", "region"], maintain_order="left")
        .select("variable", pl.col("score") * b.calendar.count)
    )


def _with_holding_cost(b: Builder, rows: pl.DataFrame) -> pl.DataFrame:
    keys = ["plant", "product", "period"]
    rates = b.network["plant_products"].select(*keys, "holding_cost")
    return attach(rows, rates, keys).with_columns(pl.col("holding_cost").fill_null(0))
