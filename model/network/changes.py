"""A scenario's changes: set, scale, remove and add."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from model.frames import Tables, among, attach, conform, without
from model.network.expand import FAMILY, expand, filled_cells, general_keys, row_schema, stands_for_all, with_defaults
from model.network.network import with_following_defaults
from model.network.removals import Removals
from model.problems import InputError, Problem, did_you_mean, listed, quoted
from model.schema.inputs import INPUTS, OFFERS, reference
from model.schema.types import Table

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

    def problem(self, message: str, column: str | None = None) -> Problem:
        return Problem(message, table=self.table, file=self.file or None, row=self.line or None, column=column)

    def refusal(self, message: str, column: str | None = None) -> InputError:
        return InputError(self.problem(message, column))


def apply_changes(rows: Tables, changes: Sequence[Change]) -> tuple[Tables, list[Problem]]:
    """The expanded tables after all changes, an error for each that could not be made, and warnings of side effects."""
    tables, problems, removals = expand(rows), [], Removals()
    for change in changes:
        try:
            if change.add is not None:
                rows, tables = _added(rows, tables, change, change.add)
            else:
                before, tables = tables, edited(tables, change)
                if change.table == "products" and "family" in change.set:
                    rows, tables = _in_other_families(rows, tables, before)
                if change.remove:
                    rows = _surviving(rows, tables)
                    removals.note(change.problem(""), set(change.where), before, tables)
        except InputError as error:
            problems += error.problems
    tables, warnings = removals.settled(tables)
    return tables, problems + warnings


def edited(tables: Tables, change: Change) -> Tables:
    """The expanded tables after a change that sets, scales or removes."""
    table, frame = INPUTS[change.table], tables[change.table]
    seen = with_following_defaults(tables)[change.table]
    chosen = _matching(seen, change)
    if change.remove:
        if change.table in _DECLARING:
            _require_all_periods(table, frame, chosen, change, "It can only be removed for all periods.")
        return _without_orphans(tables | {change.table: frame.filter(~chosen)}, tables)
    values = {name: pl.lit(value, frame.schema[name]) for name, value in change.set.items()}
    values |= {name: pl.lit((seen[name] * factor).round_sig_figs(14)) for name, factor in change.scale.items()}
    for name in values:
        if table.dated and not table[name].by_period:
            _require_all_periods(table, frame, chosen, change, f"{name} cannot vary by period.")
    values["changed_by"] = pl.concat_str(
        "changed_by", pl.lit(f"{change.file}:{change.line}"), separator="; ", ignore_nulls=True
    )
    frame = frame.with_columns(
        pl.when(chosen).then(value).otherwise(name).alias(name) for name, value in values.items()
    )
    return tables | {change.table: with_defaults(table, frame)}


def _matching(frame: pl.DataFrame, change: Change) -> pl.Series:
    chosen = pl.repeat(True, frame.height, eager=True)
    for name, wanted in change.where.items():
        present = set(frame[name].unique())
        for value in wanted:
            if value not in present:
                hint = did_you_mean(value, filter(None, present)) if isinstance(value, str) else ""
                raise change.refusal(
                    f"`where` matches nothing: no row of {change.table} has {name} {quoted(value)}.{hint}", name
                )
        chosen &= frame[name].is_in(pl.Series(list(wanted), dtype=frame[name].dtype).implode(), nulls_equal=True)
    if not chosen.any():
        together = f"has that {listed(change.where)} together" if change.where else "exists"
        raise change.refusal(f"`where` matches nothing: no row of {change.table} {together}.")
    return chosen


def _require_all_periods(table: Table, frame: pl.DataFrame, chosen: pl.Series, change: Change, why: str) -> None:
    if among(frame.filter(~chosen), frame.filter(chosen), table.undated_keys).height:
        raise change.refusal(f"`where` picks only some periods of a row of {table.name}. {why}")


def _without_orphans(tables: Tables, before: Tables) -> Tables:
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
    gone = without(before["products"].select(family=FAMILY), tables["products"].select(family=FAMILY), ["family"])
    return tables | {name: without(tables[name], gone, ["family"]) for name in ("allocations", "families")}


def _in_other_families(rows: Tables, tables: Tables, before: Tables) -> tuple[Tables, Tables]:
    """A blank family in allocations now covers the new families, and no longer those that are gone."""
    table, products = INPUTS["allocations"], rows["products"]
    family = attach(products.select("product"), tables["products"].select("product", "family"), ["product"])["family"]
    after = rows | {"products": products.with_columns(family)}
    was, now = (with_defaults(table, filled_cells(table, own[table.name], own)) for own in (rows, after))
    allocations = pl.concat([tables[table.name], without(now, was, table.keys)])
    return after, _without_orphans(tables | {table.name: allocations}, before)


def _surviving(rows: Tables, tables: Tables) -> Tables:
    """The file rows that still stand for something, so that a removed key can be added afresh."""
    kept = {}
    for name, table in INPUTS.items():
        frame, keys = rows[name], table.undated_keys
        blank = stands_for_all(table)
        kept[name] = among(frame.filter(~blank), tables[name], keys)
        if table.wildcard:
            kept[name] = pl.concat([kept[name], among(frame.filter(blank), tables[name], general_keys(table))])
    return kept


def _added(rows: Tables, tables: Tables, change: Change, new: pl.DataFrame) -> tuple[Tables, Tables]:
    """Expand the files with and without the new rows, and carry the difference over to the changed tables."""
    table = INPUTS[change.table]
    old = rows[table.name]
    if not table.adds_up:
        if new.unique(table.names).select(table.keys).is_duplicated().any():
            raise change.refusal(f"Two of the added rows have the same {listed(table.keys)}. Keep one.")
        live = among(new, tables[table.name], [key for key in table.keys if new[key].null_count() == 0])
        if (twice := among(live, old, table.keys)).height:
            key = ", ".join(quoted(value) for value in twice.select(table.keys).row(0) if value is not None)
            raise change.refusal(
                f"{table.name} already has a row for {key}. Use `set` to change it, or remove it first."
            )
        old = without(old, new, table.keys)
    grown = rows | {table.name: pl.concat([old, new])}
    before, after = expand(rows), expand(grown)
    result = dict(tables)
    if table.name in ("periods", "products", *OFFERS):  # the files' blank keys now cover more
        for name, other in INPUTS.items():
            if name != table.name:
                result[name] = pl.concat([tables[name], without(after[name], before[name], other.keys)])
    result[table.name] = _merged(
        table, tables[table.name], before[table.name], after[table.name], filled_cells(table, new, grown)
    )
    return grown, result


def _merged(
    table: Table, current: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame, own: pl.DataFrame
) -> pl.DataFrame:
    """`own` holds the cells that the added rows fill. Other cells keep what earlier changes made of them."""
    keys, names = table.keys, [column.name for column in table.values]
    touched = among(after, own, keys)
    for label, frame in (("own", own), ("now", current), ("was", before)):
        touched = attach(
            touched, frame.select(*keys, pl.col(*names, "source_row", "changed_by").name.suffix(f":{label}")), keys
        )
    is_new = pl.col("source_row:now").is_null()
    if table.adds_up:
        quantity, added = pl.col("quantity"), pl.col("quantity:own")
        shadowed = (quantity == pl.col("quantity:was")) & (pl.col("source_row") == pl.col("source_row:was"))
        joins_others = pl.col("source_rows").is_not_null() & (quantity != added)
        touched = touched.filter(~shadowed.fill_null(False) | (is_new & pl.col("changed_by").is_not_null()))
        summed = (pl.col("quantity:now").fill_null(0) + added).round_sig_figs(14)
        cells = [pl.when(joins_others).then(summed).otherwise(quantity).alias("quantity")]
    else:
        cells = []
        for name in names:
            wins = pl.col(f"{name}:own").is_not_null() & (
                (pl.col(name) == pl.col(f"{name}:own")) | pl.col(name).is_null()
            )
            cells.append(pl.when(is_new | wins).then(name).otherwise(f"{name}:now").alias(name))
    trail = pl.concat_str("changed_by:now", "changed_by:own", separator="; ", ignore_nulls=True)
    touched = conform(touched.with_columns(*cells, changed_by=trail), row_schema(table))
    return pl.concat([without(current, touched, keys), touched])
