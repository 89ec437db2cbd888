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
from prodnet.model.search.trees.pseudocosts import Pseudocosts

MOST_NODES, _MOST_LEAVES = 1200, 8
_MANY_VARIABLES = 20_000
"""A program with more has a third of the nodes, as each keeps some values for every variable."""
_PUT_OFF = 3
"""A dive is due whenever the nodes have doubled. It waits for one with whole plants, up to so many times as long."""
_TRIALS, _LEAST_GAIN = 2, 3e-5
"""So many untried segments are tried at a node. A gain below this share of the bound counts as that share."""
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
        self._twin, self._dives, self._effort = lp.copy(), dives, effort
        self._gains = Pseudocosts(2 * lp.program.size)
        """By variable, and after those by site."""
        self._nodes, self._leaves, self._in_vain, self._due = count(), 0, 0, effort.first_dive

    @property
    def cutoff(self) -> float:
        return self.incumbent.cutoff

    def search(self) -> Self:
        """Ends when the gap is within reach, or when only shifts and headcount hold it open."""
        self.grow(MOST_NODES // (3 if self.lp.program.size > _MANY_VARIABLES else 1))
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
        if number >= self._due * (_PUT_OFF if program.level[column] == Level.PLANT else 1):
            self.dive(fork)
            self._due = 2 * number
        if program.level[column] == Level.PLANT:
            self.split(fork, column)
        else:
            self._split_on_a_segment(fork)
        return [(child.node.value, child) for child in fork.children]

    def _split_on_a_segment(self, fork: Fork) -> None:
        """On the one whose branches should gain most. Those that were never tried are tried first, a few at a node."""
        program, x, value = self.incumbent.program, fork.node.x, fork.node.value
        assert x is not None
        columns = fractional(program, x, Level.SEGMENT)
        columns = columns[program.stake[columns] > 0]
        sites, moves = program.size + program.site[columns], np.array([x[columns], 1 - x[columns]])
        least = _LEAST_GAIN * abs(value) + 1e-9
        room, tried = max(self.incumbent.cutoff - value, least), {}

        def closes_a_branch(at: int) -> bool:
            self.split(fork, columns[at])
            gains = [min(child.node.value - value, 3 * room, abs(value)) for child in fork.children]
            for child, gain in zip(fork.children, gains, strict=True):
                up = int(child.node.lower[columns[at]])
                self._gains.learn([columns[at], sites[at]], up, gain, moves[up, at])
            tried[at] = (np.clip(gains, least, room).prod(), fork.children)
            return max(gains) >= room

        for _ in range(_TRIALS):
            doubt = moves.prod(axis=0) * program.stake[columns] * ~self._gains.knows(sites)
            if doubt.any() and closes_a_branch(int(doubt.argmax())):
                break
        else:
            rates = self._gains.rates(columns, self._gains.rates(sites, 0))
            if (best := int(np.clip(rates * moves, least, room).prod(axis=0).argmax())) not in tried:
                closes_a_branch(best)
        fork.children = max(tried.values(), key=lambda each: each[0])[1]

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
        node = lp.solve(lower, upper, self.deadline, min(self.cutoff, far_above(lp.objective, parent.x)))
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
