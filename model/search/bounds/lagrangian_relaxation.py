"""The Lagrangian bound: valid for any dual prices, however far PDHG has left them from the best.

The rows that tie flows to decisions are priced, and not enforced. What remains is solved exactly: one small program
of decisions, and for each period the flows with every site open and no limit on capacity.
"""

from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.pieces import Piece, pieces_of
from prodnet.model.search.lp.simplex import Relaxation
from prodnet.model.search.presolve import implied_most
from prodnet.model.search.solvers.highs import Status

_DISCOUNTS = (0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1)
"""A price a little too high can make hiring, or making, pay without end, so it is lowered until it does not."""
_FAR = 0.7
"""Flows that pass a link by less than this share do the bound little harm."""


class LagrangianBound:
    def __init__(self, program: Program, objective: np.ndarray) -> None:
        self.objective, self._most = objective, np.where(program.decision, np.inf, implied_most(program))
        self.extend(program)
        apart, flows = _all_open(program), np.flatnonzero(~program.decision)
        rows = np.flatnonzero(~program.on_decisions | (program.coupling & program.lazy))
        self._flows = [
            _Subproblem(Piece(piece.program, flows[piece.columns], rows[piece.rows]))
            for piece in pieces_of(apart.keeping(flows, rows))
        ]
        columns, rows = np.flatnonzero(program.decision), np.flatnonzero(~program.on_flows)
        self._decisions = _Subproblem(Piece(program.keeping(columns, rows), columns, rows))
        self._fixed = ~program.decision & (program.lower >= program.upper)

    def extend(self, program: Program) -> None:
        """Go on with a program that has more rows which tie flows to decisions."""
        self.program, self._used = program, np.zeros(len(program.lazy))
        self._endless = program.rows_with(program.decision & ~np.isfinite(program.upper))

    def copy(self) -> "LagrangianBound":
        twin = copy(self)
        twin._decisions, *twin._flows = (part.copy() for part in (self._decisions, *self._flows))
        return twin

    def __call__(self, prices: np.ndarray, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> float:
        p, upper = self.program, np.minimum(upper, np.maximum(self._most, lower))
        limits = np.where(prices > 0, p.row_lower, p.row_upper)
        priced = p.coupling & np.isfinite(limits)
        prices, limits = np.where(priced, prices, 0), np.where(priced, limits, 0)
        for discount in _DISCOUNTS:
            for on_people in _DISCOUNTS:
                used = prices * (1 - discount) * (1 - on_people * self._endless)
                costs = self.objective - used @ p.matrix
                if (total := self._decisions.least(costs, lower, upper, deadline)) > -np.inf:
                    break
            if not np.isfinite(total):
                return total
            flows = deadline.run_all([partial(part.least, costs, lower, upper, deadline) for part in self._flows])
            if -np.inf not in flows:
                self._used = used
                constant = (used * limits).sum() + (costs[self._fixed] * p.lower[self._fixed]).sum()
                return total + sum(flows) + float(constant)
        return -np.inf

    def prices(self) -> np.ndarray:
        """Of all rows, behind the last bound."""
        prices = self._used.copy()
        for part in (self._decisions, *self._flows):
            if len(duals := part.lp.native.getSolution().row_dual) == len(part.lp.rows):
                prices[part.piece.rows[part.lp.rows]] += duals
        return prices


def _all_open(program: Program) -> Program:
    """With each link as wide as its sites can make it. Prices can make a round trip pay, and this keeps it short."""
    widest = program.matrix.minimum(0) @ np.where(program.decision & (program.upper <= 1), program.upper, 0)
    others = program.rows_with(program.decision & ((program.upper > 1) | (program.lower < 0)))
    opened = replace(program, row_upper=program.row_upper - widest)
    return opened.waiving(np.flatnonzero(program.coupling & (others | np.isfinite(program.row_lower))))


class _Subproblem:
    def __init__(self, piece: Piece, rows: np.ndarray | None = None) -> None:
        self.piece, self.lp = piece, Relaxation(piece.program, np.zeros(piece.program.size), rows)
        self.lp.set(solver="simplex", simplex_strategy=0)  # the primal method, where only costs changed

    def copy(self) -> "_Subproblem":
        twin = _Subproblem(self.piece, self.lp.rows)
        if (basis := self.lp.native.getBasis()).valid:
            twin.lp.start_from(basis)
        return twin

    def least(self, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> float:
        own, lp = self.piece.columns, self.lp
        lp.set_costs(np.arange(len(own)), costs[own])
        lp.set_bounds(lower[own], upper[own])
        status = lp.run_to_end(deadline) if len(own) else Status.kOptimal
        while status == Status.kOptimal and len(rows := lp.violated(lp.x, _FAR)):
            lp.add_rows(rows)
            status = lp.run_to_end(deadline)
        if status == Status.kOptimal:
            return float(lp.native.getObjectiveValue())
        return np.inf if status == Status.kInfeasible else -np.inf
