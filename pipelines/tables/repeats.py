"""Rows that would be added up, or taken as alternatives, though they differ in a column that we ignore."""

import re
from collections.abc import Iterator
from typing import Literal

import polars as pl

from prodnet.model.problems import Problem, listed, quoted
from prodnet.pipelines.read.names import plain
from prodnet.pipelines.read.raw_table import RawTable
from prodnet.pipelines.tables.header import hinted_at
from prodnet.pipelines.tables.titles import (
    ALTERNATIVE,
    OPERATION,
    VALID_FROM,
    VALID_TO,
    VERSION,
    is_a_measure,
    may_order_steps,
    tells_rows_apart,
)

Severity = Literal["error", "warning"]

_UNIT = "a unit of measure"
_FILTER = "Keep only the rows that apply, or filter them with a mapping's `where` (docs/sources.md)."
_OF_A_LINE = re.compile(
    "order|line|pos|item|dat[eau]|fecha|due|week|month|day|customer|client|klant|kunde|auftrag|beleg|commande|pedido|"
    "ordine|doc|remark|comment|note|text|descr|bemerk|name|^(id|no|nr|row|index|)$"
)
"""In the name of a column in which order lines and the positions of a bill differ by their nature."""
_OF_AN_ORDER = re.compile("^(start|end|begin|from|to|expir|variant|rev)")
"""In demand, such dates and versions are more often an order line's own."""


def differing_repeats(raw: RawTable, cells: pl.DataFrame, typed: pl.DataFrame) -> Iterator[Problem]:
    """One problem for each such column. `typed` has the same rows as `cells`.

    Whoever maps a table has chosen its columns, and so gets no more than a warning, unless units differ.
    """
    table = raw.table
    complete = pl.all_horizontal(pl.col(key).is_not_null() for key in table.keys if table[key].required)
    for name, title in raw.ignored.items():
        what, meant = tells_rows_apart(title), hinted_at(title, table, list(raw.titles))
        if table.adds_up and is_a_measure(title):
            what = _UNIT
        if raw.name == "routings" and not (what or meant) and "step" not in raw.titles and may_order_steps(title):
            rows, place = (
                typed.with_columns(cell=cells[name]).drop_nulls("cell"),
                ["plant", "product", "route", "period"],
            )
            if (differing := rows.filter(complete).filter(pl.col("cell").n_unique().over(place) > 1)).height:
                yield _problem(raw, differing, place, title, None, "step", "warning")
        if not (what or meant or (table.adds_up and not _OF_A_LINE.search(plain(title)))):
            continue
        rows = typed.with_columns(cell=cells[name]).filter(complete)
        if what == OPERATION and raw.name == "routings":
            rows, meant = rows.drop_nulls("cell"), None if "step" in raw.titles else "step"
        elif what in (ALTERNATIVE, VERSION) and raw.name == "routings" and "route" not in raw.titles:
            meant = "route"
        elif what == _UNIT:
            rows = rows.drop_nulls("cell").with_columns(pl.col("cell").str.to_lowercase())
        for keys, severity in _comparisons(raw, rows, title, what, meant):
            differing = rows.filter(pl.col("cell").n_unique().over(keys) > 1)
            if severity == "error" and not (table.adds_up or meant or raw.name == "routings"):
                differing = differing.filter(pl.struct(table.names).n_unique().over(keys) > 1)  # else either will do
            if differing.height:
                chosen = raw.mapped and what != _UNIT
                yield _problem(raw, differing, keys, title, what, meant, "warning" if chosen else severity)
                break


def _comparisons(
    raw: RawTable, rows: pl.DataFrame, title: str, what: str | None, meant: str | None
) -> Iterator[tuple[list[str], Severity]]:
    """The rows that must not differ, by the keys that they share, with the gravest case first."""
    harmless = (what == OPERATION and raw.name in ("bom", "demand")) or (
        raw.name in ("demand", "history") and _OF_AN_ORDER.match(plain(title))
    )
    yield raw.table.keys, "error" if meant or (what and not harmless) else "warning"
    if raw.name == "bom" and (meant or what not in (None, OPERATION, _UNIT)):
        # Parts join a bill at different times, and may have revisions of their own.
        several_bills = what in (VALID_TO, ALTERNATIVE) or (what == VERSION and not plain(title).startswith("rev"))
        yield ["parent", "plant"], "error" if several_bills else "warning"
    elif raw.name == "routings":
        place = ["plant", "product", "route", "step", "period"]
        in_steps = rows["step"].is_not_null().any()
        if meant == "step" or what == VALID_TO:
            yield place, "error"
        if meant == "route" and in_steps:
            yield ["plant", "product", "period"], "error" if what else "warning"
        elif what in (VALID_FROM, VALID_TO, VERSION):
            yield ["plant", "product", "period"], "warning"


def _problem(
    raw: RawTable,
    differing: pl.DataFrame,
    keys: list[str],
    title: str,
    what: str | None,
    meant: str | None,
    severity: Severity,
) -> Problem:
    first = differing.row(0, named=True)
    same = differing.filter(pl.col(key).eq_missing(first[key]) for key in keys)
    second = same.filter(pl.col("cell").ne_missing(first["cell"])).row(0, named=True)
    shared = listed((quoted(first[key]) for key in keys if isinstance(first[key], str)), 8)
    cells = " and ".join(quoted(row["cell"]) if row["cell"] else "a blank" for row in (first, second))
    fate = "added up" if raw.table.adds_up else "taken as alternatives" if raw.name == "routings" else "taken as one"
    advice = _FILTER if severity == "error" else f"If that is wrong: {_FILTER}"
    call = "map it to" if raw.mapped else "name the column"
    if meant == "step":
        advice = f"If a unit passes them all, {call} `step`, and number it. For alternatives, use `route`."
    elif what == _UNIT:
        advice = "Convert the quantities to one unit for each product."
    elif meant:
        advice = f"If it holds the {meant}, {call} `{meant}`. If not: {_FILTER}"
    others = differing.n_unique(keys) - 1
    message = (
        f"Rows {first['source_row']} and {second['source_row']} are both for {shared}, but differ in {quoted(title)}"
        f"{f', which looks like {what}' if what else ''}: {cells}. "
        f"{'The mapping' if raw.mapped else 'prodnet'} ignores that column, so they "
        f"{'would be' if severity == 'error' else 'are'} {fate}"
        f"{f', as in {others:,} more such cases' * bool(others)}. {advice}"
    )
    return raw.problem_at(second, message, severity=severity, column=title, value=second["cell"])
