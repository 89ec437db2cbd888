"""Expectations as plain values, so that stating one does not import Great Expectations, which takes seconds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import polars as pl

from prodnet.model.problems import Problem

Condition = Literal["is", "is above", "is filled", "is blank"]


@dataclass(frozen=True)
class Expectation:
    type: str
    """Its class, in Great Expectations or in `validation.custom_expectations`."""
    columns: dict[str, str | list[str]]
    """The arguments that name columns."""
    arguments: dict[str, Any] = field(default_factory=dict)
    condition: tuple[str, Condition, Any] | None = None
    listing: pl.DataFrame | None = None
    """The keys of another table, which follow the row's own in `column_list`."""
    across_rows: bool = False
    """Otherwise a row passes or fails by its own cells."""

    def where(self, column: str, condition: Condition, value: Any = None) -> Self:
        return replace(self, condition=(column, condition, value))

    @property
    def scope(self) -> pl.Expr:
        """The rows that it applies to."""
        if not self.condition:
            return pl.lit(True)
        name, condition, value = self.condition
        if value is None:
            return pl.col(name).is_null() == (condition == "is blank")
        return pl.col(name) == value if condition == "is" else pl.col(name) > value

    @property
    def subjects(self) -> list[str]:
        return [name for own in self.columns.values() for name in ([own] if isinstance(own, str) else own)]


@dataclass(frozen=True)
class Check:
    statement: str
    """What is expected, for a reader of the Data Docs."""
    rows: pl.DataFrame | pl.LazyFrame
    expectation: Expectation
    blame: Callable[[pl.DataFrame], list[Problem]]
    """Turns the rows that fail into problems."""
    of_keys: bool = False
    """A failure puts a row's identity in doubt."""


def filled(column: str) -> Expectation:
    return Expectation("ExpectColumnValuesToNotBeNull", {"column": column})


def blank(column: str) -> Expectation:
    return Expectation("ExpectColumnValuesToBeNull", {"column": column})


def between(
    column: str, low: float | None = None, high: float | None = None, above: bool = False, below: bool = False
) -> Expectation:
    """`above` and `below` rule out the ends themselves."""
    limits = {"min_value": low, "max_value": high, "strict_min": above, "strict_max": below}
    return Expectation("ExpectColumnValuesToBeBetween", {"column": column}, limits)


def one_of(column: str, values: Sequence[object]) -> Expectation:
    return Expectation("ExpectColumnValuesToBeInSet", {"column": column}, {"value_set": list(values)})


def whole(column: str, tolerance: float = 0) -> Expectation:
    return Expectation("ExpectColumnValuesToBeWhole", {"column": column}, {"tolerance": tolerance})


def increasing(column: str) -> Expectation:
    return Expectation("ExpectColumnValuesToBeIncreasing", {"column": column}, across_rows=True)


def at_most(column: str, limit: str, or_equal: bool = True) -> Expectation:
    arguments = {"or_equal": or_equal, "ignore_row_if": "either_value_is_missing"}
    return Expectation("ExpectColumnPairValuesAToBeGreaterThanB", {"column_A": limit, "column_B": column}, arguments)


def equal(first: str, second: str) -> Expectation:
    arguments = {"ignore_row_if": "either_value_is_missing"}
    return Expectation("ExpectColumnPairValuesToBeEqual", {"column_A": first, "column_B": second}, arguments)


def different(*columns: str) -> Expectation:
    return Expectation("ExpectSelectColumnValuesToBeUniqueWithinRecord", {"column_list": list(columns)})


def unique(*keys: str) -> Expectation:
    if len(keys) == 1:
        return Expectation("ExpectColumnValuesToBeUnique", {"column": keys[0]}, across_rows=True)
    return Expectation("ExpectCompoundColumnsToBeUnique", {"column_list": list(keys)}, across_rows=True)


def listed_in(listing: pl.DataFrame, *keys: str) -> Expectation:
    """A blank key matches a blank."""
    known = listing.select(keys).unique(maintain_order=True)
    return Expectation("ExpectKeysToBeListedInTable", {"column_list": list(keys)}, listing=known)


def without_cycle(parent: str, child: str) -> Expectation:
    return Expectation("ExpectLinksToFormNoCycle", {"column_list": [parent, child]}, across_rows=True)


def in_line_with_peers(column: str, peers: list[str], factor: float, lead: float, too_low: bool) -> Expectation:
    arguments = {"factor": factor, "lead": lead, "too_low": too_low}
    columns: dict[str, str | list[str]] = {"column_list": [column, *peers]}
    return Expectation("ExpectValuesToBeInLineWithPeers", columns, arguments, across_rows=True)
