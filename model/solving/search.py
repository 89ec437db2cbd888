"""Minimise one objective: scale it, shrink the program, search, and say how it ended."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model.formulation.program import Program
from model.solving.board import Board, relative_gap
from model.solving.clock import Clock, OutOfTimeError
from model.solving.mip import settle
from model.solving.other_solvers import solve_with
from model.solving.shrink import Shrinker, widened
from model.solving.strategy import Search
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
    solver: str = "highs",
) -> Outcome:
    """`plan` and `bound` are what is known already. `report` hears of each better value or bound."""
    unit, size, head = unit_of(objective), program.size, head or Head()
    program = program.with_singletons_as_bounds()
    if (program.lower > program.upper + 1e-7).any():
        return Outcome(None, np.inf, np.inf, np.inf, infeasible=True, timed_out=False)
    program = replace(
        program,
        lower=np.minimum(program.lower, program.upper),
        stake=normalised(program.stake, program.stake.max(initial=0) or 1),
    )
    program, kept = Shrinker(program).shrunk(program.lower, program.upper)
    board = Board(
        program, normalised(objective[kept], unit), gap, lambda b: report(b.value * unit, b.bound * unit, b.gap)
    )
    board.raise_bound(bound / unit)
    search = Search(board, clock.share(1), None if head.guess is None else head.guess[kept], head.warmth)
    infeasible, timed_out = False, False
    try:
        if plan is not None:
            board.offer(plan[kept])
            settle(board, plan[kept], search.clock)
        if not board.proven:
            infeasible = (
                search.run()
                if solver == "highs"
                else search.clock.run(partial(solve_with, solver, board, search.clock))
            )
    except OutOfTimeError:
        timed_out = True
    finally:
        timed_out = (timed_out or not search.clock.left) and not board.proven
        search.clock.stopped.set()
    x, value, lowest = board.close()
    if x is None:
        return Outcome(None, np.inf, lowest * unit, np.inf, infeasible, timed_out)
    total, reached = float(objective[kept] @ x), relative_gap(value, lowest)
    return Outcome(
        widened(x, kept, size), total, lowest * unit if reached else total, reached, False, timed_out, search.warmth
    )
