"""The one branch and bound, on a tree that is written out."""

import numpy as np
import pytest

from prodnet.model.search.deadline import OutOfTimeError
from prodnet.model.search.trees.branch_and_bound import BranchAndBound

CHILDREN = {"root": [(3, "b"), (2, "a")], "a": [(9, "aa"), (np.inf, "ab")], "b": [(1, "ba"), (5, "bb")]}


class Written(BranchAndBound):
    def __init__(self, plunge=False, fails_at=None):
        super().__init__("root", 0)
        self.plunge, self.fails_at, self.visited, self.bounds = plunge, fails_at, [], []

    def branch(self, node, bound):
        if node == self.fails_at:
            raise OutOfTimeError
        self.visited.append(node)
        return CHILDREN.get(node, [])

    def is_over(self):
        self.bounds.append(self.bound)
        return False

    def plunges(self, node, child):
        return self.plunge


def test_the_least_bound_comes_first_and_no_child_lies_below_its_parent():
    (tree := Written()).grow()
    assert tree.visited == ["root", "a", "b", "ba", "bb", "aa", "ab"]
    assert tree.bounds == [0, 2, 3, 3, 3, 3, 3, 3]


def test_a_plunge_does_not_lift_the_bound_above_the_nodes_that_wait():
    (tree := Written(plunge=True)).grow(2)
    assert (tree.next_node, tree.bound) == ("aa", 3)


def test_a_node_on_which_time_runs_out_still_counts():
    with pytest.raises(OutOfTimeError):
        (tree := Written(fails_at="a")).grow()
    assert tree.bound == 2
