"""The model as matrices, which is all that the search sees."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse


class Level(IntEnum):
    """Whole-number decisions, from the most far-reaching down."""

    CONTINUOUS = 0
    PLANT = 1
    SEGMENT = 2
    ALLOCATION = 3
    CHOICE = 4
    """Of a region's one source, or between hiring and laying off."""
    SHIFTS = 5
    HEADCOUNT = 6
    UNITS = 7


@dataclass(frozen=True)
class Program:
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    level: np.ndarray
    lazy: np.ndarray
    """Rows that seldom bind, and are worth leaving out of a relaxation until they are violated."""
    site: np.ndarray
    """For each state of a plant or segment, the variable of its state in the first period; -1 elsewhere."""
    stake: np.ndarray
    """For each such state, the money that hangs on it."""
    flow: np.ndarray
    """Which variables are quantities of goods. They are nearly all."""
    decision: np.ndarray
    """Which decide on capacity: sites, shifts and people. A helper that is neither counts with the flows."""
    period: np.ndarray
    """The number of each variable's period. It guides how the search splits its work, and no answer rests on it."""

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def undecided_plant_states(self) -> np.ndarray:
        return np.flatnonzero((self.level == Level.PLANT) & (self.lower < self.upper))

    @property
    def whole_decision(self) -> np.ndarray:
        return self.decision & (self.level > 0)

    @cached_property
    def on_decisions(self) -> np.ndarray:
        return self.rows_with(self.decision)

    @cached_property
    def on_flows(self) -> np.ndarray:
        return self.rows_with(~self.decision)

    @property
    def coupling(self) -> np.ndarray:
        """Whether each row ties flows to decisions."""
        return self.on_decisions & self.on_flows

    def rows_with(self, variables: np.ndarray) -> np.ndarray:
        """Whether each row holds any of the variables that are marked."""
        return abs(self.matrix) @ variables.astype(float) > 0

    def within(self, columns: np.ndarray, lower: np.ndarray | float, upper: np.ndarray | float) -> Self:
        """With the bounds of these variables narrowed."""
        low, high = self.lower.copy(), self.upper.copy()
        low[columns], high[columns] = np.maximum(low[columns], lower), np.minimum(high[columns], upper)
        return replace(self, lower=low, upper=high)

    def with_ceiling(self, coefficients: np.ndarray, ceiling: float) -> Self:
        """With one more row."""
        return self.with_rows(sparse.csr_array(coefficients[None, :]), np.array([ceiling]), lazy=False)

    def with_rows(self, rows: sparse.csr_array, ceilings: np.ndarray, lazy: bool) -> Self:
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(len(ceilings), -np.inf)),
            row_upper=np.append(self.row_upper, ceilings),
            lazy=np.append(self.lazy, np.full(len(ceilings), lazy)),
        )

    def waiving(self, rows: np.ndarray) -> Self:
        low, high = self.row_lower.copy(), self.row_upper.copy()
        low[rows], high[rows] = -np.inf, np.inf
        return replace(self, row_lower=low, row_upper=high)

    def with_slack(self, rows: np.ndarray, signs: np.ndarray) -> Self:
        """With one more variable at the end for each of these rows, added to it (+1) or taken from it (-1)."""
        count = len(rows)
        slack = sparse.csr_array((signs.astype(float), (rows, np.arange(count))), shape=(self.matrix.shape[0], count))
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, slack], format="csr"),
            lower=np.append(self.lower, np.zeros(count)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            level=np.append(self.level, np.zeros(count, dtype=np.int8)),
            site=np.append(self.site, np.full(count, -1)),
            stake=np.append(self.stake, np.zeros(count)),
            flow=np.append(self.flow, np.zeros(count, dtype=bool)),
            decision=np.append(self.decision, ~self.on_flows[rows]),
            period=np.append(self.period, np.zeros(count, dtype=np.int16)),
        )

    def binding_rows(self, columns: np.ndarray) -> np.ndarray:
        """The rows that can still bind if all other variables are zero."""
        matrix, lower, upper = self.matrix[:, columns], self.lower[columns], self.upper[columns]
        plus, minus = matrix.maximum(0), matrix.minimum(0)
        plus.eliminate_zeros()
        minus.eliminate_zeros()
        least, most = plus @ lower + minus @ upper, plus @ upper + minus @ lower
        return np.flatnonzero((least < self.row_lower) | (most > self.row_upper))

    def keeping(self, columns: np.ndarray, rows: np.ndarray | None = None) -> Self:
        """The smaller program in which all other variables are zero, by default with the rows that can still bind."""
        rows = self.binding_rows(columns) if rows is None else rows
        return type(self)(
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.level[columns],
            self.lazy[rows],
            np.where(self.site[columns] < 0, -1, np.searchsorted(columns, self.site[columns])),
            self.stake[columns],
            self.flow[columns],
            self.decision[columns],
            self.period[columns],
        )

    def given(self, columns: np.ndarray, x: np.ndarray) -> Self:
        """The smaller program in which all other variables have their value in `x`, without the rows on those alone."""
        others = x.copy()
        others[columns] = 0
        used = self.matrix @ others
        shifted = replace(self, row_lower=self.row_lower - used, row_upper=self.row_upper - used)
        return shifted.waiving(np.flatnonzero(np.diff(self.matrix[:, columns].indptr) == 0)).keeping(columns)

    def without_fixed(self) -> Self:
        """With what the fixed variables put into each row taken out of its limits, for `keeping` to drop them."""
        used = self.matrix @ np.where(self.lower < self.upper, 0, self.lower)
        return replace(self, row_lower=self.row_lower - used, row_upper=self.row_upper - used)

    def with_singletons_as_bounds(self) -> Self:
        """A row on one variable is also a bound on it, which lets the search see what is already decided."""
        rows = np.flatnonzero(np.diff(self.matrix.indptr) == 1)
        at = self.matrix.indptr[rows]
        columns, factor = self.matrix.indices[at], self.matrix.data[at]
        ends = np.sort([self.row_lower[rows] / factor, self.row_upper[rows] / factor], axis=0)
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, columns, ends[0])
        np.minimum.at(upper, columns, ends[1])
        return replace(self, lower=lower, upper=upper)

    def violation(self, x: np.ndarray) -> np.ndarray:
        """By how much `x` breaks each row, as a share of the row's magnitude."""
        activity = self.matrix @ x
        missed = np.maximum(self.row_lower - activity, activity - self.row_upper)
        return np.maximum(missed, 0) / (1 + self._magnitudes @ np.abs(x))

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        return abs(self.matrix)
