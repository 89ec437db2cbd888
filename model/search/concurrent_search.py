"""For a model whose tight relaxation takes minutes: one thread works on the bound while the others look for plans.

The search for plans takes up the loose and the tight relaxation at set points of its own work, and waits for them if it
must. So the plan does not depend on which thread is quicker, unless the time limit ends the search.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from model.search.deadline import Deadline, OutOfTimeError, in_background
from model.search.highs import Highs
from model.search.incumbent import Incumbent
from model.search.local_search import LocalSearch
from model.search.relaxation import LOOSELY, Node, Relaxation
from model.search.technique import Search

_ROUGH_ROWS, _ROUGH_ITERATIONS = 100_000, 3500
_NEAR = 3
"""With a gap of up to so many times the one asked for, the tight bound may close it: it goes first."""
_EARLY_TRIALS = 8
"""The neighbours that are tried on a guide that a better one will follow."""
_TOO_MANY_CUTS = 250_000
"""With more rows, the tight relaxation would hold a core for longer than anyone waits."""


def search_concurrently(search: Search) -> Search:
    """Ends with a proven gap, or with the tight root once both threads have run out of work."""
    incumbent, program, deadline = search.incumbent, search.lp.program, search.deadline.share(1)
    bounds: list[float] = []
    loose = in_background(lambda: (search.lp, search.lp.solve(program.lower, program.upper, deadline)))
    tight = in_background(lambda: _tightened(*loose.result(), bounds, deadline))
    try:
        local_search = LocalSearch(incumbent)
        if search.guess is not None:
            local_search.start_with(search.guess, deadline)
        if incumbent.x is None:
            local_search.start_as_today(deadline)
        if np.count_nonzero(~program.lazy) > _ROUGH_ROWS and (rough := _rough_guide(incumbent, deadline)) is not None:
            local_search.start_from(rough, deadline)
            local_search.descend(rough, deadline, _EARLY_TRIALS)
        for stage in (loose, tight):
            lp, root = deadline.run(stage.result)
            if root.x is not None:
                incumbent.raise_bound(root.value)
            if incumbent.proven or root.x is None:
                break
            if stage is tight:
                local_search.be_thorough()
            local_search.start_from(root.x, deadline)
            if stage is loose and incumbent.gap < _NEAR * incumbent.wanted_gap:
                continue
            local_search.descend(root.x, deadline, _EARLY_TRIALS if stage is loose else None)
            if incumbent.proven:
                break
    except OutOfTimeError:
        incumbent.raise_bound(max(bounds, default=-np.inf))
        raise
    finally:
        deadline.stopped.set()
    return search if incumbent.proven else replace(search, lp=lp, root=root, root_is_tight=True)


def _rough_guide(incumbent: Incumbent, deadline: Deadline) -> np.ndarray | None:
    """The tight relaxation by a first-order method. It proves nothing, but comes in a third of the time."""
    program = incumbent.program
    lp = Highs(program, incumbent.objective, np.arange(len(program.lazy)))
    lp.set(solver="hipdlp", presolve="off", pdlp_iteration_limit=_ROUGH_ITERATIONS)
    deadline.run(partial(lp.run, deadline.share(0.3)))
    return np.nan_to_num(lp.x).clip(program.lower, program.upper) if lp.native.getSolution().value_valid else None


def _tightened(lp: Relaxation, root: Node, bounds: list[float], deadline: Deadline) -> tuple[Relaxation, Node]:
    """Each bound on the way is added to `bounds`."""
    program, by_interior_point = lp.program, len(lp.rows) > lp.interior_point_rows
    while root.x is not None:
        bounds.append(root.value)
        if not lp.is_loose(root) or len(program.lazy) > _TOO_MANY_CUTS:
            break
        if by_interior_point:  # simplex is too slow to add cuts round by round, so take them all in one cold solve
            lp = Relaxation(program, lp.objective, np.arange(len(program.lazy)))
        else:
            lp.add_rows(lp.violated(root.x, LOOSELY))
        root = lp.solve(program.lower, program.upper, deadline)
    return lp, root
