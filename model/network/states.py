"""A design as one table: whether each plant, segment and allocation is open in each period."""

from collections.abc import Sequence

import polars as pl

from model.frames import Tables, conform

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
