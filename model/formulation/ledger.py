"""All money that a plan can move, as a rate on each variable. What is paid is positive, what is received negative."""

import numpy as np
import polars as pl

from prodnet.model.frames import summed, total
from prodnet.model.network.network import Network
from prodnet.model.schema.money import CATEGORIES, TAX, counted_by

c = pl.col
_CELL = ["period", "plant", "category"]
_WHOSE = ("variable", "period", "plant")
_ENTRY = (*_WHOSE, "category", "rate", "discount", "first", "span", "invested")
_ALWAYS = {name for name, category in CATEGORIES.items() if category.always}


class Ledger:
    """An entry's `rate` is all that one unit of its variable pays. That is due in equal parts in `span` intervals from
    the `first` on, and where those are blank in the intervals of its period.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._calendar = network, network.calendar
        self._entries: list[pl.DataFrame] = []
        self._shared: list[pl.DataFrame] = []
        self._at_plants, self._at_no_plant = set(_ALWAYS), set[str]()

    def book(self, category: str, variables: pl.DataFrame, rate: pl.Expr) -> None:
        """`rate` for each unit of the variables, in each interval of their period. Their plant may be blank."""
        count, blank = self._calendar.count, pl.lit(None, pl.Int16)
        when = {"discount": self._calendar.weight / count, "first": blank, "span": blank, "invested": pl.lit(False)}
        self.enter(category, variables.select(*_WHOSE, rate=rate * count, **when))

    def book_once(self, category: str, variables: pl.DataFrame, rate: pl.Expr, invested: bool = False) -> None:
        """Likewise, in the first interval of their period. Variables with a `first` and a `span` are due then."""
        usual = {"first": self._calendar.first, "span": pl.lit(1)}
        when = {name: (c(name) if name in variables else usual[name]).cast(pl.Int16) for name in usual}
        rows = variables.with_columns(rate=rate, **when).filter(c("rate") != 0)
        means = [self._calendar.worth(first, span) / span for first, span in rows["first", "span"].iter_rows()]
        rows = rows.select(*_WHOSE, "rate", pl.Series("discount", means, pl.Float64), *usual)
        self._list(category, variables)
        self.enter(category, rows.with_columns(invested=invested))

    def enter(self, category: str, entries: pl.DataFrame) -> None:
        """Rows as `entries` gives them, under this category."""
        if category not in CATEGORIES:
            raise KeyError(f"{category} is not among the CATEGORIES")
        self._list(category, entries)
        self._entries.append(entries.with_columns(category=pl.lit(category)).filter(c("rate") != 0).select(_ENTRY))

    def share_out(self, members: pl.DataFrame) -> None:
        """A solution's costs on each `variable` belong to its `member` variables and their `plant`, by their values."""
        self._shared.append(members.select("variable", "member", "plant"))

    def _list(self, category: str, rows: pl.DataFrame) -> None:
        if rows["plant"].count():
            self._at_plants.add(category)
        if rows["plant"].null_count() and category not in _ALWAYS:
            self._at_no_plant.add(category)

    def entries(self, goal: str = "profit") -> pl.DataFrame:
        """What a money goal counts of all that is booked so far."""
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
        used = used.filter(c("amount") != 0)
        for members in self._shared:
            shared = c("variable").is_in(members["variable"].implode()) & (c("category") != TAX)
            units = members.with_columns(units=pl.Series(x[members["member"].to_numpy()])).filter(c("units") > 0)
            shares = units.with_columns(share=c("units") / summed(c("units")).over("variable"))
            parts = used.filter(shared).drop("plant").join(shares, on="variable", maintain_order="left_right")
            parts = parts.with_columns(c("amount") * c("share"), variable="member")
            used = pl.concat([used.filter(~shared), parts.select(used.columns)])
        return used.with_columns(discounted_amount=c("amount") * c("discount"))

    def payments(self, x: np.ndarray) -> pl.DataFrame:
        """`results.payments`"""
        calendar, sums = self._calendar, {"amount": c("amount"), "gross_amount": c("amount").abs()}
        used = self.amounts(x).with_columns(c("first").fill_null(calendar.first), c("span").fill_null(calendar.count))
        due = total(used, ["category", "first", "span"], **sums, invested=c("amount") * c("invested"))
        parts = due.with_columns(interval=pl.int_ranges("first", c("first") + c("span"))).explode("interval")
        parts = parts.with_columns(c("interval").clip(0))
        rows = total(parts, ["interval", "category"], **{name: c(name) / c("span") for name in (*sums, "invested")})
        period = c("interval").replace_strict(dict(enumerate(calendar.intervals)), default=None, return_dtype=pl.String)
        rows = rows.with_columns(_without_rounding("amount"), period=period).filter(c("amount") != 0)
        return rows.sort("interval", c("category").cast(pl.Enum(list(CATEGORIES))))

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
