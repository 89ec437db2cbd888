"""Branch and bound on plants and segments alone, with shifts and headcount left fractional.

Nearly all of the relaxation's gap comes from these few decisions, so some dozens of warm solves give both good designs
and a bound within about half a per cent of the optimum. The two children of a node are solved side by side, and in
step, so that the result does not depend on timing.
"""

import heapq
from functools import partial
from itertools import count

import numpy as np

from model.formulation.program import Level, Program
from model.search.deadline import Deadline
from model.search.diving import AMPLE, LEAN, dive
from model.search.incumbent import Incumbent
from model.search.relaxation import Node, Relaxation, fractional
from model.search.technique import Search

MAX_BRANCHINGS, MAX_LEAVES = 400, 8
_POOR_GUESS = 0.03
"""With a guessed plan nearer to the bound than this, the tree need not head for a first design."""


def branch_and_bound(search: Search) -> Search:
    assert search.root
    descend = not search.guess_worked or search.incumbent.gap > _POOR_GUESS
    _branch(search.lp, search.root, search.incumbent, search.deadline, descend)
    return search


def _branch(lp: Relaxation, root: Node, incumbent: Incumbent, deadline: Deadline, descend: bool) -> None:
    """Ends when the gap is proven, or when only shifts and headcount still hold the bound down."""
    pair, order = (lp, lp.copy()), count()
    waiting: list[tuple[float, int, Node]] = []
    closed, leaves = np.inf, 0  # the least bound among the nodes that are done with
    node: Node | None = root
    for _ in range(MAX_BRANCHINGS):
        incumbent.raise_bound(
            min(closed, waiting[0][0] if waiting else np.inf, node.value if node else np.inf, incumbent.value)
        )
        if incumbent.proven or leaves >= MAX_LEAVES or not (node or waiting):
            return
        current = node or heapq.heappop(waiting)[2]
        node = None
        if current.x is not None and current.value < incumbent.cutoff:
            current = deadline.run(partial(_tightened, pair, current, deadline))
        if current.x is None or current.value >= incumbent.cutoff:
            closed = min(closed, current.value if current.value > -np.inf else incumbent.bound)
        elif (column := _branching_variable(lp.program, current.x)) is None:
            deadline.run_all([partial(dive, lp.copy(), current, incumbent, deadline, style) for style in (LEAN, AMPLE)])
            closed, leaves = min(closed, current.value), leaves + 1
        else:
            sides = [partial(_child, pair[side], current, column, side, incumbent.cutoff, deadline) for side in (0, 1)]
            children = sorted(deadline.run_all(sides), key=lambda child: child.value)
            if descend and not leaves and children[0].x is not None:  # head straight for a first design
                node = children.pop(0)
            for child in children:
                heapq.heappush(waiting, (child.value, next(order), child))
    if waiting and waiting[0][2].x is not None and incumbent.x is None:
        deadline.run(partial(dive, lp.copy(), node or waiting[0][2], incumbent, deadline, LEAN))


def _tightened(pair: tuple[Relaxation, Relaxation], node: Node, deadline: Deadline) -> Node:
    first, second = pair
    if first.is_loose(node):
        first.resume(node)
        node = first.tightened(node, deadline)
        second.add_rows(first.rows[len(second.rows) :])
    return node


def _child(lp: Relaxation, parent: Node, column: int, state: int, cutoff: float, deadline: Deadline) -> Node:
    lower, upper = parent.lower.copy(), parent.upper.copy()
    lower[column] = upper[column] = state
    lp.resume(parent)
    assert parent.x is not None
    child = lp.solve(lower, upper, deadline, min(cutoff, lp.ceiling(parent.x)))
    return child if child.value > -np.inf else Node(parent.value, lower, upper)


def _branching_variable(program: Program, x: np.ndarray) -> int | None:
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
