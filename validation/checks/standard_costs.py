"""Warnings about products whose cost by our tables is far from their cost in the books."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from prodnet.model.frames import total
from prodnet.model.network.bom import Explosion, mean_bill
from prodnet.model.network.costing import UnitCost, unit_costs
from prodnet.model.network.network import Network
from prodnet.model.problems import Problem, amount, quoted
from prodnet.validation.expectations import (
    Check,
    between,
)
from prodnet.validation.rows import problems_at

c = pl.col
_FACTOR = 2
"""Books add overheads and lag behind prices, so a smaller difference says little."""
_SHOWN = 5


def standard_cost_checks(network: Network) -> Iterator[Check]:
    """Costs can be rolled up only if every cell is sound and the bill of materials ends."""
    products = network["products"].filter(c("standard_cost") > 0)
    if not products.height:
        return
    costs = unit_costs(network)
    gross = Explosion(network, mean_bill(network)).by_period(network["demand"], "units")
    rolled = pl.Series([costs[p].total if p in costs else None for p in products["product"]], dtype=pl.Float64)
    products = products.with_columns(rolled=rolled).drop_nulls("rolled")
    needed = products.join(total(gross, ["product"], units=c("units")), on="product", maintain_order="left")
    yield Check(
        f"The cost of a needed product by these tables is within a factor of {_FACTOR} of its standard_cost",
        needed.with_columns(ratio=c("rolled") / c("standard_cost")),
        between("ratio", 1 / _FACTOR, _FACTOR, above=True, below=True).where("units", "is above", 0),
        partial(_far_from_the_books, network, products, costs),
    )


def _far_from_the_books(
    network: Network, products: pl.DataFrame, costs: dict[str, UnitCost], failed: pl.DataFrame
) -> list[Problem]:
    """The most money first: the difference times the units that all demand needs."""
    far = failed.with_columns(money=(c("rolled") - c("standard_cost")).abs() * c("units"))
    far = far.sort("money", descending=True, maintain_order=True)

    def message(row: dict[str, Any]) -> str:
        ratio = f"{amount(row['ratio'])} times" if row["ratio"] > 1 else f"{amount(100 * row['ratio'])}% of"
        return (
            f"By these tables {quoted(row['product'])} costs {amount(row['rolled'])}, which is {ratio} its "
            f"standard_cost of {amount(row['standard_cost'])}. On the {amount(row['units'])} units needed, the "
            f"difference is {amount(row['money'])}. {_advice(row['product'], row['ratio'] > 1, costs)}"
        )

    shown = [
        problem
        for row in far.head(_SHOWN).iter_slices(1)
        for problem in problems_at("products", row, "standard_cost", message, "warning")
    ]
    if (rest := far.height - len(shown)) > 0:
        more = (
            f"... and {rest:,} more like this, with less money at stake.{_in_all(network, products)} "
            "results.cost_check has every product."
        )
        shown.append(replace(shown[-1], row=None, value=None, message=more))
    return shown


def _in_all(network: Network, products: pl.DataFrame) -> str:
    """Single products are far off in any books. This tells whether they cancel out."""
    sold = network["demand"].select("product", "quantity").join(products, on="product")
    ours, books = ((sold["quantity"] * sold[name]).sum() for name in ("rolled", "standard_cost"))
    return f" All demand together costs {float(ours) / float(books):,.0%} of its standard cost." if books else ""


def _advice(product: str, too_dear: bool, costs: dict[str, UnitCost]) -> str:
    if not too_dear and not costs[product].price:
        return "Check whether parts, steps or wages are missing, or stated in too large a unit."
    part, item = _largest_item(product, costs)
    if part == product and item == "price":
        return "Check the unit and the currency of its offers: is one price for a pack, and the other for a piece?"
    return {
        "price": f"The largest item is the price of {quoted(part)}. Is that for a pack, or in another unit?",
        "wages": f"The largest item is the wages for {quoted(part)}. Are its hours minutes, or those of a whole lot?",
        "processing": f"The largest item is the unit_cost in the routings of {quoted(part)}. Is that for a whole lot, "
        "or worked out from minutes?",
    }[item]


def _largest_item(product: str, costs: dict[str, UnitCost]) -> tuple[str, str]:
    """Follow the dearest part down, as long as it costs more than any of its parent's own items."""
    while True:
        cost = costs[product]
        own = {"price": cost.price, "processing": cost.processing, "wages": cost.wages}
        part, most = max(cost.parts, key=lambda part: part[1], default=(product, 0))
        if most <= max(own.values()):
            return product, max(own, key=lambda item: own[item])
        product = part
