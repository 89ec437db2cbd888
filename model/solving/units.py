"""Flows in whole units, near those of a plan that is whole in all else.

They cannot be rounded in batches: the relaxation answers each bound by moving one unit elsewhere, for thousands of
solves. With the sites fixed and only the flows in use, HiGHS finds whole ones in seconds.
"""

import numpy as np

from model.formulation.program import Level
from model.solving.board import Board
from model.solving.clock import Clock
from model.solving.mip import search_briefly
from model.solving.shrink import Shrinker, widened

_REACH_UNITS, _REACH_SHARE = 5, 0.02
"""How far a flow may move. Rounding up one parent takes several more of each part."""
_GAP = 1e-3


def offer_in_whole_units(board: Board, x: np.ndarray, clock: Clock) -> bool:
    """Offer `x`, or a plan near it if its flows must be whole and are not. Returns whether there is one."""
    program, whole = board.program, np.round(x)
    units = np.flatnonzero(program.level == Level.UNITS)
    if np.allclose(x[units], whole[units], rtol=0, atol=1e-6):
        return board.offer(x)
    sites = np.flatnonzero(program.site >= 0)
    staff = np.flatnonzero(np.isin(program.level, (Level.SHIFTS, Level.HEADCOUNT)))
    reach = np.where(x[units] > 1e-6, np.ceil(_REACH_UNITS + _REACH_SHARE * x[units]), 0)
    near = (
        program.within(sites, whole[sites], whole[sites])
        .within(staff, whole[staff], whole[staff] + 1)
        .within(units, whole[units] - reach, whole[units] + reach)
    )
    part, kept = Shrinker(near).shrunk(near.lower, near.upper)
    found = search_briefly(part, board.objective[kept], clock, _GAP)
    return found is not None and board.offer(widened(found, kept, program.size))
