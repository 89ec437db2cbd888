"""Go on with a tree whose nodes are bounded by their periods, and branch where the periods disagree with the node."""

import heapq
from itertools import count

import numpy as np

from model.search.period_bound import PeriodBound
from model.search.period_tree import Gains
from model.search.technique import Search
from model.search.tree import Fork, branching_variable

_DOUBLING = 0.00135
"""Twice the work in its periods lifts a node's bound by about this share."""
_FEW_NODES, _MOST_NODES = 8, 64
_PROVABLE = 0.0006
"""Twice the nodes lift the tree's bound by about a third of this. With more lacking, a few nodes are enough."""


def branch_by_periods(search: Search) -> Search:
    assert search.tree
    tree, incumbent, deadline, order = search.tree, search.incumbent, search.deadline, count(1)
    waiting: list[tuple[float, int, Fork, PeriodBound | None]] = [(tree.root.node.value, 0, tree.root, None)]
    gains: dict[int, Gains] = {}
    nodes = 0
    while True:
        floor, _, fork, periods = heapq.heappop(waiting)
        incumbent.raise_bound(min(floor, incumbent.value))
        cutoff, x = incumbent.cutoff, fork.node.x
        if incumbent.proven or floor >= cutoff or x is None:
            return search
        if periods is None and _work(fork, cutoff) >= _own_work(fork, cutoff):
            if not fork.tight:
                tree.tighten(fork)
                heapq.heappush(waiting, (max(floor, fork.node.value), next(order), fork, None))
                continue
            if nodes >= (_MOST_NODES if incumbent.lacking < _PROVABLE else _FEW_NODES):
                return search
            periods, nodes = PeriodBound(tree.lp, fork.node, gains, deadline), nodes + 1
        if periods and (periods.grow(cutoff, deadline) or periods.bound > floor):
            heapq.heappush(waiting, (max(floor, periods.bound), next(order), fork, periods))
            continue
        if periods:
            if branching_variable(incumbent.program, x) is None:
                tree.dive(fork)
            if (column := _most_disputed(periods, x)) is None:
                return search
            tree.split(fork, column)
        for child in fork.children:
            heapq.heappush(waiting, (max(floor, child.node.value), next(order), child, None))


def _work(fork: Fork, target: float) -> float:
    """To lift a part of the tree to the target: at its own node, or at those below it that are solved already."""
    below = sum(_work(child, target) for child in fork.children) if fork.children else np.inf
    return min(_own_work(fork, target), below)


def _own_work(fork: Fork, target: float) -> float:
    lacking = (target - fork.node.value) / max(abs(target), 1e-9)
    return 2 ** min(lacking / _DOUBLING, 500) if lacking > 0 else 0


def _most_disputed(periods: PeriodBound, x: np.ndarray) -> int | None:
    """A state of the site on which most money hangs that the periods would decide otherwise."""
    p = periods.program
    apart = np.abs(periods.with_decisions(x) - x)
    disputed = np.flatnonzero((p.site >= 0) & (p.lower < p.upper) & (apart > 1e-5))
    if not len(disputed):
        return None
    site = np.bincount(p.site[disputed], apart[disputed] * (p.stake[disputed] + 1e-3)).argmax()
    own = disputed[p.site[disputed] == site]
    return int(own[len(own) // 2])
