"""The linear relaxation by the simplex method, with lazy rows added only once they are violated.

With all of them the first solve takes two to ten times as long, and every later one about twice.
"""

from dataclasses import dataclass
from functools import cached_property

import highspy
import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.cuts.loads import Loads
from prodnet.model.search.cuts.separation import with_cuts
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.pdhg import Point
from prodnet.model.search.solvers.highs import INFEASIBLE, Highs, Status

LOOSELY, EXACTLY = 1e-3, 1e-8
_FEW = 5
_CUT = 0.01
_STRETCH = 250
_LEAST_PIVOTS, _PIVOTS_PER_ROW = 2000, 1.0
"""A warm solve has stalled after so many pivots. Where one stalls others will, and they get a quarter of them."""


@dataclass(frozen=True)
class Node:
    """A solved relaxation. With no `x`, `value` is still a valid bound: infinite, or the cutoff that it passed."""

    value: float
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray | None = None
    basis: highspy.HighsBasis | None = None
    height: int = 0
    """How many rows the basis covers."""
    point: Point | None = None
    """Where PDHG stood, if that solved it. `x` is then approximate."""


class Relaxation(Highs):
    def __init__(self, program: Program, objective: np.ndarray, rows: np.ndarray | None = None) -> None:
        super().__init__(program, objective, np.flatnonzero(~program.lazy) if rows is None else rows)
        self._patience, self._too_high = _PIVOTS_PER_ROW, np.inf

    def copy(self) -> "Relaxation":
        twin = Relaxation(self.program, self.objective, self.rows)
        twin._patience, twin._too_high = self._patience, self._too_high
        return twin

    def follow(self, other: "Relaxation") -> None:
        """Hold the rows that the other has come to hold."""
        self.program = other.program
        self.add_rows(other.rows[len(self.rows) :])

    def resume(self, node: Node) -> None:
        """Start the next solve from this node's basis."""
        if node.basis is None:
            return
        basis = node.basis
        if added := len(self.rows) - node.height:
            basis = highspy.HighsBasis()
            basis.col_status = node.basis.col_status
            basis.row_status = [*node.basis.row_status, *[highspy.HighsBasisStatus.kBasic] * added]
            basis.valid, basis.alien = True, False
        self.start_from(basis)

    def solve(self, lower: np.ndarray, upper: np.ndarray, deadline: Deadline, cutoff: float = np.inf) -> Node:
        if (lower > upper).any():
            return Node(np.inf, lower, upper)
        self.set_bounds(lower, upper)
        self.set(objective_bound=cutoff)
        status = self._run_unless_stalled(deadline)
        if status not in (Status.kOptimal, Status.kObjectiveBound, *INFEASIBLE):
            self.start_from(None)
            self.set(solver="simplex")
            status = self.run_to_end(deadline)
        if status == Status.kOptimal:
            x = self.x
            self._too_high = self.ceiling(x)
            return Node(float(self.objective @ x), lower, upper, x, self.native.getBasis(), len(self.rows))
        # A relaxation that fails for numerical reasons proves nothing.
        value = cutoff if status == Status.kObjectiveBound else np.inf if status in INFEASIBLE else -np.inf
        return Node(value, lower, upper)

    def prices(self, node: Node, deadline: Deadline) -> np.ndarray:
        """Of all rows of the program, at a node that was solved."""
        self.resume(node)
        prices = np.zeros(len(self.program.lazy))
        if self.solve(node.lower, node.upper, deadline).x is not None:
            prices[self.rows] = self.native.getSolution().row_dual
        return prices

    def ceiling(self, x: np.ndarray) -> float:
        """A cutoff for a solve near `x`. With none, the dual simplex method can climb on an infeasible program until
        its numbers fail, and then crawl.
        """
        return far_above(self.objective, x)

    def _run_unless_stalled(self, deadline: Deadline) -> Status:
        """From a basis, the dual simplex method can climb for many minutes on an infeasible program, past any cutoff,
        and never prove it so. Its numbers then fail, and a pivot takes fifty times as long. A cold solve proves it at
        once. So a warm one goes in stretches, and is given up when it has climbed too high or for too long.
        """
        if self.native.getBasis().valid:
            self.set(simplex_iteration_limit=_STRETCH)
            for _ in range(0, max(_LEAST_PIVOTS, int(self._patience * len(self.rows))), _STRETCH):
                status = self.run_cold_or_warm(deadline)
                if status != Status.kIterationLimit or self.native.getInfo().objective_function_value > self._too_high:
                    break
            self.set(simplex_iteration_limit=highspy.kHighsIInf)
            if status != Status.kIterationLimit:
                return status
            self.start_from(None)
            self._patience = _PIVOTS_PER_ROW / 4
        return self.run_cold_or_warm(deadline)

    def violated(self, x: np.ndarray, tolerance: float) -> np.ndarray:
        broken = self.program.lazy & (self.program.violation(x) > tolerance)
        broken[self.rows] = False
        return np.flatnonzero(broken)

    def add_cuts(self, x: np.ndarray) -> bool:
        """Those that `x` violates, and such lazy rows. Returns whether they are worth a solve."""
        height, self.program = len(self.rows), with_cuts(self.program, self._loads, x, _CUT)
        self.add_rows(self.violated(x, LOOSELY))
        return len(self.rows) - height >= _FEW

    @cached_property
    def _loads(self) -> Loads:
        return Loads(self.program)

    def tightened(self, node: Node, deadline: Deadline) -> Node:
        """The node, solved again until it violates hardly any lazy row."""
        while node.x is not None and len(rows := self.violated(node.x, LOOSELY)) >= _FEW:
            self.add_rows(rows)
            node = self.solve(node.lower, node.upper, deadline)
        return node


def far_above(objective: np.ndarray, x: np.ndarray) -> float:
    scale = float(np.abs(objective) @ np.abs(x))
    return float(objective @ x) + scale if scale else np.inf


def fractional(program: Program, x: np.ndarray, level: int) -> np.ndarray:
    """The whole-number variables of a level that are not whole."""
    return np.flatnonzero((program.level == level) & (np.abs(x - np.round(x)) > 1e-6))
