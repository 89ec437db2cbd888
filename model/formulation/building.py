"""Rule 30: building takes time."""

import polars as pl

from prodnet.model.formulation.builder import Builder
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.formulation.sites import NAMES, SITES
from prodnet.model.frames import attach
from prodnet.model.schema.history import BUILT

c = pl.col


def add_building(b: Builder) -> None:
    dates = b.network["plants"].select("plant", "period", dated=c("open_in").eq_missing(c("period")))
    for site, names in SITES.items():
        keys = [*names, "period"]
        openings = attach(_with_paid(b, site, b[f"{site}_opening"]), dates, ["plant", "period"])
        early = openings.filter(b.calendar.first < c("build_time"), ~c("dated"), c("paid").is_null())
        repair = Repair(
            Remedy.DATES, f"{site}s", "build_time", NAMES[site] + " opens sooner than its build_time allows"
        )
        b.add_limit(f"{site}_built", early, keys, "<=", 0, repair=repair)
        states = _with_paid(b, site, b[f"{site}_open"]).with_columns(opens=c("paid").is_not_null())
        planned = states.filter(c("opens") | c("opens").shift(-1).over(names))
        words = NAMES[site] + " is {state}, though the plan that this starts from has begun to build it"
        b.add_limit(
            f"{site}_under_way", planned, keys, "=", "opens", repair=Repair(Remedy.DATES, f"{site}s", None, words)
        )


def building(b: Builder, site: str) -> pl.DataFrame:
    """The openings, with what is `unpaid` of their cost, and the `span` intervals from the `first` on that pay it."""
    opens, time = b.calendar.first, c("build_time")
    left = pl.when(c("paid").is_null()).then(time).otherwise(pl.min_horizontal(time, opens))
    return _with_paid(b, site, b[f"{site}_opening"]).with_columns(
        unpaid=(c("opening_cost") - c("paid").fill_null(0)).clip(0), first=opens - left, span=left.clip(1)
    )


def _with_paid(b: Builder, site: str, rows: pl.DataFrame) -> pl.DataFrame:
    """`paid` is blank but for an opening that is under way."""
    keys = [*SITES[site], "period"]
    begun = b.network.history.filter(c("segment").is_null() == (site == "plant"), measure=BUILT)
    return attach(rows, begun.select(*keys, paid="value"), keys)
