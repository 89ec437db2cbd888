"""Files of the first release may hold anything in the columns that came later.

Where such cells would be errors and can have no effect, they are blanked before the checks see them.
"""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from model.frames import without
from model.network.changes import Change
from model.network.expand import general_keys
from model.problems import Problem
from model.schema.inputs import INPUTS
from validation.rows import Rows, cell_text, located

c = pl.col
_LABELS = ("route", "step")


def without_ignored_cells(
    tables: dict[str, Rows], changes: Sequence[Change] = ()
) -> tuple[dict[str, Rows], list[Problem]]:
    """The tables, and a warning for each column in which cells were blanked."""
    tables, warnings = {name: _without_dashes(rows) for name, rows in tables.items()}, []

    def blank(name: str, column: str, cells: pl.Series, faults: pl.Series, why: str) -> None:
        rows = tables[name]
        if faults.any():
            at = faults.arg_true()[0]
            written, place = rows.written[column][at], located(name, rows.typed.row(at, named=True))
            value = None if written is None else cell_text(written)[:200]
            warnings.append(Problem(why, "warning", sheet=rows.sheet, column=column, value=value, **place))
        kept = pl.when(~pl.lit(cells)).then(column).alias(column)
        tables[name] = replace(rows, typed=rows.typed.with_columns(kept), unreadable=rows.unreadable.with_columns(kept))

    def has(name: str, column: str) -> bool:
        return name in tables and column in tables[name].written.columns and tables[name].typed.height > 0

    if has("products", "standard_cost"):
        faults = _unfit(tables["products"], "standard_cost") | _disputed(tables["products"], "standard_cost")
        why = "A standard_cost that is not one number of 0 or more is ignored, here and in any rows like it."
        blank("products", "standard_cost", faults, faults, why)
    if labels := [name for name in _LABELS if has("routings", name)]:
        rows = tables["routings"]
        found = {name: _unfit(rows, name) | _only_in_dated_rows(rows, name, _LABELS) for name in labels}
        if any(faults.any() for faults in found.values()) and not _has_work_plans(rows):
            for name, faults in found.items():
                why = f"This {name} cannot be used. No work plan has a second step, so the column is ignored."
                blank("routings", name, pl.repeat(True, len(faults), eager=True), faults, why)
    if has("routings", "worker_hours"):
        rows = tables["routings"]
        faults = (_unfit(rows, "worker_hours") | _disputed(rows, "worker_hours")) & rows.typed["worker_group"].is_null()
        why = "This row has no worker_group, so its worker_hours are ignored, as are those of any rows like it."
        blank("routings", "worker_hours", faults, faults, why)
    if has("bom", "plant") and {"plants", "routings"} <= tables.keys():
        rows = tables["bom"]
        unknown = ~rows.typed["plant"].is_in(tables["plants"].typed["plant"].implode())
        faults = _unfit(rows, "plant") | unknown.fill_null(False)
        if faults.any() and not _has_local_bills(rows, faults, tables["routings"].typed):
            why = "This is not in plants. No parent has two bills, so the column is ignored: each holds at every plant."
            blank("bom", "plant", pl.repeat(True, len(faults), eager=True), faults, why)
    for name, column in _without_effect(tables, changes):
        if has(name, column):
            faults = _unfit(tables[name], column) | _disputed(tables[name], column)
            blank(
                name,
                column,
                faults,
                faults,
                f"This {column} cannot be used. The column has no effect here, and is ignored.",
            )
    for name in ("deliveries", "transfers"):
        if has(name, "mode") and not _has_modes(rows := tables[name]):
            faults = _unfit(rows, "mode") | _only_in_dated_rows(rows, "mode", ["mode"])
            why = "This mode cannot be used. No lane has a second one, so the column is ignored."
            blank(name, "mode", pl.repeat(faults.any(), len(faults), eager=True), faults, why)
    return tables, warnings


