"""Branch and bound on plants and segments alone, with shifts and headcount left fractional.

Nearly all of the relaxation's gap comes from these few decisions, so some dozens of warm solves give both good designs
and a bound within about half a per cent of the optimum. The two children of a node are solved side by side, and in
step, so that the result does not depend on timing.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from model.formulation.program import Level, Program
from model.search.deadline import Deadline
from model.search.diving import AMPLE, LEAN, dive
from model.search.incumbent import NEAR_GAP, Incumbent
from model.search.relaxation import Node, Relaxation, fractional
from model.search.rough_relaxation import RoughRelaxation
from model.search.technique import Search

MAX_BRANCHINGS, MAX_LEAVES = 400, 8
_MOST_IN_VAIN = 6
"""Once a leaf shows that the tree cannot prove the gap, it goes on for so many branchings, for a better plan."""
_POOR_GUESS = 0.03
"""With a guessed plan nearer to the bound than this, the tree need not head for a first design."""


def branch_and_bound(search: Search) -> Search:
    assert search.root
    descend = not search.guess_worked or search.incumbent.gap > _POOR_GUESS
    lp, incumbent, deadline = search.lp, search.incumbent, search.deadline

    def dives(node: Node) -> None:
        deadline.run_all([partial(dive, lp.copy(), node, incumbent, deadline, style) for style in (LEAN, AMPLE)])

    branch(lp, search.root, incumbent, deadline, dives, descend)
    return search


def branch(
    lp: Relaxation | RoughRelaxation,
    root: Node,
    incumbent: Incumbent,
    deadline: Deadline,
    dives: Callable[[Node], None],
    descend: bool,
    dives_at: Sequence[int] = (),
) -> None:
    """Ends when the gap is proven, or when only shifts and headcount still hold the bound down."""
    pair, order = (lp, lp.copy()), count()
    waiting: list[tuple[float, int, Node]] = []
    in_vain = 0
    closed, leaves = np.inf, 0  # the least bound among the nodes that are done with
    node: Node | None = root
    for branchings in range(MAX_BRANCHINGS):
        incumbent.raise_bound(
            min(closed, waiting[0][0] if waiting else np.inf, node.value if node else np.inf, incumbent.value)
        )
        in_vain += closed < incumbent.cutoff and incumbent.gap < NEAR_GAP and not dives_at
        if incumbent.proven or leaves >= MAX_LEAVES or in_vain > _MOST_IN_VAIN or not (node or waiting):
            return
        current = node or heapq.heappop(waiting)[2]
        node = None
        if current.x is not None and current.value < incumbent.cutoff:
            current = deadline.run(partial(_tightened, pair, current, deadline))
        if current.x is None or current.value >= incumbent.cutoff:
            closed = min(closed, current.value if current.value > -np.inf else incumbent.bound)
        elif (column := _branching_variable(lp.program, current.x)) is None:
            if current is not root or not dives_at:
                dives(current)
            closed, leaves = min(closed, current.value), leaves + 1
        else:
            if branchings in dives_at:
                dives(current)
            sides = [partial(_child, pair[side], current, column, side, incumbent.cutoff, deadline) for side in (0, 1)]
            children = sorted(deadline.run_all(sides), key=lambda child: child.value)
            if descend and not leaves and children[0].x is not None:  # head straight for a first design
                node = children.pop(0)
            for child in children:
                heapq.heappush(waiting, (child.value, next(order), child))
    if waiting and waiting[0][2].x is not None and incumbent.x is None:
        dives(node or waiting[0][2])


def _tightened(pair: Sequence[Relaxation | RoughRelaxation], node: Node, deadline: Deadline) -> Node:
    first, second = pair
    if isinstance(first, Relaxation) and isinstance(second, Relaxation) and first.is_loose(node):
        first.resume(node)
        node = first.tightened(node, deadline)
        second.add_rows(first.rows[len(second.rows) :])
    return node


def _child(
    lp: Relaxation | RoughRelaxation, parent: Node, column: int, state: int, cutoff: float, deadline: Deadline
) -> Node:
    lower, upper = parent.lower.copy(), parent.upper.copy()
    lower[column] = upper[column] = state
    lp.resume(parent)
    assert parent.x is not None
    child = lp.solve(lower, upper, deadline, min(cutoff, lp.ceiling(parent.x)))
    return replace(child, value=max(child.value, parent.value))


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
