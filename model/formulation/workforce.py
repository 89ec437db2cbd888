"""Headcount, hires, layoffs and flexitime."""

import numpy as np
import polars as pl

from prodnet.model.formulation.ample import with_most_hours, within_reach
from prodnet.model.formulation.builder import Builder, term
from prodnet.model.formulation.repairs import Remedy, Repair
from prodnet.model.frames import attach, summed
from prodnet.model.network.history import with_open_cycle

GROUP = ["plant", "worker_group", "period"]
CYCLE = ["plant", "worker_group", "cycle"]
CARRIED = pl.col("flex_before") * (pl.col("t") == 0)
"""The first period's variable for flexitime also holds the hours that a rolling start carries into its cycle."""


def add_workforce(b: Builder, needs: pl.DataFrame) -> None:
    workers = attach(b.table("workers"), b.network.values("periods"), ["period"])
    workers = with_open_cycle(workers, b.network.history, b.network["periods"])
    free = workers.filter(~b.held("workers"))
    b.add_variables("headcount", workers, integer=True)
    b.add_variables("hires", free)
    b.add_variables("layoffs", free)
    flexible = (pl.col("flex_hours_per_period") > 0) | (pl.col("flex_before") != 0)
    b.add_variables("flexitime", workers.filter(flexible), lower=-np.inf)
    worker_hours(b)
    flexitime(b, needs)
    hires_and_layoffs(b)
    if b.options.release_idle_workers:
        release_idle_workers(b)


def worker_hours(b: Builder) -> None:
    """Rule 6 [4, 44-46]: work fits regular hours plus flexitime, and headcount its limit."""
    headcount = b["headcount"]
    terms = [_hours_worked(b), term(headcount, -pl.col("hours_per_period")), term(b["flexitime"], -1)]
    repair = Repair(Remedy.CAPACITY, "workers", "hours_per_period", "{plant}'s {worker_group} lack {amount} hours")
    b.add_rule("worker_hours", headcount, GROUP, terms, "<=", -CARRIED, repair=repair)
    _at_most(b, headcount, "max_headcount", "people")


def flexitime(b: Builder, needs: pl.DataFrame) -> None:
    """Rule 7 [1-3]: flexitime is limited per period, and its sum over a cycle lies between 0 and a limit."""
    length = pl.len().over(CYCLE) + pl.col("periods_before")
    flex, headcount = b["flexitime"], with_most_hours(b, b["headcount"], GROUP, "worker_hours", needs)
    most = (
        summed(pl.col("most_hours").fill_null(0) + pl.col("hours_per_period")).over(CYCLE) + pl.col("flex_before").abs()
    )
    allowance = term(headcount, -within_reach(pl.col("flex_hours_per_period"), most))
    b.add_rule("flexitime_above", flex, GROUP, [term(flex), allowance], "<=", CARRIED)
    b.add_rule("flexitime_below", flex, GROUP, [term(flex, -1), allowance], "<=", -CARRIED)
    b.add_limit("flexitime_settled", flex, CYCLE, ">=", 0)
    limited = flex.with_columns(earned=pl.col("flex_hours_per_cycle") * pl.col("heads_before") / length)
    limited = limited.filter(pl.col("flex_hours_per_period") > 0)
    limited = limited.drop_nulls("earned").unique(CYCLE, maintain_order=True)
    per_mean_head = term(headcount, -within_reach(pl.col("flex_hours_per_cycle") / length, most))
    b.add_rule("overtime", limited, CYCLE, [term(flex), per_mean_head], "<=", "earned")


def hires_and_layoffs(b: Builder) -> None:
    """Rules 8, 15 and 16 [7, 8, 35]: headcount changes by limited hires and layoffs, unless it is held."""
    headcount, hires, layoffs = b["headcount"], b["hires"], b["layoffs"]
    terms = [term(headcount), term(headcount.with_columns(pl.col("t") + 1), -1), term(hires, -1), term(layoffs)]
    start = pl.col("initial_headcount") * (pl.col("t") == 0)
    b.add_rule("headcount_change", hires, ["plant", "worker_group", "t"], terms, "=", start)
    _at_most(b, hires, "max_hires", "hires")
    _at_most(b, layoffs, "max_layoffs", "layoffs")
    words = "{plant}'s {worker_group} change their headcount by {signed}{hold}"
    repair = Repair(Remedy.HELD, "workers", "initial_headcount", words, "workers")
    b.add_limit("workers_held", headcount.filter(b.held("workers")), GROUP, "=", "initial_headcount", repair=repair)


def release_idle_workers(b: Builder) -> None:
    """Rule 9 [9]: no more people than hours worked, wherever headcount may change."""
    words = (
        "{amount} of {plant}'s {worker_group} stay on with no work, which rule 9 forbids "
        "(release_idle_workers: false allows it)"
    )
    terms = [_hours_worked(b), term(b["headcount"], -1)]
    b.add_rule(
        "idle_workers", b["hires"], GROUP, terms, ">=", repair=Repair(Remedy.IDLE_WORKERS, "workers", None, words)
    )


def _at_most(b: Builder, variables: pl.DataFrame, column: str, what: str) -> None:
    words = "{plant}'s {worker_group} need {amount} " + f"{what} more than {column}"
    b.add_limit(column, variables, GROUP, "<=", column, repair=Repair(Remedy.STAFFING, "workers", column, words))


def _hours_worked(b: Builder) -> pl.DataFrame:
    return term(b["operations"], "worker_hours")
