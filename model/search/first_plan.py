"""A plan on one core while the other solves the root. At a gap of 1% it often leaves nothing for a tree to do.

A few first-order steps choose the plants. Without the others the program is small, and an exact dive does the rest.
Their prices also tell which lazy rows will bind, and with those from the start the root takes about 40% less time.
"""

from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.coupling import Sides
from prodnet.model.search.diving import dive_within
from prodnet.model.search.first_order import FirstOrder, Point
from prodnet.model.search.relaxation import Relaxation
from prodnet.model.search.root import cut_root, solve_root
from prodnet.model.search.rough_rounding import rounded
from prodnet.model.search.technique import Search

_STEPS = 1000


def plan_beside_root(search: Search) -> Search:
    incumbent, deadline = search.incumbent, search.deadline
    program, objective = incumbent.program, incumbent.objective
    start, method = Point.zero(program), FirstOrder(program, objective, Sides.of(program))
    point = deadline.run(partial(method.run, start, program.lower, program.upper, _STEPS, deadline))

    def root() -> Search:
        _add_priced_rows(search.lp, point)
        return cut_root(solve_root(search))

    def plan() -> Search:
        design, _ = rounded(program, objective, point, Level.PLANT, 0.5, deadline)
        dive_within(design, incumbent, deadline)
        return search

    return deadline.run_all([plan, root])[1]


def _add_priced_rows(lp: Relaxation, point: Point) -> None:
    lp.add_rows(np.setdiff1d(np.flatnonzero(point.prices), lp.rows))
