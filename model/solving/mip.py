"""HiGHS's own branch and cut, which closes whatever gap the faster techniques leave."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import highspy
import numpy as np

from model.formulation.program import Level, Program
from model.solving.board import Board
from model.solving.clock import Clock, OutOfTimeError
from model.solving.highs import INFEASIBLE, Highs, Status
from model.solving.shrink import Shrinker, board_within

_CLOSE_CALLS, _CHEAPEST_SHARE = 0.2, 0.15
"""The shares of plants and of flows, by their reduced cost, that a brief search keeps free."""


def branch_and_cut(board: Board, clock: Clock, **options: Any) -> bool:
    """Improve the board. Returns whether HiGHS holds the program to be infeasible."""
    program = board.program
    mip = Highs(program, board.objective, np.arange(len(program.lazy)))
    whole = np.flatnonzero(program.level)
    mip.native.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
    # The analytic centre can keep HiGHS at the root for minutes.
    mip.set(threads=clock.threads, mip_rel_gap=board.wanted_gap * (1 - 1e-6), mip_find_analytic_centre=False, **options)
    if board.x is not None:
        start = highspy.HighsSolution()
        start.col_value = board.x
        mip.native.setSolution(start)

    def watch(event: Any) -> None:
        if np.isfinite(bound := event.data_out.mip_dual_bound) and bound < board.value:
            board.raise_bound(bound)
        event.data_in.user_interrupt = board.proven or not clock.left

    def take(event: Any) -> None:
        board.offer(np.array(event.data_out.mip_solution))

    mip.native.cbMipImprovingSolution.subscribe(take)
    mip.native.cbMipInterrupt.subscribe(watch)
    status = mip.run(clock)
    info = mip.native.getInfo()
    # A time limit with no plan leaves a vector of zeros, so ask whether there is one.
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible and not board.offer(mip.x):
        settle(board, mip.x, clock)
    if status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt) and np.isfinite(info.mip_dual_bound):
        board.raise_bound(min(info.mip_dual_bound, board.value))
    return status in INFEASIBLE


def search_briefly(program: Program, objective: np.ndarray, clock: Clock, gap: float) -> np.ndarray | None:
    """The best plan for a small program that a hundred nodes give."""
    board = Board(program, objective, gap, lambda board: None)
    clock.run(partial(branch_and_cut, board, clock, mip_max_nodes=100))
    return board.x


def search_undecided(x: np.ndarray, reduced_costs: np.ndarray, board: Board, clock: Clock) -> None:
    """Keep the plants that the relaxation `x` is sure of, drop its dearest flows, and search the rest briefly."""
    program = board.program
    plants = program.level == Level.PLANT
    decided = plants & (np.abs(reduced_costs) > np.quantile(np.abs(reduced_costs[plants]), _CLOSE_CALLS) + 1e-7)
    lower, upper = (np.where(decided, np.round(x), bound) for bound in (program.lower, program.upper))
    flows = (program.level == 0) & (lower == 0) & (board.objective > 0)
    if flows.any():
        upper[flows & (reduced_costs > max(float(np.quantile(reduced_costs[flows], _CHEAPEST_SHARE)), 1e-7))] = 0
    part, kept = Shrinker(program).shrunk(lower, upper)
    own_time = replace(clock.share(0.5), enough=lambda: board.proven)
    with suppress(OutOfTimeError):
        own_time.run(
            partial(branch_and_cut, board_within(board, part, kept, board.wanted_gap / 2), own_time, mip_max_nodes=200)
        )


def settle(board: Board, x: np.ndarray, clock: Clock) -> None:
    """Keep the whole numbers of `x`, and find the best quantities for them."""
    whole = np.flatnonzero(board.program.level)
    program = board.program.within(whole, np.round(x[whole]), np.round(x[whole]))
    lp = Highs(program, board.objective, np.arange(len(program.lazy)))
    if clock.run(lambda: lp.run_to_end(clock)) == Status.kOptimal:
        board.offer(lp.x, replace_equal=True)
