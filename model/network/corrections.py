"""A change to an initial state wins over the state that a rolling start takes from a stored plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from prodnet.model.frames import Tables, among, attach
from prodnet.model.network.changes import Change, picked_by
from prodnet.model.network.network import Network
from prodnet.model.network.rolling import STATE_COLUMNS
from prodnet.model.problems import InputError, Problem
from prodnet.model.schema.inputs import INPUTS

c = pl.col


@dataclass(frozen=True)
class Correction:
    """What one change does to one column of an initial state."""

    place: Problem
    table: str
    column: str
    rows: pl.DataFrame
    """The keys that it touches, with their `value` after all changes."""
    factor: float | None
    adds: bool


def corrections(network: Network, changes: Sequence[Change]) -> Iterator[Correction]:
    for change in (change for change in changes if change.table in STATE_COLUMNS):
        keys, frame = INPUTS[change.table].undated_keys, network.stated[change.table]
        labels = [change.label] if change.add is None else change.add["changed_by"].to_list()
        named = c("changed_by").str.split("; ").list.eval(pl.element().is_in(labels)).list.any()
        frame = frame.filter(named, picked_by(frame, {key: change.where[key] for key in keys if key in change.where}))
        for column in STATE_COLUMNS[change.table]:
            if column in change.columns or (change.add is not None and change.add[column].count()):
                rows = frame.select(*keys, value=c(column).cast(pl.Float64)).unique(maintain_order=True)
                place, adds = change.problem("", column), change.add is not None
                yield Correction(place, change.table, column, rows, change.scale.get(column), adds)


def corrected(reached: Tables, made: Sequence[Correction]) -> Tables:
    """A cell that is set becomes blank, so that the stated one counts, and so do the cells that follow it."""
    state = dict(reached)
    for each in made:
        frame, keys = state[each.table], INPUTS[each.table].undated_keys
        chosen = attach(frame.select(keys), each.rows.select(*keys, chosen=True), keys)["chosen"].fill_null(False)
        value = pl.lit(None) if each.factor is None else (c(each.column) * each.factor).round_sig_figs(14)
        state[each.table] = frame.with_columns(pl.when(chosen).then(value).otherwise(each.column).alias(each.column))
        if INPUTS[each.table][each.column].type == "integer":
            _require_whole(state[each.table][each.column], each)
        if each.column == "initially_open":
            rows = frame.join(each.rows, on=keys).filter(c("value").ne_missing(c("initially_open").cast(pl.Float64)))
            turned = among(state["segments"], rows, keys).select("plant", "segment", turned=True)
            segments = attach(state["segments"], turned, ["plant", "segment"])
            state["segments"] = segments.with_columns(
                pl.when(c("turned").is_null()).then(name) for name in STATE_COLUMNS["segments"]
            ).drop("turned")
    return state


def _require_whole(values: pl.Series, scaled: Correction) -> None:
    if len(broken := values.filter(values % 1 != 0)):
        message = f"After the `start`, this makes {scaled.column} {broken[0]:g}. Set it to a whole number instead."
        raise InputError(replace(scaled.place, message=message))
