"""A plan's money in its tables, and read back with the ledger's signs, for a stored plan as for a new one."""

import polars as pl

from prodnet.model.frames import Tables, attach, total
from prodnet.model.schema.money import REVENUE, counted_by

c = pl.col
MONEY_TABLES = ["costs", "sales"]


def with_income(sales: pl.DataFrame, amounts: pl.DataFrame, deliveries: pl.DataFrame) -> pl.DataFrame:
    """The rows of `results.sales`, with what the ledger's amounts say that their delivery variables earn."""
    keys, sold = ["period", "region", "product"], deliveries.select("variable", "region", "product")
    income = amounts.filter(category=REVENUE).join(sold, on="variable", maintain_order="left")
    earned = total(income, keys, revenue=-c("amount"), discounted_revenue=-c("discounted_amount"))
    return attach(sales, earned, keys).with_columns(c("revenue", "discounted_revenue").fill_null(0))


def statement(plan: Tables) -> pl.DataFrame:
    """All money, with the columns of `results.costs`. Revenue is negative, and has no plant."""
    earned = total(plan["sales"], ["period"], amount=-c("revenue"), discounted_amount=-c("discounted_revenue"))
    return pl.concat([plan["costs"], earned.with_columns(category=pl.lit(REVENUE))], how="diagonal")


def balances(plan: Tables, goal: str) -> dict[str, float]:
    """The discounted sum of each category that a money goal counts. Together they are that goal, as a minimum."""
    counted = statement(plan).filter(c("category").is_in(counted_by(goal)))
    return dict(total(counted, ["category"], amount=c("discounted_amount")).iter_rows())


def totals(rows: pl.DataFrame, column: str = "discounted_amount") -> dict[str, float]:
    """What rows of a statement come to, by the names and with the signs of `results.runs`."""
    is_cost = c("category").is_in(counted_by("cost"))
    cost, income = float(rows.filter(is_cost)[column].sum()), 0.0 - float(rows.filter(~is_cost)[column].sum())
    return {"total_cost": cost, REVENUE: income, "profit": income - cost}
