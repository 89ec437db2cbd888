"""How a rule may give way where there is no plan, and the words for it."""

from dataclasses import dataclass
from enum import Enum, auto


class Remedy(Enum):
    """The rules of one remedy give way together. Remedies are offered in this order."""

    CAPACITY = auto()
    DEMAND = auto()
    MINIMUMS = auto()
    STAFFING = auto()
    IDLE_WORKERS = auto()
    OWN_RULES = auto()
    CO2 = auto()
    SOURCING = auto()
    DATES = auto()
    HELD = auto()


@dataclass(frozen=True)
class Repair:
    remedy: Remedy
    table: str
    column: str | None
    """Where the planner states the rule."""
    words: str
    """For one row that gives way. It may name the rule's keys, {amount}, {signed} for the amount with its sign, {state}
    for open or closed, {qualified} likewise, and {hold} for the freeze that it goes against."""
    decision: str | None = None
    """The name under which `freeze` holds it."""
