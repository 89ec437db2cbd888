"""The relaxation of the whole program: the first bound, and the place where other techniques start."""

from dataclasses import replace
from functools import partial

from model.search.diving import AMPLE, UPWARDS, dive
from model.search.technique import Search

SLOW_VARIABLES = 15_000
"""From here on, tightening the relaxation takes long enough to want a plan before it."""
LARGE_VARIABLES = 45_000
"""From here on it takes minutes."""


def solve_root(search: Search) -> Search:
    lp = search.lp
    root = search.deadline.run(partial(lp.solve, lp.program.lower, lp.program.upper, search.deadline))
    if root.x is not None:
        search.incumbent.raise_bound(root.value)
    return replace(search, root=root)


def cut_root(search: Search) -> Search:
    """Add the lazy rows that the root violates. Where that takes long, dive for a first plan meanwhile."""
    lp, root, incumbent, deadline = search.lp, search.root, search.incumbent, search.deadline
    assert root
    tasks = [partial(lp.tightened, root, deadline)]
    if lp.program.size > SLOW_VARIABLES and incumbent.x is None:
        style = (UPWARDS, 1) if lp.program.size > LARGE_VARIABLES else (AMPLE, 1 / 2)
        tasks.insert(0, partial(dive, lp.copy(), root, incumbent, deadline, *style))
    root = deadline.run_all(tasks)[-1]
    if root.x is not None:
        incumbent.raise_bound(root.value)
    return replace(search, root=root, root_is_tight=True)
