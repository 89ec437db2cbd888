"""Segment hours and shifts."""

import polars as pl

from prodnet.model.formulation.ample import with_most_hours, within_reach
from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.repairs import Remedy, Repair

SEGMENT = ["plant", "segment", "period"]
HOURS_PER_SHIFT = pl.col("efficiency") * pl.col("capacity_hours") / pl.col("max_shifts")


def add_capacity(b: Builder, needs: pl.DataFrame) -> None:
    b.add_variables("shifts", b.table("segments"), upper="max_shifts", integer=True)
    segment_hours(b, needs)
    shifts_need_their_segment(b)
    initial_shifts(b)


def segment_hours(b: Builder, needs: pl.DataFrame) -> None:
    """Rule 5 [10, 43]: production fits the hours of the shifts that run."""
    shifts = with_most_hours(b, b["shifts"], SEGMENT, "hours_per_unit", needs)
    terms = [
        term(b["operations"], "hours_per_unit"),
        term(shifts, -within_reach(HOURS_PER_SHIFT, pl.col("most_hours"))),
    ]
    repair = Repair(Remedy.CAPACITY, "segments", "capacity_hours", "{plant}'s {segment} lacks {amount} hours")
    b.add_rule("segment_hours", b["shifts"], SEGMENT, terms, "<=", repair=repair)


def shifts_need_their_segment(b: Builder) -> None:
    """Rule 12 [20]: a closed segment runs no shift."""
    terms = [term(b["shifts"]), term(b["segment_open"], -pl.col("max_shifts"))]
    b.add_rule("shifts_in_open_segment", b["shifts"], SEGMENT, terms, "<=")


def initial_shifts(b: Builder) -> None:
    """Rules 15 and 16 [36]: a fixed first period and a freeze hold the initial shifts."""
    words = "{plant}'s {segment} changes its shifts by {signed}{hold}"
    repair = Repair(Remedy.HELD, "segments", "initial_shifts", words, "shifts")
    b.add_limit("shifts_held", b["shifts"].filter(b.held("shifts")), SEGMENT, "=", "initial_shifts", repair=repair)
