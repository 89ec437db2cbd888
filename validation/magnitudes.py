"""Numbers that the solver would refuse, or take for zero, alone or multiplied along the bill of materials."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from model.frames import among, attach
from model.network.bom import Explosion, largest_bill
from model.network.network import Network
from model.problems import Problem, quoted
from model.schema.types import LARGEST
from validation.rows import Check, problems_at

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
}


def magnitude_check(network: Network) -> Check:
    """For a network whose bill of materials has no cycle."""
    wanted = pl.concat(
        network[name].select(*_PRODUCT, quantity=c(column).fill_null(0)) for name, column in _WANTED.items()
    )
    units = Explosion(network, largest_bill(network).drop_nulls()).by_period(wanted, "units")
    most = units.group_by("product").agg(c("units").max())
    problems = list(_large_factors(network)) or [*_extreme_needs(network, most), *_small_factors(network, most)]
    return Check("has numbers that the solver can work with", problems)


def _large_factors(network: Network) -> Iterator[Problem]:
    message = f"{LARGEST:g} is too large to plan with. Write the true amount, or use a larger unit."
    for name, columns in _FACTORS.items():
        for column in columns:
            rows = network.stated[name].filter(c(column) == LARGEST)
            yield from problems_at(name, rows, column, lambda row: message)


def _extreme_needs(network: Network, most: pl.DataFrame) -> Iterator[Problem]:
    """Blames the highest product in the bill, as the needs for its parts follow from its own."""
    for extreme, size, unit in (
        (c("units") > _MOST_UNITS, "large", "larger"),
        (c("units").is_between(0, _FEWEST_UNITS, closed="none"), "small", "smaller"),
    ):
        found = most.filter(extreme)
        below = among(network["bom"], found.select(parent="product"), ["parent"])["child"]
        rows = network["products"].join(found.filter(~c("product").is_in(below.implode())), on="product")

        def message(row: dict[str, Any], size: str = size, unit: str = unit) -> str:
            return (
                f"Demand, minimums and the bill of materials ask for {row['units']:.3g} units of "
                f"{quoted(row['product'])} in a period, which is too {size} to plan with. Check those quantities, or "
                f"count it in a {unit} unit."
            )

        yield from problems_at("products", rows, "product", message)


def _small_factors(network: Network, most: pl.DataFrame) -> Iterator[Problem]:
    """Only where so many units are made that the factor matters."""
    for name, made in (("routings", "product"), ("bom", "parent")):
        for column in _FACTORS[name]:
            tiny = attach(network.stated[name].filter(c(column) < _NEGLIGIBLE), most.rename({"product": made}), [made])

            def message(row: dict[str, Any], column: str = column, made: str = made) -> str:
                return (
                    f"{row[column]:g} is too small to plan with, yet it matters for {row['units']:.3g} units. "
                    f"Count {quoted(row[made])} in a larger unit, such as thousands, or write 0."
                )

            yield from problems_at(name, tiny.filter(c(column) * c("units") > 1e-6), column, message)
