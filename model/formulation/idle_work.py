"""The most surplus that rule 9 can make worthwhile: an hour of work for everyone whom a group may come to employ."""

import numpy as np
import polars as pl

from prodnet.model.formulation.capacity import HOURS_PER_SHIFT, SEGMENT
from prodnet.model.frames import attach, total
from prodnet.model.network.bom import Explosion
from prodnet.model.network.history import with_open_cycle
from prodnet.model.network.network import Network
from prodnet.model.network.own_rules import people_asked

c = pl.col
_GROUP = ["plant", "worker_group"]
_BY_HAND = (c("worker_hours") > 100 * c("hours_per_unit")) | (c("capacity_hours") > 1e7)
"""Work that takes so little of a segment that the segment's hours are no useful limit to it."""
_ROUNDS = 3
"""Surplus for one group's idle people can be handwork for another, whose new people may be idle in another period.
Such a chain has no end in theory, and is followed this far."""


def work_for_idle_workers(network: Network, explosion: Explosion, asked: pl.DataFrame) -> pl.DataFrame:
    """Units by product and period. `asked` holds the quantities that are made for any other reason."""
    routings = network.routings().filter(c("worker_group").is_not_null(), c("worker_hours") > 0)
    routings = attach(routings, network["segments"].select(*SEGMENT, "capacity_hours"), SEGMENT)
    keys = [*_GROUP, "product", "period"]
    quickest = routings.group_by(keys, maintain_order=True).agg(c("worker_hours").min())
    load = _at_full_segments(network, routings.filter(~_BY_HAND))
    if (by_hand := routings.filter(_BY_HAND)).height:
        gross = attach(by_hand, explosion.by_period(asked, "units"), ["product", "period"])
        load = pl.concat([load, gross.select(*_GROUP, "period", hours=c("units") * c("worker_hours"))])
    heads = _most_people(network, load)
    if by_hand.height:
        passed_on = _handwork_for_others(explosion, by_hand, quickest)
        for _ in range(min(_ROUNDS, len(network.periods))):
            more = total(passed_on.join(heads, on=_GROUP), ["at", "by"], hours=c("busy") * c("each") + c("unit"))
            more = more.rename({"at": "plant", "by": "worker_group"}).join(network["periods"], how="cross")
            heads = _most_people(network, pl.concat([load, more.select(load.columns)]))
    work = quickest.join(heads, on=_GROUP, maintain_order="left")
    return work.select("product", "period", quantity=(c("busy") / c("worker_hours")).ceil())


def _at_full_segments(network: Network, routings: pl.DataFrame) -> pl.DataFrame:
    """The `hours` that each segment can ask of a group in a period."""
    crews = routings.group_by(*SEGMENT, "worker_group", maintain_order=True).agg(
        crew=(c("worker_hours") / c("hours_per_unit")).max()
    )
    served = crews.join(network["segments"], on=SEGMENT, maintain_order="left")
    return served.select(*_GROUP, "period", hours=c("crew") * HOURS_PER_SHIFT * c("max_shifts"))


def _most_people(network: Network, load: pl.DataFrame) -> pl.DataFrame:
    """For each group, in `busy`: those it starts with, or those whom its load can keep busy, and any that rules add."""
    hours = total(load, [*_GROUP, "period"], hours=c("hours"))
    workers = attach(network.values("workers"), network.values("periods"), ["period"])
    workers = with_open_cycle(workers, network.history, network["periods"])
    # People beyond those that the load keeps busy can serve only to give back or to allow others' flexitime.
    flex, cycle_limit = c("flex_hours_per_period"), c("flex_hours_per_cycle")
    cycle_length = pl.len().over(*_GROUP, "cycle") + c("periods_before")
    for_overtime = pl.when(cycle_limit > 0).then((flex / cycle_limit).clip(1)).otherwise(1)
    for_flexitime = pl.when(flex > 0, cycle_length > 1).then(cycle_length).otherwise(1) * for_overtime
    for_the_past = pl.when(flex > 0).then(c("flex_before").abs() / flex).otherwise(0)
    busy = (c("hours") / c("hours_per_period").clip(1) + 1 + for_the_past) * for_flexitime
    loaded = attach(workers, hours, [*_GROUP, "period"]).with_columns(busy=pl.max_horizontal(busy, "initial_headcount"))
    return loaded.group_by(_GROUP).agg(c("busy").max() + people_asked(network))


def _handwork_for_others(explosion: Explosion, by_hand: pl.DataFrame, quickest: pl.DataFrame) -> pl.DataFrame:
    """The most handwork that a group's surplus gives to the group `by` of the plant `at`.

    That is `each` hours for an hour of its own, and `unit` hours for one unit.
    """
    per_period = total(by_hand, [*_GROUP, "product", "period"], hours=c("worker_hours"))
    found = []
    for (plant, group), rows in per_period.group_by(_GROUP, maintain_order=True):
        own = np.zeros(len(explosion.products))
        np.maximum.at(own, explosion.index(rows["product"]), rows["hours"].to_numpy())
        others = quickest.filter((c("plant") != plant) | (c("worker_group") != group))
        others = others.with_columns(unit=pl.Series(explosion.rolled_up(own)[explosion.index(others["product"])]))
        most = others.group_by(_GROUP).agg(c("unit").max(), each=(c("unit") / c("worker_hours")).max())
        found.append(most.with_columns(at=pl.lit(plant), by=pl.lit(group)))
    return pl.concat(found)
