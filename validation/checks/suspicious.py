"""What is probably not meant: odd units, periods out of order, and rows that nothing uses."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from prodnet.model.frames import among
from prodnet.model.network.network import Network
from prodnet.model.problems import Problem, amount, quoted
from prodnet.validation.checks.time_order import time_order_checks
from prodnet.validation.expectations import (
    Check,
    between,
    filled,
    listed_in,
)
from prodnet.validation.rows import blaming

c = pl.col
HOURS_IN_A_YEAR = 8784
_warn = partial(blaming, severity="warning")


def unit_checks(network: Network) -> Iterator[Check]:
    for table in ("deliveries", "transfers", "inbound"):
        yield Check(
            f"A duty in {table} is at most 100%",
            network[table],
            between("duty_rate", high=1),
            _warn(
                table,
                "duty_rate",
                lambda r: f"This is a duty of {r['duty_rate']:.0%}. If you mean {r['duty_rate']:g}%, write that.",
            ),
        )
    yield from time_order_checks(network["periods"])
    yield Check(
        "A person's hours_per_period fit into a year",
        network["workers"],
        between("hours_per_period", high=HOURS_IN_A_YEAR),
        _warn(
            "workers",
            "hours_per_period",
            lambda r: f"{amount(r['hours_per_period'])} hours are more than a year has. State the hours of one person.",
        ),
    )
    yield Check(
        "A routing with worker_hours names a worker_group",
        network.stated["routings"].filter(c("worker_hours") > 0),
        filled("worker_group"),
        _warn("routings", "worker_group", "This row has worker_hours and no worker_group, so it runs unattended."),
    )


def use_checks(network: Network) -> Iterator[Check]:
    for table, key, users, lack in (
        ("products", "product", [("demand", "product"), ("bom", "child")], "has no demand and is part of nothing"),
        (
            "plants",
            "plant",
            [("routings", "plant"), ("deliveries", "plant"), ("transfers", "from_plant")],
            "has no routing and no lane",
        ),
        ("regions", "region", [("demand", "region")], "has no demand"),
    ):

        def unused(row: dict[str, Any], key: str = key, lack: str = lack) -> str:
            return f"{quoted(row[key])} {lack}, so nothing uses it. Remove it, or add the rows that it lacks."

        named = pl.concat(
            network[user].select(c(column).unique(maintain_order=True).alias(key)) for user, column in users
        )
        statement = f"Every {key} is used in {' or '.join(user for user, _ in users)}"
        yield Check(statement, network[table], listed_in(named, key), _warn(table, key, unused, once_per=[key]))
    for table, key in (("segments", "segment"), ("workers", "worker_group")):

        def unrouted(row: dict[str, Any], key: str = key) -> str:
            return f"No routing uses {quoted(row[key])} at {quoted(row['plant'])}. Is one missing?"

        expectation, blame = (
            listed_in(network["routings"], "plant", key),
            _warn(table, key, unrouted, once_per=["plant", key]),
        )
        yield Check(f"Every {key} is used in routings", network[table], expectation, blame)
    yield Check(
        "There is some demand",
        network["demand"].select(largest_quantity=c("quantity").max().fill_null(0)),
        between("largest_quantity", 0, above=True),
        lambda _: [Problem("There is no demand, so the plan makes nothing.", "warning", "demand")],
    )
    staffed = among(network["routings"], network["workers"], ["plant"])
    yield Check(
        "Where plants have workers, some routing names a worker_group",
        staffed.with_columns(attended_routings=c("worker_group").count()).head(1),
        between("attended_routings", 1),
        _warn("routings", "worker_group", "No routing names a worker group, so all production runs unattended."),
    )
