"""What a stored plan hands over to a rolling start, besides its states."""

from collections.abc import Sequence

import polars as pl

from prodnet.model.constraints import SUMS
from prodnet.model.frames import Tables, attach, conform, total
from prodnet.model.schema.history import FLEX_HEADS, FLEX_HOURS, NO_HISTORY, STOCK_ORIGIN
from prodnet.model.schema.money import CATEGORIES, TAX

c = pl.col
_EVENTS = ("opened", "closed", "hires", "layoffs")


def history_at(start: str, fixed: bool, periods: pl.DataFrame, earlier: pl.DataFrame, plan: Tables) -> pl.DataFrame:
    """A plan's `periods` before the start, after its own `earlier` history. A `fixed` start takes over its events."""
    at = periods["period"].index_of(start)
    assert at is not None
    before, cycle = periods["period"][:at].to_list(), periods["cycle"][at]
    unsettled = periods[:at].filter(cycle=cycle)["period"].to_list()
    parts = [
        _rows("start", periods, pl.lit(1), [start]),  # so that a history is never empty, as one that is not known is
        earlier.filter(c("measure").is_in(list(SUMS))),
        _rows("costs.amount", one_off_costs(plan), c("amount"), [start] * fixed),
        _rows(FLEX_HOURS, plan["workforce"], c("flex_hours"), unsettled),
        _rows(FLEX_HEADS, plan["workforce"], c("headcount"), unsettled),
        _rows(
            STOCK_ORIGIN,
            plan["stock_origins"],
            c("quantity") / c("quantity").sum().over("plant", "product"),
            before[-1:],
        ),
    ]
    for measure in SUMS:
        table, column = measure.split(".")
        rows = _rows(measure, plan[table], c(column), before + [start] * (fixed and column in _EVENTS))
        parts.append(rows.filter(c("value") != 0, c("category").ne_missing(TAX)))
    still_open = [FLEX_HOURS, FLEX_HEADS] * (periods["cycle"][0] == cycle) + [STOCK_ORIGIN] * (not before)
    return pl.concat([earlier.filter(c("measure").is_in(still_open)), *parts])


def _rows(measure: str, table: pl.DataFrame, value: pl.Expr, periods: Sequence[str]) -> pl.DataFrame:
    rows = table.filter(c("period").is_in(list(periods))).with_columns(measure=pl.lit(measure), value=value)
    return conform(rows, NO_HISTORY.schema)


def one_off_costs(plan: Tables) -> pl.DataFrame:
    """period, category, amount"""
    one_off = [name for name, category in CATEGORIES.items() if category.one_off]
    events = plan["costs"].filter(c("category").is_in(one_off)).select("period", "category", "amount")
    qualified = plan["allocations"].select("period", category=pl.lit("allocation"), amount="qualification_cost")
    return pl.concat([events, qualified])


def with_open_cycle(workers: pl.DataFrame, history: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """The rows, with what a start within their cycle carries over: `flex_before`, `heads_before`, `periods_before`.

    Hours that people owe the firm lapse where they have no flexitime left to work them off.
    """
    names, first = ("flex_before", "heads_before", "periods_before"), periods.filter(cycle=periods["cycle"][0])
    if not (past := history.filter(c("measure").is_in([FLEX_HOURS, FLEX_HEADS]))).height:
        return workers.with_columns(**dict.fromkeys(names, 0.0))
    hours = c("measure") == FLEX_HOURS
    sums = dict(zip(names, (c("value") * hours, c("value") * ~hours, 1.0 * hours), strict=True))
    carried = total(past, ["plant", "worker_group"], **sums).join(first.select("period"), how="cross")
    rows = attach(workers, carried, ["plant", "worker_group", "period"]).with_columns(c(names).fill_null(0))
    return rows.with_columns(
        flex_before=pl.when(c("flex_hours_per_period") > 0).then("flex_before").otherwise(c("flex_before").clip(0))
    )
