"""With many plants nearly all variables are lanes that no good plan uses. Prices tell which."""

from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.coupling import Sides
from prodnet.model.search.first_order import FirstOrder, Point
from prodnet.model.search.presolve import Presolver
from prodnet.model.search.rough_diving import reduced_at
from prodnet.model.search.technique import Search

_SHARE, _STEPS = 0.25, 9000


def thinned(program: Program, objective: np.ndarray, point: Point, in_use: np.ndarray) -> Program:
    """Without the dearest of the flows that its open sites allow, unless they are in use."""
    bounded = Presolver(program).narrowed(program.lower, program.upper)[0]
    return bounded.within(np.flatnonzero(dear_flows(bounded, objective, point, _SHARE) & ~in_use), 0, 0)


def dear_flows(program: Program, objective: np.ndarray, point: Point, cheap_share: float) -> np.ndarray:
    """Whether each variable is a flow that costs something, and is not among the cheapest at the point's prices."""
    flows = program.flow & (program.upper > 0) & (program.lower == 0) & (objective > 0)
    dearness = objective - (point.prices * ~program.lazy) @ program.matrix
    return flows & (dearness > np.quantile(dearness[flows], cheap_share)) if flows.any() else flows


def sharpen_root(search: Search) -> Search:
    """Among many plants that are much alike, the first-order method needs many more steps. Here they are cheap."""
    assert search.rough
    (lp, root), incumbent, deadline = search.rough, search.incumbent, search.deadline
    assert root.point
    program, objective = lp.program, incumbent.objective
    small, start, kept, rows = reduced_at(thinned(program, objective, root.point, root.point.x > 0), root.point)
    method = FirstOrder(small, objective[kept], Sides.of(small))
    end = deadline.run(partial(method.run, start, small.lower, small.upper, _STEPS, deadline))
    x, prices = np.zeros(program.size), root.point.prices.copy()
    x[kept], prices[rows] = end.x, end.prices
    lp.resume(replace(root, point=Point(x, prices, end.weight)))
    sharper = deadline.run(partial(lp.solve, program.lower, program.upper, deadline))
    incumbent.raise_bound(sharper.value)
    return replace(search, rough=(lp, sharper)) if sharper.point else search
