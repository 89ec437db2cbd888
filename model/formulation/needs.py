"""How much of each product a plan can need. These bounds tie flows to open plants and segments."""

import polars as pl

from model.formulation.capacity import HOURS_PER_SHIFT
from model.frames import attach, total
from model.network.bom import Explosion
from model.network.network import Network

PRODUCT = ["product", "period"]


def needs(network: Network) -> pl.DataFrame:
    """Per product and period:

    - `need`: demand, exploded through the bill of materials.
    - `extra`: the most surplus that minimums, rule 9 and whole units can make worthwhile, exploded likewise.
    - `looped`: the transfer minimums, which can send the same units through a plant again.
    """
    explosion = Explosion(network)
    lanes = network.transfer_lanes()
    forced = [
        frame.filter(pl.col(column) > 0).select(*PRODUCT, quantity=column)
        for frame, column in (
            (network["external"], "min_quantity"),
            (network["plant_products"], "min_production"),
            (lanes, "min_quantity"),
        )
    ]
    if network.options.release_idle_workers and "workers" not in network.options.freeze:
        forced.append(_work_for_idle_workers(network))
    if network.options.whole_units:
        rounded_up = network["products"].join(network["plants"].select("period"), how="cross")
        forced += [frame.select(*PRODUCT, quantity=pl.lit(1.0)) for frame in (rounded_up, *forced)]
    bounds = attach(
        explosion.by_period(network["demand"], "need"), explosion.by_period(pl.concat(forced), "extra"), PRODUCT
    )
    looped = total(lanes.filter(pl.col("min_quantity") > 0), PRODUCT, looped=pl.col("min_quantity").ceil())
    return attach(bounds, looped, PRODUCT).with_columns(pl.col("looped").fill_null(0))


def _work_for_idle_workers(network: Network) -> pl.DataFrame:
    """Units that would give every person of a group the one hour that rule 9 asks for."""
    group = ["plant", "worker_group"]
    routings = network["routings"].filter(pl.col("worker_group").is_not_null(), pl.col("hours_per_unit") > 0)
    served = (
        routings.select(*group, "segment", "period")
        .unique()
        .join(network["segments"], on=["plant", "segment", "period"])
    )
    load = total(served, [*group, "period"], hours=HOURS_PER_SHIFT * pl.col("max_shifts"))
    workers = attach(network.values("workers").join(load, on=[*group, "period"]), network.values("periods"), ["period"])
    # People beyond those that full segments keep busy can serve only to give back or to allow others' flexitime.
    flex, cycle_limit = pl.col("flex_hours_per_period"), pl.col("flex_hours_per_cycle")
    cycle_length = pl.len().over(*group, "cycle")
    for_overtime = pl.when(cycle_limit > 0).then((flex / cycle_limit).clip(1)).otherwise(1)
    for_flexitime = pl.when(flex > 0, cycle_length > 1).then(cycle_length).otherwise(1) * for_overtime
    busy = (pl.col("hours") / pl.col("hours_per_period").clip(1) + 1) * for_flexitime
    heads = (
        workers.with_columns(busy=pl.max_horizontal(busy, "initial_headcount"))
        .group_by(group)
        .agg(pl.col("busy").max())
    )
    quickest = routings.group_by(*group, *PRODUCT, maintain_order=True).agg(pl.col("hours_per_unit").min())
    work = quickest.join(heads, on=group, maintain_order="left")
    return work.select(*PRODUCT, quantity=(pl.col("busy") / pl.col("hours_per_unit")).ceil())
