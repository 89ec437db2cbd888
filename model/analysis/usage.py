"""How much of each limit a plan uses."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.frames import Tables, among, attach, result, total
from prodnet.model.keys import Where
from prodnet.model.network.network import Network
from prodnet.model.network.own_rules import cases, picked, with_past
from prodnet.model.schema.money import TAX

c = pl.col


def usage(network: Network, plan: Tables) -> pl.DataFrame:
    """`results.limits`, without the shadow prices."""
    parts = [
        frame.with_columns(rule=pl.lit(rule), side=pl.lit("max")) for rule, frame in _built_in(network, plan).items()
    ]
    parts += [frame for rule in network.constraints for frame in _of_own_rule(network, plan, rule)]
    room = (c("available") - c("used")) * pl.when(side="max").then(1).otherwise(-1)
    table = pl.concat(result("limits", frame) for frame in parts)
    return table.with_columns(slack=room.round(6).clip(0).abs()).drop("shadow_price")


def _of_own_rule(network: Network, plan: Tables, rule: Constraint) -> Iterator[pl.DataFrame]:
    keys, rows = ["name", *rule.per], plan[rule.table].with_columns(name=pl.lit(rule.name))
    rows = rows.filter(c("category") != TAX) if rule.table == "costs" else rows

    def with_sum(frame: pl.DataFrame, name: str, where: Where) -> pl.DataFrame:
        sums = total(picked(rows, where), keys, **{name: c(rule.column).cast(pl.Float64)})
        return attach(frame, sums, keys).with_columns(c(name).fill_null(0))

    found = with_sum(cases(network, rule), "used", rule.where)
    found = found.with_columns(whole=1) if rule.of is None else with_sum(found, "whole", rule.of)
    found = with_past(found, network, rule).with_columns(c("used") + c("used_before"), c("whole") + c("whole_before"))
    for side, limit in rule.sides.items():
        yield found.rename({"name": "rule", "region": "subject"}, strict=False).with_columns(
            side=pl.lit(side), available=c("whole") * limit
        )


def _built_in(network: Network, plan: Tables) -> Tables:
    groups = plan["workforce"].join(network["workers"], on=["period", "plant", "worker_group"], maintain_order="left")

    def taken(offers: pl.DataFrame, flows: pl.DataFrame, most: str, *keys: str) -> pl.DataFrame:
        on = [*keys, "product", "period"]
        rows = attach(offers.filter(c(most).is_not_null()), total(flows, on, used=c("quantity")), on)
        return rows.with_columns(c("used").fill_null(0), available=most, subject=keys[-1])

    allocation = ["plant", "family", "period"]
    ramps = among(
        network["allocations"].drop_nulls("ramp_up_quantity"), plan["allocations"].filter("qualified"), allocation
    )
    made = total(attach(plan["production"], network.family, ["product"]), allocation, used=c("quantity"))
    emitted = total(plan["emissions"], ["period"], used=c("amount"))
    return {
        "segment_hours": plan["segments"]
        .filter("is_open")
        .with_columns(subject="segment", used="hours_used", available="hours_available"),
        "worker_hours": groups.join(
            plan["plants"].filter("is_open"), on=["period", "plant"], how="semi", maintain_order="left"
        ).with_columns(
            subject="worker_group",
            used="hours_worked",
            available=c("headcount") * c("hours_per_period") + c("flex_hours"),
        ),
        "supplier_capacity": taken(network["supply"], plan["purchases"], "capacity", "supplier"),
        "external_capacity": taken(network["external"], plan["external"], "capacity", "external_unit"),
        "transfer_capacity": taken(
            network.transfer_lanes(), plan["transfers"], "max_quantity", "mode", "from_plant", "to_plant"
        ).with_columns(plant="from_plant"),
        "stock_capacity": taken(network["stock"], plan["stock"], "max_quantity", "plant").drop("subject"),
        "ramp_up": attach(ramps, made, allocation).with_columns(
            c("used").fill_null(0), subject="family", available="ramp_up_quantity"
        ),
        "co2_cap": attach(network["periods"].drop_nulls("co2_cap"), emitted, ["period"]).with_columns(
            c("used").fill_null(0), available="co2_cap"
        ),
    }
