"""The tables under audit, and the comparisons that every check uses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.frames import Tables, attach
from prodnet.model.schema.history import FLEX_HEADS, FLEX_HOURS
from prodnet.model.schema.results import RESULTS
from prodnet.model.settings import Options

ABSOLUTE, RELATIVE = 1e-4, 1e-6
"""Solver tolerances: a limit may be missed by this much, plus this share of its size."""

Findings = Iterator[tuple[str, pl.DataFrame]]
"""What is wrong, and the rows for which it is."""


@dataclass(frozen=True)
class Books:
    inputs: Tables
    plan: Tables
    options: Options
    constraints: Sequence[Constraint]
    history: pl.DataFrame

    def numbered(self, frame: pl.DataFrame) -> pl.DataFrame:
        """In time order, with each period's number `k`, its cycle, its repeats and the interval that `begins` it."""
        begins = pl.col("repeats").cum_sum() - pl.col("repeats")
        periods = self.inputs["periods"].select("period", "cycle", "repeats", k=pl.int_range(pl.len()), begins=begins)
        return frame.join(periods, on="period").sort("k", maintain_order=True)

    def states(self, planned: str, given: str, *keys: str) -> pl.DataFrame:
        """A table of states beside its input."""
        return self.numbered(attach(self.inputs[given], self.plan[planned], [*keys, "period"]))

    @cached_property
    def plants(self) -> pl.DataFrame:
        return self.states("plants", "plants", "plant")

    @cached_property
    def segments(self) -> pl.DataFrame:
        return self.states("segments", "segments", "plant", "segment")

    @cached_property
    def workforce(self) -> pl.DataFrame:
        return self.states("workforce", "workers", "plant", "worker_group")

    @cached_property
    def cycles(self) -> pl.DataFrame:
        """Each group's cycles, as in their last period, with what a rolling start carries into the first.

        They have the flexitime `worked` and `given_back`, and the `mean_heads`.
        """
        group, hours = ["plant", "worker_group"], pl.col("flex_hours")
        past = self.history.filter(measure=FLEX_HOURS).join(self.history.filter(measure=FLEX_HEADS), [*group, "period"])
        past = past.select(
            *group, flex_hours="value", headcount="value_right", cycle=pl.lit(self.inputs["periods"]["cycle"][0])
        )
        rows = pl.concat([past, self.workforce], how="diagonal_relaxed")
        cycles = rows.group_by(*group, "cycle", maintain_order=True).agg(
            pl.col("period", "overtime_cost", "flex_hours_per_period", "flex_hours_per_cycle").last(),
            worked=hours.clip(0).sum(),
            given_back=(-hours).clip(0).sum(),
            mean_heads=pl.col("headcount").mean(),
        )
        return cycles.drop_nulls("period")

    @cached_property
    def allocations(self) -> pl.DataFrame:
        given, keys = self.inputs["allocations"], ["plant", "family", "period"]
        return self.numbered(attach(given, self.plan["allocations"], keys, suffix="_stated"))

    @cached_property
    def sales(self) -> pl.DataFrame:
        """Each demand with its terms, and the units `sent`."""
        keys = ["period", "region", "product"]
        terms = attach(self.inputs["demand"].select(*keys, wanted="quantity"), self.inputs["sales"], keys)
        terms = terms.with_columns(pl.col("min_share").fill_null(1), pl.col("price", "lost_sale_cost").fill_null(0))
        return with_sum(terms, self.plan["deliveries"], keys, "sent", pl.col("quantity"))

    def in_all(self, rows: pl.DataFrame, column: str = "quantity") -> pl.DataFrame:
        """With that column for all the intervals of each row's period."""
        repeats = dict(self.inputs["periods"]["period", "repeats"].rows())
        return rows.with_columns(pl.col(column) * pl.col("period").replace_strict(repeats, return_dtype=pl.Int64))

    def with_yield(self, rows: pl.DataFrame) -> pl.DataFrame:
        keys = ["period", "plant", "product"]
        stated = self.inputs["plant_products"].select(*keys, "yield")
        return attach(rows, stated, keys).with_columns(pl.col("yield").fill_null(1))

    @cached_property
    def good_work(self) -> pl.DataFrame:
        """The operations, with only the units that turn out good."""
        done = self.plan["operations"]
        return self.with_yield(done).with_columns(pl.col("quantity") * pl.col("yield")).select(done.columns)

    def weighed(self, flows: pl.DataFrame) -> pl.DataFrame:
        """With the `load` of each flow: its weight in all."""
        weights = self.inputs["products"].select("product", "weight")
        return attach(flows, weights, ["product"]).with_columns(load=pl.col("weight") * pl.col("quantity"))

    def flows(self, planned: str, given: str) -> pl.DataFrame:
        """A table of flows beside the routing, offer or lane of each."""
        frame = self.plan[planned]
        keys = [name for name in RESULTS[planned].keys if name in self.inputs[given].columns]
        return attach(frame, self.inputs[given].with_columns(exists=True), keys, suffix="_given")

    def bought(self, planned: str, given: str, source: str) -> pl.DataFrame:
        """Purchases beside their offer and their inbound lane."""
        lanes = self.inputs["inbound"].select(
            pl.col("source").alias(source),
            "plant",
            "product",
            "period",
            "duty_rate",
            "allowed",
            "cost_per_weight",
            "co2_per_weight",
            freight="unit_cost",
        )
        return self.weighed(attach(self.flows(planned, given), lanes, [source, "plant", "product", "period"]))


def above(left: pl.Expr | str, right: pl.Expr | str | float) -> pl.Expr:
    """False where either side is blank, as a limit that is not set cannot be passed."""
    a = pl.col(left) if isinstance(left, str) else left
    b = pl.col(right) if isinstance(right, str) else right if isinstance(right, pl.Expr) else pl.lit(right)
    return (a - b > ABSOLUTE + RELATIVE * pl.max_horizontal(a.abs(), b.abs())).fill_null(False)


def differs(left: pl.Expr | str, right: pl.Expr | str) -> pl.Expr:
    return above(left, right) | above(right, left)


def with_sum(rows: pl.DataFrame, of: pl.DataFrame, keys: list[str], name: str, value: pl.Expr) -> pl.DataFrame:
    """The rows, each with the sum of `value` over the matching rows of `of`."""
    sums = of.group_by(keys).agg(value.sum().alias(name))
    return attach(rows, sums, keys).with_columns(pl.col(name).fill_null(0))


def side_by_side(keys: list[str], **sides: pl.DataFrame) -> pl.DataFrame:
    """The sum of `quantity` in each side, for every key that any side has."""
    stacked = [frame.select(*keys, pl.col("quantity").alias(name)) for name, frame in sides.items()]
    return pl.concat(stacked, how="diagonal").group_by(keys, maintain_order=True).agg(pl.col(list(sides)).sum())
