"""A huge limit stands for none. As a coefficient it would drown the solver's tolerances, so it is cut to size."""

import polars as pl

from prodnet.model.formulation.builder import Builder
from prodnet.model.frames import attach, total

_PRODUCT = ["product", "period"]


def within_reach(limit: pl.Expr, most: pl.Expr) -> pl.Expr:
    """The limit, or a smaller one that is still well above the `most` that some optimum uses."""
    ample = 10 * most.fill_null(0) + 1
    return pl.when(limit > 100 * ample).then(ample).otherwise(limit)


def with_most_hours(b: Builder, rows: pl.DataFrame, keys: list[str], hours: str, needs: pl.DataFrame) -> pl.DataFrame:
    """The rows, with `most_hours`: their operations' `hours` if each passed all that a plan can need of its product."""
    work = attach(b["operations"].select(*dict.fromkeys([*keys, *_PRODUCT]), hours), needs, _PRODUCT)
    return attach(rows, total(work, keys, most_hours=pl.col(hours) * (pl.col("need") + pl.col("extra") + 1)), keys)
