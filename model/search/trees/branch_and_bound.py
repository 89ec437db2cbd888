"""Branch and bound, best bound first. Each tree of the search says how it branches, and when it has done enough."""

import heapq
from abc import ABC, abstractmethod
from itertools import count, islice
from typing import Generic, TypeVar

import numpy as np

N = TypeVar("N")


class BranchAndBound(ABC, Generic[N]):
    """Every solution lies in a node that is open or was closed, so the least of their bounds holds for all."""

    def __init__(self, root: N, bound: float, newest_first: bool = False) -> None:
        """`newest_first` is the order among nodes with equal bounds."""
        self._open, self._order = [(bound, 0, root)], count(-1, -1) if newest_first else count(1)
        self._ahead: list[tuple[float, int, N]] = []
        """The child that the tree plunges into, or the node at hand, which stays open if time runs out on it."""
        self.closed = np.inf
        """The least bound among the nodes that are done with."""

    @abstractmethod
    def branch(self, node: N, bound: float) -> list[tuple[float, N]]:
        """Nodes that together hold all of its solutions, with their bounds. With none, it is closed at its own."""

    @abstractmethod
    def is_over(self) -> bool:
        """Asked before each node, which is also the time to report the bound."""

    def plunges(self, node: N, child: N) -> bool:
        """Whether to go on with a node's best child, before other nodes that have lower bounds."""
        return False

    @property
    def bound(self) -> float:
        return min([self.closed, *(entry[0] for entry in self._ahead + self._open[:1])])

    @property
    def next_node(self) -> N | None:
        return next((entry[2] for entry in self._ahead + self._open[:1]), None)

    def grow(self, most_nodes: int | None = None) -> None:
        for _ in islice(count(), most_nodes):
            if self.is_over() or self.next_node is None:
                return
            [(bound, _, node)] = self._ahead = self._ahead or [heapq.heappop(self._open)]
            children = [(max(bound, own), next(self._order), child) for own, child in self.branch(node, bound)]
            self._ahead = []
            if not children:
                self.closed = min(self.closed, bound)
            elif (best := min(children, key=lambda entry: entry[0]))[0] < np.inf and self.plunges(node, best[2]):
                self._ahead, children = [best], [entry for entry in children if entry is not best]
            for entry in children:
                heapq.heappush(self._open, entry)
