"""Futures share their headcounts and closing stock until their data first differs."""

from collections.abc import Sequence
from itertools import takewhile

import polars as pl

from prodnet.model.frames import Tables, attach, conform
from prodnet.model.network.network import Network
from prodnet.model.planning.restriction import LEVEL, NO_LEVELS
from prodnet.model.schema.inputs import INPUTS

_TELL_NOTHING = ("name", "latitude", "longitude", "group", "standard_cost")


def blind_periods(own: Network, futures: Sequence[Network], shared: Sequence[str]) -> list[str]:
    """The first of the `shared` periods, up to the first in which some future's data differs from the own."""
    known, told_apart = _facts(own), set()
    for future in futures:
        for name, theirs in _facts(future).items():
            rows = pl.concat([known[name], theirs])
            differing = rows.filter(rows.is_unique())
            told_apart |= set(differing["period"].unique() if "period" in rows else shared if differing.height else ())
    return list(takewhile(lambda period: period not in told_apart, shared))


def _facts(network: Network) -> Tables:
    tables = {name: network.values(name) for name in INPUTS if name != "history"}
    tables["demand"] = tables["demand"].filter(pl.col("quantity") > 0)
    return {
        name: rows.drop(_TELL_NOTHING, strict=False).with_columns(pl.col(pl.Float64).round_sig_figs(12))
        for name, rows in tables.items()
    }


def levels_of(network: Network, periods: Sequence[str], plan: Tables | None = None) -> pl.DataFrame:
    """Each headcount and closing stock of these periods, with its `level` in the plan."""

    def rows(workforce: pl.DataFrame, stock: pl.DataFrame) -> pl.DataFrame:
        both = pl.concat(conform(table, NO_LEVELS.schema) for table in (workforce, stock))
        return both.filter(pl.col("period").is_in(list(periods)))

    keys = rows(network["workers"], network["stock"])
    if plan is None:
        return keys
    planned = rows(plan["workforce"].with_columns(level="headcount"), plan["stock"].with_columns(level="quantity"))
    return attach(keys.select(LEVEL), planned, LEVEL).with_columns(pl.col("level").fill_null(0))
