"""Branch and bound on plants and segments alone, with shifts and headcount left fractional.

Most of the gap that the cuts leave comes from these few decisions, so some dozens of warm solves give both good designs
and a bound within about half a per cent of the optimum.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.diving import dive_side_by_side, with_whole_sites_held
from prodnet.model.search.incumbent import NEAR_GAP
from prodnet.model.search.period_bound import REACH, has_quick_periods
from prodnet.model.search.relaxation import Node
from prodnet.model.search.technique import Search
from prodnet.model.search.tree import Fork, Tree, branching_variable

MAX_BRANCHINGS, MAX_LEAVES = 400, 8
_MOST_IN_VAIN = 6
"""Once a leaf shows that the tree cannot prove the gap, it goes on for so many branchings, for a better plan."""
_FIRST_DIVE = 2
_PUT_OFF = 3
"""A dive that is due waits for a node with whole plants, up to so many times as long. The next is that much later."""
_POOR_GUESS = 0.03
"""With a guessed plan nearer to the bound than this, the tree need not head for a first design."""


def branch_and_bound(search: Search) -> Search:
    assert search.root
    descend = not search.guess_worked or search.incumbent.gap > _POOR_GUESS
    lp, incumbent, deadline = search.lp, search.incumbent, search.deadline

    def dives(node: Node) -> None:
        dive_side_by_side(with_whole_sites_held(lp.program, node), incumbent, deadline)

    tree = Tree(lp, Fork(search.root), incumbent, deadline, dives)
    return with_tree(search, tree, descend, _FIRST_DIVE, _MOST_IN_VAIN)


def with_tree(
    search: Search, tree: Tree, descend: bool, first_dive: float, most_in_vain: int = MAX_BRANCHINGS
) -> Search:
    """It ends once the gap is within the reach of the periods' own trees, which are the quicker way there."""
    reach = REACH if has_quick_periods(search.incumbent.program) and not search.incumbent.has_aim else 0
    _branch(tree, descend, first_dive, most_in_vain, reach)
    return replace(search, tree=tree)


def _branch(tree: Tree, descend: bool, due: float, most_in_vain: int, reach: float) -> None:
    """Ends when the gap is within reach, or when only shifts and headcount hold it open."""
    incumbent, order = tree.incumbent, count()
    waiting: list[tuple[float, int, Fork]] = []
    closed, leaves, in_vain = np.inf, 0, 0  # `closed` is the least bound among the nodes that are done with
    ahead: Fork | None = tree.root
    for branchings in range(MAX_BRANCHINGS):
        incumbent.raise_bound(
            min(closed, waiting[0][0] if waiting else np.inf, ahead.node.value if ahead else np.inf, incumbent.value)
        )
        in_vain += closed < incumbent.cutoff and incumbent.gap < NEAR_GAP
        near = incumbent.lacking <= (reach if leaves else 0)
        if near or leaves >= MAX_LEAVES or in_vain > most_in_vain or not (ahead or waiting):
            return
        fork, ahead = ahead or heapq.heappop(waiting)[2], None
        if fork.node.value < incumbent.cutoff and not fork.tight and (fork is tree.root or _is_leaf(tree, fork)):
            tree.tighten(fork)
            ahead = fork
            continue
        node = fork.node
        if node.x is None or node.value >= incumbent.cutoff:
            closed = min(closed, node.value if node.value > -np.inf else incumbent.bound)
        elif (column := branching_variable(incumbent.program, node.x)) is None:
            tree.dive(fork)
            closed, leaves = min(closed, node.value), leaves + 1
        else:
            if branchings >= due * (_PUT_OFF if incumbent.program.level[column] == Level.PLANT else 1):
                tree.dive(fork)
                due = _PUT_OFF * branchings
            if not fork.children:
                tree.split(fork, column)
            children = list(fork.children)
            if descend and not leaves and children[0].node.x is not None:  # head straight for a first design
                ahead = children.pop(0)
            for child in children:
                heapq.heappush(waiting, (child.node.value, next(order), child))
    if waiting and waiting[0][2].node.x is not None and incumbent.x is None:
        tree.dive(ahead or waiting[0][2])


def _is_leaf(tree: Tree, fork: Fork) -> bool:
    return fork.node.x is not None and branching_variable(tree.incumbent.program, fork.node.x) is None
