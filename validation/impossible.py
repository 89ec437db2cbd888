"""Well-formed input that can be seen, without a solve, to allow no plan."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from model.frames import among, attach, total, without
from model.network.bom import depths, makers, with_parts
from model.network.network import Network
from model.problems import Problem, amount, quoted
from validation.rows import Check, problems_at

c = pl.col


def _no_plan(table: str, rows: pl.DataFrame, column: str, message: Callable[[dict[str, Any]], str]) -> list[Problem]:
    return problems_at(table, rows, column, message, no_plan=True)


def lane_check(network: Network) -> Check:
    stranded = without(
        network["demand"].filter(c("quantity") > 0), network["deliveries"], ["product", "region", "period"]
    )

    def message(row: dict[str, Any]) -> str:
        return (
            f"{row['period']}: no plant has a lane to deliver {quoted(row['product'])} to {quoted(row['region'])}, "
            f"which wants {amount(row['quantity'])} units. Add a row to deliveries, or remove the demand."
        )

    first = stranded.unique(["product", "region"], keep="first", maintain_order=True)
    return Check("has a lane for all demand", _no_plan("demand", first, "region", message))


def source_check(network: Network) -> Check:
    """A product can be had if it is on offer, or some plant has a routing for it and all its parts there can be had."""
    offered = {*network["supply"]["product"], *network["external"]["product"]}
    places, depth = makers(network), depths(network["bom"])
    routed: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for plant, parent in places.iter_rows():
        routed[parent][plant] = []
    for plant, parent, child in with_parts(places, network["bom"]).select("plant", "parent", "child").iter_rows():
        routed[parent][plant].append(child)
    top_down = sorted(network.kind, key=lambda product: depth.get(product, 0))
    available = set(offered)
    for product in reversed(top_down):
        if product in routed and any(available.issuperset(parts) for parts in routed[product].values()):
            available.add(product)
    demanded = network["demand"].filter(c("quantity") > 0)["product"].unique()
    needed_for = {product: product for product in demanded if product not in available}
    for product in top_down:
        if product in needed_for and product in routed:
            needed_for |= {
                part: needed_for[product]
                for parts in routed[product].values()
                for part in parts
                if part not in available and part not in needed_for
            }

    def message(row: dict[str, Any]) -> str:
        product = row["product"]
        why = "it has demand" if needed_for[product] == product else f"{quoted(needed_for[product])} needs it"
        if row["kind"] == "material":
            return f"No supplier sells {quoted(product)}, and {why}. Add an offer to supply."
        return f"Nobody makes or sells {quoted(product)}, and {why}. Add a row to routings or to external."

    lacking = network["products"].filter(
        c("product").is_in([product for product in needed_for if product not in routed])
    )
    return Check("has a source for every needed product", _no_plan("products", lacking, "product", message))


def limit_checks(network: Network) -> Iterator[Check]:
    yield Check("starts within its own limits", list(_initial_state(network)))
    yield Check("has strategic dates that agree", list(_dates(network)))
    yield Check("has no minimum above its maximum", list(_minimums(network)))


def _initial_state(network: Network) -> Iterator[Problem]:
    options = network.options

    def held(name: str, decision: str) -> pl.DataFrame:
        if decision in options.freeze:
            return network[name]
        return network[name].filter(c("period").is_in(network.periods[: options.first_period == "fixed"]))

    advice = "Correct one of the two, or let the first period change it (first_period: free, and no freeze)."
    yield from _no_plan(
        "workers",
        held("workers", "workers").filter(c("initial_headcount") > c("max_headcount")),
        "initial_headcount",
        lambda r: (
            f"{r['period']}: {r['plant']}'s {r['worker_group']} start with {r['initial_headcount']} people, "
            f"above max_headcount {r['max_headcount']}. {advice}"
        ),
    )
    yield from _no_plan(
        "segments",
        held("segments", "shifts").filter(c("initial_shifts") > c("max_shifts")),
        "initial_shifts",
        lambda r: (
            f"{r['plant']}'s {r['segment']} starts with {r['initial_shifts']} shifts, above max_shifts "
            f"{r['max_shifts']}. {advice}"
        ),
    )
    segments = held("segments", "segments")
    yield from _no_plan(
        "segments",
        among(segments, held("segments", "shifts"), ["period"]).filter(~c("initially_open"), c("initial_shifts") > 0),
        "initial_shifts",
        lambda r: f"{r['plant']}'s {r['segment']} starts closed, yet with {r['initial_shifts']} shifts. {advice}",
    )
    running = segments.filter("initially_open")
    yield from _no_plan(
        "segments",
        among(running, held("plants", "plants").filter(~c("initially_open")), ["plant", "period"]),
        "initially_open",
        lambda r: f"{r['plant']}'s {r['segment']} starts open, but the plant starts closed. {advice}",
    )
    taken = attach(network["plants"], total(running, ["plant", "period"], taken=c("space")), ["plant", "period"])
    yield from _no_plan(
        "plants",
        taken.filter(c("taken") > c("space") * (1 + 1e-9)),
        "space",
        lambda r: (
            f"{r['period']}: the segments that {r['plant']} starts with take {amount(r['taken'])} of space, "
            f"and it has {amount(r['space'])}. {advice}"
        ),
    )


def _dates(network: Network) -> Iterator[Problem]:
    opens, closes = (
        c(name).replace_strict(network.position, default=None, return_dtype=pl.Int64)
        for name in ("open_in", "close_in")
    )
    fixed, starts_open = pl.lit(network.options.first_period == "fixed"), c("initially_open")
    conflicts = (
        ("close_in", closes <= opens, "must open in {open_in} (open_in) and be closed from {close_in} on (close_in)"),
        (
            "close_in",
            c("keep_open") & closes.is_not_null(),
            "must stay open (keep_open) and close in {close_in} (close_in)",
        ),
        (
            "open_in",
            c("keep_open") & (opens > 0),
            "must always be open (keep_open) and be closed before {open_in} (open_in)",
        ),
        (
            "open_in",
            fixed & starts_open & (opens > 0),
            "is initially open, and must be closed before {open_in} (open_in)",
        ),
        (
            "open_in",
            fixed & ~starts_open & (opens == 0),
            "starts closed in the fixed first period, and must be open in it (open_in)",
        ),
        (
            "close_in",
            fixed & starts_open & (closes == 0),
            "starts open in the fixed first period, and must be closed in it (close_in)",
        ),
        (
            "keep_open",
            fixed & ~starts_open & c("keep_open"),
            "starts closed in the fixed first period, and must always be open (keep_open)",
        ),
    )
    for column, condition, words in conflicts:

        def message(row: dict[str, Any], words: str = words) -> str:
            return f"{row['plant']} {words.format(**row)}. Change one of the two."

        yield from _no_plan(
            "plants",
            network["plants"].filter(condition).unique("plant", keep="first", maintain_order=True),
            column,
            message,
        )


def _minimums(network: Network) -> Iterator[Problem]:
    lanes = among(network["transfers"].filter(c("min_quantity") > 0), network.transfer_lanes(), ["product"])
    for name, rows, most in (
        ("supply", network["supply"], "capacity"),
        ("external", network["external"], "capacity"),
        ("transfers", lanes, "max_quantity"),
    ):

        def message(row: dict[str, Any], most: str = most) -> str:
            return (
                f"{row['period']}: the minimum of {amount(row['min_quantity'])} units of "
                f"{quoted(row['product'])} is above its {most} of {amount(row[most])}. Correct one of the two."
            )

        yield from _no_plan(name, rows.filter(c("min_quantity") > c(most)), "min_quantity", message)
