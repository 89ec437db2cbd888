"""A phantom assembly is never made or stocked: its parts go straight into its parents."""

from dataclasses import replace

import polars as pl

from prodnet.model.problems import Problem, quoted
from prodnet.validation.rows import Rows, problems_at

c = pl.col


def resolve_phantoms(tables: dict[str, Rows]) -> list[Problem]:
    """Takes the products of kind phantom out of `products` and `bom`, and tells what is wrong with their bills."""
    if "products" not in tables or not (is_phantom := tables["products"].typed["kind"].eq_missing("phantom")).any():
        return []
    products, problems = tables["products"], []
    left = set(products.typed["product"].filter(is_phantom).drop_nulls())
    if "bom" in tables:
        rows = tables["bom"].typed.with_row_index("position")
        for name in sorted(left):
            wrong = rows.filter((c("parent") == name) | (c("child") == name), ~(c("quantity") >= 0).fill_null(False))
            problems += problems_at("bom", wrong, "quantity", lambda row: "This must be a number, 0 or more.")
        while left:
            nested = set(rows.filter(c("child").is_in(left))["parent"])
            name = min(left - nested or left)
            left.remove(name)
            rows, unfilled = _without(rows, name)
            message = f"The phantom {quoted(name)} has no bill for this row's plant, or is a part of itself."
            problems += problems_at("bom", unfilled, "child", lambda row, message=message: message)  # type: ignore[misc]
        tables["bom"] = _with_rows(tables["bom"], rows)
    tables["products"] = _with_rows(products, products.typed.with_row_index("position").filter(~is_phantom))
    return problems


def _without(rows: pl.DataFrame, phantom: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The bill with the phantom's parts in its place, and the rows for which it has none."""
    parts, rows = rows.filter(parent=phantom), rows.filter(c("parent").ne_missing(phantom))
    local = parts["plant"].drop_nulls().unique().sort()
    users = rows.filter(c("plant").is_null(), child=phantom)["parent"]
    for plant in local:  # where the phantom has a bill of its own, so have its parents
        general = rows.filter(
            c("plant").is_null(), c("parent").is_in(set(users) - set(rows.filter(plant=plant)["parent"]))
        )
        rows = pl.concat([rows, general.with_columns(plant=pl.lit(plant))])
    uses = rows.filter(child=phantom).with_columns(bill=pl.when(c("plant").is_in(local.implode())).then("plant"))
    taken = uses.select("parent", "plant", "bill", times="quantity").join(
        parts.drop("parent").rename({"plant": "bill"}), "bill", nulls_equal=True, maintain_order="left_right"
    )
    taken = taken.with_columns(c("quantity") * c("times")).select(rows.columns)
    unfilled = uses.filter(c("bill").is_null() & (parts["plant"].null_count() == 0)).select(rows.columns)
    bill = pl.concat([rows, taken]).filter(c("child").ne_missing(phantom))
    return bill, pl.concat([unfilled, parts.filter(child=phantom)])


def _with_rows(table: Rows, rows: pl.DataFrame) -> Rows:
    at = rows["position"]
    return replace(table, typed=rows.drop("position"), unreadable=table.unreadable[at], written=table.written[at])
