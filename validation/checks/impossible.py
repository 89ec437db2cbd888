"""Well-formed input that can be seen, without a solve, to allow no plan."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from prodnet.model.frames import among, attach, total, without
from prodnet.model.network.bom import depths, makers, with_parts
from prodnet.model.network.network import Network
from prodnet.model.problems import amount, quoted
from prodnet.validation.expectations import (
    Check,
    at_most,
    between,
    blank,
    listed_in,
    one_of,
)
from prodnet.validation.rows import blaming

c = pl.col
_no_plan = partial(blaming, no_plan=True)


def _firm_demand(network: Network) -> pl.DataFrame:
    """The demand that may not be lost whole."""
    optional = network["sales"].filter(c("min_share") == 0)
    return without(network["demand"].filter(c("quantity") > 0), optional, ["region", "product", "period"])


def lane_check(network: Network) -> Check:
    def message(row: dict[str, Any]) -> str:
        quick = " within its max_shipping_time" * (row["max_shipping_time"] is not None)
        return (
            f"{row['period']}: no plant has a lane to deliver {quoted(row['product'])} to {quoted(row['region'])}"
            f"{quick}, which wants {amount(row['quantity'])} units. "
            "Add a row to deliveries, or remove the demand."
        )

    return Check(
        "All demand has a lane in deliveries",
        attach(_firm_demand(network), network["regions"].select("region", "max_shipping_time"), ["region"]),
        listed_in(network.delivery_lanes(), "product", "region", "period"),
        _no_plan("demand", "region", message, once_per=["product", "region"]),
    )


def source_check(network: Network) -> Check:
    """A product can be had if it is on offer, or some plant has a routing for it and all its parts there can be had."""
    offered = {*network["supply"]["product"], *network["external"]["product"]}
    offered |= set(network["stock"].filter(c("initial_quantity") > 0)["product"])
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
    demanded = _firm_demand(network)["product"].unique()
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
        message = f"Nobody makes or sells {quoted(product)}, and {why}. Add a row to routings or to external."
        phantom = " If its parts go straight into its parents, give it the kind phantom in products."
        return message + phantom * (needed_for[product] != product and product in network["bom"]["parent"])

    needed = {*needed_for, *available.intersection([*demanded, *network["bom"]["child"]])}
    return Check(
        "Every product that demand needs is in routings, supply or external",
        network["products"].filter(c("product").is_in(list(needed))),
        listed_in(pl.DataFrame({"product": sorted({*offered, *routed})}, {"product": pl.String}), "product"),
        _no_plan("products", "product", message),
    )


def limit_checks(network: Network) -> Iterator[Check]:
    yield from _initial_state(network)
    yield from _dates(network)
    yield from _minimums(network)


def _initial_state(network: Network) -> Iterator[Check]:
    options = network.options

    def held(name: str, decision: str) -> pl.DataFrame:
        if decision in options.freeze:
            return network[name]
        return network[name].filter(c("period").is_in(network.periods[: options.first_period == "fixed"]))

    advice = "Correct one of the two, or let the first period change it (first_period: free, and no freeze)."
    yield Check(
        "A headcount that is held starts within max_headcount",
        held("workers", "workers"),
        at_most("initial_headcount", "max_headcount"),
        _no_plan(
            "workers",
            "initial_headcount",
            lambda r: (
                f"{r['period']}: {r['plant']}'s {r['worker_group']} start with {r['initial_headcount']} people, "
                f"above max_headcount {r['max_headcount']}. {advice}"
            ),
        ),
    )
    yield Check(
        "Shifts that are held start within max_shifts",
        held("segments", "shifts"),
        at_most("initial_shifts", "max_shifts"),
        _no_plan(
            "segments",
            "initial_shifts",
            lambda r: (
                f"{r['plant']}'s {r['segment']} starts with {r['initial_shifts']} shifts, above max_shifts "
                f"{r['max_shifts']}. {advice}"
            ),
        ),
    )
    segments = held("segments", "segments")
    yield Check(
        "A segment that starts closed has no shifts",
        among(segments, held("segments", "shifts"), ["period"]),
        between("initial_shifts", high=0).where("initially_open", "is", False),
        _no_plan(
            "segments",
            "initial_shifts",
            lambda r: f"{r['plant']}'s {r['segment']} starts closed, yet with {r['initial_shifts']} shifts. {advice}",
        ),
    )
    plants = held("plants", "plants").select("plant", "period", plant_open="initially_open")
    yield Check(
        "A plant that starts closed has no open segment",
        segments.join(plants, on=["plant", "period"], maintain_order="left"),
        one_of("initially_open", [False]).where("plant_open", "is", False),
        _no_plan(
            "segments",
            "initially_open",
            lambda r: f"{r['plant']}'s {r['segment']} starts open, but the plant starts closed. {advice}",
        ),
    )
    taken = total(segments.filter("initially_open"), ["plant", "period"], taken=c("space") * (1 - 1e-9))
    yield Check(
        "The segments that a plant starts with fit its space",
        attach(network["plants"], taken, ["plant", "period"]),
        at_most("taken", "space"),
        _no_plan(
            "plants",
            "space",
            lambda r: (
                f"{r['period']}: the segments that {r['plant']} starts with take {amount(r['taken'])} of space, "
                f"and it has {amount(r['space'])}. {advice}"
            ),
        ),
    )


_DATES = (
    (
        "open_in comes before close_in",
        at_most("opens", "closes", or_equal=False),
        "close_in",
        "must open in {open_in} (open_in) and be closed from {close_in} on (close_in)",
    ),
    (
        "A plant that is kept open has no close_in",
        blank("closes").where("keep_open", "is", True),
        "close_in",
        "must stay open (keep_open) and close in {close_in} (close_in)",
    ),
    (
        "A plant that is kept open has no open_in after the first period",
        between("opens", high=1).where("keep_open", "is", True),
        "open_in",
        "must always be open (keep_open) and be closed before {open_in} (open_in)",
    ),
)
"""The statement, its expectation, the column to blame and the words. `opens` and `closes` number the periods from 1."""
_DATES_WITH_A_FIXED_START = (
    (
        "A plant that starts open has no open_in after the first period",
        between("opens", high=1).where("initially_open", "is", True),
        "open_in",
        "is initially open, and must be closed before {open_in} (open_in)",
    ),
    (
        "A plant that starts closed does not open in the first period",
        between("opens", 2).where("initially_open", "is", False),
        "open_in",
        "starts closed in the fixed first period, and must be open in it (open_in)",
    ),
    (
        "A plant that starts open does not close in the first period",
        between("closes", 2).where("initially_open", "is", True),
        "close_in",
        "starts open in the fixed first period, and must be closed in it (close_in)",
    ),
    (
        "A plant that is kept open starts open",
        one_of("initially_open", [True]).where("keep_open", "is", True),
        "keep_open",
        "starts closed in the fixed first period, and must always be open (keep_open)",
    ),
)


def _dates(network: Network) -> Iterator[Check]:
    opens, closes = (
        c(name).replace_strict(network.position, default=None, return_dtype=pl.Int64) + 1
        for name in ("open_in", "close_in")
    )
    plants = network["plants"].with_columns(opens=opens, closes=closes)
    fixed = network.options.first_period == "fixed"
    for statement, expectation, column, words in (*_DATES, *(_DATES_WITH_A_FIXED_START if fixed else ())):

        def message(row: dict[str, Any], words: str = words) -> str:
            return f"{row['plant']} {words.format(**row)}. Change one of the two."

        yield Check(statement, plants, expectation, _no_plan("plants", column, message, once_per=["plant"]))


def _minimums(network: Network) -> Iterator[Check]:
    lanes = among(network["transfers"].filter(c("min_quantity") > 0), network.transfer_lanes(), ["product"])
    for name, rows, most in (
        ("supply", network["supply"], "capacity"),
        ("external", network["external"], "capacity"),
        ("transfers", lanes, "max_quantity"),
        ("stock", network["stock"], "max_quantity"),
    ):

        def message(row: dict[str, Any], most: str = most) -> str:
            return (
                f"{row['period']}: the minimum of {amount(row['min_quantity'])} units of "
                f"{quoted(row['product'])} is above its {most} of {amount(row[most])}. Correct one of the two."
            )

        statement = f"A min_quantity in {name} is within its {most}"
        blame = blaming(name, "min_quantity", message, no_plan=name != "stock")  # a closed plant needs no stock
        yield Check(statement, rows, at_most("min_quantity", most), blame)
