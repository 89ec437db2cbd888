"""Flows in whole units, near those of a plan that is whole in all else.

Diving cannot find them: the relaxation answers each bound by moving one unit elsewhere, for thousands of
solves. With the sites fixed and only the flows in use, HiGHS finds whole ones in seconds.
"""

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.presolve import Presolver, widened
from prodnet.model.search.solvers.mip import solve_sub_mip

_REACH_UNITS, _REACH_SHARE = 5, 0.02
"""How far a flow may move. Rounding up one parent takes several more of each part."""
_GAP = 1e-3


def offer_in_whole_units(incumbent: Incumbent, x: np.ndarray, deadline: Deadline) -> bool:
    """Offer `x`, or a plan near it if its flows must be whole and are not. Returns whether there is one."""
    program, whole = incumbent.program, np.round(x)
    units = np.flatnonzero(program.level == Level.UNITS)
    if np.allclose(x[units], whole[units], rtol=0, atol=1e-6):
        return incumbent.offer(x)
    sites = np.flatnonzero((program.level > 0) & (program.level < Level.SHIFTS))
    staff = np.flatnonzero(np.isin(program.level, (Level.SHIFTS, Level.HEADCOUNT)))
    reach = np.where(x[units] > 1e-6, np.ceil(_REACH_UNITS + _REACH_SHARE * x[units]), 0)
    near = (
        program.within(sites, whole[sites], whole[sites])
        .within(staff, whole[staff], whole[staff] + 1)
        .within(units, whole[units] - reach, whole[units] + reach)
    )
    part, kept = Presolver(near).reduced(near.lower, near.upper)
    found = solve_sub_mip(part, incumbent.objective[kept], deadline, _GAP)
    return found is not None and incumbent.offer(widened(found, kept, program.size))
