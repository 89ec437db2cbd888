"""Warnings about work plans and bills that would make a plant look cheaper than it is."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from model.frames import among
from model.network.network import Network
from model.problems import Problem, listed, quoted
from validation.expectations import (
    Check,
    equal,
    filled,
    listed_in,
)
from validation.rows import blaming, cell_text, problems_at

c = pl.col
_PLAN = ["plant", "product", "route"]


def gap_checks(network: Network) -> Iterator[Check]:
    yield _all_steps(network)
    yield from _undivided_work_plans(network)
    yield _bills_everywhere(network)


def _all_steps(network: Network) -> Check:
    """Rule 17. A work plan is held against another plant's of the same route, or else against what all of its share."""
    rows = network.stated["routings"].drop_nulls("step").sort(*_PLAN, "step", "source_row")
    steps = rows.select(*_PLAN, "step").unique(maintain_order=True)
    theirs = steps.rename({"plant": "other", "route": "their_route"}).with_columns(
        in_all=pl.len().over("other", "product", "step") == c("their_route").n_unique().over("other", "product")
    )
    pairs = steps.select(_PLAN).unique(maintain_order=True).join(theirs, on="product", maintain_order="left_right")
    same = c("route").eq_missing(c("their_route"))
    due = pairs.filter(c("plant") != c("other"), same | (c("in_all") & ~same.any().over(*_PLAN, "other")))

    def message(row: dict[str, Any]) -> str:
        route = f" (route {quoted(row['route'])})" if row["route"] else ""
        return (
            f"The work plan of {quoted(row['product'])} at {quoted(row['plant'])}{route} lacks "
            f"step{'s' * (len(row['lacks']) > 1)} {listed(map(cell_text, row['lacks']))}, which it has at "
            f"{listed(map(quoted, row['other']))}. The plan makes it there without that work. Add the missing rows, "
            "or remove the work plan if the plant cannot do them."
        )

    def blame(failed: pl.DataFrame) -> list[Problem]:
        lacking = failed.group_by(_PLAN).agg(c("other").unique().sort(), lacks=c("step").unique().sort())
        first = rows.unique(_PLAN, keep="first", maintain_order=True)
        found = first.join(lacking, on=_PLAN, nulls_equal=True, maintain_order="left")
        return problems_at("routings", found, "step", message, "warning")

    return Check("A work plan has the steps that it has at other plants", due, listed_in(steps, *_PLAN, "step"), blame)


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
                "route than the steps before it, so it is an alternative to them. If a unit passes them all, give each "
                "row the same route, spelled alike."
            ),
            "warning",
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
                f"{quoted(row['product'])} has rows in bom only for other plants, so {quoted(row['plant'])} makes it "
                "from no parts. Add rows for this plant, or rows with a blank plant."
            ),
            "warning",
            once_per=["plant", "product"],
        ),
    )
