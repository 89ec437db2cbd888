"""The Lagrangian bound: valid for any dual prices, however far PDHG has left them from the best.

Every row that holds a flow is priced, and not enforced. One small program of decisions remains, and is solved exactly.
A flow then stands alone, at its least or, if its prices make it pay, at its most. As that can be far more than any plan
takes, the prices are first corrected until it no longer pays.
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
        earning = ~program.on_decisions & program.rows_with(objective < 0) & np.isfinite(program.row_upper)
        self._ceilings = sparse.csr_array((sparse.diags_array(1.0 * earning) @ program.matrix).maximum(0).T)
        """For each flow, the rows that limit what it earns: its demand, or the purchases that a discount is on."""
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
        prices = np.where(p.on_flows & np.isfinite(_limits(p, point.prices)), point.prices, 0)
        roomy = ~p.decision & (most > lower) & (most > 2 * point.x)
        for discount in _DISCOUNTS:
            self._used = self._corrected(prices * (1 - discount * self._endless), point.x, np.where(roomy, most, 0))
            costs = self.objective - self._by_column @ self._used
            if (decisions := self._least(costs, lower, upper, deadline)) > -np.inf:
                flows = np.flatnonzero(~p.decision & (costs != 0))
                alone = dot(costs[flows], np.where(costs > 0, lower, most)[flows])
                return decisions + (alone if decisions < np.inf else 0) + dot(self._used, _limits(p, self._used))
        return -np.inf

    def prices(self) -> np.ndarray:
        """Of all rows, behind the last bound."""
        prices = self._used.copy()
        if len(duals := self._decisions.native.getSolution().row_dual) == len(self._rows):
            prices[self._rows] = duals
        return prices

    def _corrected(self, prices: np.ndarray, x: np.ndarray, most: np.ndarray) -> np.ndarray:
        """A flow that earns money is charged more for its limit. The prices that pay any other are lowered.

        Of those, the ones give way most on which the least money hangs. A cheaper part makes the flows that use it pay
        in turn, so this goes in rounds, towards the customers.
        """
        signs = np.sign(prices)
        signs[self._ceilings.indices] = 0
        payments = sparse.csr_array((self._by_column @ sparse.diags_array(signs)).maximum(0))
        money = dot(np.abs(self.objective), np.abs(x)) + 1e-9
        give = (np.abs(prices) * (np.abs(x) @ payments) + 1e-6 * money) ** -0.5
        least, limits = -_HARMLESS * money / np.maximum(most, 1e-30), self._ceilings.sum(axis=1)
        for _ in range(_MOST_ROUNDS):
            costs = self.objective - self._by_column @ prices
            paying = np.flatnonzero(costs < least)
            gains, paid, charged = -1.001 * costs[paying], payments[paying], limits[paying]
            income = np.where(charged > 0, 0, paid @ (np.abs(prices) * give))
            if not (income.any() or charged.any()):
                break
            cut = _most_asked(paid, gains, income, len(prices)) * give
            prices = prices * (1 - np.minimum(cut + 1e-14 * (cut > 0), 1))
            if charged.any():
                prices -= _most_asked(self._ceilings[paying], gains, charged, len(prices))
        return prices

    def _least(self, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> float:
        own, lp = self._columns, self._decisions
        lp.set_costs(np.arange(len(own)), costs[own])
        lp.set_bounds(lower[own], upper[own])
        status = lp.run_to_end(deadline) if len(own) else Status.kOptimal
        if status == Status.kOptimal:
            return float(lp.native.getObjectiveValue())
        return np.inf if status == Status.kInfeasible else -np.inf


def _limits(program: Program, prices: np.ndarray) -> np.ndarray:
    """The side of each row that its price is for."""
    return np.select([prices > 0, prices < 0], [program.row_lower, program.row_upper])


def _most_asked(rows: sparse.csr_array, gains: np.ndarray, weights: np.ndarray, height: int) -> np.ndarray:
    """Each flow asks the same of all its `rows`: its gain by its weight, or nothing if it has none."""
    most, asked = np.zeros(height), gains / np.where(weights > 0, weights, np.inf)
    np.maximum.at(most, rows.indices, np.repeat(asked, np.diff(rows.indptr)))
    return most
