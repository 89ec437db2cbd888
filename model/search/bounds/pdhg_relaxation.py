"""A relaxation where the simplex method is too slow: a point by PDHG, and the Lagrangian bound of its prices."""

from copy import copy
from functools import cached_property

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.bounds.lagrangian_relaxation import LagrangianBound
from prodnet.model.search.cuts.loads import Loads
from prodnet.model.search.cuts.separation import with_cuts
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.pdhg import Pdhg, Point, snapped
from prodnet.model.search.lp.simplex import Node
from prodnet.model.search.presolve import Presolver

_STEPS, _MOST_ROUNDS = 400, 5
_CUT = 0.02
_CLOSE, _SLOW = 2e-4, 1e-3
"""A bound that is so near to the estimate, or has risen so little, gains little from more steps."""


class PdhgRelaxation:
    def __init__(self, program: Program, objective: np.ndarray) -> None:
        self.program, self.objective, self.point = program, objective, Point.zero(program)
        self._method, self._bound = Pdhg(program, objective), LagrangianBound(program, objective)
        self._presolver = Presolver(program)

    def copy(self) -> "PdhgRelaxation":
        twin = copy(self)
        twin._bound = self._bound.copy()
        return twin

    def add_cuts(self, x: np.ndarray) -> bool:
        """Those that `x` violates. Returns whether there are any."""
        if (program := with_cuts(self.program, self._loads, x, _CUT)) is self.program:
            return False
        self.program, self._method = program, Pdhg(program, self.objective, self._method.reach)
        self.follow(self)
        return True

    @cached_property
    def _loads(self) -> Loads:
        return Loads(self.program)

    def follow(self, other: "PdhgRelaxation") -> None:
        """Hold the rows that the other has come to hold."""
        self.program, self._method = other.program, other._method
        self.point = self.point.within(self.program)
        self._bound.extend(self.program)

    def resume(self, node: Node) -> None:
        self.point = (node.point or self.point).within(self.program)

    def advance(self, lower: np.ndarray, upper: np.ndarray, deadline: Deadline, steps: int = _STEPS) -> Point:
        self.point = self._method.run(self.point, lower, upper, steps, deadline)
        return self.point

    def is_short(self, point: Point) -> bool:
        return self._method.is_short(point.within(self.program))

    def bound(self, point: Point, deadline: Deadline) -> float:
        """For the whole program."""
        return self._bound(point, self.program.lower, self.program.upper, deadline)

    def solve(self, lower: np.ndarray, upper: np.ndarray, deadline: Deadline, cutoff: float = np.inf) -> Node:
        """It goes on while more steps may lift the bound to the cutoff, or a good part of the way."""
        bound, upper = -np.inf, self._presolver.narrowed(lower, upper)[0].upper
        for _ in range(_MOST_ROUNDS):
            point = self.advance(lower, upper, deadline)
            before, bound = bound, max(bound, self._bound(point, lower, upper, deadline))
            if bound >= cutoff:
                return Node(bound, lower, upper)
            estimate = self._method.estimate(point)
            near = estimate - bound < max(_CLOSE * abs(estimate), min(cutoff - estimate, 0.005 * abs(estimate)))
            if near or (before > -np.inf and bound - before < min(_SLOW * abs(bound), (cutoff - bound) / 2)):
                break
        return Node(bound, lower, upper, snapped(self.program, point.x), point=point)

    def prices(self, node: Node, deadline: Deadline) -> np.ndarray:
        """Those that prove the node's bound. Unlike its point's, they let no variable pay without end."""
        assert node.point
        self._bound(node.point.within(self.program), node.lower, node.upper, deadline)
        return self._bound.prices()
