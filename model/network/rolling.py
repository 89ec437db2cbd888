"""Rolling horizon: start at a later period, from the state that an earlier plan reached."""

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.frames import Tables, among, attach, total
from prodnet.model.network.network import Network
from prodnet.model.schema.inputs import INPUTS

c = pl.col
_STATES = (
    ("plants", "plants", {"initially_open": "is_open"}),
    ("segments", "segments", {"initially_open": "is_open", "initial_shifts": "shifts"}),
    ("workers", "workforce", {"initial_headcount": "headcount"}),
    ("allocations", "allocations", {"initially_qualified": "is_qualified"}),
)
_STOCK = ("stock", "stock", {"initial_quantity": "quantity"})
STATE_COLUMNS = {name: list(columns) for name, _, columns in (*_STATES, _STOCK)}
"""The input tables that hold an initial state, and its columns."""
RAMP_UP = "ramp-up under way: "
_SITE = ["plant", "segment"]
NO_CHANGES = pl.DataFrame(schema={"plant": pl.String, "segment": pl.String, "changes": pl.Int64})


def changes_used(before: pl.DataFrame, plan: Tables, past: list[str]) -> pl.DataFrame:
    """Each site's openings and closings: those `before` a plan began, and its own in `past`."""
    own = pl.concat([plan["plants"], plan["segments"]], how="diagonal")
    made = own.select(*_SITE, changes=((c("opened") | c("closed")) & c("period").is_in(past)).cast(pl.Int64))
    return total(pl.concat([before, made]), _SITE, changes=c("changes"))


def state_reached(plan: Tables, began: Tables, past: list[str]) -> Tables:
    """As initial states: the plan's in the last of `past`, or with no such period those that it `began` with."""
    return {
        name: plan[planned].filter(period=past[-1]).select(*INPUTS[name].undated_keys, **columns)
        if past
        else began[name].select(*INPUTS[name].undated_keys, *columns).unique(maintain_order=True)
        for name, planned, columns in _STATES
    }


def stock_reached(plan: Tables, began: Tables, before: list[str]) -> pl.DataFrame:
    """The closing stock of the last period `before` the start, fixed or free, as the initial one."""
    keys = ["plant", "product"]
    held = began["stock"].select(*keys, "initial_quantity").unique(maintain_order=True)
    if not before:
        return held
    closing = attach(held, plan["stock"].filter(period=before[-1]), keys)
    return closing.select(*keys, initial_quantity=c("quantity").fill_null(0))


def ramp_ups(network: Network, plan: Tables, period: str) -> list[Constraint]:
    """A fixed start takes over what the plan qualifies in that period, and so must take over its ramp-up too."""
    keys = ["plant", "family", "period"]
    new = among(network["allocations"], plan["allocations"].filter("qualified", period=period), keys)
    return [
        Constraint(
            name=f"{RAMP_UP}{family[:100]} at {plant[:100]}",
            sum="production.quantity",
            where={
                "plant": (plant,),
                "period": (period,),
                "product": tuple(network.family.filter(family=family)["product"]),
            },
            per=("period", "plant"),
            max=most,
        )
        for plant, family, most in new.select("plant", "family", "ramp_up_quantity").drop_nulls().iter_rows()
    ]


def rolled(network: Network, start: str, reached: Tables, used: pl.DataFrame, origin: str) -> Network:
    """The network from `start` on. What was not `reached` keeps its stated initial state."""
    kept = network.periods[network.position[start] :]
    tables = {
        name: frame.filter(c("period").is_in(kept)) if "period" in frame.columns else frame
        for name, frame in network.stated.items()
    }
    for name, _, columns in (*_STATES, _STOCK):
        keys = INPUTS[name].undated_keys
        state = reached[name].rename({own: f"{own}:reached" for own in columns})
        frame = attach(tables[name], state, keys)
        known = pl.all_horizontal(c(f"{own}:reached").is_not_null() for own in columns)
        cells = [pl.coalesce(c(f"{own}:reached").cast(frame.schema[own]), own).alias(own) for own in columns]
        trail = pl.concat_str("changed_by", pl.when(known).then(pl.lit(origin)), separator="; ", ignore_nulls=True)
        frame = frame.with_columns(*cells, changed_by=trail.replace("", None))
        if name in ("plants", "segments"):
            spent = used.filter(c("segment").is_null() == (name == "plants")).select(*keys, "changes")
            frame = attach(frame, spent, keys).with_columns((c("max_changes") - c("changes").fill_null(0)).clip(0))
        tables[name] = frame.select(tables[name].columns)
    closed = tables["plants"].filter(~c("initially_open").fill_null(c("open_in").is_null()))["plant"].implode()
    tables["allocations"] = tables["allocations"].with_columns(c("initially_qualified") & ~c("plant").is_in(closed))
    gone = network.periods[: network.position[start]]
    tables["plants"] = tables["plants"].with_columns(
        initially_open=c("initially_open").fill_null(c("open_in").is_null()),
        open_in=pl.when(~c("open_in").is_in(gone)).then("open_in"),
        close_in=pl.when(c("close_in").is_in(gone)).then(pl.lit(start)).otherwise("close_in"),
    )
    return network.with_tables(**tables)
