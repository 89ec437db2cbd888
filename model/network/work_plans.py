"""Rule 17: the routings of one plant, product and route that have a step form a work plan."""

import polars as pl

WORK_PLAN = ["plant", "product", "route", "period"]
STEP = [*WORK_PLAN, "step"]

FINISHES = pl.col("step").is_null() | (pl.col("step") == pl.col("step").max().over(WORK_PLAN))
"""Whether a routing turns out the product: it has no step, or its work plan's highest."""
