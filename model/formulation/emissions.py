"""Rule 26: CO2, its cap and its price."""

import polars as pl

from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.frames import attach, total


def add_emissions(b: Builder) -> None:
    b.emit("plant", b["plant_open"], "co2")
    if b.network.emits:
        _of_flows(b)
    periods = b.network["periods"].select("period", "co2_price", "co2_cap")
    emitted = attach(
        total(pl.concat(b.emissions), ["variable", "period", "plant"], rate=pl.col("rate")), periods, ["period"]
    )
    b.charge("carbon", emitted.filter(pl.col("co2_price") > 0), pl.col("rate") * pl.col("co2_price"))
    repair = Repair(Remedy.CO2, "periods", "co2_cap", "CO2 is {amount} above co2_cap")
    b.add_rule(
        "co2_cap", periods.drop_nulls("co2_cap"), ["period"], [term(emitted, "rate")], "<=", "co2_cap", repair=repair
    )


def _of_flows(b: Builder) -> None:
    b.emit("production", b["operations"], "co2")
    implied = b["implied_purchases"].with_columns(pl.col("co2", "freight_co2") * pl.col("quantity"))
    for source, bought in (("purchases", b["purchases"]), ("purchases", implied), ("external", b["external"])):
        b.emit(source, bought, "co2")
        b.emit("transport", bought, "freight_co2")
    for lanes in (b["transfers"].rename({"from_plant": "plant"}), b["deliveries"]):
        b.emit("transport", b.network.with_freight(lanes), "freight_co2")
