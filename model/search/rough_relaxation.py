"""A relaxation where the simplex method is too slow: a first-order point, and the bound from its prices."""

from copy import copy
from functools import cached_property

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.coupling import Sides
from prodnet.model.search.cuts import with_cuts
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.first_order import FirstOrder, Point
from prodnet.model.search.loads import Loads
from prodnet.model.search.presolve import Presolver
from prodnet.model.search.priced_bound import PricedBound
from prodnet.model.search.relaxation import Node, far_above

STEPS, _MOST_ROUNDS = 600, 5
_CUT = 0.02
_NEARLY_WHOLE = 0.02
_CLOSE, _SLOW = 2e-4, 1e-3
"""A bound that is so near to the estimate, or has risen so little, gains little from more steps."""


class RoughRelaxation:
    def __init__(self, program: Program, objective: np.ndarray) -> None:
        self.program, self.objective, self.sides = program, objective, Sides.of(program)
        self.method, self._bound = (
            FirstOrder(program, objective, self.sides),
            PricedBound(program, objective, self.sides),
        )
        self._presolver = Presolver(program)
        self._point = Point.zero(program)

    def copy(self) -> "RoughRelaxation":
        twin = copy(self)
        twin._bound = self._bound.copy()
        return twin

    def add_cuts(self, x: np.ndarray) -> bool:
        """Those that `x` violates. Returns whether there are any."""
        if (program := with_cuts(self.program, self._loads, x, _CUT)) is self.program:
            return False
        self.program, self.sides = program, Sides.of(program)
        self.method = FirstOrder(program, self.objective, self.sides)
        self.follow(self)
        return True

    @cached_property
    def _loads(self) -> Loads:
        return Loads(self.program)

    def follow(self, other: "RoughRelaxation") -> None:
        """Hold the rows that the other has come to hold."""
        self.program, self.sides, self.method = other.program, other.sides, other.method
        self._point = self._point.within(self.program)
        self._bound.extend(self.program, self.sides)

    def resume(self, node: Node) -> None:
        self._point = (node.point or self._point).within(self.program)

    def advance(self, lower: np.ndarray, upper: np.ndarray, steps: int, deadline: Deadline) -> Point:
        self._point = self.method.run(self._point, lower, upper, steps, deadline)
        return self._point

    def bound(self, point: Point, deadline: Deadline) -> float:
        """For the whole program."""
        return self._bound(point.prices, self.program.lower, self.program.upper, deadline)

    def solve(self, lower: np.ndarray, upper: np.ndarray, deadline: Deadline, cutoff: float = np.inf) -> Node:
        """It goes on while more steps may lift the bound to the cutoff, or a good part of the way."""
        bound, upper = -np.inf, self._presolver.narrowed(lower, upper)[0].upper
        for _ in range(_MOST_ROUNDS):
            point = self.advance(lower, upper, STEPS, deadline)
            before, bound = bound, max(bound, self._bound(point.prices, lower, upper, deadline))
            if bound >= cutoff:
                return Node(bound, lower, upper)
            estimate = self.method.estimate(point)
            near = estimate - bound < max(_CLOSE * abs(estimate), min(cutoff - estimate, 0.005 * abs(estimate)))
            if near or (before > -np.inf and bound - before < min(_SLOW * abs(bound), (cutoff - bound) / 2)):
                break
        return Node(bound, lower, upper, snapped(self.program, point.x), point=point)

    def prices(self, node: Node, deadline: Deadline) -> np.ndarray:
        """Those that prove the node's bound. Unlike its point's, they let no variable pay without end."""
        assert node.point
        self._bound(node.point.within(self.program).prices, node.lower, node.upper, deadline)
        return self._bound.prices()

    def ceiling(self, x: np.ndarray) -> float:
        return far_above(self.objective, x)


def snapped(program: Program, x: np.ndarray) -> np.ndarray:
    """With the whole-number decisions that are nearly whole made so."""
    near = (program.level > 0) & ~program.flow & (np.abs(x - np.round(x)) < _NEARLY_WHOLE)
    return np.where(near, np.round(x), x)
