"""A scenario's changes, one after another. One that leaves a key open also covers what is added under it later."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from prodnet.model.frames import Tables, among, attach, conform, without
from prodnet.model.network.calendar import Calendar
from prodnet.model.network.changes import Change, covered, edited, without_orphans
from prodnet.model.network.expand import (
    expand,
    filled_cells,
    general_keys,
    holds_resources,
    row_schema,
    stands_for_all,
    with_defaults,
)
from prodnet.model.network.side_effects import SideEffects
from prodnet.model.problems import InputError, Problem, listed, quoted
from prodnet.model.schema.inputs import INPUTS, OFFERS
from prodnet.model.schema.types import Table

c = pl.col


def apply_changes(rows: Tables, changes: Sequence[Change]) -> tuple[Tables, list[Problem]]:
    """The expanded tables after all changes, an error for each that could not be made, and their side effects."""
    state, problems, effects = _State(rows), [], SideEffects()
    for change in with_calendar(rows, changes):
        before = state.tables
        try:
            state.apply(change)
            effects.note(change, before, state.tables)
        except InputError as error:
            problems += error.problems
    tables, found = effects.settled(state.tables)
    return tables, problems + found


def with_calendar(rows: Tables, changes: Sequence[Change]) -> Sequence[Change]:
    """Growth counts the intervals as they are in the end, though a later change adds a period or sets its repeats."""
    if not any(change.grow for change in changes):
        return changes
    alone = {name: frame if name == "periods" else frame.clear() for name, frame in rows.items()}
    of_periods = [own for own in changes if own.table == "periods" and not own.grow]
    calendar = Calendar.of(apply_changes(alone, of_periods)[0]["periods"])
    return [replace(change, calendar=calendar) for change in changes]


class _State:
    def __init__(self, rows: Tables) -> None:
        self.rows = rows
        """As files hold them, with the added ones, and without those that were removed."""
        self.tables = expand(rows)
        self.made: list[Change] = []

    def apply(self, change: Change) -> None:
        rows, tables = self.rows, self.tables
        if change.add is None:
            self.tables = edited(tables, change)
        else:
            self._add(change, change.add)
        self.made.append(change)
        if change.remove:
            self.rows = _surviving(rows, self.tables, change)
        elif change.table == "products":
            products, families = self.rows["products"], self.tables["products"].select("product", "family")
            family = attach(products.select("product"), families, ["product"])["family"]
            self.rows = self.rows | {"products": products.with_columns(family)}
        if change.add is not None and change.table in ("periods", "products", *OFFERS):
            self._grow((table for table in INPUTS.values() if table.dated and table.name != change.table), rows)
        elif change.table == "products" and "family" in change.set:
            self._grow([INPUTS["allocations"]], rows)
            self.tables = without_orphans(self.tables, tables)

    def _add(self, change: Change, new: pl.DataFrame) -> None:
        table = INPUTS[change.table]
        old, current = self.rows[table.name], self.tables[table.name]
        if not table.adds_up:
            distinct = new.filter(pl.struct(table.names).is_first_distinct() | holds_resources(table))
            if distinct.select(table.keys).is_duplicated().any():
                raise change.refusal(f"Two of the added rows have the same {listed(table.keys)}. Make them one.")
            live = among(new, current, [key for key in table.keys if new[key].null_count() == 0])
            if (twice := among(live, old, table.keys)).height:
                key = ", ".join(quoted(value) for value in twice.select(table.keys).row(0) if value is not None)
                raise change.refusal(
                    f"{table.name} already has a row for {key}. Use `set` to change it, or remove it first."
                )
            old = without(old, new, table.keys)
        merged = self._merged(table, current, old, new, self.made)
        self.rows = self.rows | {table.name: pl.concat([old, new])}
        self.tables = self.tables | {table.name: merged}

    def _grow(self, tables: Iterable[Table], before: Tables) -> None:
        """Blank keys now cover more periods, products or families. All changes so far are made on those too."""
        for table in tables:
            own = self.rows[table.name]
            fresh = without(self._expanded(table, own), filled_cells(table, own, before), table.keys)
            if not fresh.height:
                continue
            rows = own.filter(c("changed_by").is_null())
            frame = among(self._expanded(table, rows), fresh, table.keys)
            for number, change in enumerate(self.made):
                if change.table == table.name and change.add is None:
                    frame = covered(self.tables, frame, change)
                elif change.table == table.name and change.add is not None:
                    new = among(change.add, own, [*table.keys, "changed_by"])
                    frame = among(self._merged(table, frame, rows, new, self.made[:number]), fresh, table.keys)
                    rows = pl.concat([rows, new])
            self.tables = self.tables | {table.name: pl.concat([self.tables[table.name], frame])}

    def _expanded(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        return with_defaults(table, filled_cells(table, rows, self.rows))

    def _merged(
        self, table: Table, current: pl.DataFrame, old: pl.DataFrame, new: pl.DataFrame, earlier: Sequence[Change]
    ) -> pl.DataFrame:
        """The cells that the `new` rows fill stand. All others are as the `earlier` changes make them."""
        keys, names = table.keys, [column.name for column in table.values]
        own = filled_cells(table, new, self.rows)
        touched, sides = among(self._expanded(table, pl.concat([old, new])), own, keys), {"own": own, "now": current}
        if table.adds_up:
            sides["was"] = self._expanded(table, old)
        else:
            unseen = without(touched, current, keys).with_columns(changed_by=pl.lit(None, pl.String))
            stated = attach(unseen.select(keys), own, keys)
            for change in earlier:
                if change.table == table.name and change.columns and change.leaves_a_key_open:
                    unseen = covered(self.tables, unseen, change, stated)
            sides["now"] = pl.concat([current, unseen])
        for label, frame in sides.items():
            cells = c(*names, "source_row", "changed_by").name.suffix(f":{label}")
            touched = attach(touched, frame.select(*keys, cells), keys)
        touched = _added_up(touched) if table.adds_up else touched.with_columns(map(_winning, names))
        trail = pl.concat_str("changed_by:now", "changed_by:own", separator="; ", ignore_nulls=True)
        touched = conform(touched.with_columns(changed_by=trail), row_schema(table))
        return pl.concat([without(current, touched, keys), touched])


def _winning(name: str) -> pl.Expr:
    """An added cell counts unless a more specific row fills it too."""
    wins = c(f"{name}:own").is_not_null() & ((c(name) == c(f"{name}:own")) | c(name).is_null())
    return pl.when(wins).then(name).otherwise(f"{name}:now").alias(name)


def _added_up(touched: pl.DataFrame) -> pl.DataFrame:
    quantity, added = c("quantity"), c("quantity:own")
    shadowed = (quantity == c("quantity:was")) & (c("source_row") == c("source_row:was"))
    joins_others = c("source_rows").is_not_null() & (quantity != added)
    touched = touched.filter(
        ~shadowed.fill_null(False) | (c("source_row:now").is_null() & c("changed_by").is_not_null())
    )
    summed = (c("quantity:now").fill_null(0) + added).round_sig_figs(14)
    return touched.with_columns(quantity=pl.when(joins_others).then(summed).otherwise(quantity))


def _surviving(rows: Tables, tables: Tables, removal: Change) -> Tables:
    """The file rows that still stand for something, so that a removed key can be added afresh."""
    kept, periods = {}, tables["periods"]["period"].implode()
    for name, table in INPUTS.items():
        frame, blank = rows[name], stands_for_all(table)
        if table.dated and removal.table == "periods":
            frame = frame.filter(c("period").is_in(periods).fill_null(True))
        kept[name] = among(frame.filter(~blank), tables[name], table.undated_keys)
        if table.wildcard:
            general = frame.filter(blank)
            for_others = removal.table == "products" or (removal.table == name and table.wildcard in removal.where)
            kept[name] = pl.concat(
                [kept[name], general if for_others else among(general, tables[name], general_keys(table))]
            )
    return kept
