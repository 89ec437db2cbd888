"""Work plans and bills that would make a plant look cheaper than it is."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import polars as pl

from prodnet.model.frames import among, without
from prodnet.model.network.network import Network
from prodnet.model.network.work_plans import WORK_PLAN
from prodnet.model.problems import Problem, listed, quoted
from prodnet.validation.expectations import (
    Check,
    equal,
    filled,
    listed_in,
    one_of,
)
from prodnet.validation.rows import blaming, cell_text, problems_at

c = pl.col
_PLAN = ["plant", "product", "route"]


def gap_checks(network: Network) -> Iterator[Check]:
    yield from _all_steps(network)
    yield from _undivided_work_plans(network)
    yield _bills_everywhere(network)


def _all_steps(network: Network) -> Iterator[Check]:
    """Rule 17. A work plan is held against another plant's of the same route, or else against what all of its share.

    One that is the other's with steps left out is an error. One with a step or a route of its own may well be meant.
    """
    rows = network.stated["routings"].drop_nulls("step").sort(*_PLAN, "step", "source_row")
    plans = rows.group_by(WORK_PLAN, maintain_order=True).agg(steps=c("step").unique().sort())
    ways = ["other", "product", "period"]
    theirs = plans.rename({"plant": "other", "route": "their_route", "steps": "theirs"})
    theirs = theirs.with_columns(routes=pl.len().over(ways), step="theirs").explode("step")
    theirs = theirs.with_columns(in_all=pl.len().over(*ways, "step") == c("routes"))
    pairs = plans.join(theirs, on=["product", "period"], maintain_order="left_right").filter(c("plant") != c("other"))
    same = c("route").eq_missing(c("their_route"))
    due = pairs.filter(same | (c("in_all") & ~same.any().over(*WORK_PLAN, "other"))).with_columns(
        has=c("steps").list.contains(c("step")),
        shortened=same & (c("steps").list.set_difference("theirs").list.len() == 0),
    )

    def blame(severity: Literal["error", "warning"], advice: str, failed: pl.DataFrame) -> list[Problem]:
        def message(row: dict[str, Any]) -> str:
            route = f" (route {quoted(row['route'])})" if row["route"] else ""
            return (
                f"The work plan of {quoted(row['product'])} at {quoted(row['plant'])}{route} lacks "
                f"step{'s' * (len(row['lacks']) > 1)} {listed(map(cell_text, row['lacks']))}, which it has at "
                f"{listed(map(quoted, row['other']))}. {advice}"
            )

        lacking = failed.group_by(_PLAN).agg(c("other").unique().sort(), lacks=c("step").unique().sort())
        first = rows.unique(_PLAN, keep="first", maintain_order=True)
        found = first.join(lacking, on=_PLAN, nulls_equal=True, maintain_order="left")
        return problems_at("routings", found, "step", message, severity)

    advice = "Add the missing rows, or remove the work plan if the plant cannot do them."
    yield Check(
        "No work plan is another plant's with steps left out",
        due.filter("shortened"),
        one_of("has", [True]),
        partial(blame, "error", f"{advice} If the shorter way is real, give it a `route` of its own."),
    )
    yield Check(
        "A work plan has the steps that it has at other plants",
        without(due, due.filter("shortened", ~c("has")), _PLAN),
        one_of("has", [True]),
        partial(
            blame,
            "warning",
            f"It has a step or a route of its own, so it is planned as it stands. If it should not be: {advice}",
        ),
    )


def _undivided_work_plans(network: Network) -> Iterator[Check]:
    """Rule 17. Rows that were meant as one work plan, and that a slip turns into alternatives."""
    rows, plans = network.stated["routings"].sort("source_row", maintain_order=True), ["plant", "product", "period"]
    stepped = rows.drop_nulls("step")
    alike = stepped.filter(
        (c("route").n_unique().over(*plans, "step") == 1).all().over(plans)
        & (c("route").is_null().any() | (c("route").str.to_lowercase().n_unique() < c("route").n_unique())).over(plans)
    ).with_columns(own_route=c("route").fill_null(""), first_route=c("route").first().over(plans).fill_null(""))
    yield Check(
        "The steps of one work plan have the same route, spelled alike",
        alike,
        equal("own_route", "first_route"),
        blaming(
            "routings",
            "route",
            lambda row: (
                f"Step {cell_text(row['step'])} of {quoted(row['product'])} at {quoted(row['plant'])} has another "
                "route than the steps before it, so it would be an alternative to them. If a unit passes them all, "
                "give each row the same route, spelled alike. If not, give each route a clearly different name."
            ),
        ),
    )
    yield Check(
        "In a work plan with steps, every row has one",
        among(rows, stepped, [*_PLAN, "period"]),
        filled("step"),
        blaming(
            "routings",
            "step",
            lambda row: (
                f"This row has no step, and others of {quoted(row['product'])} at {quoted(row['plant'])} have one. So "
                "it makes the product alone, in their place. If it is a step among them, number it."
            ),
            "warning",
        ),
    )


def _bills_everywhere(network: Network) -> Check:
    """Rule 19. Where a parent has only local bills, any other plant makes it from nothing."""
    local = network["bom"].filter(c("plant").is_not_null().all().over("parent")).select("plant", product="parent")
    return Check(
        "A product with only local bills has one at each plant that makes it",
        among(network["routings"], local, ["product"]),
        listed_in(local, "plant", "product"),
        blaming(
            "routings",
            "product",
            lambda row: (
                f"{quoted(row['product'])} has rows in bom only for other plants, so {quoted(row['plant'])} would make "
                "it from no parts. Add rows for this plant, or rows with a blank plant. If it takes none, add one with "
                "the quantity 0."
            ),
            once_per=["plant", "product"],
        ),
    )
