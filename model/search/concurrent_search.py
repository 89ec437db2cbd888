"""For a model whose tight relaxation takes minutes: one thread works on the bound while the others look for plans.

Which plan comes out then depends on timing, as it does whenever a time limit ends a search.
"""

from concurrent.futures import wait
from dataclasses import replace
from functools import partial

import numpy as np

from model.search.deadline import Deadline, in_background
from model.search.highs import Highs
from model.search.incumbent import Incumbent
from model.search.local_search import LocalSearch
from model.search.relaxation import LOOSELY, Node, Relaxation
from model.search.rounding import is_slow
from model.search.technique import Search

_ROUGH_ITERATIONS = 3500
_TOO_MANY_CUTS = 250_000
"""With more rows, the tight relaxation would hold a core for longer than anyone waits."""


def search_concurrently(search: Search) -> Search:
    """Ends with a proven gap, or with the tight root once both threads have run out of work."""
    lp, incumbent, guess = search.lp, search.incumbent, search.guess
    guides: list[np.ndarray] = []
    deadline = replace(search.deadline.share(1), enough=lambda: incumbent.proven)
    bounding = in_background(partial(_bound, lp, incumbent, guides, deadline))
    local_search, used = LocalSearch(incumbent), 0
    if guess is not None:
        local_search.start_with(guess, deadline)
    if incumbent.x is None:
        local_search.start_as_today(deadline)
    if is_slow(lp) and not guides and (rough := _rough_guide(incumbent, deadline)) is not None:
        guides.insert(0, rough)
    while not incumbent.proven and (not bounding.done() or used < len(guides)):
        deadline.check()
        if used < len(guides):
            used = len(guides)
            local_search.start_from(guides[-1], deadline)
            local_search.descend(lambda: guides[-1], deadline)
        else:
            wait([bounding], timeout=0.05)
    if incumbent.proven:
        return search
    lp, root = bounding.result()
    return replace(search, lp=lp, root=root, root_is_tight=True)


def _rough_guide(incumbent: Incumbent, deadline: Deadline) -> np.ndarray | None:
    """The tight relaxation by a first-order method. It proves nothing, but comes in a third of the time."""
    program = incumbent.program
    lp = Highs(program, incumbent.objective, np.arange(len(program.lazy)))
    lp.set(solver="hipdlp", presolve="off", pdlp_iteration_limit=_ROUGH_ITERATIONS)
    deadline.run(partial(lp.run, deadline.share(0.3)))
    return np.nan_to_num(lp.x).clip(program.lower, program.upper) if lp.native.getSolution().value_valid else None


def _bound(
    lp: Relaxation, incumbent: Incumbent, guides: list[np.ndarray], deadline: Deadline
) -> tuple[Relaxation, Node]:
    program = lp.program
    root = lp.solve(program.lower, program.upper, deadline)
    by_interior_point = len(lp.rows) > lp.interior_point_rows
    while root.x is not None:
        incumbent.raise_bound(root.value)
        guides.append(root.x)
        if not lp.is_loose(root) or len(program.lazy) > _TOO_MANY_CUTS:
            break
        if by_interior_point:  # simplex is too slow to add cuts round by round, so take them all in one cold solve
            lp = Relaxation(program, lp.objective, np.arange(len(program.lazy)))
        else:
            lp.add_rows(lp.violated(root.x, LOOSELY))
        root = lp.solve(program.lower, program.upper, deadline)
    return lp, root
