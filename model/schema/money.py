"""The kinds of money. Wherever they stand side by side, what is paid is positive and what is received negative."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Category:
    is_cost: bool = True
    """It is in `results.costs` and total_cost, even where it is negative. Anything else counts only towards profit."""
    always: bool = True
    """Every plan lists it. Any other is listed only where a rule books it."""
    one_off: bool = False
    """All of it is paid for a change, and none for running."""
    marked_up: bool = False
    """It is a running cost, on which a plant abroad earns its markup."""


REVENUE, TAX = "revenue", "tax"
CATEGORIES = {
    "material": Category(),
    "processing": Category(marked_up=True),
    "transport": Category(),
    "duty": Category(),
    "inventory": Category(),
    "personnel": Category(marked_up=True),
    "plant_fixed": Category(marked_up=True),
    "segment_fixed": Category(marked_up=True),
    "flexitime": Category(marked_up=True),
    "external": Category(),
    "personnel_adjustment": Category(one_off=True),
    "plant_adjustment": Category(one_off=True),
    "segment_adjustment": Category(one_off=True),
    "allocation": Category(always=False),
    "lost_sales": Category(always=False),
    "carbon": Category(always=False),
    TAX: Category(always=False),
    REVENUE: Category(is_cost=False),
}
MONEY_GOALS = ("cost", "profit")


def counted_by(goal: str) -> list[str]:
    """The categories whose sum a money goal makes least."""
    return [name for name, category in CATEGORIES.items() if category.is_cost or goal == "profit"]
