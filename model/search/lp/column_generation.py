"""Column generation by sifting: a plan uses a tenth of the flows, so start with a few, and add those that pay."""

import threading
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.pieces import Piece, pieces_of
from prodnet.model.search.lp.simplex import EXACTLY
from prodnet.model.search.presolve import Presolver
from prodnet.model.search.solvers.highs import Highs, Status

_UNMET = 100
"""What the first flows cannot meet is bought at so many times the dearest cost."""
_SHARE = 0.15
"""As many flows as this share of the rows come in at once."""
_INTERIOR_POINT_ROWS = 5000
"""With more, the interior point method is the quicker start, and its basis needs a tenth of the pivots later."""


def solve_in_pieces(
    program: Program, objective: np.ndarray, tried: np.ndarray, rounds: int, deadline: Deadline
) -> np.ndarray | None:
    """A good solution of the relaxation, by `sift`. Rows that hold only fixed variables are not looked at."""
    x, failed = program.lower.copy(), threading.Event()

    def solve(piece: Piece) -> None:
        if not failed.is_set():
            small, kept = Presolver(piece.program).reduced(piece.program.lower, piece.program.upper)
            x[piece.columns], columns = 0, piece.columns[kept]
            if (found := sift(small, objective[columns], tried[columns], rounds, deadline)) is None:
                failed.set()
            else:
                x[columns] = found

    deadline.run_all([partial(solve, piece) for piece in pieces_of(program)])
    return None if failed.is_set() else x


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
    lp, upper, taken = Highs(soft, costs, np.flatnonzero(~soft.lazy)), soft.upper.copy(), count()

    def is_short() -> bool:
        return lp.x[size:].max(initial=0) > 1e-9

    while _generate_columns(lp, waiting, upper, lambda: is_short() or next(taken) < rounds, deadline):
        if is_short() and upper[size:].any():  # only now is it known whether there is a solution
            upper[size:], waiting[:] = 0, False
        elif len(rows := np.setdiff1d(np.flatnonzero(soft.violation(lp.x) > EXACTLY), lp.rows)):
            lp.add_rows(rows)
        else:
            return lp.x[:size]
    return None


def optimum_from(lp: Highs, tried: np.ndarray, deadline: Deadline) -> Status:
    """Solve exactly, first with only the variables that are `tried`."""
    _generate_columns(lp, ~tried & (lp.program.lower == 0), lp.program.upper, lambda: True, deadline)
    lp.set_bounds(lp.program.lower, lp.program.upper)
    return lp.run_to_end(deadline)


def _generate_columns(
    lp: Highs, waiting: np.ndarray, upper: np.ndarray, wanted: Callable[[], bool], deadline: Deadline
) -> bool:
    """Take the variables that pay off `waiting`, for as long as more are `wanted`. Returns whether `lp` is solved."""
    lp.set(simplex_strategy=0)  # the primal method, once flows were added
    while True:
        lp.set_bounds(lp.program.lower, np.where(waiting, 0, upper))
        status = lp.run_cold_or_warm(deadline, _INTERIOR_POINT_ROWS)
        lp.set(solver="simplex")
        # Only the simplex method is believed when it finds no optimum.
        if status != Status.kOptimal and lp.run_to_end(deadline) != Status.kOptimal:
            return False
        gains = -np.array(lp.native.getSolution().col_dual)
        if not len(paying := np.flatnonzero(waiting & (gains > 1e-6))) or not wanted():
            return True
        waiting[paying[np.argsort(-gains[paying], kind="stable")[: 100 + int(_SHARE * len(lp.rows))]]] = False
