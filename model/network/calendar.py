"""Rule 29: the intervals that the periods stand for, their weights and their names."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Self

import polars as pl

YEAR = re.compile(r"(19|2[01])[0-9]{2}")


@dataclass(frozen=True)
class Calendar:
    repeats: dict[str, int]
    """Of each period, in time order."""
    discount_rate: float = 0

    @classmethod
    def of(cls, periods: pl.DataFrame, discount_rate: float = 0) -> Self:
        """The table may not have been checked yet."""
        counts = periods["repeats"].fill_null(1).clip(1, 100).cast(pl.Int64)
        return cls(dict(zip(periods["period"], counts, strict=True)), discount_rate)

    @cached_property
    def start(self) -> dict[str, int]:
        """The first interval of each period."""
        return dict(zip(self.repeats, accumulate(self.repeats.values(), initial=0), strict=False))

    @cached_property
    def intervals(self) -> list[str]:
        """The period of each."""
        return [period for period, count in self.repeats.items() for _ in range(count)]

    @property
    def repeated(self) -> bool:
        """Whether any period repeats."""
        return len(self.intervals) > len(self.repeats)

    def worth(self, first: int, span: int = 1) -> float:
        """Of 1 in each of `span` intervals from `first` on. What would lie before interval 0 is paid in it."""
        return sum((1 + self.discount_rate) ** -max(interval, 0) for interval in range(first, first + span))

    @property
    def count(self) -> pl.Expr:
        """The intervals of a row's period."""
        if not self.repeated:
            return pl.lit(1, pl.Int64)
        return pl.col("period").replace_strict(self.repeats, default=1, return_dtype=pl.Int64)

    @property
    def first(self) -> pl.Expr:
        """The first interval of a row's period."""
        return pl.col("period").replace_strict(self.start, default=0, return_dtype=pl.Int64)

    @property
    def weight(self) -> pl.Expr:
        """Today's worth of 1 in each interval of a row's period."""
        weights = {period: self.worth(self.start[period], count) for period, count in self.repeats.items()}
        return pl.col("period").replace_strict(weights, return_dtype=pl.Float64)

    def over_all(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Rows of one interval, with these columns for all the intervals of their period."""
        return rows.with_columns(pl.col(columns or "quantity") * self.count)

    @cached_property
    def in_years(self) -> bool:
        """Whether the periods are years, and their intervals all the years between them."""
        named = all(YEAR.fullmatch(period) for period in self.repeats)
        return named and all(int(after) - int(own) == self.repeats[own] for own, after in pairwise(self.repeats))

    @property
    def unit(self) -> str:
        return "year" if self.in_years else "interval" if self.repeated else "period"

    def name(self, interval: int) -> str:
        """2033; or where periods are not years, `Q2 + 3` for the third interval after the first of Q2."""
        period = self.intervals[min(interval, len(self.intervals) - 1)]
        later = interval - self.start[period]
        return str(int(period) + later) if self.in_years else period + f" + {later}" * bool(later)

    def heading(self, period: str) -> str:
        """For a column of a table."""
        first, count = self.start[period], self.repeats[period]
        if count == 1:
            return period
        return f"{period} to {self.name(first + count - 1)}" if self.in_years else f"{period} ({count} times)"

    def length(self, count: int) -> str:
        return f"{count} {self.unit}{'s' * (count != 1)}"

    @property
    def span(self) -> str:
        """from 2027 to 2040"""
        first = self.intervals[0]
        if self.unit == "interval":
            return f"over {len(self.intervals)} intervals from {first} on"
        return f"from {first} to {self.name(len(self.intervals) - 1)}" if self.intervals[1:] else f"in {first}"

    @property
    def per(self) -> str:
        return f"{'an' if self.unit == 'interval' else 'a'} {self.unit}"

    @property
    def discounting(self) -> str:
        return f"discounted at {100 * self.discount_rate:.6g}% {self.per}" if self.discount_rate else "not discounted"

    @property
    def basis(self) -> str:
        """What a sum of money covers: from 2027 to 2040, discounted at 8% a year"""
        return f"{self.span}, {self.discounting}"
