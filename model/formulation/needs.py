"""How much of each product a plan can need. These bounds tie flows to open plants and segments."""

import polars as pl

from model.formulation.builder import Builder
from model.formulation.idle_work import work_for_idle_workers
from model.frames import attach, total
from model.network.bom import Explosion, largest_bill

PRODUCT = ["product", "period"]


def needs(b: Builder) -> pl.DataFrame:
    """Per product and period:

    - `need`: demand, exploded through the bill of materials; where plants differ, through the most of each part.
    - `extra`: the most surplus that minimums, rule 9 and whole units can make worthwhile, exploded likewise.
    - `looped`: the transfer minimums, which can send the same units through a plant again.
    """
    network, forced = b.network, b.forced()
    explosion, lanes = Explosion(network, largest_bill(network)), network.transfer_lanes()
    if network.options.whole_units:
        rounded_up = network["products"].join(
            network["plants"].select("period"), how="cross", maintain_order="left_right"
        )
        forced += [frame.select(*PRODUCT, quantity=pl.lit(1.0)) for frame in (rounded_up, *forced)]
    if network.options.release_idle_workers and "workers" not in network.options.freeze:
        asked = pl.concat([network["demand"].select(*PRODUCT, "quantity"), *forced])
        work = work_for_idle_workers(network, explosion, asked)
        forced.append(work.with_columns(pl.col("quantity") + int(network.options.whole_units)))
    bounds = attach(
        explosion.by_period(network["demand"], "need"), explosion.by_period(pl.concat(forced), "extra"), PRODUCT
    )
    looped = total(lanes.filter(pl.col("min_quantity") > 0), PRODUCT, looped=pl.col("min_quantity").ceil())
    return attach(bounds, looped, PRODUCT).with_columns(pl.col("looped").fill_null(0))
