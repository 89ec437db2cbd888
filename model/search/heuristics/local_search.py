"""Local search: keep the sites of the best plan, and let HiGHS choose shifts and people anew, two periods at a time."""

from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.presolve import Presolver, widened
from prodnet.model.search.solvers.mip import FOR_FEW_NODES, run_highs
from prodnet.model.search.step import Search

_GAP, _MOST_NODES = 2e-5, 100


def staff_by_periods(search: Search) -> Search:
    """Two stretches that lie far apart are solved side by side, and their changes are also tried together."""
    incumbent, deadline, program = search.incumbent, search.deadline, search.incumbent.program
    firsts = np.arange(program.period.max())
    half = len(firsts) // 2 + 1
    for pair in (firsts[n::half] for n in range(half)):
        if (plan := incumbent.x) is None or incumbent.proven:
            break
        parts = [_around(program, plan, first) for first in pair]
        found = deadline.run_all([partial(_best_of, part, incumbent.objective, plan, deadline) for part in parts])
        for x in (*found, plan + sum(x - plan for x in found)):
            incumbent.offer(x)
    return search


def _around(program: Program, plan: np.ndarray, first: int) -> Program:
    """What follows from the changes stays free in all periods, such as hires."""
    outside = ~np.isin(program.period, (first, first + 1))
    held = np.flatnonzero(np.where(program.level > 0, outside | (program.level < Level.SHIFTS), outside & program.flow))
    return program.within(held, plan[held], plan[held])


def _best_of(part: Program, objective: np.ndarray, plan: np.ndarray, deadline: Deadline) -> np.ndarray:
    small, kept = Presolver(part).reduced(part.lower, part.upper)
    own = Incumbent(small, objective[kept], _GAP)
    own.offer(plan[kept])
    # On more cores, HiGHS would visit other nodes, and so give another plan.
    run_highs(own, replace(deadline, threads=1), mip_max_nodes=_MOST_NODES, **FOR_FEW_NODES)
    return plan if own.x is None else widened(own.x, kept, part.size)
