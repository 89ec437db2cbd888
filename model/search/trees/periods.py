"""Go on with the tree over sites: bound its nodes by their periods, and branch where those disagree with the node."""

from dataclasses import replace

import numpy as np

from prodnet.model.search.lp.simplex import Node
from prodnet.model.search.presolve import with_implied_states
from prodnet.model.search.step import Search
from prodnet.model.search.trees.blocks import PeriodBound
from prodnet.model.search.trees.branch_and_bound import BranchAndBound
from prodnet.model.search.trees.pseudocosts import Pseudocosts
from prodnet.model.search.trees.sites import Fork, SiteTree, branching_variable

_DOUBLING = 0.00135
"""Twice the work in its periods lifts a node's bound by about this share."""
_MOST_NODES, _MOST_TURNS = 200, 8


_Bounded = tuple[Fork, PeriodBound | None]


def branch_by_periods(search: Search) -> Search:
    assert search.tree
    _PeriodTree(search.tree).grow()
    return search


class _PeriodTree(BranchAndBound[_Bounded]):
    def __init__(self, sites: SiteTree) -> None:
        super().__init__((sites.root, None), sites.root.node.value)
        self._sites, self._incumbent, self._nodes = sites, sites.incumbent, 0
        self._gains: dict[int, Pseudocosts] = {}

    def is_over(self) -> bool:
        """A node that is closed had the least bound, so the tree's can rise no further."""
        self._incumbent.raise_bound(min(self.bound, self._incumbent.value))
        return self._incumbent.proven or self.closed < np.inf or self._nodes >= _MOST_NODES

    def branch(self, node: _Bounded, bound: float) -> list[tuple[float, _Bounded]]:
        (fork, periods), sites, cutoff = node, self._sites, self._incumbent.cutoff
        if bound >= cutoff or (x := fork.node.x) is None:
            return []
        if periods is None and _work(fork, cutoff) >= _own_work(fork, cutoff):
            if not fork.tight:
                sites.tighten(fork)
                return [(fork.node.value, node)]
            periods, self._nodes = PeriodBound(sites.lp, fork.node, self._gains, sites.deadline), self._nodes + 1
        if periods:
            if periods.grow(cutoff) or periods.bound > bound:
                return [(periods.bound, (fork, periods))]
            if branching_variable(self._incumbent.program, x) is None:
                sites.dive(fork)
            if not _split(sites, fork, periods):
                return []
        return [(child.node.value, (child, None)) for child in fork.children]


def _split(tree: SiteTree, fork: Fork, periods: PeriodBound) -> bool:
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
        doubt = np.abs(x - np.round(x)) * (p.whole_decision & (p.lower < p.upper))
        return int((doubt * (np.abs(objective) + 1e-3)).argmax()) if doubt.max() > 1e-3 else None
    site = np.bincount(p.site[disputed], apart[disputed] * (p.stake[disputed] + 1e-3)).argmax()
    own = disputed[p.site[disputed] == site]
    return int(own[len(own) // 2])
