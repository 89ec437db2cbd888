"""Mistakes that span several rows or tables."""

from collections.abc import Iterator

import polars as pl

from model.frames import Tables, among, without
from model.network.bom import MAX_DEPTH, depths, find_cycle
from model.network.expand import layered
from model.network.network import Network
from model.problems import Problem, quoted
from model.schema.inputs import INPUTS
from model.schema.types import Table
from validation.rows import Check, cell_text, problems_at

_NEVER_EMPTY = ("periods", "plants", "products")


def override_checks(rows: Tables, doubtful: set[str]) -> Iterator[Check]:
    """On the rows as the files hold them."""
    dated = [
        table
        for name, table in INPUTS.items()
        if table.dated and not table.adds_up and rows[name]["period"].is_not_null().any()
    ]
    sound = [table for table in dated if table.name not in doubtful]
    yield Check("has an undated row behind each dated row", [p for t in sound for p in _unfounded(t, rows[t.name])])
    yield Check("varies by period only what may vary", [p for t in dated for p in _fixed_columns(t, rows[t.name])])
    yield Check("has no overrides that conflict", [p for t in sound if t.any_product for p in _conflicts(t, rows)])


def _unfounded(table: Table, rows: pl.DataFrame) -> list[Problem]:
    undated = rows.filter(pl.col("period").is_null())
    alone = without(rows.filter(pl.col("period").is_not_null()), undated, table.undated_keys)
    if table.any_product:
        general = [key for key in table.undated_keys if key != "product"]
        alone = without(alone, undated.filter(pl.col("product").is_null()), general)
    message = (
        "A row with a period only replaces cells of a row without one. Add a row with the same keys and a blank period."
    )
    return problems_at(table.name, alone, "period", lambda row: message)


def _fixed_columns(table: Table, rows: pl.DataFrame) -> Iterator[Problem]:
    for column in table.values:
        if not column.by_period:
            filled = rows.filter(pl.col("period").is_not_null(), pl.col(column.name).is_not_null())
            message = (
                f"{column.name} cannot vary by period. "
                "Empty this cell, and state the value in the row without a period."
            )
            yield from problems_at(table.name, filled, column.name, lambda row, text=message: text)  # type: ignore[misc]


def _conflicts(table: Table, rows: Tables) -> Iterator[Problem]:
    frame = rows[table.name]
    if not frame.filter(pl.col("product").is_null(), pl.col("period").is_not_null()).height:
        return
    grid = layered(table, frame, rows)
    for column in table.values:
        name = column.name
        clash = grid.filter(pl.col(f"{name}:product") != pl.col(f"{name}:period"))
        if f"{name}:both" in grid.columns:
            clash = clash.filter(pl.col(f"{name}:both").is_null())
        clash = clash.with_columns(
            **{own: f"{own}:product" for own in (name, "source_file", "source_row", "changed_by")},
            other=f"{name}:period",
        )

        def message(row: dict, name: str = name) -> str:
            return (
                f"Row {row['source_row']} gives {cell_text(row[name])} for product {quoted(row['product'])}, and row "
                f"{row['source_row:period']} gives {cell_text(row['other'])} for period {quoted(row['period'])}. "
                "Add a row with both that product and that period to settle it."
            )

        yield from problems_at(table.name, clash, name, message)


def structure_checks(network: Network, files: dict[str, str]) -> Iterator[Check]:
    empty = [name for name in _NEVER_EMPTY if not network[name].height]
    yield Check(
        "has periods, plants and products",
        [Problem("The table has no rows. Add at least one.", table=name, file=files.get(name)) for name in empty],
    )

    periods = network["periods"].with_columns(stretch=pl.col("cycle").rle_id())
    resumed = periods.filter(pl.col("stretch") != pl.col("stretch").min().over("cycle"))
    yield Check(
        "keeps each cycle's periods together",
        problems_at(
            "periods",
            resumed,
            "cycle",
            lambda row: (
                f"Cycle {quoted(row['cycle'])} resumes after another. A cycle's periods must be neighbours: "
                "reorder or rename them."
            ),
        ),
    )

    loops = network["transfers"].filter(pl.col("from_plant") == pl.col("to_plant"))
    yield Check(
        "transfers only between different plants",
        problems_at(
            "transfers",
            loops,
            "to_plant",
            lambda row: f"{quoted(row['to_plant'])} cannot send to itself. Remove the row.",
        ),
    )

    if network.options.whole_units:
        broken = network["demand"].filter((pl.col("quantity") - pl.col("quantity").round()).abs() > 1e-9)
        yield Check(
            "has demand in whole units",
            problems_at(
                "demand",
                broken,
                "quantity",
                lambda row: f"{cell_text(row['quantity'])} is not whole, and the scenario sets whole_units. Round it.",
            ),
        )


def bom_check(network: Network) -> Check:
    bom, statement = network["bom"], "has a bill of materials that ends"
    problems: list[Problem] = []
    while len(problems) < 5 and (path := find_cycle(bom)):
        links = among(bom, pl.DataFrame({"parent": path[:-1], "child": path[1:]}), ["parent", "child"])
        shown = " → ".join(path if len(path) <= 30 else [*path[:28], "...", path[-1]])
        rows = ", ".join(map(str, links["source_row"].sort().head(30)))
        message = f"A product is a part of itself, in a cycle: {shown} (rows {rows}). Remove one of these links."
        last = links.sort("changed_by", "source_row").tail(1)
        problems += problems_at("bom", last, "child", lambda row, text=message: text)  # type: ignore[misc]
        bom = without(bom, links, ["parent", "child"])
    if not problems and (deep := [product for product, depth in depths(bom).items() if depth > MAX_DEPTH]):
        message = f"The bill of materials is deeper than the limit of {MAX_DEPTH} levels here. Merge some levels."
        problems = problems_at("bom", bom.filter(child=deep[0]).head(1), "child", lambda row: message)
    return Check(statement, problems)
