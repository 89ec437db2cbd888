"""All money that a plan can move, as a rate on each variable. What is paid is positive, what is received negative."""

import numpy as np
import polars as pl

from prodnet.model.frames import total
from prodnet.model.network.network import Network
from prodnet.model.schema.money import CATEGORIES, counted_by

c = pl.col
_CELL = ["period", "plant", "category"]


class Ledger:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._entries: list[pl.DataFrame] = []
        self._at_plants = {name for name, category in CATEGORIES.items() if category.always}
        self._at_no_plant: set[str] = set()

    def book(self, category: str, variables: pl.DataFrame, rate: pl.Expr, discount: pl.Expr | None = None) -> None:
        """`rate` for each unit of the variables, at their plant and in their period. The plant may be blank.

        `discount` is the weight of money that is not due in that period.
        """
        if category not in CATEGORIES:
            raise KeyError(f"{category} is not among the CATEGORIES")
        weight = self._network.discount if discount is None else discount.cast(pl.Float64)
        own = variables.select("variable", "period", "plant", category=pl.lit(category), rate=rate, discount=weight)
        self._entries.append(own.filter(c("rate") != 0))
        if variables["plant"].count():
            self._at_plants.add(category)
        if variables["plant"].null_count():
            self._at_no_plant.add(category)

    def entries(self, goal: str = "profit") -> pl.DataFrame:
        """What a money goal counts of all that is booked so far: variable, period, plant, category, rate, discount."""
        return pl.concat(self._entries).filter(c("category").is_in(counted_by(goal)))

    def objective(self, goal: str, size: int) -> np.ndarray:
        """A money goal as a minimum, with a coefficient for each variable."""
        entries = self.entries(goal)
        worth = entries["rate"] * entries["discount"]
        return np.bincount(entries["variable"].to_numpy(), worth.to_numpy(), size).astype(float)

    def amounts(self, x: np.ndarray, goal: str = "profit") -> pl.DataFrame:
        """The entries that a solution uses, each with its `amount` and `discounted_amount`."""
        entries = self.entries(goal)
        used = entries.with_columns(amount=c("rate") * pl.Series(x[entries["variable"].to_numpy()]))
        return used.filter(c("amount") != 0).with_columns(discounted_amount=c("amount") * c("discount"))

    def costs(self, x: np.ndarray) -> pl.DataFrame:
        """`results.costs`, which also has a row where a listed category comes to nothing."""
        grids = [
            places.join(self._listed(names), how="cross", maintain_order="left_right")
            for places, names in (
                (self._network["plants"].select("period", "plant"), self._at_plants),
                (self._network["periods"].select("period"), self._at_no_plant),
            )
        ]
        rows = pl.concat([*grids, self.amounts(x, "cost")], how="diagonal")
        columns = {name: c(name) for name in ("amount", "discounted_amount")}
        sums = total(rows, _CELL, **columns, **{f"gross_{name}": cell.abs() for name, cell in columns.items()})
        return sums.select(*_CELL, *map(_without_rounding, columns))

    @staticmethod
    def _listed(names: set[str]) -> pl.DataFrame:
        return pl.DataFrame({"category": [name for name in counted_by("cost") if name in names]}, {"category": str})


def _without_rounding(name: str) -> pl.Expr:
    """0 for a sum that is a speck beside the others, or beside its own parts, as flexitime that is given back."""
    speck = pl.max_horizontal(1e-12 * c(name).abs().sum(), 1e-9 * c(f"gross_{name}"))
    return pl.when(c(name).abs() > speck).then(name).otherwise(0.0)
