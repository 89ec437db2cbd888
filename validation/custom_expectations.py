"""The expectations that Great Expectations lacks. The first line of each docstring shows in the Data Docs."""

from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from great_expectations.execution_engine import PandasExecutionEngine
from great_expectations.expectations.expectation import ColumnMapExpectation, MulticolumnMapExpectation
from great_expectations.expectations.metrics.map_metric_provider import (
    ColumnMapMetricProvider,
    MulticolumnMapMetricProvider,
    column_condition_partial,
    multicolumn_condition_partial,
)
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from prodnet.model.frames import among


def _all_but(rows: pd.DataFrame, positions: Any) -> pd.Series:
    met = np.ones(len(rows), dtype=bool)
    met[positions] = False
    return pd.Series(met, rows.index)


class ColumnValuesWhole(ColumnMapMetricProvider):
    condition_metric_name = "column_values.whole"
    condition_value_keys = ("tolerance",)

    @column_condition_partial(engine=PandasExecutionEngine)
    def _pandas(cls, column: pd.Series, tolerance: float, **_: Any) -> pd.Series:
        return (column - column.round()).abs() <= tolerance


class ExpectColumnValuesToBeWhole(ColumnMapExpectation):
    """Expect each number to have no fraction."""

    tolerance: float = 0
    map_metric = "column_values.whole"
    success_keys = ("mostly", "tolerance")


class KeysListedInTable(MulticolumnMapMetricProvider):
    condition_metric_name = "multicolumn_values.listed_in_table"

    @multicolumn_condition_partial(engine=PandasExecutionEngine)
    def _pandas(cls, column_list: pd.DataFrame, **_: Any) -> pd.Series:
        cells = pl.from_pandas(column_list)
        own, theirs = cells.columns[: cells.width // 2], cells.columns[cells.width // 2 :]
        listing = cells.select(
            pl.col(name).cast(cells.schema[key]).alias(key) for key, name in zip(own, theirs, strict=True)
        )
        found = among(cells.select(own).with_row_index("position"), listing, own)
        return ~_all_but(column_list, found["position"].to_numpy())


class ExpectKeysToBeListedInTable(MulticolumnMapExpectation):
    """Expect each row's keys to be those of some row in another table.

    The first half of `column_list` holds the keys, and the second half those of the other table.
    """

    map_metric = "multicolumn_values.listed_in_table"


class LinksFormNoCycle(MulticolumnMapMetricProvider):
    condition_metric_name = "multicolumn_values.form_no_cycle"

    @multicolumn_condition_partial(engine=PandasExecutionEngine)
    def _pandas(cls, column_list: pd.DataFrame, **_: Any) -> pd.Series:
        numbers, names = pd.factorize(column_list.to_numpy().ravel())
        parents, children = numbers.reshape(-1, 2).T
        links = sparse.coo_array((np.ones(len(parents)), (parents, children)), shape=(len(names), len(names)))
        _, circle = connected_components(links, connection="strong")
        return pd.Series(circle[parents] != circle[children], column_list.index)


class ExpectLinksToFormNoCycle(MulticolumnMapExpectation):
    """Expect no chain of links to lead from a child back to its parent."""

    map_metric = "multicolumn_values.form_no_cycle"


class ValuesInLineWithPeers(MulticolumnMapMetricProvider):
    condition_metric_name = "multicolumn_values.in_line_with_peers"
    condition_value_keys = ("factor", "lead", "too_low")

    @multicolumn_condition_partial(engine=PandasExecutionEngine)
    def _pandas(cls, column_list: pd.DataFrame, factor: float, lead: float, too_low: bool, **_: Any) -> pd.Series:
        name, *peers = column_list.columns
        value, rows = pl.col(name), pl.from_pandas(column_list).with_row_index("position")
        spread = rows.filter(value.max().over(peers) >= factor * value.min().over(peers))
        high = value >= factor * value.quantile(0.5, "lower").over(peers)
        if lead > 1:
            high &= value >= lead * value.top_k(2).min().over(peers)
        low = (value * factor <= value.quantile(0.5, "higher").over(peers)) & (pl.len().over(peers) > 2)
        return _all_but(column_list, spread.filter(high | low if too_low else high)["position"].to_numpy())


class ExpectValuesToBeInLineWithPeers(MulticolumnMapExpectation):
    """Expect each value to be within a factor of the median among the rows that are like it.

    The first of `column_list` holds the values, and the others what peers share. A high value fails only if it is also
    `lead` times the next, and a low one only if `too_low` is set and it has two peers.
    """

    factor: float
    lead: float = 1
    too_low: bool = True
    map_metric = "multicolumn_values.in_line_with_peers"
    success_keys = ("mostly", "factor", "lead", "too_low")
