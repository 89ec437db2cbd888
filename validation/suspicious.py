"""Warnings about what is legal but probably not meant."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from model.frames import among, attach, without
from model.network.network import Network
from model.problems import Problem, amount, quoted
from model.schema.inputs import INPUTS
from validation.gaps import missing_bills, missing_steps, split_work_plans
from validation.rows import Check, problems_at
from validation.standard_costs import far_from_the_books

c = pl.col
HOURS_IN_A_YEAR = 8784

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


def suspicions(network: Network, costable: bool) -> Iterator[Check]:
    """Costs can be rolled up only if every cell is sound and the bill of materials ends."""
    if costable:
        yield Check("has costs in line with its standard costs", far_from_the_books(network))
    yield Check(
        "has whole work plans and bills", [*missing_steps(network), *split_work_plans(network), *missing_bills(network)]
    )
    found = [*_outliers(network), *_against_customs_values(network)]
    once = {(p.file, p.row, p.column, p.table): p for p in reversed(found)}
    yield Check("has values in line with their peers", list(reversed(once.values())))
    yield Check("has plausible units", list(_units(network)))
    yield Check("uses all that it lists", list(_unused(network)))


def _warn(table: str, rows: pl.DataFrame, column: str, message: Any) -> list[Problem]:
    return problems_at(table, rows, column, message, "warning")


def _outliers(network: Network) -> Iterator[Problem]:
    for table, column, peers, factor in _LIKE_FOR_LIKE:
        yield from _standing_out(network, table, column, peers, factor, 1)
    for table, column in _WHOLE_COLUMNS:  # a screw and a motor differ, so here a value must also stand alone
        yield from _standing_out(network, table, column, [], 90, 10)


def _standing_out(
    network: Network, table: str, column: str, peers: list[str], factor: float, lead: float
) -> list[Problem]:
    value, over = c(column), peers or ["all"]
    rows = (
        network[table]
        .filter(value > 0)
        .unique([*peers, "source_row", "changed_by", column], keep="first", maintain_order=True)
    )
    rows = rows.with_columns(all=0).filter(value.max().over(over) >= factor * value.min().over(over))
    rows = rows.with_columns(
        lower=value.quantile(0.5, "lower").over(over),
        upper=value.quantile(0.5, "higher").over(over),
        runner_up=value.top_k(2).min().over(over),
        count=pl.len().over(over),
    )
    high = (value >= factor * c("lower")) & ((value >= lead * c("runner_up")) | pl.lit(lead == 1))
    low = (
        (value * factor <= c("upper")) & (c("count") > 2) & pl.lit(lead == 1 and table not in ("demand", "deliveries"))
    )

    def message(row: dict[str, Any]) -> str:
        own, of = row[column], f" for {quoted(row['product'])}" if peers else ""
        usual = row["lower"] if own > row["lower"] else row["upper"]
        ratio = f"{own / usual:,.0f} times" if own > usual else f"1/{usual / own:,.0f} of"
        return f"{amount(own)} is {ratio} the usual {column}{of} ({amount(usual)}). {_SLIP}"

    stated = c("worker_hours") != c("hours_per_unit") if column == "worker_hours" else pl.lit(True)
    return _warn(table, rows.filter(high | low, stated), column, message)


def _against_customs_values(network: Network) -> Iterator[Problem]:
    values = network["products"].filter(c("customs_value") > 0).select("product", "customs_value")
    for table in ("supply", "external"):
        ratio = c("unit_cost") / c("customs_value")
        odd = attach(network[table], values, ["product"]).filter(c("unit_cost") > 0, (ratio >= 20) | (ratio <= 1 / 20))
        yield from _warn(
            table,
            odd,
            "unit_cost",
            lambda r: (
                f"{amount(r['unit_cost'])} is far from the customs_value of {quoted(r['product'])} "
                f"({amount(r['customs_value'])}). {_SLIP}"
            ),
        )


def _units(network: Network) -> Iterator[Problem]:
    for table in ("deliveries", "transfers", "inbound"):
        steep = network[table].filter(c("duty_rate") > 1)
        yield from _warn(
            table,
            steep,
            "duty_rate",
            lambda r: f"This is a duty of {r['duty_rate']:.0%}. If you mean {r['duty_rate']:g}%, write that.",
        )
    periods = network["periods"]
    years, dates = (
        periods["period"].cast(pl.Int64, strict=False),
        periods["period"].str.contains(r"^[0-9]{4}-[0-9]{2}(-[0-9]{2})?$"),
    )
    if not years.null_count() or dates.all():
        order = periods["period"] if years.null_count() else years
        early = periods.filter(order < order.shift()).head(1)
        yield from _warn(
            "periods",
            early,
            "period",
            lambda r: f"{r['period']} comes after a later period. Row order is time order, so sort the rows.",
        )
    tireless = network["workers"].filter(c("hours_per_period") > HOURS_IN_A_YEAR)
    yield from _warn(
        "workers",
        tireless,
        "hours_per_period",
        lambda r: f"{amount(r['hours_per_period'])} hours are more than a year has. State the hours of one person.",
    )
    if not (network["products"]["customs_value"] > 0).any():
        for table in ("deliveries", "transfers"):
            idle = network[table].filter(c("duty_rate") > 0).head(1)
            yield from _warn(
                table,
                idle,
                "duty_rate",
                lambda r: "No product has a customs_value, so this duty costs nothing. Add the values to products.",
            )


def _unused(network: Network) -> Iterator[Problem]:
    def named(*places: tuple[str, str]) -> pl.DataFrame:
        return pl.concat(network[table].select(key=c(column).unique()) for table, column in places)

    wanted = network["demand"].filter(c("quantity") > 0)
    for table, users, message in (
        ("products", named(("demand", "product"), ("bom", "child")), "has no demand and is part of nothing"),
        (
            "plants",
            named(("routings", "plant"), ("deliveries", "plant"), ("transfers", "from_plant")),
            "has no routing and no lane",
        ),
        ("regions", named(("demand", "region")), "has no demand"),
    ):
        key = INPUTS[table].keys[0]
        idle = without(network[table].with_columns(key=key), users, ["key"]).unique(
            "key", keep="first", maintain_order=True
        )
        yield from _warn(
            table,
            idle,
            key,
            lambda row, text=message: (
                f"{quoted(row['key'])} {text}, so nothing uses it. Remove it, or add the rows that it lacks."
            ),
        )
    for table, key in (("segments", "segment"), ("workers", "worker_group")):
        idle = without(network[table], network["routings"], ["plant", key]).unique(
            ["plant", key], keep="first", maintain_order=True
        )
        yield from _warn(
            table,
            idle,
            key,
            lambda row, key=key: f"No routing uses {quoted(row[key])} at {quoted(row['plant'])}. Is one missing?",
        )
    if not wanted.height:
        yield Problem("There is no demand, so the plan makes nothing.", "warning", "demand")
    staffed = among(network["routings"], network["workers"], ["plant"])
    if staffed.height and staffed["worker_group"].is_null().all():
        yield from _warn(
            "routings",
            staffed.head(1),
            "worker_group",
            lambda row: "No routing names a worker group, so all production runs unattended.",
        )
