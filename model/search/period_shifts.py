"""A better plan on the same sites, with the shifts that each period finds best. A dive only rounds them."""

from functools import partial

import numpy as np

from model.formulation.program import Level
from model.search.diving import AMPLE, LEAN, dive
from model.search.period_bound import PeriodBound
from model.search.presolve import Presolver, incumbent_within
from model.search.relaxation import Relaxation
from model.search.technique import Search


def shifts_by_period(search: Search) -> Search:
    incumbent, deadline = search.incumbent, search.deadline
    assert incumbent.x is not None
    sites = np.flatnonzero(incumbent.program.site >= 0)
    held = search.lp.program.within(sites, incumbent.x[sites], incumbent.x[sites])
    program, kept = Presolver(held).reduced(held.lower, held.upper)
    own = incumbent_within(incumbent, program, kept, 0)
    lp = Relaxation(program, own.objective, np.arange(len(program.lazy)))
    root = deadline.run(partial(lp.solve, program.lower, program.upper, deadline))
    if root.x is None:
        return search
    periods = PeriodBound(lp, root, {}, deadline)
    while periods.grow(incumbent.value, deadline):
        pass
    x = periods.with_decisions(root.x)
    shifts = np.flatnonzero((program.level == Level.SHIFTS) & (np.abs(x - np.round(x)) < 1e-5))
    worked = program.within(shifts, np.round(x[shifts]), np.round(x[shifts]))
    node = deadline.run(partial(lp.solve, worked.lower, worked.upper, deadline, incumbent.value))
    deadline.run_all([partial(dive, lp.copy(), node, own, deadline, style) for style in (LEAN, AMPLE)])
    return search
