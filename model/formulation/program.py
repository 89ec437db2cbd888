"""The model as matrices, with its declared structure. That is all that the search sees."""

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
    """Of a region's one source, of a price break, or between hiring and laying off."""
    SHIFTS = 5
    HEADCOUNT = 6
    UNITS = 7


class Form(IntEnum):
    """The shapes of rows that cuts are derived from."""

    OTHER = 0
    CAPACITY = 1
    """flows <= size * count, where the count is a whole-number decision, such as a segment's shifts."""
    LINK = 2
    """flows <= size * count + excess, with nothing negative in it."""
    BALANCE = 3
    """inflows >= outflows"""


PER_ROW = ("row_lower", "row_upper", "lazy", "form")
PER_VARIABLE = ("lower", "upper", "level", "stake", "flow", "decision", "period")
POINTERS = ("site", "segment")
"""The arrays of a program. Pointers name another variable for each variable."""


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
    form: np.ndarray
    """Of each row. It holds for as long as the row's limit is 0."""
    site: np.ndarray
    """For each state of a plant or segment, the variable of its state in the first period; -1 elsewhere."""
    stake: np.ndarray
    """For each such state, the money that hangs on it."""
    segment: np.ndarray
    """For each number of shifts, the variable of its segment's state in that period; -1 elsewhere."""
    flow: np.ndarray
    """Which variables are quantities of goods. They are nearly all."""
    decision: np.ndarray
    """Which decide on capacity: sites, shifts and people. A helper that is neither counts with the flows."""
    period: np.ndarray
    """The number of each variable's period. It guides how the search splits its work, and no answer rests on it."""
    cycle_starts: tuple[int, ...] = ()
    """The periods that begin a cycle in which flexitime carries over from one period to the next."""

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def undecided_plant_states(self) -> np.ndarray:
        return np.flatnonzero((self.level == Level.PLANT) & (self.lower < self.upper))

    @property
    def undecided_last_states(self) -> np.ndarray:
        """Those of the plants in the last period."""
        states = self.undecided_plant_states
        return states[self.period[states] == self.period.max()]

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

    @property
    def periods_of_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last among each row's variables."""
        cells, height = self.matrix.tocoo(), len(self.lazy)
        first, last = np.full(height, self.period.max()), np.zeros(height, dtype=self.period.dtype)
        np.minimum.at(first, cells.row, self.period[cells.col])
        np.maximum.at(last, cells.row, self.period[cells.col])
        return first, last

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
            form=np.append(self.form, np.zeros(len(ceilings), dtype=np.int8)),
        )

    def waiving(self, rows: np.ndarray) -> Self:
        low, high = self.row_lower.copy(), self.row_upper.copy()
        low[rows], high[rows] = -np.inf, np.inf
        return replace(self, row_lower=low, row_upper=high)

    def with_slack(self, rows: np.ndarray, signs: np.ndarray) -> Self:
        """With one more variable at the end for each of these rows, added to it (+1) or taken from it (-1)."""
        slack = picking(rows, np.arange(len(rows)), (len(self.lazy), len(rows)), signs)
        return self.with_columns(slack, lower=0, decision=~self.on_flows[rows])

    def with_columns(self, columns: sparse.csr_array, lower: float, decision: np.ndarray | bool = False) -> Self:
        """With more continuous variables at the end. The rows that hold them lose their form."""
        count = columns.shape[1]
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, columns], format="csr"),
            lower=np.append(self.lower, np.full(count, lower)),
            upper=np.append(self.upper, np.full(count, np.inf)),
            level=np.append(self.level, np.zeros(count, dtype=np.int8)),
            form=self.form * (np.diff(columns.indptr) == 0),
            site=np.append(self.site, np.full(count, -1)),
            stake=np.append(self.stake, np.zeros(count)),
            segment=np.append(self.segment, np.full(count, -1)),
            flow=np.append(self.flow, np.zeros(count, dtype=bool)),
            decision=np.append(self.decision, np.full(count, decision)),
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
        position = np.full(self.size + 1, -1)  # the last is for the -1 that stands for no variable
        position[columns] = np.arange(len(columns))
        return replace(
            self,
            matrix=self.matrix[rows][:, columns],
            **{name: getattr(self, name)[rows] for name in PER_ROW},
            **{name: getattr(self, name)[columns] for name in PER_VARIABLE},
            **{name: position[getattr(self, name)[columns]] for name in POINTERS},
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


def picking(
    rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int], by: np.ndarray | float = 1
) -> sparse.csr_array:
    """A matrix that is `by` at these rows and columns, and 0 elsewhere."""
    return sparse.csr_array((np.ones(len(rows)) * by, (rows, columns)), shape=shape)
