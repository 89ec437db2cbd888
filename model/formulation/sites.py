"""Plants and segments: when they are open. Numbers in brackets are the paper's equations."""

import polars as pl

from prodnet.model.formulation.ample import within_reach
from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.frames import attach, total

SITES = {"plant": ["plant"], "segment": ["plant", "segment"]}
NAMES = {"plant": "{plant}", "segment": "{plant}'s {segment}"}


def add_sites(b: Builder) -> None:
    for site, keys in SITES.items():
        b.add_variables(f"{site}_open", b.table(f"{site}s"), upper=1, integer=True)
        initial_state(b, site, keys)
        openings_and_closings(b, site, keys)
        max_changes(b, site, keys)
    segments_need_their_plant(b)
    space(b)
    strategic_dates(b)


def initial_state(b: Builder, site: str, keys: list[str]) -> None:
    """Rules 15 and 16 [33, 34]: a fixed first period and a freeze hold the initial state."""
    held = b[f"{site}_open"].filter(b.held(f"{site}s"))
    repair = Repair(Remedy.HELD, f"{site}s", "initially_open", NAMES[site] + " is {state}{hold}", f"{site}s")
    b.add_limit(f"{site}_held", held, [*keys, "period"], "=", "initially_open", repair=repair)


def openings_and_closings(b: Builder, site: str, keys: list[str]) -> None:
    """Rule 10 [11, 12]: states follow openings and closings, which are whole by themselves."""
    state = b[f"{site}_open"]
    free = state.filter(~b.held(f"{site}s"))
    openings = b.add_variables(f"{site}_opening", free, upper=1)
    closings = b.add_variables(f"{site}_closing", free, upper=1)
    before = state.with_columns(pl.col("t") + 1)
    terms = [term(state), term(before, -1), term(openings, -1), term(closings)]
    b.add_rule(f"{site}_state", free, [*keys, "t"], terms, "=", pl.col("initially_open") & (pl.col("t") == 0))


def max_changes(b: Builder, site: str, keys: list[str]) -> None:
    """Rule 10 [31, 32]: at most max_changes openings and closings.

    They alternate, so each kind has its own share of the limit. That is tighter than one limit on their sum.
    """
    most, was_open = pl.col("max_changes"), pl.col("initially_open").cast(pl.Int64)
    for change, verb, limit in (("opening", "opens", most + 1 - was_open), ("closing", "closes", most + was_open)):
        words = f"{NAMES[site]} {verb} more often than max_changes allows"
        repair = Repair(Remedy.DATES, f"{site}s", "max_changes", words)
        b.add_limit(f"{site}_max_{change}s", b[f"{site}_{change}"], keys, "<=", limit // 2, repair=repair)


def segments_need_their_plant(b: Builder) -> None:
    """Rule 11 [13]: a segment is open only in an open plant."""
    segments = b["segment_open"]
    terms = [term(segments), term(plant_open_for(b, segments.select("plant", "segment", "period")), -1)]
    b.add_rule("segment_in_open_plant", segments, ["plant", "segment", "period"], terms, "<=")


def space(b: Builder) -> None:
    """Rule 11 [48]: open segments fit the plant's space."""
    limited = b["plant_open"].filter(pl.col("space").is_not_null())
    limited = attach(limited, total(b["segment_open"], ["plant", "period"], taken=pl.col("space")), ["plant", "period"])
    terms = [term(b["segment_open"], "space"), term(limited, -within_reach(pl.col("space"), pl.col("taken")))]
    repair = Repair(Remedy.CAPACITY, "plants", "space", "{plant} lacks {amount} of space")
    b.add_rule("space", limited, ["plant", "period"], terms, "<=", repair=repair)


def strategic_dates(b: Builder) -> None:
    """Rule 14 [26-30]: open_in, close_in and keep_open fix states."""
    t = pl.col("t")
    opens, closes = (
        pl.col(name).replace_strict(b.network.position, default=None, return_dtype=pl.Int64)
        for name in ("open_in", "close_in")
    )
    for column, applies, is_open in (
        ("open_in", t <= opens, t == opens),
        ("close_in", t >= closes - 1, t < closes),
        ("keep_open", pl.col("keep_open"), pl.lit(True)),
    ):
        repair = Repair(Remedy.DATES, "plants", column, "{plant} is {state}, against its " + column)
        b.add_limit(column, b["plant_open"].filter(applies), ["plant", "period"], "=", is_open, repair=repair)


def plant_open_for(b: Builder, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, each with the variable that says whether its plant is open."""
    return _state_for(b, "plant", rows)


def segment_open_for(b: Builder, rows: pl.DataFrame) -> pl.DataFrame:
    return _state_for(b, "segment", rows)


def _state_for(b: Builder, site: str, rows: pl.DataFrame) -> pl.DataFrame:
    keys = [*SITES[site], "period"]
    state = b[f"{site}_open"].select(*keys, "variable")
    return rows.drop("variable", strict=False).join(state, on=keys, maintain_order="left")
