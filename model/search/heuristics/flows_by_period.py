"""Exact flows for given decisions, near a point of PDHG.

Stock ties each period to the next, and the simplex method can take minutes for all of them as one. So they are solved
in turn. Each is paid for the stock that the point keeps, at what the point's prices say that it is worth later.
"""

import numpy as np

from prodnet.model.formulation.program import Form, Program, picking
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.column_generation import solve_in_pieces
from prodnet.model.search.lp.pdhg import Point

_EAGER = 1.02
"""At just its worth, a period would as soon leave the stock unmade."""


def flows_near(
    program: Program, objective: np.ndarray, point: Point, rounds: int, deadline: Deadline
) -> np.ndarray | None:
    """The helpers of the tight rows have no value in it, as those rows would only slow the solves."""
    helpers = ~program.flow & ~program.decision & (objective == 0)
    program, tried = program.waiving(np.flatnonzero(program.rows_with(helpers))), ~program.flow | (point.x > 0)
    last, cells = program.periods_of_rows[1], program.matrix.tocoo()
    carried = np.zeros(program.size, dtype=bool)
    carried[cells.col[(program.form[cells.row] == Form.BALANCE) & (last[cells.row] > program.period[cells.col])]] = True
    if not (carried & (program.lower < program.upper)).any():
        return solve_in_pieces(program, objective, tried, rounds, deadline)
    x, prices = np.zeros(program.size), point.within(program).prices
    for period in np.unique(program.period):
        own, later = np.flatnonzero(program.period == period), last > period
        worth = _EAGER * np.maximum((prices * later) @ program.matrix, 0)[own] * carried[own]
        part, kept = program.waiving(np.flatnonzero(later)).given(own, x), np.flatnonzero(worth)
        beyond = len(part.lazy) + np.arange(len(kept))
        part = part.with_rows(picking(np.arange(len(kept)), kept, (len(kept), len(own))), point.x[own][kept], False)
        costs, first = np.append(objective[own] - worth, worth[kept]), np.append(tried[own], worth[kept] > 0)
        if (found := solve_in_pieces(part.with_slack(beyond, -np.ones(len(kept))), costs, first, rounds, deadline)) is None:
            return None
        x[own] = found[: len(own)]
    return x
