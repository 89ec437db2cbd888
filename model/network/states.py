"""A design as one table: whether each plant, segment and allocation is open in each period."""

from collections.abc import Sequence

import polars as pl

from prodnet.model.frames import Tables, attach, conform

STATE = ["period", "plant", "segment", "family"]
"""A plant has neither segment nor family."""
NO_STATES = pl.DataFrame(schema=dict.fromkeys(STATE, pl.String) | {"is_open": pl.Boolean})
KINDS = {"plants": "plant_open", "segments": "segment_open", "allocations": "allocation_open"}
"""The table of each kind of state, and its family of variables."""


def as_states(rows: pl.DataFrame) -> pl.DataFrame:
    return conform(rows, NO_STATES.schema)


def states_of(tables: Tables, periods: Sequence[str]) -> pl.DataFrame:
    """Those of a plan. For a network's tables, the states that there are, with `is_open` blank."""
    parts = [as_states(tables[name].rename({"is_qualified": "is_open"}, strict=False)) for name in KINDS]
    return pl.concat(parts).filter(pl.col("period").is_in(list(periods)))


def site_name(plant: str, segment: str | None = None, family: str | None = None) -> str:
    return f"{plant}'s {segment}" if segment else f"{plant}'s qualification for {family}" if family else plant


def completed(design: Tables, network: Tables, periods: Sequence[str]) -> pl.DataFrame:
    """The network's states in these periods under a plan's `design`, which decides nothing beyond what it knows.

    A site missing from the design keeps its initial state, but closes with its plant. After the design's last period,
    no state changes.
    """
    initial = {name: network[name].rename({"initially_qualified": "initially_open"}, strict=False) for name in KINDS}
    rows = states_of({name: table.with_columns(is_open="initially_open") for name, table in initial.items()}, periods)
    decided = states_of(design, periods).rename({"is_open": "decided"})
    site, is_open = STATE[1:], pl.col("is_open")
    rows = attach(rows, decided, STATE).with_columns(pl.col("decided").forward_fill().over(site))
    rows = rows.with_columns(is_open=pl.coalesce("decided", is_open))
    plants = rows.filter(pl.all_horizontal(pl.col("segment", "family").is_null()))
    plants = plants.select("period", "plant", ever_closed=(~is_open).cum_max().over("plant"))
    held = pl.coalesce("decided", is_open & ~pl.col("ever_closed"))
    return as_states(attach(rows, plants, ["period", "plant"]).with_columns(is_open=held))
