"""Minimise one objective: the techniques in their order."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model.formulation.program import Program
from model.solving.board import Board, relative_gap
from model.solving.clock import Clock, OutOfTimeError
from model.solving.mip import branch_and_cut, settle
from model.solving.relaxation import Relaxation
from model.solving.rounding import try_guess
from model.solving.tree import search_designs
from model.solving.warmth import Warmth


@dataclass(frozen=True)
class Outcome:
    x: np.ndarray | None
    value: float
    bound: float
    gap: float
    infeasible: bool
    timed_out: bool
    warmth: Warmth | None = None


@dataclass(frozen=True)
class Head:
    """A head start. It changes no answer."""

    guess: np.ndarray | None = None
    """Whole-number decisions to try first, with NaN for those that are not known."""
    warmth: Warmth | None = None


def unit_of(objective: np.ndarray) -> float:
    """A typical coefficient. Dividing by it makes the search the same in cents as in millions."""
    sizes = np.abs(objective[objective != 0])
    return float(max(min(np.median(sizes), 1e3 * np.quantile(sizes, 0.02)), 1e-12 * sizes.max())) if len(sizes) else 1.0


def normalised(values: np.ndarray, unit: float) -> np.ndarray:
    """In units, cut to 40 bits so that the last digits of the division leave no trace."""
    mantissa, exponent = np.frexp(values / unit)
    return np.ldexp(np.round(mantissa * 2.0**40), exponent - 40)


def with_goal_held(program: Program, objective: np.ndarray, x: np.ndarray, allowance: float = 0) -> Program:
    """The program, with the objective kept within `allowance` of its value at `x`."""
    unit = unit_of(objective)
    row = normalised(objective, unit)
    reached = float(row @ x)
    return program.with_ceiling(row, reached + allowance / unit + 1e-10 * abs(reached))


def minimise(
    program: Program,
    objective: np.ndarray,
    gap: float,
    clock: Clock,
    plan: np.ndarray | None = None,
    bound: float = -np.inf,
    report: Callable[[float, float, float], None] = lambda value, bound, gap: None,
    head: Head | None = None,
) -> Outcome:
    """`plan` and `bound` are what is known already. `report` hears of each better value or bound."""
    unit = unit_of(objective)
    program = program.with_singletons_as_bounds()
    stake = program.stake / (program.stake.max(initial=0) or 1)
    program = replace(program, stake=normalised(stake, 1))
    board = Board(program, normalised(objective, unit), gap, lambda b: report(b.value * unit, b.bound * unit, b.gap))
    board.raise_bound(bound / unit)
    clock, infeasible, timed_out = clock.share(1), False, False
    warm: list[Warmth | None] = [None]
    try:
        if plan is not None:
            board.offer(plan)
            settle(board, plan, clock)
        infeasible = _search(board, clock, head or Head(), warm)
    except OutOfTimeError:
        timed_out = True
    finally:
        timed_out = (timed_out or not clock.left) and not board.proven
        clock.stopped.set()
    x, value, lowest = board.x, board.value, board.bound
    if x is None:
        return Outcome(None, np.inf, lowest * unit, np.inf, infeasible, timed_out)
    total, reached = float(objective @ x), relative_gap(value, lowest)
    return Outcome(x, total, lowest * unit if reached else total, reached, False, timed_out, warm[-1])


def _search(board: Board, clock: Clock, head: Head, warm: list[Warmth | None]) -> bool:
    """Returns whether the program is infeasible. Adds to `warm` what a later search can start from."""
    program = board.program
    if board.proven:
        return False
    lp = (head.warmth and head.warmth.relaxation(program, board.objective)) or Relaxation(program, board.objective)
    root = clock.run(partial(lp.solve, program.lower, program.upper, clock))
    if root.x is not None:
        board.raise_bound(root.value)
        root = clock.run(partial(lp.tightened, root, clock))
        warm.append(Warmth.of(lp, root))
        if head.guess is not None:
            clock.run(partial(try_guess, lp.copy(), root, head.guess, board, clock))
        search_designs(lp, root, board, clock)
    if board.proven:
        return False
    rows = np.arange(len(program.lazy))
    before = board.x
    infeasible = clock.run(partial(branch_and_cut, board, rows, clock))
    if infeasible:
        # Presolve has been seen to cut off every plan of a badly scaled model, so ask again without it.
        second_opinion = clock.share(0.25)
        with suppress(OutOfTimeError):
            second_opinion.run(partial(branch_and_cut, board, rows, second_opinion, presolve="off"))
    if not board.proven and clock.left and not (infeasible and board.x is None):
        # HiGHS ended early on a plan that only its tolerances allow.
        clock.run(partial(branch_and_cut, board, rows, clock, presolve="off", mip_feasibility_tolerance=1e-9))
    if board.x is not None and board.x is not before:
        settle(board, board.x, clock)
    return infeasible and board.x is None
