"""Numbers that the solver would refuse, or take for zero, alone or multiplied along the bill of materials."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from prodnet.model.frames import among, attach
from prodnet.model.network.bom import Explosion, largest_bill
from prodnet.model.network.network import Network
from prodnet.model.problems import Problem, quoted
from prodnet.model.schema.types import LARGEST
from prodnet.validation.expectations import (
    Check,
    between,
)
from prodnet.validation.rows import blaming, problems_at

c = pl.col
_PRODUCT = ["product", "period"]
_NEGLIGIBLE = 1.5e-9
"""HiGHS drops a factor of 1e-9 or less."""
_FEWEST_UNITS = 2e-7
"""Its tolerance is 1e-7."""
_MOST_UNITS = LARGEST / 2
_FACTORS = {
    "routings": ("hours_per_unit", "worker_hours"),
    "bom": ("quantity",),
    "segments": ("space", "max_shifts"),
    "workers": ("initial_headcount", "hours_per_period"),
}
_WANTED = {
    "demand": "quantity",
    "supply": "min_quantity",
    "external": "min_quantity",
    "transfers": "min_quantity",
    "plant_products": "min_production",
    "stock": "min_quantity",
}


def factor_check(network: Network) -> Check:
    """The largest number that a cell may hold is fine as a limit, and too large as a factor."""
    factors = pl.concat(
        network.stated[name]
        .lazy()
        .select(
            "source_file",
            "source_row",
            "changed_by",
            table=pl.lit(name),
            column=pl.lit(column),
            factor=c(column).cast(float),
        )
        for name, columns in _FACTORS.items()
        for column in columns
    )
    message = f"{LARGEST:g} is too large to plan with. Write the true amount, or use a larger unit."

    def blame(failed: pl.DataFrame) -> list[Problem]:
        return [
            problem
            for (name, column), rows in failed.group_by("table", "column", maintain_order=True)
            for problem in blaming(name, column, message)(rows.rename({"factor": column}))
        ]

    statement = f"Hours, parts per unit, space, shifts and headcounts are below {LARGEST:g}"
    return Check(statement, factors.filter(c("factor") <= LARGEST), between("factor", high=LARGEST, below=True), blame)


def volume_checks(network: Network) -> Iterator[Check]:
    """For a network whose bill of materials has no cycle."""
    wanted = pl.concat(
        network[name].select(*_PRODUCT, quantity=c(column).fill_null(0)) for name, column in _WANTED.items()
    )
    units = Explosion(network, largest_bill(network).drop_nulls()).by_period(wanted, "units")
    most = units.group_by("product").agg(c("units").max())
    products = network["products"].join(most, on="product", maintain_order="left")
    yield Check(
        "No product is needed in more units than the solver can count",
        products,
        between("units", high=_MOST_UNITS),
        partial(_extreme_needs, network, "large", "larger"),
    )
    yield Check(
        "No product is needed in so few units that the solver takes them for none",
        products,
        between("units", _FEWEST_UNITS).where("units", "is above", 0),
        partial(_extreme_needs, network, "small", "smaller"),
    )
    for name, made in (("routings", "product"), ("bom", "parent")):
        yield from (_not_negligible(network, name, column, made, most) for column in _FACTORS[name])


def _extreme_needs(network: Network, size: str, unit: str, failed: pl.DataFrame) -> list[Problem]:
    """Blames the highest product in the bill, as the needs for its parts follow from its own."""

    def message(row: dict[str, Any]) -> str:
        return (
            f"Demand, minimums and the bill of materials ask for {row['units']:.3g} units of "
            f"{quoted(row['product'])} in a period, which is too {size} to plan with. Check those quantities, or "
            f"count it in a {unit} unit."
        )

    below = among(network["bom"], failed.select(parent="product"), ["parent"])["child"]
    return problems_at("products", failed.filter(~c("product").is_in(below.implode())), "product", message)


def _not_negligible(network: Network, name: str, column: str, made: str, most: pl.DataFrame) -> Check:
    def message(row: dict[str, Any]) -> str:
        return (
            f"{row[column]:g} is too small to plan with, yet it matters for {row['units']:.3g} units. "
            f"Count {quoted(row[made])} in a larger unit, such as thousands, or write 0."
        )

    rows = attach(network.stated[name], most.rename({"product": made}), [made]).filter(c(column) * c("units") > 1e-6)
    statement = f"{name}.{column} is large enough for the solver, wherever volume makes it matter"
    return Check(statement, rows, between(column, _NEGLIGIBLE), blaming(name, column, message))
