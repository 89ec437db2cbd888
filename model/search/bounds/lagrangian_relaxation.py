"""The Lagrangian bound: valid for any dual prices, however far PDHG has left them from the best.

Every row that holds a flow is priced, and not enforced. One small program of decisions remains, and is solved exactly.
A flow then stands alone, at its least or, if its prices make it pay, at its most. As that can be far more than any plan
takes, the prices that pay it are first lowered until they no longer do.
"""

from copy import copy

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.pdhg import Point, dot
from prodnet.model.search.presolve import implied_most
from prodnet.model.search.solvers.highs import Highs, Status

_DISCOUNTS = (1e-4, 5e-4, 2e-3, 0.01, 0.05, 0.3, 1)
"""A price a little too high can make hiring pay without end, so it is lowered until it does not."""
_MOST_ROUNDS, _HARMLESS = 200, 1e-6
"""A flow may go on paying, if at its most that takes only this share off the bound."""


class LagrangianBound:
    def __init__(self, program: Program, objective: np.ndarray) -> None:
        self.objective, self._most = objective, implied_most(program)
        self._columns, self._rows = np.flatnonzero(program.decision), np.flatnonzero(~program.on_flows)
        self._decisions = Highs(program.keeping(self._columns, self._rows), objective[self._columns])
        self.extend(program)

    def extend(self, program: Program) -> None:
        """Go on with a program that has more rows which tie flows to decisions."""
        self.program, self._used = program, np.zeros(len(program.lazy))
        self._endless = program.rows_with(program.decision & ~np.isfinite(program.upper))
        self._by_column = sparse.csr_array(program.matrix.T)

    def copy(self) -> "LagrangianBound":
        twin = copy(self)
        twin._decisions = Highs(self._decisions.program, self._decisions.objective)
        return twin

    def __call__(self, point: Point, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> float:
        p, most = self.program, np.minimum(upper, np.maximum(self._most, lower))
        limits = np.where(point.prices > 0, p.row_lower, p.row_upper)
        prices, limits = (np.where(p.on_flows & np.isfinite(limits), side, 0) for side in (point.prices, limits))
        roomy = ~p.decision & (most > lower) & (most > 2 * point.x)
        for discount in _DISCOUNTS:
            self._used = self._lowered(prices * (1 - discount * self._endless), point.x, np.where(roomy, most, 0))
            costs = self.objective - self._by_column @ self._used
            if (decisions := self._least(costs, lower, upper, deadline)) > -np.inf:
                flows = np.flatnonzero(~p.decision & (costs != 0))
                alone = dot(costs[flows], np.where(costs > 0, lower, most)[flows])
                return decisions + (alone if decisions < np.inf else 0) + dot(self._used, limits)
        return -np.inf

    def prices(self) -> np.ndarray:
        """Of all rows, behind the last bound."""
        prices = self._used.copy()
        if len(duals := self._decisions.native.getSolution().row_dual) == len(self._rows):
            prices[self._rows] = duals
        return prices

    def _lowered(self, prices: np.ndarray, x: np.ndarray, most: np.ndarray) -> np.ndarray:
        """A cheaper part makes the flows that use it pay in turn, so this goes in rounds, towards the customers.

        Of the prices that pay a flow, those give way most on which the least money hangs.
        """
        payments = sparse.csr_array((self._by_column @ sparse.diags_array(np.sign(prices))).maximum(0))
        money = dot(np.abs(self.objective), np.abs(x)) + 1e-9
        give = (np.abs(prices) * (np.abs(x) @ payments) + 1e-6 * money) ** -0.5
        least = -_HARMLESS * money / np.maximum(most, 1e-30)
        for _ in range(_MOST_ROUNDS):
            costs = self.objective - self._by_column @ prices
            paying = np.flatnonzero(costs < least)
            cells = payments[paying]
            if not (income := cells @ (np.abs(prices) * give)).any():
                break
            shares, cut = -1.001 * costs[paying] / np.maximum(income, 1e-100), np.zeros(len(prices))
            np.maximum.at(cut, cells.indices, np.repeat(shares * (income > 0), np.diff(cells.indptr)))
            prices = prices * (1 - np.minimum(cut * give + 1e-14 * (cut > 0), 1))
        return prices

    def _least(self, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> float:
        own, lp = self._columns, self._decisions
        lp.set_costs(np.arange(len(own)), costs[own])
        lp.set_bounds(lower[own], upper[own])
        status = lp.run_to_end(deadline) if len(own) else Status.kOptimal
        if status == Status.kOptimal:
            return float(lp.native.getObjectiveValue())
        return np.inf if status == Status.kInfeasible else -np.inf
