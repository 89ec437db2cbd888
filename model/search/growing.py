"""A linear program of which HiGHS holds only the flows that have paid, and the lazy rows that were violated.

Among many plants that is a sixth of each, and a pivot is that much quicker.
"""

from dataclasses import dataclass

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.highs import Highs, Status, checked
from prodnet.model.search.relaxation import LOOSELY

_PAYS = 1e-7
_MOST_COLUMNS, _FEW_ROWS = 1000, 20


@dataclass(frozen=True)
class Solved:
    """Every flow was priced, and a few lazy rows may be violated, so `value` is never above the optimum."""

    value: float
    x: np.ndarray
    slopes: np.ndarray
    """Of the value, by each variable that was held."""


class Growing:
    def __init__(self, program: Program, objective: np.ndarray, tried: np.ndarray) -> None:
        self._program, self._objective, self._by_column = program, objective, program.matrix.tocsc()
        self._columns, self._rows = np.flatnonzero(tried | (program.lower != 0)), np.flatnonzero(~program.lazy)
        start = program.keeping(self._columns, self._rows)
        self._lp = Highs(start, objective[self._columns], np.arange(len(self._rows)))
        self._lp.set(solver="simplex")

    def solve(self, first: np.ndarray, deadline: Deadline) -> Solved | None:
        """With the first variables, which must be among those tried, held at these values."""
        p, native = self._program, self._lp.native
        self._lp.set_bounds_of(np.arange(len(first)), first, first)
        while self._lp.run_to_end(deadline) == Status.kOptimal:
            x, prices = np.zeros(p.size), np.zeros(len(p.lazy))
            x[self._columns], prices[self._rows] = self._lp.x, native.getSolution().row_dual
            reduced = self._objective - prices @ p.matrix
            pays, broken = (reduced < -_PAYS) & (p.upper > 0), p.violation(x) > LOOSELY
            pays[self._columns], broken[self._rows] = False, False
            if len(columns := np.flatnonzero(pays)):
                self._add_columns(columns[np.argsort(reduced[columns], kind="stable")[:_MOST_COLUMNS]])
            elif len(rows := np.flatnonzero(broken)) > _FEW_ROWS:
                self._add_rows(rows)
            else:
                return Solved(float(native.getObjectiveValue()), x, reduced[: len(first)])
        return None

    def _add_columns(self, columns: np.ndarray) -> None:
        p, block = self._program, self._by_column[:, columns][self._rows]
        cells = (block.nnz, block.indptr, block.indices, block.data)
        values = self._objective[columns], p.lower[columns], p.upper[columns]
        checked(self._lp.native.addCols(len(columns), *values, *cells), "some variables")
        self._columns = np.append(self._columns, columns)

    def _add_rows(self, rows: np.ndarray) -> None:
        p, block = self._program, self._program.matrix[rows][:, self._columns]
        cells = (block.nnz, block.indptr, block.indices, block.data)
        checked(self._lp.native.addRows(len(rows), p.row_lower[rows], p.row_upper[rows], *cells), "some rules")
        self._rows = np.append(self._rows, rows)
