"""Rolling horizon: start at a later period, from the state that an earlier plan reached."""

import polars as pl

from model.frames import Tables, attach, total
from model.network.network import Network
from model.schema.inputs import INPUTS

c = pl.col
_STATES = (
    ("plants", "plants", {"initially_open": "is_open"}),
    ("segments", "segments", {"initially_open": "is_open", "initial_shifts": "shifts"}),
    ("workers", "workforce", {"initial_headcount": "headcount"}),
)


def rolled(network: Network, start: str, plan: Tables, past: list[str], origin: str) -> Network:
    """The network from `start` on. `past` holds the plan's periods up to the one whose state is taken over.

    What the plan does not know keeps its stated initial state. Openings and closings in `past` count against
    max_changes.
    """
    kept = network.periods[network.position[start] :]
    tables = {
        name: frame.filter(c("period").is_in(kept)) if "period" in frame.columns else frame
        for name, frame in network.stated.items()
    }
    for name, planned, columns in _STATES if past else ():
        keys = INPUTS[name].undated_keys
        state = (
            plan[planned]
            .filter(period=past[-1])
            .select(*keys, *[c(source).alias(f"{own}:reached") for own, source in columns.items()])
        )
        frame = attach(tables[name], state, keys)
        known = c(f"{next(iter(columns))}:reached").is_not_null()
        cells = [pl.coalesce(c(f"{own}:reached").cast(frame.schema[own]), own).alias(own) for own in columns]
        trail = pl.concat_str("changed_by", pl.when(known).then(pl.lit(origin)), separator="; ", ignore_nulls=True)
        frame = frame.with_columns(*cells, changed_by=trail.replace("", None))
        if name != "workers":
            spent = total(plan[planned].filter(c("period").is_in(past)), keys, spent=c("opened") | c("closed"))
            frame = attach(frame, spent, keys).with_columns((c("max_changes") - c("spent").fill_null(0)).clip(0))
        tables[name] = frame.select(tables[name].columns)
    gone = network.periods[: network.position[start]]
    tables["plants"] = tables["plants"].with_columns(
        initially_open=c("initially_open").fill_null(c("open_in").is_null()),
        open_in=pl.when(~c("open_in").is_in(gone)).then("open_in"),
        close_in=pl.when(c("close_in").is_in(gone)).then(pl.lit(start)).otherwise("close_in"),
    )
    return network.with_tables(**tables)
