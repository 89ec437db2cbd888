"""The relaxation of the whole program: the first bound, and the place where other techniques start."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.search.bounds.pdhg_relaxation import PdhgRelaxation
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.simplex import Node
from prodnet.model.search.step import Search

_FIRST_STEPS, _CUT_ROUNDS = 800, 2


def solve_root(search: Search) -> Search:
    lp = search.lp
    return search if search.root else _with_root(search, partial(lp.solve, lp.program.lower, lp.program.upper))


def add_lazy_rows(search: Search) -> Search:
    """Those that the root violates."""
    return _with_root(search, partial(search.lp.tightened, search.root)) if search.root else search


def _with_root(search: Search, solve: Callable[[Deadline], Node]) -> Search:
    root = search.deadline.run(partial(solve, search.deadline))
    if root.x is not None:
        search.incumbent.raise_bound(root.value)
    return replace(search, root=root)


def start_pdhg(search: Search) -> Search:
    """The first steps. Their point is good enough for a first bound and a first plan."""
    lp, deadline = PdhgRelaxation(search.incumbent.program, search.incumbent.objective), search.deadline
    point = deadline.run(partial(lp.advance, lp.program.lower, lp.program.upper, deadline, _FIRST_STEPS))
    search.incumbent.raise_bound(deadline.run(partial(lp.bound, point, deadline)))
    return replace(search, pdhg=lp)


def solve_root_by_pdhg(search: Search, more_steps: int = 0) -> Search:
    assert search.pdhg
    lp, incumbent, deadline = search.pdhg, search.incumbent, search.deadline
    advance = partial(lp.advance, lp.program.lower, lp.program.upper, deadline)
    for _ in range(_CUT_ROUNDS):
        lp.add_cuts(lp.point.x)
        deadline.run(advance)
    if more_steps:
        deadline.run(partial(advance, more_steps))
    root = deadline.run(partial(lp.solve, lp.program.lower, lp.program.upper, deadline))
    incumbent.raise_bound(root.value)
    return replace(search, pdhg_root=root if root.point and root.value > -np.inf else None)
