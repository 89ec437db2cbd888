"""The relaxation of the whole program: the first bound, and the place where other techniques start."""

from dataclasses import replace
from functools import partial

from prodnet.model.search.technique import Search


def solve_root(search: Search) -> Search:
    lp = search.lp
    root = search.deadline.run(partial(lp.solve, lp.program.lower, lp.program.upper, search.deadline))
    if root.x is not None:
        search.incumbent.raise_bound(root.value)
    return replace(search, root=root)


def cut_root(search: Search) -> Search:
    """Add the lazy rows that the root violates."""
    assert search.root
    root = search.deadline.run(partial(search.lp.tightened, search.root, search.deadline))
    if root.x is not None:
        search.incumbent.raise_bound(root.value)
    return replace(search, root=root)
