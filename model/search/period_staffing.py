"""A better plan on the same sites, with the shifts and people that the periods find best. A dive only rounds them."""

from functools import partial

import numpy as np

from model.formulation.program import Level
from model.search.diving import STYLES, cut_within, dive_within
from model.search.period_bound import PeriodBound
from model.search.technique import Search

_ROUNDS = 4


def staff_by_periods(search: Search) -> Search:
    incumbent, deadline = search.incumbent, search.deadline
    assert incumbent.x is not None
    sites = np.flatnonzero((incumbent.program.level > 0) & (incumbent.program.level < Level.SHIFTS))
    held = incumbent.program.within(sites, incumbent.x[sites], incumbent.x[sites])
    own, lp, root = deadline.run(partial(cut_within, held, incumbent, deadline))
    if root.x is None:
        return search
    periods = PeriodBound(lp, root, {}, deadline)
    for _ in range(_ROUNDS):
        periods.grow(incumbent.value, deadline)
    x, program, designs = periods.with_decisions(root.x), lp.program, []
    for level in (Level.SHIFTS, Level.HEADCOUNT):
        chosen = np.flatnonzero((program.level == level) & (np.abs(x - np.round(x)) < 1e-5))
        designs.append(program.within(chosen, np.round(x[chosen]), np.round(x[chosen])))
    deadline.run_all([partial(dive_within, design, own, deadline, STYLES) for design in designs])
    return search
