"""The parts that a report is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

OKABE_ITO = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#6B5B00", "#999999"]
"""Colours that stay apart for the colour-blind."""
OTHERS = "all others"


@dataclass(frozen=True)
class Cell:
    text: str
    style: str = ""
    shade: float | None = None
    """From 0 to 1, for a cell of a heat table."""


@dataclass(frozen=True)
class Grid:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    note: str = ""
    shown: int = 24
    """Rows beyond these are folded away."""
    style: str = "figures"
    total: Sequence[str] = ()
    """A last row, which is never folded away."""
    kind: str = "grid"


@dataclass(frozen=True)
class Chart:
    title: str
    spec: dict[str, Any]
    note: str = ""
    kind: str = "chart"


@dataclass(frozen=True)
class NetworkMap:
    spec: dict[str, Any]
    data: dict[str, Any]
    note: str
    kind: str = "map"


Block = Grid | Chart | NetworkMap


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    sentences: Sequence[str] = ()
    blocks: Sequence[Block] = field(default_factory=list)


def number(value: float | None, signed: bool = False) -> str:
    if value is None:
        return "–"
    sign = "+" if signed and value > 0 else "−" if value < 0 else ""
    size = abs(value)
    return "0" if size < 0.005 else sign + (f"{size:,.0f}" if size >= 100 or size == round(size) else f"{size:,.2f}")


def words(name: str) -> str:
    return name.replace("_", " ")


def in_unit(title: str, unit: str) -> str:
    """The heading of a column."""
    return f"{title} {unit}".strip()


def only_some(shown: int, count: int, what: str) -> str:
    """The note under a chart or a table that leaves rows out."""
    return f"This shows the first {shown} of {count:,} {what}." * (count > shown)


def between(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return f"at least {number(low)}" if low is not None else f"at most {number(high)}" if high is not None else ""
    return "exact" if number(low) == number(high) else f"{number(low)} to {number(high)}"
