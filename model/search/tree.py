"""A tree over the states of plants and segments.

The two children of a node are solved side by side, and in step, so that the result does not depend on timing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model.formulation.program import Level, Program
from model.search.deadline import Deadline
from model.search.incumbent import Incumbent
from model.search.relaxation import Node, Relaxation, fractional
from model.search.rough_relaxation import RoughRelaxation


@dataclass
class Fork:
    node: Node
    children: Sequence["Fork"] = ()
    """None, or two that share the node between them. The one with the lower bound comes first."""
    dived: bool = False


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
        """Add the lazy rows that an exact node violates."""
        lp, twin = self.lp, self._twin
        if isinstance(lp, Relaxation) and isinstance(twin, Relaxation) and lp.is_loose(fork.node):
            lp.resume(fork.node)
            fork.node = self.deadline.run(partial(lp.tightened, fork.node, self.deadline))
            twin.add_rows(lp.rows[len(twin.rows) :])

    def split(self, fork: Fork, column: int) -> None:
        parent, cutoff = fork.node, self.incumbent.cutoff

        def child(lp: Relaxation | RoughRelaxation, state: int) -> Node:
            lower, upper = parent.lower.copy(), parent.upper.copy()
            lower[column] = upper[column] = state
            lp.resume(parent)
            assert parent.x is not None
            node = lp.solve(lower, upper, self.deadline, min(cutoff, lp.ceiling(parent.x)))
            return replace(node, value=max(node.value, parent.value))

        children = self.deadline.run_all([partial(child, self.lp, 0), partial(child, self._twin, 1)])
        fork.children = [Fork(node) for node in sorted(children, key=lambda node: node.value)]

    def dive(self, fork: Fork) -> None:
        if not fork.dived:
            fork.dived = True
            self._dives(fork.node)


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
