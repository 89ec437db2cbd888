"""Branch and bound on plants and segments alone, with shifts and headcount left fractional.

Most of the gap that the cuts leave comes from these few decisions, so some dozens of warm solves give both good designs
and a bound within about half a per cent of the optimum. The two children of a node are solved side by side, and in
step, so that the result does not depend on timing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Self

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.bounds.pdhg_relaxation import PdhgRelaxation
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import NEAR_GAP, Incumbent
from prodnet.model.search.lp.simplex import Node, Relaxation, far_above, fractional
from prodnet.model.search.trees.branch_and_bound import BranchAndBound

import os
E = lambda k, d: float(os.environ.get(k, d))
MOST_NODES, _MOST_LEAVES = 400, 8
_PUT_OFF = 3
"""A dive that is due waits for a node with whole plants, up to so many times as long. The next is that much later."""
_LIFT = 1e-4
"""A round of cuts that lifts a bound by less than this share is the last."""


@dataclass
class Fork:
    node: Node
    children: Sequence["Fork"] = ()
    """None, or two that share the node between them. The one with the lower bound comes first."""
    dived: bool = False
    tight: bool = False


@dataclass(frozen=True)
class Effort:
    plunge: bool
    """Whether to head straight for a first design."""
    first_dive: int
    """After so many nodes."""
    most_in_vain: float
    """Once a leaf shows that the tree cannot prove the gap, it goes on for so many nodes, for a better plan."""
    reach: float
    """Once it has a leaf, it leaves this much of the gap to the steps that follow."""


class SiteTree(BranchAndBound[Fork]):
    def __init__(
        self,
        lp: Relaxation | PdhgRelaxation,
        root: Fork,
        incumbent: Incumbent,
        deadline: Deadline,
        dives: Callable[[Node], None],
        effort: Effort,
    ) -> None:
        super().__init__(root, root.node.value)
        self.lp, self.root, self.incumbent, self.deadline = lp, root, incumbent, deadline
        self._sums, self._counts = np.zeros((2, 2, 2, lp.program.size))
        self._twin, self._dives, self._effort = lp.copy(), dives, effort
        self._nodes, self._leaves, self._in_vain, self._due = count(), 0, 0, effort.first_dive

    def search(self) -> Self:
        """Ends when the gap is within reach, or when only shifts and headcount hold it open."""
        self.grow(MOST_NODES)
        if self.incumbent.x is None and (fork := self.next_node) and fork.node.x is not None:
            self.dive(fork)
        return self

    def is_over(self) -> bool:
        incumbent = self.incumbent
        incumbent.raise_bound(min(self.bound, incumbent.value))
        self._in_vain += self.closed < incumbent.cutoff and incumbent.gap < NEAR_GAP
        near = incumbent.lacking <= (self._effort.reach if self._leaves else 0)
        return near or self._leaves >= _MOST_LEAVES or self._in_vain > self._effort.most_in_vain

    def branch(self, fork: Fork, bound: float) -> list[tuple[float, Fork]]:
        program, number = self.incumbent.program, next(self._nodes)
        if fork.node.x is None or bound >= self.incumbent.cutoff:
            return []
        column = branching_variable(program, fork.node.x)
        if not fork.tight and (fork is self.root or column is None):
            self.tighten(fork)
            return [(fork.node.value, fork)]
        if column is None:
            self.dive(fork)
            self._leaves += 1
            return []
        if E('DIVE', 1) and number >= self._due * (_PUT_OFF if program.level[column] == Level.PLANT else 1):
            self.dive(fork)
            self._due = _PUT_OFF * number
        if program.level[column] == Level.PLANT:
            self.split(fork, column)
        else:
            self._split_by_pseudocosts(fork, bound)
        return [(child.node.value, child) for child in fork.children]

    def _split_by_pseudocosts(self, fork, bound):
        program, x = self.incumbent.program, fork.node.x
        columns = fractional(program, x, Level.SEGMENT)
        columns = columns[program.stake[columns] > 0]
        sites, part = program.site[columns], x[columns]
        moves = np.array([part, 1 - part])
        sums, counts = self._sums, self._counts
        room = self.incumbent.cutoff - fork.node.value
        tiny = E('TINY', 3e-5) * abs(fork.node.value)

        def scores():
            rates = np.where(counts[:, 1, columns] > 0, sums[:, 1, columns] / np.maximum(counts[:, 1, columns], 1e-9), sums[:, 0, sites] / np.maximum(counts[:, 0, sites], 1e-9))
            return np.clip(rates * moves, tiny, max(room, tiny)).prod(axis=0) * (1 + 1e-6 * moves.prod(axis=0))

        tried = {}
        def attempt(k):
            self.split(fork, columns[k])
            gains = []
            for child in fork.children:
                up = int(child.node.lower[columns[k]] > 0)
                gain = min(child.node.value, self.incumbent.value) - fork.node.value
                gains.append(gain)
                for kind, at in ((0, sites[k]), (1, columns[k])):
                    sums[up, kind, at] += gain
                    counts[up, kind, at] += moves[up, k]
            if E('V', 0): print('  ', len(tried), sites[k], columns[k], part[k].round(2), np.round(100 * np.array(gains) / fork.node.value, 3), round(100 * room / fork.node.value, 3))
            tried[k] = (np.clip(gains, tiny, max(room, tiny)).prod(), fork.children)
            return max(gains) >= room

        done = False
        for _ in range(int(E('TRIALS', 2))):
            prior = np.where(counts[0, 0, sites] == 0, moves.prod(axis=0) * program.stake[columns], 0)
            if prior.max() > 0 and not done:
                done = attempt(int(prior.argmax()))
        if not done and (k := int(scores().argmax())) not in tried:
            attempt(k)
        fork.children = max(tried.values(), key=lambda t: t[0])[1]

    def plunges(self, fork: Fork, child: Fork) -> bool:
        return child is fork or (self._effort.plunge and not self._leaves and child.node.x is not None)

    def tighten(self, fork: Fork) -> None:
        """Solve a node again with the cuts that it violates, for as long as that lifts it."""
        while not fork.tight and (before := fork.node).x is not None and self._add_cuts(before):
            fork.node = self.deadline.run(partial(self._solved, self.lp, before, before.lower, before.upper))
            fork.tight = fork.node.value - before.value < _LIFT * abs(before.value)
        fork.tight = True

    def split(self, fork: Fork, column: int) -> None:
        """The children also get the cuts that the node violates."""
        parent = fork.node
        assert parent.x is not None
        below = np.floor(np.clip(parent.x[column], parent.lower[column], parent.upper[column] - 0.5))

        def child(lp: Relaxation | PdhgRelaxation, up: bool) -> Node:
            lower, upper = parent.lower.copy(), parent.upper.copy()
            (lower if up else upper)[column] = below + up
            return self._solved(lp, parent, lower, upper)

        self._add_cuts(parent)
        children = self.deadline.run_all([partial(child, self.lp, False), partial(child, self._twin, True)])
        fork.children = [Fork(node) for node in sorted(children, key=lambda node: node.value)]

    def dive(self, fork: Fork) -> None:
        if not fork.dived:
            fork.dived = True
            self._dives(fork.node)

    def _add_cuts(self, node: Node) -> bool:
        assert node.x is not None
        many = self.lp.add_cuts(node.point.x if node.point else node.x)
        self._twin.follow(self.lp)  # type: ignore[arg-type]  # both are of one kind
        return many

    def _solved(self, lp: Relaxation | PdhgRelaxation, parent: Node, lower: np.ndarray, upper: np.ndarray) -> Node:
        assert parent.x is not None
        lp.resume(parent)
        node = lp.solve(lower, upper, self.deadline, min(self.incumbent.cutoff, far_above(lp.objective, parent.x)))
        return replace(node, value=max(node.value, parent.value))


def branching_variable(program: Program, x: np.ndarray) -> int | None:
    """A state of the site with the most undecided money: plants before segments."""
    for level in (Level.PLANT, Level.SEGMENT):
        columns = fractional(program, x, level)
        columns = columns[program.stake[columns] > 0]
        if len(columns):
            doubt = np.minimum(x[columns], 1 - x[columns])
            site = np.bincount(program.site[columns], doubt * program.stake[columns]).round(6).argmax()
            own = program.site[columns] == site
            # Among equals, take the period that settles the most others: the last if the site is opening.
            opening = x[site] < 0.5
            return int(columns[own][np.argmax(doubt[own] + 1e-4 * np.arange(own.sum()) * (1 if opening else -1))])
    return None
