"""A tree over whole-number decisions, mostly the states of plants and segments.

The two children of a node are solved side by side, and in step, so that the result does not depend on timing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.relaxation import Node, Relaxation, fractional
from prodnet.model.search.rough_relaxation import RoughRelaxation

_LIFT = 1e-4
"""A round of cuts that lifts a bound by less than this share is the last."""


@dataclass
class Fork:
    node: Node
    children: Sequence["Fork"] = ()
    """None, or two that share the node between them. The one with the lower bound comes first."""
    dived: bool = False
    tight: bool = False


class Tree:
    def __init__(
        self,
        lp: Relaxation | RoughRelaxation,
        root: Fork,
        incumbent: Incumbent,
        deadline: Deadline,
        dives: Callable[[Node], None],
    ) -> None:
        self.lp, self.root, self.incumbent, self.deadline = lp, root, incumbent, deadline
        self._twin, self._dives = lp.copy(), dives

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

        def child(lp: Relaxation | RoughRelaxation, up: bool) -> Node:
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

    def _solved(self, lp: Relaxation | RoughRelaxation, parent: Node, lower: np.ndarray, upper: np.ndarray) -> Node:
        assert parent.x is not None
        lp.resume(parent)
        node = lp.solve(lower, upper, self.deadline, min(self.incumbent.cutoff, lp.ceiling(parent.x)))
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
