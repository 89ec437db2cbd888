"""The vocabulary in which tables are declared."""

from dataclasses import dataclass
from typing import Literal

Type = Literal["text", "number", "integer", "boolean", "timestamp"]

LARGEST = 1e15
"""No input may pass this: the solver reads larger numbers as infinite."""


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    meaning: str
    unit: str = ""
    key: bool = False
    required: bool = False
    default: float | bool | str | None = None
    follows: str = ""
    """In words, the other column that a blank cell takes its value from."""
    by_period: bool = False
    low: float = 0
    high: float = LARGEST
    above_low: bool = False
    """The lowest value itself is not allowed."""
    below_high: bool = False
    refers: tuple[str, ...] = ()
    """The tables, one of which must declare this identifier."""
    choices: tuple[str, ...] = ()
    dash_is_blank: bool = False
    """In this key, a dash is read as a blank and not as a name."""
    in_version: bool = True

    @property
    def numeric(self) -> bool:
        return self.type in ("number", "integer")

    @property
    def may_be_unset(self) -> bool:
        """A blank means "no limit" or "not set"."""
        return not (self.key or self.required or self.follows) and self.default is None

    @property
    def instead_of_infinity(self) -> str:
        """What to write for "no limit" or "never"."""
        if self.may_be_unset:
            return "For no limit, leave the cell empty."
        if self.name == "capacity_hours":
            return "The column is required, so for no limit write 1e9."
        if self.unit.startswith("money"):
            return "Write the true amount. To rule something out, remove its row or forbid it."
        return "Write the true amount, or one that no plan will reach."

    @property
    def allowed(self) -> str:
        """The range or the choices, in words."""
        if self.choices:
            return ", ".join(self.choices)
        if not self.numeric:
            return "true or false" if self.type == "boolean" else ""
        start = "a whole number, " if self.type == "integer" else ""
        if self.low == -LARGEST:
            return "any number"
        if self.high == LARGEST:
            return start + (f"above {self.low:g}" if self.above_low else f"{self.low:g} or more")
        lower, upper = "above" if self.above_low else "from", "to below" if self.below_high else "up to"
        return f"{start}{lower} {self.low:g} {upper} {self.high:g}"


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    optional: bool = False
    adds_up: bool = False
    """Repeated keys are summed."""
    kinds: tuple[str, ...] = ()
    """The kinds of product that the table can hold; empty for any."""

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def keys(self) -> list[str]:
        return [column.name for column in self.columns if column.key]

    @property
    def values(self) -> list[Column]:
        return [column for column in self.columns if not column.key]

    @property
    def dated(self) -> bool:
        """A blank period stands for every period."""
        return "period" in self and self.name != "periods"

    @property
    def undated_keys(self) -> list[str]:
        return [key for key in self.keys if not (self.dated and key == "period")]

    @property
    def wildcard(self) -> str | None:
        """The key in which a blank stands for every product, or for every family."""
        return next((key for key in ("product", "family") if key in self.keys and not self[key].required), None)

    @property
    def money(self) -> list[str]:
        return [column.name for column in self.columns if column.unit.startswith("money")]
