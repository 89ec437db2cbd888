"""A change of a scenario, and what one that sets, scales, grows or removes does to the expanded tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_
from typing import Any

import polars as pl

from prodnet.model.frames import Tables, among, without
from prodnet.model.network.calendar import Calendar
from prodnet.model.network.expand import FAMILY, offered, with_defaults, with_following_defaults
from prodnet.model.problems import InputError, Problem, did_you_mean, listed, quoted
from prodnet.model.schema.inputs import INPUTS, reference
from prodnet.model.schema.types import Table

_DECLARING = ("plants", "segments", "workers")
"""Their rows bring something into being, which then exists in every period."""


@dataclass(frozen=True)
class Change:
    table: str
    file: str = ""
    line: int = 0
    where: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    set: Mapping[str, Any] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    remove: bool = False
    add: pl.DataFrame | None = None
    grow: Mapping[str, float] = field(default_factory=dict)
    """Rates per interval."""
    calendar: Calendar = field(default_factory=lambda: Calendar({}))
    """For growth: the intervals as they are after all changes."""

    @property
    def label(self) -> str:
        """As it stands in `changed_by`."""
        return f"{self.file}:{self.line}"

    @property
    def columns(self) -> list[str]:
        return [*self.set, *self.scale, *self.grow]

    @property
    def leaves_a_key_open(self) -> bool:
        return not self.where.keys() >= {*INPUTS[self.table].undated_keys}

    def problem(self, message: str, column: str | None = None) -> Problem:
        return Problem(message, table=self.table, file=self.file or None, row=self.line or None, column=column)

    def refusal(self, message: str, column: str | None = None) -> InputError:
        return InputError(self.problem(message, column))


def edited(tables: Tables, change: Change) -> Tables:
    """The expanded tables after a change that sets, scales, grows or removes."""
    table, frame = INPUTS[change.table], tables[change.table]
    seen = with_following_defaults(tables)[change.table]
    chosen = _matching(seen, change)
    if change.remove:
        if change.table in _DECLARING:
            _require_all_periods(table, frame, chosen, change, "It can only be removed for all periods.")
        return without_orphans(tables | {change.table: frame.filter(~chosen)}, tables)
    for name in change.columns:
        if table.dated and not table[name].by_period:
            _require_all_periods(table, frame, chosen, change, f"{name} cannot vary by period.")
    if "customs_value" in (*change.scale, *change.grow) and seen.filter(chosen)["customs_value"].null_count():
        raise change.refusal(
            "Some of these lanes state no customs_value, and take the product's. Change it in products, or state one "
            "for each lane first.",
            "customs_value",
        )
    return tables | {change.table: _with_values(frame, seen, change, dict.fromkeys(change.columns, chosen))}


def covered(tables: Tables, rows: pl.DataFrame, change: Change, stated: pl.DataFrame | None = None) -> pl.DataFrame:
    """Expanded rows that came after a change, as it makes them. The cells that `stated` fills, row by row, stand."""
    table, seen = INPUTS[change.table], with_following_defaults(tables | {change.table: rows})[change.table]
    chosen = picked_by(seen, change.where)
    if change.remove:
        return rows.filter(~chosen)
    at_any_time = picked_by(seen, {name: values for name, values in change.where.items() if name != "period"})
    cells = {name: at_any_time if table.dated and not table[name].by_period else chosen for name in change.columns}
    if stated is not None:
        cells = {name: own & stated[name].is_null() for name, own in cells.items()}
    return _with_values(rows, seen, change, cells)


def _with_values(frame: pl.DataFrame, seen: pl.DataFrame, change: Change, cells: dict[str, pl.Series]) -> pl.DataFrame:
    values = {name: pl.lit(value, frame.schema[name]) for name, value in change.set.items()}
    values |= {name: pl.lit((seen[name] * factor).round_sig_figs(14)) for name, factor in change.scale.items()}
    for name, rate in change.grow.items():
        values[name] = pl.lit(
            seen.select(pl.col(name) * (1 + rate) ** change.calendar.first).to_series().round_sig_figs(14)
        )
    values["changed_by"] = pl.concat_str("changed_by", pl.lit(change.label), separator="; ", ignore_nulls=True)
    cells = cells | {"changed_by": reduce(or_, cells.values())}
    frame = frame.with_columns(
        pl.when(cells[name]).then(value).otherwise(name).alias(name) for name, value in values.items()
    )
    return with_defaults(INPUTS[change.table], frame)


def picked_by(frame: pl.DataFrame, where: Mapping[str, Sequence[Any]]) -> pl.Series:
    chosen = pl.repeat(True, frame.height, eager=True)
    for name, wanted in where.items():
        chosen &= frame[name].is_in(pl.Series(list(wanted), dtype=frame[name].dtype).implode(), nulls_equal=True)
    return chosen


def _matching(frame: pl.DataFrame, change: Change) -> pl.Series:
    for name, wanted in change.where.items():
        present = set(frame[name].unique())
        for value in wanted:
            if value not in present:
                hint = did_you_mean(value, filter(None, present)) if isinstance(value, str) else ""
                raise change.refusal(
                    f"`where` matches nothing: no row of {change.table} has {name} {quoted(value)}.{hint}", name
                )
    if not (chosen := picked_by(frame, change.where)).any():
        together = f"has that {listed(change.where)} together" if change.where else "exists"
        raise change.refusal(f"`where` matches nothing: no row of {change.table} {together}.")
    return chosen


def _require_all_periods(table: Table, frame: pl.DataFrame, chosen: pl.Series, change: Change, why: str) -> None:
    if among(frame.filter(~chosen), frame.filter(chosen), table.undated_keys).height:
        raise change.refusal(f"`where` picks only some periods of a row of {table.name}. {why}")


def without_orphans(tables: Tables, before: Tables) -> Tables:
    """Without the rows that name something that was there before and is gone."""
    tables = dict(tables)
    for name, table in INPUTS.items():
        for column in table.columns:
            if column.key and column.refers:
                own = list(reference(column, column.refers[0]))
                was, now = (
                    pl.concat(state[target].select(**reference(column, target)) for target in column.refers)
                    for state in (before, tables)
                )
                if was.height != now.height:
                    tables[name] = without(tables[name], without(was, now, own), own)
    if tables["discounts"].height:
        offer = ["source", "product"]
        tables["discounts"] = without(tables["discounts"], without(offered(before), offered(tables), offer), offer)
    gone = without(before["products"].select(family=FAMILY), tables["products"].select(family=FAMILY), ["family"])
    return tables | {name: without(tables[name], gone, ["family"]) for name in ("allocations", "families")}
