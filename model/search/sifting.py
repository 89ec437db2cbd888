"""A linear program with many flows, of which a plan uses a tenth: start with a few, and add those that pay."""

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.highs import Highs, Status
from prodnet.model.search.relaxation import EXACTLY

_UNMET = 100
"""What the first flows cannot meet is bought at so many times the dearest cost."""
_SHARE = 0.15
"""As many flows as this share of the rows come in at once."""
_INTERIOR_POINT_ROWS = 5000
"""With more, the interior point method is the quicker start, and its basis needs a tenth of the pivots later."""


def sift(
    program: Program, objective: np.ndarray, tried: np.ndarray, rounds: int, deadline: Deadline
) -> np.ndarray | None:
    """A solution from the variables that are `tried`, and any more that it needs. So many `rounds` improve it."""
    size, start = program.size, program.matrix @ np.clip(0, program.lower, program.upper)
    unmet = np.flatnonzero((start < program.row_lower - 1e-9) | (start > program.row_upper + 1e-9))
    if not size:
        return None if len(unmet) else np.zeros(0)
    soft = program.with_slack(unmet, np.where(start[unmet] < program.row_lower[unmet], 1, -1))
    costs = np.append(objective, np.full(len(unmet), _UNMET * (np.abs(objective).max() + 1)))
    waiting = np.append(~tried & (program.lower == 0), np.zeros(len(unmet), dtype=bool))
    lp, upper = Highs(soft, costs, np.flatnonzero(~soft.lazy)), soft.upper.copy()
    lp.set(simplex_strategy=0)  # the primal method, once flows were added
    while True:
        lp.set_bounds(soft.lower, np.where(waiting, 0, upper))
        if _solve(lp, deadline) != Status.kOptimal:
            return None
        x = lp.x
        paying, short = _paying(lp, waiting), x[size:].max(initial=0) > 1e-9
        if len(paying) and (short or (rounds := rounds - 1) >= 0):
            waiting[paying] = False
        elif short and upper[size:].any():  # only now is it known whether there is a solution
            upper[size:], waiting[:] = 0, False
        elif len(rows := np.setdiff1d(np.flatnonzero(soft.violation(x) > EXACTLY), lp.rows)):
            lp.add_rows(rows)
        else:
            return x[:size]


def optimum_from(lp: Highs, tried: np.ndarray, deadline: Deadline) -> Status:
    """Solve exactly, first with only the variables that are `tried`."""
    program = lp.program
    waiting = ~tried & (program.lower == 0)
    lp.set(simplex_strategy=0)
    while waiting.any():
        lp.set_bounds(program.lower, np.where(waiting, 0, program.upper))
        if _solve(lp, deadline) != Status.kOptimal or not len(paying := _paying(lp, waiting)):
            break
        waiting[paying] = False
    lp.set_bounds(program.lower, program.upper)
    return lp.run_to_end(deadline)


def _solve(lp: Highs, deadline: Deadline) -> Status:
    """Only the simplex method is believed when it finds no optimum."""
    status = lp.run_cold_or_warm(deadline, _INTERIOR_POINT_ROWS)
    lp.set(solver="simplex")
    return status if status == Status.kOptimal else lp.run_to_end(deadline)


def _paying(lp: Highs, waiting: np.ndarray) -> np.ndarray:
    gains = -np.array(lp.native.getSolution().col_dual)
    paying = np.flatnonzero(waiting & (gains > 1e-6))
    return paying[np.argsort(-gains[paying], kind="stable")[: 100 + int(_SHARE * len(lp.rows))]]
