"""A first plan from a few steps of PDHG, before the root is solved."""

from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.bounds.root import add_lazy_rows, solve_root
from prodnet.model.search.heuristics.diving import dive_within
from prodnet.model.search.heuristics.mip_start import complete_guess
from prodnet.model.search.heuristics.penalty_rounding import rounded
from prodnet.model.search.heuristics.repair import repair
from prodnet.model.search.lp.pdhg import Pdhg, Point
from prodnet.model.search.step import Search

_STEPS = 1000


def plan_beside_root(search: Search) -> Search:
    """A plan on one core while the other solves the root. At a gap of 1% it often leaves nothing for a tree to do.

    PDHG chooses the plants. Without the others the program is small, and an exact dive does the rest. Its prices also
    tell which lazy rows will bind, and with those from the start the root takes about 40% less time.
    """
    incumbent, deadline, lp = search.incumbent, search.deadline, search.lp
    if search.guess is not None or incumbent.x is not None or lp.native.getBasis().valid:
        return search
    program, objective = incumbent.program, incumbent.objective
    method = Pdhg(program, objective)
    point = deadline.run(partial(method.run, Point.zero(program), program.lower, program.upper, _STEPS, deadline))

    def root() -> Search:
        lp.add_rows(np.setdiff1d(np.flatnonzero(point.prices), lp.rows))
        return add_lazy_rows(solve_root(search))

    def plan() -> Search:
        design, _ = rounded(program, objective, point, {Level.PLANT: 0.5}, deadline)
        dive_within(design or program, incumbent, deadline)
        return search

    return deadline.run_all([plan, root])[1]


def plan_by_repair(search: Search) -> Search:
    """For a large program: the guessed plan, or else one with everything open that may help."""
    assert search.pdhg
    point, incumbent, deadline = search.pdhg.point, search.incumbent, search.deadline
    if incumbent.x is None and search.guess is not None:
        deadline.run(partial(complete_guess, search.guess, point, incumbent, deadline))
    if incumbent.x is None:
        deadline.run(partial(repair, incumbent, point, deadline, thrifty=False))
    return search
