"""Rule 17: the routings of one plant, product and route that have a step form a work plan."""

import polars as pl

WORK_PLAN = ["plant", "product", "route", "period"]
STEP = [*WORK_PLAN, "step"]

FINISHES = pl.col("step").is_null() | (pl.col("step") == pl.col("step").max().over(WORK_PLAN))
"""Whether a routing turns out the product: it has no step, or its work plan's highest."""


def renumbered(routings: pl.DataFrame) -> pl.DataFrame:
    """The same routings, with routes and steps numbered so that products which take the same way read alike."""
    if routings["route"].is_null().all() and routings["step"].is_null().all():
        return routings
    way, rank = [*WORK_PLAN, "whole"], pl.col("step").rank("dense").over(WORK_PLAN)
    stops = (pl.struct("segment", "worker_group", "step").hash() // 2**24).sum().over(way)
    number = pl.struct("stops", "route", "whole").rank("dense").over("plant", "product", "period")
    return (
        routings.with_columns(whole=pl.col("step").is_null(), step=rank.cast(pl.Float64))
        .with_columns(step=pl.when(pl.col("step").max().over(way) > 1).then("step"))
        .with_columns(stops=stops)
        .with_columns(route=number.cast(pl.String))
        .select(routings.columns)
    )
