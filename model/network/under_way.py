"""Rule 30 in a rolling start: what a stored plan has begun to build."""

import polars as pl

from prodnet.model.frames import Tables, among, attach, conform
from prodnet.model.network.network import Network
from prodnet.model.network.states import site_name
from prodnet.model.schema.history import BUILT, NO_HISTORY

c = pl.col
_OPENING = ["period", "plant", "segment"]


def under_way_at(earlier: Network, plan: Tables, later: Network, fixed: bool) -> pl.DataFrame:
    """History for the openings still to come that the plan pays for before `later` starts, with their costs."""
    calendar, now = earlier.calendar, earlier.calendar.start[later.periods[0]]
    sites = [
        plan[name].filter("opened").select(*keys).join(earlier[name], on=keys, maintain_order="left")
        for name, keys in (("plants", _OPENING[:2]), ("segments", _OPENING))
    ]
    openings = pl.concat(sites, how="diagonal").filter(calendar.first >= now + fixed)
    before = earlier.history.filter(measure=BUILT).select(*_OPENING, before="value")
    rows, opens, time = attach(openings, before, _OPENING), calendar.first, c("build_time")
    parts = pl.when(c("before").is_null()).then(time).otherwise(pl.min_horizontal(time, opens))
    share = ((now - opens + parts) / parts.clip(1)).clip(0, 1) * bool(now)
    rows = rows.filter((share > 0) | c("before").is_not_null())
    rows = _redated(rows.with_columns(paid=share * (c("opening_cost") - c("before").fill_null(0)).clip(0)), later)
    category = pl.when(c("segment").is_null()).then(pl.lit("plant_adjustment")).otherwise(pl.lit("segment_adjustment"))
    sums = rows.select(*_OPENING, measure=pl.lit(BUILT), value=c("paid") + c("before").fill_null(0))
    costs = rows.select("period", measure=pl.lit("costs.amount"), category=category, value="paid")
    return pl.concat(conform(part, NO_HISTORY.schema) for part in (sums, costs))


def _redated(openings: pl.DataFrame, later: Network) -> pl.DataFrame:
    """A plant's `open_in` moves its building work, with the segments that were to open with it or before that date."""
    dates = later["plants"].filter(c("open_in") == c("period")).select("plant", date="period")
    planned, stated = (c(name).replace_strict(later.position, default=None) for name in ("period", "date"))
    moves = (planned == planned.filter(c("segment").is_null()).first().over("plant")) | (planned < stated)
    rows = attach(openings, dates, ["plant"])
    return rows.with_columns(period=pl.coalesce(pl.when(moves).then("date"), "period"))


def delayed_in_vain(earlier: Network, later: Network) -> list[str]:
    """The sites under way whose build_time is now longer, and whose plant has no open_in to say until when."""
    begun, names = later.history.filter(measure=BUILT).select(_OPENING), []
    undated = later["plants"].filter(c("open_in").is_null()).select("plant", "period")
    for table, keys in (("plants", _OPENING[:2]), ("segments", _OPENING)):
        own = among(begun.filter(c("segment").is_null() == (table == "plants")), undated, _OPENING[:2])
        own = attach(own, later[table].select(*keys, now="build_time"), keys)
        longer = attach(own, earlier[table].select(*keys, "build_time"), keys).filter(c("now") > c("build_time"))
        names += [site_name(*site) for site in longer["plant", "segment"].rows()]
    return names
