"""Local search: keep the sites of the best plan, and look for better shifts and people."""

from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.heuristics.diving import cut_within, dive_within
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.step import Search
from prodnet.model.search.trees.blocks import PeriodBound

_ROUNDS = 4


def staff_by_periods(search: Search) -> Search:
    """With the shifts, or with the people, that the periods' trees find best."""
    incumbent, deadline = search.incumbent, search.deadline
    own, lp, root = deadline.run(partial(cut_within, _with_sites_held(incumbent), incumbent, deadline))
    if root.x is None:
        return search
    periods = PeriodBound(lp, root, {}, deadline)
    for _ in range(_ROUNDS):
        periods.grow(incumbent.value)
    x, program, designs = periods.with_decisions(root.x), lp.program, []
    for level in (Level.SHIFTS, Level.HEADCOUNT):
        chosen = np.flatnonzero((program.level == level) & (np.abs(x - np.round(x)) < 1e-5))
        designs.append(program.within(chosen, np.round(x[chosen]), np.round(x[chosen])))
    deadline.run_all([partial(dive_within, design, own, deadline) for design in designs])
    return search


def _with_sites_held(incumbent: Incumbent) -> Program:
    assert incumbent.x is not None
    sites = np.flatnonzero((incumbent.program.level > 0) & (incumbent.program.level < Level.SHIFTS))
    return incumbent.program.within(sites, incumbent.x[sites], incumbent.x[sites])
