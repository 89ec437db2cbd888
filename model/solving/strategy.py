"""Which techniques a search uses, and in what order. The choice rests on the model's size alone."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from model.formulation.program import Level
from model.solving.board import Board
from model.solving.clock import Clock, OutOfTimeError
from model.solving.coarse import is_slow, staff_flows
from model.solving.large import search_large
from model.solving.mip import branch_and_cut, search_undecided, settle
from model.solving.relaxation import Node, Relaxation
from model.solving.rounding import AMPLE, LEAN, UPWARDS, round_to_plan, try_guess
from model.solving.tree import search_designs
from model.solving.warmth import Warmth

SLOW_VARIABLES = 15_000
"""From here on, tightening the relaxation takes long enough to want a plan before it."""
LARGE_VARIABLES = 45_000
_POOR_GUESS = 0.03
MANY_PLANTS = 20
"""With more, the tree over plants and segments is slower than HiGHS's own."""


@dataclass
class Search:
    board: Board
    clock: Clock
    guess: np.ndarray | None
    warmth: Warmth | None
    """An earlier search's at first, and then this one's."""

    def run(self) -> bool:
        """Returns whether the program is infeasible."""
        board, clock, program = self.board, self.clock, self.board.program
        warm = self.warmth and self.warmth.relaxation(program, board.objective)
        lp = warm or Relaxation(program, board.objective)
        undecided = len(np.unique(program.site[(program.level == Level.PLANT) & (program.lower < program.upper)]))
        if program.size > LARGE_VARIABLES and undecided:
            lp, root = search_large(lp, board, clock, self.guess)
        else:
            root = self._root(lp)
        if root.x is not None:
            board.raise_bound(root.value)
            self.warmth = Warmth.of(lp, root)
            guessed = self.guess is not None and clock.run(
                partial(try_guess, lp.copy(), root, self.guess, board, clock)
            )
            if not board.proven and not board.objective[program.site >= 0].any():
                # Where sites cost nothing in the objective, branching moves no bound, and rounding loses little.
                clock.run_all([partial(round_to_plan, lp.copy(), root, board, clock, style) for style in (LEAN, AMPLE)])
            if undecided <= MANY_PLANTS:
                search_designs(lp, root, board, clock, descend=not guessed or board.gap > _POOR_GUESS)
            elif program.size <= LARGE_VARIABLES and not board.proven:
                search_undecided(root.x, np.array(lp.native.getSolution().col_dual), board, clock)
        return not board.proven and self._close_the_gap()

    def _root(self, lp: Relaxation) -> Node:
        board, clock = self.board, self.clock
        root = clock.run(partial(lp.solve, lp.program.lower, lp.program.upper, clock))
        if root.x is None:
            return root
        board.raise_bound(root.value)
        if is_slow(lp):
            staff_flows(board, root.x, clock)
        tasks = [partial(lp.tightened, root, clock)]
        if lp.program.size > SLOW_VARIABLES and board.x is None:
            style = (UPWARDS, 1) if lp.program.size > LARGE_VARIABLES else (AMPLE, 1 / 2)
            tasks.insert(0, partial(round_to_plan, lp.copy(), root, board, clock, *style))
        return clock.run_all(tasks)[-1]

    def _close_the_gap(self) -> bool:
        board, clock, before = self.board, self.clock, self.board.x
        infeasible = clock.run(partial(branch_and_cut, board, clock))
        if infeasible:
            # Presolve has been seen to cut off every plan of a badly scaled model, so ask again without it.
            second_opinion = clock.share(0.25)
            with suppress(OutOfTimeError):
                second_opinion.run(partial(branch_and_cut, board, second_opinion, presolve="off"))
        if not board.proven and clock.left and not (infeasible and board.x is None):
            # HiGHS ended early, on a plan that only its tolerances allow.
            clock.run(partial(branch_and_cut, board, clock, presolve="off", mip_feasibility_tolerance=1e-9))
        if board.x is not None and board.x is not before:
            settle(board, board.x, clock)
        return infeasible and board.x is None
