"""Warnings about values that stand out from those like them."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from prodnet.model.frames import among, attach
from prodnet.model.network.network import Network
from prodnet.model.problems import Problem, amount, quoted
from prodnet.validation.expectations import (
    Check,
    between,
    in_line_with_peers,
)
from prodnet.validation.rows import blaming, problems_at

c = pl.col
_SAME_WORK = ["product", "route", "step"]
_LIKE_FOR_LIKE: tuple[tuple[str, str, list[str], float], ...] = (
    ("supply", "unit_cost", ["product"], 20),
    ("external", "unit_cost", ["product"], 20),
    ("routings", "hours_per_unit", _SAME_WORK, 30),
    ("routings", "worker_hours", _SAME_WORK, 30),
    ("routings", "unit_cost", _SAME_WORK, 50),
    ("workers", "hourly_cost", [], 15),
    ("workers", "hours_per_period", [], 10),
    ("deliveries", "unit_cost", ["product", "region"], 90),
    ("sales", "price", ["product"], 8),
    ("currencies", "rate", ["currency"], 5),
    ("demand", "quantity", ["product", "region"], 500),
)
"""Table, column, what peers share, and the factor from which a value stands out from them."""
_WHOLE_COLUMNS = (
    ("supply", "unit_cost"),
    ("external", "unit_cost"),
    ("routings", "unit_cost"),
    ("transfers", "unit_cost"),
    ("plants", "fixed_cost"),
    ("segments", "fixed_cost"),
)
_SLIP = "Check its currency, its unit and its decimal mark."


def outlier_checks(network: Network) -> Iterator[Check]:
    for table, column, peers, factor in _LIKE_FOR_LIKE:
        yield _in_line(network, table, column, peers, factor, 1)
    for table, column in _WHOLE_COLUMNS:  # a screw and a motor differ, so here a value must also stand alone
        yield _in_line(network, table, column, [], 90, 10)
    for table in ("supply", "external"):
        yield _near_customs_value(network, table)


def _in_line(network: Network, table: str, column: str, peers: list[str], factor: float, lead: float) -> Check:
    value, over = c(column), peers or ["table"]
    rows = (
        network[table]
        .filter(value > 0)
        .unique([*peers, "source_row", "changed_by", column], keep="first", maintain_order=True)
        .with_columns(table=pl.lit(table))
    )

    def message(row: dict[str, Any]) -> str:
        own, of = row[column], f" for {quoted(row['product'])}" if peers else ""
        usual = row["lower"] if own > row["lower"] else row["upper"]
        ratio = f"{own / usual:,.0f} times" if own > usual else f"1/{usual / own:,.0f} of"
        return f"{amount(own)} is {ratio} the usual {column}{of} ({amount(usual)}). {_SLIP}"

    def blame(failed: pl.DataFrame) -> list[Problem]:
        medians = {"lower": value.quantile(0.5, "lower"), "upper": value.quantile(0.5, "higher")}
        failed = attach(failed, among(rows, failed, over).group_by(over).agg(**medians), over)
        stated = c("worker_hours") != c("hours_per_unit") if column == "worker_hours" else pl.lit(True)
        return problems_at(table, failed.filter(stated), column, message, "warning")

    too_low = lead == 1 and table not in ("demand", "deliveries")
    usual = f"the usual one for its {peers[0]}" if peers else "the usual one"
    reach = f"within a factor of {factor:g} of" if too_low else f"below {factor:g} times"
    statement = f"{table}.{column} is {reach} {usual}"
    if lead > 1:
        statement += f", or below {lead:g} times the next largest"
    return Check(statement, rows, in_line_with_peers(column, over, factor, lead, too_low), blame)


def _near_customs_value(network: Network, table: str) -> Check:
    values = network["products"].filter(c("customs_value") > 0).select("product", "customs_value")
    rows = attach(network[table].filter(c("unit_cost") > 0), values, ["product"])
    return Check(
        f"A price in {table} is within a factor of 20 of the product's customs_value",
        rows.with_columns(ratio=c("unit_cost") / c("customs_value")),
        between("ratio", 1 / 20, 20, above=True, below=True),
        blaming(
            table,
            "unit_cost",
            lambda r: (
                f"{amount(r['unit_cost'])} is far from the customs_value of {quoted(r['product'])} "
                f"({amount(r['customs_value'])}). {_SLIP}"
            ),
            "warning",
        ),
    )
