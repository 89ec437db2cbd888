"""Rule 30 in a rolling start: what a stored plan has begun to build."""

import polars as pl

from prodnet.model.frames import Tables, attach, conform
from prodnet.model.network.network import Network
from prodnet.model.schema.history import BUILT, NO_HISTORY

c = pl.col
_OPENING = ["period", "plant", "segment"]


def under_way_at(earlier: Network, plan: Tables, start: str, fixed: bool) -> pl.DataFrame:
    """History for the openings still to come that the plan pays for before the start, with the costs of those parts."""
    calendar, now = earlier.calendar, earlier.calendar.start[start]
    sites = [
        plan[name].filter("opened").select(*keys).join(earlier[name], on=keys, maintain_order="left")
        for name, keys in (("plants", _OPENING[:2]), ("segments", _OPENING))
    ]
    openings = pl.concat(sites, how="diagonal").filter(calendar.first >= now + fixed)
    before = earlier.history.filter(measure=BUILT).select(*_OPENING, before="value")
    rows, opens, time = attach(openings, before, _OPENING), calendar.first, c("build_time")
    parts = pl.when(c("before").is_null()).then(time).otherwise(pl.min_horizontal(time, opens))
    paid = ((now - opens + parts) / parts.clip(1)).clip(0, 1) * bool(now) * (1 - c("before").fill_null(0))
    rows = rows.with_columns(paid=paid).filter((c("paid") > 0) | c("before").is_not_null())
    category = pl.when(c("segment").is_null()).then(pl.lit("plant_adjustment")).otherwise(pl.lit("segment_adjustment"))
    shares = rows.select(*_OPENING, measure=pl.lit(BUILT), value=c("paid") + c("before").fill_null(0))
    costs = rows.select(
        "period", measure=pl.lit("costs.amount"), category=category, value=c("paid") * c("opening_cost")
    )
    return pl.concat(conform(part, NO_HISTORY.schema) for part in (shares, costs))
