"""Exact flows for given decisions, near a point of PDHG.

Stock ties each period to the next, and the simplex method can take minutes for all of them as one. So it is held as the
point has it, and the periods fall apart.
"""

import numpy as np

from prodnet.model.formulation.program import Form, Program, picking
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.column_generation import solve_in_pieces
from prodnet.model.search.lp.simplex import Relaxation


def flows_near(
    program: Program, objective: np.ndarray, x: np.ndarray, rounds: int, deadline: Deadline
) -> np.ndarray | None:
    """The helpers of the tight links get no values."""
    (first, last), cells, tried = program.periods_of_rows, program.matrix.tocoo(), ~program.flow | (x > 0)
    helpers = ~program.flow & ~program.decision & (objective == 0)
    # Cuts and tight links only slow these solves. But without its links, a sliver of a closed site does all its work.
    tight = program.rows_with(helpers) | (program.lazy & (program.form == Form.OTHER))
    closed = program.rows_with(program.whole_decision & (program.lower == 0) & (program.upper > 0))
    needed = closed & (program.form == Form.LINK) & (first == last)
    program = program.waiving(np.flatnonzero(tight & ~needed)).within(np.flatnonzero(helpers), 0, 0)
    drawn_later = (program.form[cells.row] == Form.BALANCE) & (last[cells.row] > program.period[cells.col])
    if not len(stock := np.unique(cells.col[drawn_later])):
        return solve_in_pieces(program, objective, tried, rounds, deadline)
    for wanted in (x[stock], 0 * x[stock]):  # the point may keep stock that these sites cannot make
        if (kept := _nearest(program, stock, wanted, deadline)) is not None:
            held = program.within(stock, kept, kept)
            if (found := solve_in_pieces(held, objective, tried, rounds, deadline)) is not None:
                return found
    return None


def _nearest(program: Program, stock: np.ndarray, wanted: np.ndarray, deadline: Deadline) -> np.ndarray | None:
    """Stock that keeps its own rows exactly: its limits, and that its origins add up to it."""
    others = program.lower < program.upper
    others[stock] = False
    own = program.waiving(np.flatnonzero(program.rows_with(others))).given(stock, program.lower.clip(0))
    count, height = len(stock), len(own.lazy)
    own = own.with_rows(picking(np.arange(count), np.arange(count), (count, count)), wanted, lazy=False)
    own = own.with_slack(height + np.arange(count), -np.ones(count))
    found = Relaxation(own, np.repeat([-1.0, 3.0], count), np.arange(height + count)).solve(
        own.lower, own.upper, deadline
    )
    return None if found.x is None else found.x[:count].clip(own.lower[:count], own.upper[:count])
