"""Warnings about work plans and bills that would make a plant look cheaper than it is."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from model.frames import among, without
from model.network.bom import makers
from model.network.network import Network
from model.problems import Problem, listed, quoted
from validation.rows import cell_text, problems_at

c = pl.col
_PLAN = ["plant", "product", "route"]


def missing_steps(network: Network) -> list[Problem]:
    """Rule 17. A work plan is held against another plant's of the same route, or else against what all of its share."""
    rows = network.stated["routings"].drop_nulls("step").sort(*_PLAN, "step", "source_row")
    steps = rows.select(*_PLAN, "step").unique(maintain_order=True)
    theirs = steps.rename({"plant": "other", "route": "their_route"}).with_columns(
        in_all=pl.len().over("other", "product", "step") == c("their_route").n_unique().over("other", "product")
    )
    pairs = steps.select(_PLAN).unique(maintain_order=True).join(theirs, on="product", maintain_order="left_right")
    same = c("route").eq_missing(c("their_route"))
    due = pairs.filter(c("plant") != c("other"), same | (c("in_all") & ~same.any().over(*_PLAN, "other")))
    lacking = (
        without(due, steps, [*_PLAN, "step"])
        .group_by(_PLAN)
        .agg(c("other").unique().sort(), lacks=c("step").unique().sort())
    )

    def message(row: dict[str, Any]) -> str:
        route = f" (route {quoted(row['route'])})" if row["route"] else ""
        return (
            f"The work plan of {quoted(row['product'])} at {quoted(row['plant'])}{route} lacks "
            f"step{'s' * (len(row['lacks']) > 1)} {listed(map(cell_text, row['lacks']))}, which it has at "
            f"{listed(map(quoted, row['other']))}. The plan makes it there without that work. Add the missing rows, "
            "or remove the work plan if the plant cannot do them."
        )

    first = rows.unique(_PLAN, keep="first", maintain_order=True)
    found = first.join(lacking, on=_PLAN, nulls_equal=True, maintain_order="left")
    return problems_at("routings", found, "step", message, "warning")


def split_work_plans(network: Network) -> Iterator[Problem]:
    """Rule 17. Rows that were meant as one work plan, and that a slip turns into alternatives."""
    rows, plans = network.stated["routings"].sort("source_row", maintain_order=True), ["plant", "product", "period"]
    stepped = rows.drop_nulls("step")
    apart = stepped.filter(
        (c("route").n_unique().over(plans) > 1)
        & (c("route").n_unique().over(*plans, "step") == 1).all().over(plans)
        & (c("route").is_null().any() | (c("route").str.to_lowercase().n_unique() < c("route").n_unique())).over(plans)
        & c("route").ne_missing(c("route").first().over(plans))
    )
    yield from problems_at(
        "routings",
        apart,
        "route",
        lambda row: (
            f"Step {cell_text(row['step'])} of {quoted(row['product'])} at {quoted(row['plant'])} has another route "
            "than the steps before it, so it is an alternative to them. If a unit passes them all, give each row "
            "the same route, spelled alike."
        ),
        "warning",
    )
    yield from problems_at(
        "routings",
        among(rows.filter(c("step").is_null()), stepped, [*_PLAN, "period"]),
        "step",
        lambda row: (
            f"This row has no step, and others of {quoted(row['product'])} at {quoted(row['plant'])} have one. So it "
            "makes the product alone, in their place. If it is a step among them, number it."
        ),
        "warning",
    )


def missing_bills(network: Network) -> Iterator[Problem]:
    """Rule 19. Where a parent has only local bills, any other plant makes it from nothing."""
    bom = network["bom"]
    only_local = bom.filter(c("plant").is_not_null().all().over("parent"))
    bare = without(among(makers(network), only_local, ["parent"]), bom, ["parent", "plant"])
    rows = among(network["routings"], bare.rename({"parent": "product"}), ["plant", "product"])
    yield from problems_at(
        "routings",
        rows.unique(["plant", "product"], keep="first", maintain_order=True),
        "product",
        lambda row: (
            f"{quoted(row['product'])} has rows in bom only for other plants, so {quoted(row['plant'])} makes it "
            "from no parts. Add rows for this plant, or rows with a blank plant."
        ),
        "warning",
    )