def _without_effect(tables: dict[str, Rows], changes: Sequence[Change]) -> list[tuple[str, str]]:
    """The columns for which neither a file nor a change gives what they would act on."""
    given = {name for name, rows in tables.items() if rows.typed.height} | {change.table for change in changes}
    given |= {own.name for rows in tables.values() for own in rows.written if own.count()}
    given |= {name for change in changes for name in change.set}
    given |= {own.name for change in changes if change.add is not None for own in change.add if own.count()}
    rates = ("cost_per_weight", "co2_per_weight")
    needs = {"weight": rates, "family": ("allocations", "families"), "currency": ("currencies",)}
    needs |= dict.fromkeys(rates, ("weight",)) | dict.fromkeys(("co2_price", "co2_cap"), ("co2", "co2_per_weight"))
    later = [(name, column.name) for name, table in INPUTS.items() for column in table.values if column.later]
    return [(name, column) for name, column in later if column in needs and not given.intersection(needs[column])]


def _has_modes(rows: Rows) -> bool:
    lanes = _as_written(rows, "mode").filter(c("period").is_null()).select(general_keys(rows.table))
    return lanes.n_unique() > lanes.drop("mode").n_unique()


def _without_dashes(rows: Rows) -> Rows:
    """In a key that came later, a dash means "not set", like a blank."""
    for name in rows.table.keys:
        if rows.table[name].later and name in rows.written.columns:
            dash = rows.written[name].cast(pl.String).is_in(["-", "–", "—"]).fill_null(False)
            kept = pl.when(~pl.lit(dash)).then(name).alias(name)
            typed, unreadable, written = (
                part.with_columns(kept) for part in (rows.typed, rows.unreadable, rows.written)
            )
            rows = replace(rows, typed=typed, unreadable=unreadable, written=written)
    return rows


def _unfit(rows: Rows, name: str) -> pl.Series:
    """The cells that cannot be read, or are out of range."""
    column, unreadable = rows.table[name], rows.unreadable[name].is_not_null()
    if not column.numeric:
        return unreadable
    return unreadable | ~rows.typed[name].replace(float("inf"), None).is_between(column.low, column.high).fill_null(
        True
    )


def _disputed(rows: Rows, name: str) -> pl.Series:
    """The cells of rows that repeat a key with another value."""
    return rows.typed.select(c(name).n_unique().over(rows.table.keys) > 1).to_series()


def _only_in_dated_rows(rows: Rows, name: str, labels: Sequence[str]) -> pl.Series:
    """The cells by which a row with a period misses the row that it would otherwise override."""
    keys, undated = [key for key in rows.table.undated_keys if key not in labels], c("period").is_null()
    return rows.typed.select(undated.any().over(keys) & ~undated.any().over(*keys, name)).to_series()


def _as_written(rows: Rows, *names: str) -> pl.DataFrame:
    """The typed rows, with these columns as text that also tells their unreadable cells apart."""
    return rows.typed.with_columns(
        pl.coalesce(c(name).cast(pl.String), pl.lit(rows.written[name].cast(pl.String)))
        for name in names
        if name in rows.written.columns
    )


def _has_work_plans(rows: Rows) -> bool:
    frame, table = _as_written(rows, *_LABELS), INPUTS["routings"]
    keys = [key for key in table.keys if key not in _LABELS]
    attended = frame.with_columns(pl.when(c("worker_group").is_not_null()).then("worker_hours"))
    different = attended.unique([*keys, *(column.name for column in table.values)])
    steps = frame.drop_nulls("step").unique(["plant", "product", *_LABELS])
    return steps.height > steps.n_unique(["plant", "product", "route"]) or different.height > different.n_unique(keys)


def _has_local_bills(rows: Rows, unknown: pl.Series, routings: pl.DataFrame) -> bool:
    """Some parent has two bills, or a bill for a known plant while another plant makes it."""
    bills = _as_written(rows, "plant").select("parent", "plant")
    known = bills.filter(~unknown).drop_nulls().unique()
    makers = routings.select("plant", parent="product").filter(c("parent").is_in(known["parent"].implode()))
    return bills.n_unique() > bills.n_unique("parent") or without(makers, known, ["parent", "plant"]).height > 0
