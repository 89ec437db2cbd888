"""Prove that no plan which ends with other plants open can beat the best one, however wide its own gap is.

The tree decides each plant's last state. The node that agrees with the plan is set aside, and all others need a bound
above the plan's value.
"""

from dataclasses import replace

import numpy as np

from prodnet.model.search.incumbent import ROUNDING
from prodnet.model.search.step import Search
from prodnet.model.search.trees.sites import Effort, Fork, SiteTree, branching_variable

_REACH, _MORE_SPLITS = 0.004, 8
"""A rival is branched on only if its bound lacks less than this share. All together get so many splits."""
_PACE = 5
"""It is given up once a split gains less than this part of what it lacks."""


def settle_plants(search: Search) -> Search:
    """It tries once for each best plan."""
    incumbent, root = search.incumbent, search.pdhg_root or search.root
    if search.unsettled_at is None or incumbent.value >= search.unsettled_at or incumbent.plants_settled:
        return search
    if not incumbent.gap or (root and _Rivals(search, Fork(root)).are_beaten()):
        incumbent.settle_plants()
    return replace(search, unsettled_at=incumbent.value)


class _Rivals(SiteTree):
    def __init__(self, search: Search, root: Fork) -> None:
        incumbent, lp = search.incumbent, search.pdhg if search.pdhg and search.pdhg_root else search.lp
        super().__init__(lp, root, incumbent, search.deadline, lambda node: None, Effort(False, 0, 0, 0))
        assert incumbent.x is not None
        self._last = incumbent.program.undecided_last_states
        self._chosen, self._splits = incumbent.x[self._last], 0

    @property
    def cutoff(self) -> float:
        return self.incumbent.value + 10 * ROUNDING * abs(self.incumbent.value)

    def are_beaten(self) -> bool:
        self.grow()
        return self.bound >= self.cutoff

    def is_over(self) -> bool:
        return self.bound >= self.cutoff or self.closed < self.cutoff

    def branch(self, fork: Fork, bound: float) -> list[tuple[float, Fork]]:
        node, last = fork.node, self._last
        if node.x is None or self._splits >= len(last) + _MORE_SPLITS:
            return []
        if self._is_rival(fork):
            column = branching_variable(self.incumbent.program, node.x)
        else:
            free = node.lower[last] < node.upper[last]
            column = int(last[np.argmax(free * (1 + np.abs(node.x[last] - self._chosen)))])
        if column is None:
            return []
        self.split(fork, column)
        self._splits += 1
        least = min((child.node.value for child in fork.children if self._is_rival(child)), default=np.inf)
        reach = _PACE * (least - node.value) if self._is_rival(fork) else np.inf
        if self.cutoff - least > min(reach, _REACH * abs(self.cutoff)):
            return []
        return [(np.inf if self._is_chosen(child) else child.node.value, child) for child in fork.children]

    def _is_rival(self, fork: Fork) -> bool:
        node, last = fork.node, self._last
        return bool(((node.lower[last] > self._chosen) | (node.upper[last] < self._chosen)).any())

    def _is_chosen(self, fork: Fork) -> bool:
        return all(np.array_equal(side[self._last], self._chosen) for side in (fork.node.lower, fork.node.upper))
