"""How much of each product a plan can need. These bounds tie flows to open plants and segments."""

import polars as pl

from prodnet.model.formulation.builder import Builder
from prodnet.model.formulation.idle_work import work_for_idle_workers
from prodnet.model.frames import attach, total
from prodnet.model.network.bom import Explosion, largest_bill
from prodnet.model.network.network import Network
from prodnet.model.network.own_rules import asked_of_products

PRODUCT = ["product", "period"]


def needs(b: Builder) -> pl.DataFrame:
    """Per product, for one interval of each period:

    - `need`: demand, exploded through the bill of materials; where plants differ, through the most of each part.
    - `extra`: the most surplus that minimums, rule 9 and whole units can make worthwhile, and the most stock that
      later periods can use, exploded likewise; and the most that a break can.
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
        asked = pl.concat([asked, *_for_later(network, explosion, [asked])])
        work = work_for_idle_workers(network, explosion, asked)
        forced.append(work.with_columns(pl.col("quantity") + int(network.options.whole_units)))
    forced += _for_later(network, explosion, [network["demand"].select(*PRODUCT, "quantity"), *forced])
    bounds = attach(
        explosion.by_period(network["demand"], "need"), explosion.by_period(pl.concat(forced), "extra"), PRODUCT
    )
    bounds = _with_surplus_for_breaks(network, bounds)
    floors = [lanes.filter(pl.col("min_quantity") > 0).select(*PRODUCT, quantity="min_quantity")]
    floors += [asked_of_products(network, rule) for rule in network.constraints if rule.table == "transfers"]
    looped = total(pl.concat(floors), PRODUCT, looped=pl.col("quantity").ceil())
    return attach(bounds, looped, PRODUCT).with_columns(pl.col("looped").fill_null(0))


def _for_later(network: Network, explosion: Explosion, asked: list[pl.DataFrame]) -> list[pl.DataFrame]:
    """An interval's part of the most closing stock that is of use: all that later periods take, if there is room."""
    if not network["stock"].height:
        return []
    gross, count = pl.col("gross"), network.calendar.count
    later = explosion.by_period(pl.concat(asked), "gross").with_columns(
        later=(gross * count).cum_sum(reverse=True).shift(-1, fill_value=0).over("product")
    )
    room = total(network["stock"], PRODUCT, room=pl.col("max_quantity").fill_null(float("inf")))
    useful = pl.min_horizontal("room", "later") + int(network.options.whole_units)
    return [attach(room, later, PRODUCT).select(*PRODUCT, quantity=useful / count)]


def _with_surplus_for_breaks(network: Network, bounds: pl.DataFrame) -> pl.DataFrame:
    """Buying up to a break pays only while the surplus costs less than the rate saves on the units that are of use.

    What a share rule makes a plan buy is of such use too, and is not known yet. Bought surplus takes no parts.
    """
    if not (breaks := network.breaks().filter(applies="all")).height:
        return bounds
    rate, useful = pl.col("rate"), pl.col("need") + pl.col("extra") + pl.col("min_quantity")
    shares = any(rule.table == "purchases" and rule.of is not None for rule in network.constraints)
    surplus = pl.min_horizontal("from_quantity", None if shares else useful * rate / (1 - rate))
    offers = attach(breaks, bounds, PRODUCT).group_by("source", *PRODUCT).agg(surplus=surplus.max())
    more = total(offers, PRODUCT, more=pl.col("surplus") + int(network.options.whole_units))
    return attach(bounds, more, PRODUCT).with_columns(pl.col("extra") + pl.col("more").fill_null(0)).drop("more")
