"""What happened before a rolling start, as one long table."""

import polars as pl

_KEYS = (
    *("period", "plant", "from_plant", "to_plant", "segment", "worker_group", "family", "region", "product"),
    *("supplier", "external_unit", "mode", "category", "origin"),
)
NO_HISTORY = pl.DataFrame(schema=dict.fromkeys(("measure", *_KEYS), pl.String) | {"value": pl.Float64})
"""A `measure` is a result column that a planner's rule can sum, such as workforce.layoffs, or one of those below."""
FLEX_HOURS, FLEX_HEADS = "flexitime.hours", "flexitime.headcount"
"""Of each worker group, in the periods of a cycle that has not been settled yet."""
STOCK_ORIGIN = "stock.origin"
"""The share of a plant's opening stock that has each origin."""
BUILT = "building.paid"
"""How much of its opening_cost has been paid for a site under way, with the period in which it opens."""
