"""A node's bound, lifted by branching on its periods apart, two at a time.

What a tree over sites leaves open comes from whole shifts and people, a little in each period. One tree for all of that
is as large as the product of the periods' trees. Apart, with the node's prices between them, it is their sum.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.period_blocks import blocks_of
from prodnet.model.search.period_tree import Gains, PeriodTree
from prodnet.model.search.presolve import with_implied_states
from prodnet.model.search.relaxation import Node, Relaxation
from prodnet.model.search.rough_relaxation import RoughRelaxation

REACH = 0.003
"""The share by which the periods can be expected to lift a bound."""
_TINY_VARIABLES, _QUICK_VARIABLES = 2000, 2500
"""HiGHS soon closes the gap of a smaller program. And a larger period is slow to solve at all."""
_ROUND, _MOST_ROUNDS = 12, 12
_HOPELESS = 20
"""Rounds at the pace of the last one."""


def is_tiny(program: Program) -> bool:
    return program.size <= _TINY_VARIABLES


def has_quick_periods(program: Program) -> bool:
    undecided = np.unique(program.period[(program.level > 0) & ~program.flow & (program.lower < program.upper)])
    return len(undecided) > 1 and not is_tiny(program) and np.bincount(program.period).max() < _QUICK_VARIABLES


class PeriodBound:
    def __init__(
        self, lp: Relaxation | RoughRelaxation, node: Node, gains: dict[int, Gains], deadline: Deadline
    ) -> None:
        """`gains` is what earlier trees have learnt, for each block."""
        self.program = with_implied_states(replace(lp.program, lower=node.lower, upper=node.upper))
        prices = deadline.run(partial(lp.prices, node, deadline))
        self._rest, across, periods = blocks_of(self.program, lp.objective, prices)
        blocks = [(across, Level.CONTINUOUS), *((block, Level.HEADCOUNT) for block in periods)]
        self._trees = deadline.run_all(
            [
                partial(PeriodTree, block, deepest, gains.setdefault(number, Gains.none(lp.program.size)), deadline)
                for number, (block, deepest) in enumerate(blocks)
            ]
        )
        self._rounds, self._pace = 0, np.inf

    @property
    def bound(self) -> float:
        bounds = [tree.bound for tree in self._trees]
        return -np.inf if -np.inf in bounds else self._rest + sum(bounds)

    def grow(self, target: float, deadline: Deadline) -> bool:
        """One more round in every period. Returns whether that was worth trying."""
        before, growing = self.bound, [tree for tree in self._trees if not tree.grown]
        if not growing or self._rounds >= _MOST_ROUNDS or not 0 < target - before < _HOPELESS * self._pace:
            return False
        deadline.run_all([partial(tree.grow, _ROUND, deadline) for tree in growing])
        self._rounds, self._pace = self._rounds + 1, self.bound - before
        return True

    def with_decisions(self, x: np.ndarray) -> np.ndarray:
        """With those that each period would take for itself. They need not fit together."""
        x = x.copy()
        for tree in self._trees:
            if tree.x is not None:
                x[tree.columns] = tree.x
        return x
