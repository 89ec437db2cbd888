"""A design that is held, or that futures share, against a plan's own tables."""

import polars as pl

from model.frames import Tables
from model.problems import Problem


def departures(design: pl.DataFrame, plan: Tables) -> list[Problem]:
    """`design` has period, plant, segment, family and is_open."""
    if not design.height:
        return []
    planned = {
        (row["period"], row["plant"], row.get("segment"), row.get("family")): row[column]
        for name, column in (("plants", "is_open"), ("segments", "is_open"), ("allocations", "is_qualified"))
        for row in plan[name].iter_rows(named=True)
    }
    return [
        Problem(f"The plan departs from the design that is held, at {', '.join(filter(None, key))}.")
        for *key, is_open in design.iter_rows()
        if planned.get(tuple(key)) != is_open
    ]
