"""A design that is held, or that futures share, against a plan's own tables."""

from math import isclose

import polars as pl

from prodnet.model.frames import Tables
from prodnet.model.problems import Problem
from prodnet.validation.audit.books import ABSOLUTE, RELATIVE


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


def other_levels(levels: pl.DataFrame, plan: Tables) -> list[Problem]:
    """`levels` has period, plant, worker_group, product and level."""
    planned = {
        (row["period"], row["plant"], row.get("worker_group"), row.get("product")): row[column]
        for name, column in (("workforce", "headcount"), ("stock", "quantity"))
        for row in plan[name].iter_rows(named=True)
    }
    return [
        Problem(f"The plan foresees its future: {', '.join(filter(None, key))} differs from the other futures'.")
        for *key, level in levels.iter_rows()
        if not isclose(planned.get(tuple(key), 0), level, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
    ]
