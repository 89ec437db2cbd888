"""From the sites that a rough dive proposes to a plan, where the program is small enough for the simplex method."""

from dataclasses import replace

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.diving import AMPLE, dive_within
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.relaxation import Relaxation

_DEAR = 30
_MOST_VARIABLES = 10_000
"""With fewer left by the plants, the simplex method takes over at the shifts."""


def is_finished_exactly(program: Program) -> bool:
    return program.size < _MOST_VARIABLES


def may_have_a_plan(program: Program, deadline: Deadline) -> bool:
    """With no costs this takes a moment, and rounding the segments of plants that cannot serve takes seconds."""
    return Relaxation(program, np.zeros(program.size)).solve(program.lower, program.upper, deadline).value < np.inf


def finish_exactly(proposal: Program, incumbent: Incumbent, deadline: Deadline) -> bool:
    """What the proposal closes may open at a high price, as rough flows miss small needs. Returns whether it works."""
    program, costs, lower = incumbent.program, incumbent.objective.copy(), proposal.lower
    closed = np.flatnonzero((proposal.upper < program.upper) & (program.level > 0))
    costs[closed] += _DEAR * (np.abs(costs[closed]) + np.abs(costs[closed]).sum() / max(len(closed), 1) + 1)
    lp = Relaxation(program, costs)
    node = lp.solve(lower, program.upper, deadline)
    while node.x is not None and len(needed := closed[(node.x[closed] > 1e-7) & (lower[closed] == 0)]):
        lower = lower.copy()
        lower[needed[np.argsort(-node.x[needed], kind="stable")[: 1 + len(needed) // 4]]] = 1
        node = lp.solve(lower, program.upper, deadline, lp.ceiling(node.x))
    if node.x is not None:
        dive_within(replace(program, lower=lower).within(closed, 0, lower[closed]), incumbent, deadline, [AMPLE])
    return incumbent.x is not None
