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
