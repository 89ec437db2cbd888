"""For a model on which one exact relaxation takes from seconds to many minutes: root, plans and tree, all rough."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.branch_and_bound import with_tree
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.first_order import Point
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.pieces import solve_in_pieces
from prodnet.model.search.rough_diving import dive_roughly
from prodnet.model.search.rough_relaxation import STEPS, RoughRelaxation
from prodnet.model.search.rounding import staff_flows
from prodnet.model.search.settling import settle
from prodnet.model.search.technique import Search
from prodnet.model.search.tree import Fork, Tree

_ALL_ROUNDS, _CUT_ROUNDS = 20, 2
_FIRST_DIVE = 6
"""After so many branchings. A leaf lies too deep to wait for."""


def rough_root(search: Search) -> Search:
    """A first plan comes before the bound: the guessed one, or one from an early point with all open that may help."""
    incumbent, deadline, program = search.incumbent, search.deadline, search.incumbent.program
    lp = RoughRelaxation(program, incumbent.objective)
    advance = partial(lp.advance, program.lower, program.upper, STEPS, deadline)
    early = deadline.run(advance)
    if incumbent.x is None and search.guess is not None:
        deadline.run(partial(_complete, search.guess, early, incumbent, deadline))
    if incumbent.x is None:
        deadline.run(partial(settle, incumbent, early, deadline, thrifty=False))

    def first_bound() -> Point:
        incumbent.raise_bound(lp.bound(early, deadline))
        return early

    # The steps leave a core idle, and the later bounds start from this one's bases.
    side_by_side: list[Callable[[], Point]] = [advance, first_bound]
    point = deadline.run_all(side_by_side)[0]
    for _ in range(_CUT_ROUNDS):
        lp.add_cuts(point.x)
        point = deadline.run(advance)
    root = deadline.run(partial(lp.solve, program.lower, program.upper, deadline))
    incumbent.raise_bound(root.value)
    return replace(search, rough=(lp, root) if root.point and root.value > -np.inf else None)


def rough_dives(search: Search) -> Search:
    """With a guess, one of them keeps its sites."""
    assert search.rough
    root, guess, level = search.rough[1], search.guess, search.incumbent.program.level
    nodes = [root, root]
    if guess is not None:
        known = (level > 0) & (level <= Level.SEGMENT) & (guess >= root.lower) & (guess <= root.upper)
        nodes[1] = replace(root, lower=np.where(known, guess, root.lower), upper=np.where(known, guess, root.upper))
    dive_roughly(search.rough[0].program, nodes, search.incumbent, search.deadline)
    return search


def rough_tree(search: Search) -> Search:
    assert search.rough
    (lp, root), incumbent, deadline = search.rough, search.incumbent, search.deadline
    tree = Tree(
        lp,
        Fork(root, dived=True, tight=True),
        incumbent,
        deadline,
        lambda at: dive_roughly(lp.program, [at, at], incumbent, deadline),
    )
    return with_tree(search, tree, False, _FIRST_DIVE)


def _complete(guess: np.ndarray, point: Point, incumbent: Incumbent, deadline: Deadline) -> None:
    program = incumbent.program
    known = np.flatnonzero((guess >= program.lower) & (guess <= program.upper))
    fixed, tried = program.within(known, guess[known], guess[known]), ~program.flow | (point.x > 0)
    if (x := solve_in_pieces(fixed, incumbent.objective, tried, _ALL_ROUNDS, deadline)) is not None:
        staff_flows(incumbent, x, deadline)
