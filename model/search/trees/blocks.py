"""A node's bound, lifted by a tree for each of its blocks of periods, over all their whole-number decisions.

What a tree over sites leaves open comes from whole shifts and people, a little in each period. One tree for all of that
is as large as the product of the periods' trees. Apart, with the node's prices between them, it is their sum.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.bounds.lagrangian_decomposition import Block, blocks_of
from prodnet.model.search.bounds.pdhg_relaxation import PdhgRelaxation
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.simplex import Node, Relaxation
from prodnet.model.search.presolve import with_implied_states
from prodnet.model.search.solvers.highs import Highs, Status
from prodnet.model.search.trees.branch_and_bound import BranchAndBound
from prodnet.model.search.trees.pseudocosts import Pseudocosts

_DEVEX = 1
"""The default weights of the dual simplex method take longer to set up than such a short solve."""
_TRIALS = 4
_ROUND, _MOST_ROUNDS = 12, 12
_HOPELESS = 20
"""Rounds at the pace of the last one."""


class PeriodBound:
    def __init__(
        self, lp: Relaxation | PdhgRelaxation, node: Node, gains: dict[int, Pseudocosts], deadline: Deadline
    ) -> None:
        """`gains` is what earlier trees have learnt, for each block."""
        self.program = with_implied_states(replace(lp.program, lower=node.lower, upper=node.upper))
        prices = deadline.run(partial(lp.prices, node, deadline))
        self._rest, across, periods = blocks_of(self.program, lp.objective, prices)
        blocks = [(across, Level.CONTINUOUS), *((block, Level.HEADCOUNT) for block in periods)]
        self._trees = deadline.run_all(
            [
                partial(_BlockTree, block, deepest, gains.setdefault(number, Pseudocosts(lp.program.size)), deadline)
                for number, (block, deepest) in enumerate(blocks)
            ]
        )
        self._deadline, self._rounds, self._pace = deadline, 0, np.inf

    @property
    def bound(self) -> float:
        bounds = [tree.bound for tree in self._trees]
        return -np.inf if -np.inf in bounds else self._rest + sum(bounds)

    def grow(self, target: float) -> bool:
        """One more round in every period. Returns whether that was worth trying."""
        before, growing = self.bound, [tree for tree in self._trees if not tree.is_over()]
        if not growing or self._rounds >= _MOST_ROUNDS or not 0 < target - before < _HOPELESS * self._pace:
            return False
        self._deadline.run_all([partial(tree.grow, _ROUND) for tree in growing])
        self._rounds, self._pace = self._rounds + 1, self.bound - before
        return True

    def with_decisions(self, x: np.ndarray) -> np.ndarray:
        """With those that each period would take for itself. They need not fit together."""
        x = x.copy()
        for tree in self._trees:
            if (leaf := tree.next_node) and leaf.x is not None:
                x[tree.columns] = leaf.x
        return x


class _BlockTree(BranchAndBound[Node]):
    """Its nodes hold only the bounds and values of the whole-number decisions, down to the `deepest` level."""

    def __init__(self, block: Block, deepest: Level, gains: Pseudocosts, deadline: Deadline) -> None:
        program, self._gains, self._deadline = block.program, gains, deadline
        self._lp = Highs(program, block.costs)
        self._own = np.flatnonzero((program.level > 0) & (program.level <= deepest) & (program.lower < program.upper))
        self.columns = block.columns[self._own]
        root = self._solved(program.lower[self._own], program.upper[self._own], None)
        super().__init__(root, root.value)
        self._lp.set(simplex_dual_edge_weight_strategy=_DEVEX)

    def is_over(self) -> bool:
        leaf = self.next_node
        return leaf is None or leaf.x is None or not _fractions(leaf.x).any()

    def branch(self, leaf: Node, bound: float) -> list[tuple[float, Node]]:
        """By pseudocosts: on the variable whose branches have gained most. Some untried ones are tried first."""
        assert leaf.x is not None
        x, part, tried = leaf.x, _fractions(leaf.x), {}
        moves, stake = np.array([part, 1 - part]), np.abs(self._lp.objective[self._own]) + 1

        def scores() -> np.ndarray:
            gains = self._gains.rates(self.columns, stake)
            return np.where(part > 0, np.maximum(gains * moves, 1e-3).prod(axis=0), -1)

        def branched(column: int) -> list[tuple[float, Node]]:
            lower, upper = leaf.lower.copy(), leaf.upper.copy()
            upper[column], lower[column] = np.floor(x[column]), np.ceil(x[column])
            children = [self._solved(leaf.lower, upper, leaf), self._solved(lower, leaf.upper, leaf)]
            for side, child in enumerate(children):
                if child.x is not None:  # each branch counts alike, however small its move
                    self._gains.learn(self.columns[column], side, (child.value - leaf.value) / moves[side, column], 1)
            return [(child.value, child) for child in children]

        for column in np.argsort(-scores(), kind="stable")[:_TRIALS].tolist():
            if part[column] and not self._gains.knows(self.columns[column]):
                tried[column] = branched(column)
        return tried.get(best := int(scores().argmax())) or branched(best)

    def _solved(self, lower: np.ndarray, upper: np.ndarray, parent: Node | None) -> Node:
        """A solve that fails for numerical reasons proves no more than its parent."""
        lp, floor = self._lp, parent.value if parent else -np.inf
        lp.set_bounds_of(self._own, lower, upper)
        if parent and parent.basis:
            lp.start_from(parent.basis)
        if (status := lp.run_to_end(self._deadline)) not in (Status.kOptimal, Status.kInfeasible):
            lp.start_from(None)
            status = lp.run_to_end(self._deadline)
        if status == Status.kOptimal:
            return Node(max(floor, lp.native.getObjectiveValue()), lower, upper, lp.x[self._own], lp.native.getBasis())
        return Node(np.inf if status == Status.kInfeasible else floor if lp.program.size else 0, lower, upper)


def _fractions(x: np.ndarray) -> np.ndarray:
    return np.where(np.abs(x - np.round(x)) > 1e-5, x % 1, 0)
