"""Branch and bound within one block of periods, on all its whole-number decisions."""

import heapq
from dataclasses import dataclass, field
from itertools import count

import highspy
import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.highs import Highs, Status
from prodnet.model.search.period_blocks import Block

_DEVEX = 1
"""The default weights of the dual simplex method take longer to set up than such a short solve."""
_TRIALS = 4


@dataclass(frozen=True, order=True)
class _Leaf:
    value: float
    number: int
    lower: np.ndarray = field(compare=False)
    upper: np.ndarray = field(compare=False)
    x: np.ndarray | None = field(compare=False, default=None)
    basis: highspy.HighsBasis | None = field(compare=False, default=None)


@dataclass(frozen=True)
class Gains:
    """What branching down and up on each variable of the whole program has added to a bound, per unit moved."""

    sums: np.ndarray
    counts: np.ndarray

    @classmethod
    def none(cls, size: int) -> "Gains":
        return cls(np.zeros((2, size)), np.zeros((2, size)))


class PeriodTree:
    def __init__(self, block: Block, deepest: Level, gains: Gains, deadline: Deadline) -> None:
        program, self._numbers = block.program, count()
        self._lp = Highs(program, block.costs, np.arange(len(program.lazy)))
        self._own = np.flatnonzero((program.level > 0) & (program.level <= deepest) & (program.lower < program.upper))
        self.columns = block.columns[self._own]
        self._gains = gains
        self._leaves = [self._solved(program.lower[self._own], program.upper[self._own], None, deadline)]
        self._lp.set(simplex_dual_edge_weight_strategy=_DEVEX)

    @property
    def bound(self) -> float:
        return self._leaves[0].value

    @property
    def x(self) -> np.ndarray | None:
        """The decisions at the least leaf."""
        return self._leaves[0].x

    @property
    def grown(self) -> bool:
        return self.x is None or not self._fractions(self.x).any()

    def grow(self, branchings: int, deadline: Deadline) -> None:
        for _ in range(branchings):
            if self.grown:
                return
            first, second = self._children(self._leaves[0], deadline)
            heapq.heapreplace(self._leaves, first)
            heapq.heappush(self._leaves, second)

    def _fractions(self, x: np.ndarray) -> np.ndarray:
        return np.where(np.abs(x - np.round(x)) > 1e-5, x % 1, 0)

    def _children(self, leaf: _Leaf, deadline: Deadline) -> list[_Leaf]:
        """By the variable whose branches have gained most so far. Some that were never tried are tried first."""
        assert leaf.x is not None
        x, part, tried = leaf.x, self._fractions(leaf.x), {}
        sums, counts, own = self._gains.sums, self._gains.counts, self.columns
        moves, stake = np.array([part, 1 - part]), np.abs(self._lp.objective[self._own]) + 1

        def scores() -> np.ndarray:
            gains = np.where(counts[:, own] > 0, sums[:, own] / np.maximum(counts[:, own], 1), stake)
            return np.where(part > 0, np.maximum(gains * moves, 1e-3).prod(axis=0), -1)

        def branched(column: int) -> list[_Leaf]:
            lower, upper = leaf.lower.copy(), leaf.upper.copy()
            upper[column], lower[column] = np.floor(x[column]), np.ceil(x[column])
            children = [
                self._solved(leaf.lower, upper, leaf, deadline),
                self._solved(lower, leaf.upper, leaf, deadline),
            ]
            for side, child in enumerate(children):
                if child.x is not None:
                    sums[side, own[column]] += (child.value - leaf.value) / moves[side, column]
                    counts[side, own[column]] += 1
            return children

        for column in np.argsort(-scores(), kind="stable")[:_TRIALS].tolist():
            if part[column] and not counts[:, own[column]].any():
                tried[column] = branched(column)
        return tried.get(best := int(scores().argmax())) or branched(best)

    def _solved(self, lower: np.ndarray, upper: np.ndarray, parent: _Leaf | None, deadline: Deadline) -> _Leaf:
        """A solve that fails for numerical reasons proves no more than its parent."""
        lp, floor, number = self._lp, parent.value if parent else -np.inf, next(self._numbers)
        lp.set_bounds_of(self._own, lower, upper)
        if parent and parent.basis:
            lp.start_from(parent.basis)
        if (status := lp.run_to_end(deadline)) not in (Status.kOptimal, Status.kInfeasible):
            lp.start_from(None)
            status = lp.run_to_end(deadline)
        if status == Status.kOptimal:
            value = max(floor, lp.native.getObjectiveValue())
            return _Leaf(value, number, lower, upper, lp.x[self._own], lp.native.getBasis())
        return _Leaf(np.inf if status == Status.kInfeasible else floor if lp.program.size else 0, number, lower, upper)
