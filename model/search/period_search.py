"""Go on with a tree whose nodes are bounded by their periods, and branch where the periods disagree with the node."""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from prodnet.model.search.period_bound import PeriodBound
from prodnet.model.search.period_tree import Gains
from prodnet.model.search.presolve import with_implied_states
from prodnet.model.search.relaxation import Node
from prodnet.model.search.technique import Search
from prodnet.model.search.tree import Fork, Tree, branching_variable

_DOUBLING = 0.00135
"""Twice the work in its periods lifts a node's bound by about this share."""
_MOST_NODES, _MOST_TURNS = 200, 8


def branch_by_periods(search: Search) -> Search:
    assert search.tree
    tree, incumbent, deadline, order = search.tree, search.incumbent, search.deadline, count(1)
    waiting: list[tuple[float, int, Fork, PeriodBound | None]] = [(tree.root.node.value, 0, tree.root, None)]
    gains: dict[int, Gains] = {}
    nodes = 0
    while nodes < _MOST_NODES:
        floor, _, fork, periods = heapq.heappop(waiting)
        incumbent.raise_bound(min(floor, incumbent.value))
        cutoff, x = incumbent.cutoff, fork.node.x
        if incumbent.proven or floor >= cutoff or x is None:
            break
        if periods is None and _work(fork, cutoff) >= _own_work(fork, cutoff):
            if not fork.tight:
                tree.tighten(fork)
                heapq.heappush(waiting, (max(floor, fork.node.value), next(order), fork, None))
                continue
            periods, nodes = PeriodBound(tree.lp, fork.node, gains, deadline), nodes + 1
        if periods and (periods.grow(cutoff, deadline) or periods.bound > floor):
            heapq.heappush(waiting, (max(floor, periods.bound), next(order), fork, periods))
            continue
        if periods:
            if branching_variable(incumbent.program, x) is None:
                tree.dive(fork)
            if not _split(tree, fork, periods):
                break
        for child in fork.children:
            heapq.heappush(waiting, (max(floor, child.node.value), next(order), child, None))
    return search


def _split(tree: Tree, fork: Fork, periods: PeriodBound) -> bool:
    """Until both children matter: a branch that leaves only one is no reason to grow the periods' trees again."""
    for turn in range(_MOST_TURNS):
        if (column := _most_disputed(periods, fork.node, tree.incumbent.objective)) is None:
            return turn > 0
        tree.split(fork, column)
        first, second = fork.children
        if first.node.x is None or first.node.value >= tree.incumbent.cutoff or second.node.value < periods.bound:
            break
        fork = first
    return True


def _work(fork: Fork, target: float) -> float:
    """To lift a part of the tree to the target: at its own node, or at those below it that are solved already."""
    below = sum(_work(child, target) for child in fork.children) if fork.children else np.inf
    return min(_own_work(fork, target), below)


def _own_work(fork: Fork, target: float) -> float:
    lacking = (target - fork.node.value) / max(abs(target), 1e-9)
    return 2 ** min(lacking / _DOUBLING, 500) if lacking > 0 else 0


def _most_disputed(periods: PeriodBound, node: Node, objective: np.ndarray) -> int | None:
    """A state of the site on which most money hangs that the periods would decide otherwise, or else a count."""
    assert node.x is not None
    p, x = with_implied_states(replace(periods.program, lower=node.lower, upper=node.upper)), node.x
    apart = np.abs(periods.with_decisions(x) - x)
    disputed = np.flatnonzero((p.site >= 0) & (p.lower < p.upper) & (apart > 1e-5))
    if not len(disputed):
        doubt = np.abs(x - np.round(x)) * ((p.level > 0) & ~p.flow & (p.lower < p.upper))
        return int((doubt * (np.abs(objective) + 1e-3)).argmax()) if doubt.max() > 1e-3 else None
    site = np.bincount(p.site[disputed], apart[disputed] * (p.stake[disputed] + 1e-3)).argmax()
    own = disputed[p.site[disputed] == site]
    return int(own[len(own) // 2])
