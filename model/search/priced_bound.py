"""A valid bound from any prices, however rough.

The rows that tie flows to decisions are priced, and not enforced (a Lagrangian relaxation). What remains is solved
exactly: one small program of decisions, and for each period the flows with no limit on capacity.
"""

from copy import copy
from functools import partial

import numpy as np

from model.formulation.program import Program
from model.search.coupling import Sides
from model.search.deadline import Deadline
from model.search.highs import Highs, Status
from model.search.pieces import Piece, pieces_of

_DISCOUNTS = (0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1)
"""A price a little too high can make hiring, or making, pay without end, so it is lowered until it does not."""


class PricedBound:
    def __init__(self, program: Program, objective: np.ndarray, sides: Sides) -> None:
        self.program, self.objective, self._coupling = program, objective, sides.coupling
        apart = program.waiving(np.flatnonzero(sides.coupling))
        flows = np.flatnonzero(~sides.decisions)
        rows = np.flatnonzero(~sides.of_decisions)
        self._flows = [
            _Side(Piece(piece.program, flows[piece.columns], rows[piece.rows]))
            for piece in pieces_of(apart.keeping(flows, rows))
        ]
        columns, rows = np.flatnonzero(sides.decisions), np.flatnonzero(~sides.of_flows)
        self._decisions = _Side(Piece(program.keeping(columns, rows), columns, rows))
        self._fixed = ~sides.decisions & (program.lower >= program.upper)
        self._used = np.zeros(len(program.lazy))
        self._endless = abs(program.matrix) @ (sides.decisions & ~np.isfinite(program.upper)).astype(float) > 0

    def copy(self) -> "PricedBound":
        twin = copy(self)
        twin._decisions, *twin._flows = (side.copy() for side in (self._decisions, *self._flows))
        return twin

    def __call__(self, prices: np.ndarray, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> float:
        p = self.program
        limits = np.where(prices > 0, p.row_lower, p.row_upper)
        priced = self._coupling & np.isfinite(limits)
        prices, limits = np.where(priced, prices, 0), np.where(priced, limits, 0)
        for discount in _DISCOUNTS:
            for on_people in _DISCOUNTS:
                used = prices * (1 - discount) * (1 - on_people * self._endless)
                costs = self.objective - used @ p.matrix
                if (total := self._decisions.least(costs, lower, upper, deadline)) > -np.inf:
                    break
            if not np.isfinite(total):
                return total
            flows = deadline.run_all([partial(side.least, costs, lower, upper, deadline) for side in self._flows])
            if -np.inf not in flows:
                self._used = used
                return (
                    total
                    + sum(flows)
                    + float((used * limits).sum() + (costs[self._fixed] * p.lower[self._fixed]).sum())
                )
        return -np.inf

    def prices(self) -> np.ndarray:
        """Of all rows, behind the last bound."""
        prices = self._used.copy()
        for side in (self._decisions, *self._flows):
            if len(duals := side.lp.native.getSolution().row_dual) == len(side.piece.rows):
                prices[side.piece.rows] += duals
        return prices


class _Side:
    def __init__(self, piece: Piece) -> None:
        self.piece, program = piece, piece.program
        self.lp = Highs(program, np.zeros(program.size), np.arange(len(program.lazy)))
        self.lp.set(solver="simplex", simplex_strategy=0)  # the primal method, where only costs changed

    def copy(self) -> "_Side":
        twin = _Side(self.piece)
        if (basis := self.lp.native.getBasis()).valid:
            twin.lp.native.setBasis(basis)
        return twin

    def least(self, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> float:
        own, lp = self.piece.columns, self.lp
        lp.native.changeColsCost(len(own), np.arange(len(own)), costs[own])
        lp.set_bounds(lower[own], upper[own])
        status = lp.run_to_end(deadline) if len(own) else Status.kOptimal
        if status == Status.kOptimal:
            return float(lp.native.getObjectiveValue())
        return np.inf if status == Status.kInfeasible else -np.inf
