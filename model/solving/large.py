"""For a model whose tight relaxation takes minutes: one thread works on the bound while the others look for plans.

Which plan comes out then depends on timing, as it does whenever a time limit ends a search.
"""

from concurrent.futures import wait
from dataclasses import replace
from functools import partial

import numpy as np

from model.solving.board import Board
from model.solving.clock import Clock, in_background
from model.solving.coarse import is_slow
from model.solving.exchange import Exchange
from model.solving.highs import Highs
from model.solving.relaxation import LOOSELY, Node, Relaxation

_ROUGH_ITERATIONS = 3500
_TOO_MANY_CUTS = 250_000
"""With more rows, the tight relaxation would hold a core for longer than anyone waits."""


def search_large(lp: Relaxation, board: Board, clock: Clock, guess: np.ndarray | None) -> tuple[Relaxation, Node]:
    """Returns the tight relaxation, once both threads have run out of work."""
    guides: list[np.ndarray] = []
    clock = replace(clock.share(1), enough=lambda: board.proven)
    bounding = in_background(partial(_bound, lp, board, guides, clock))
    exchange, used = Exchange(board), 0
    if guess is not None:
        exchange.start_with(guess, clock)
    if board.x is None:
        exchange.start_as_today(clock)
    if is_slow(lp) and not guides and (rough := _rough_guide(board, clock)) is not None:
        guides.insert(0, rough)
    while not board.proven and (not bounding.done() or used < len(guides)):
        clock.check()
        if used < len(guides):
            used = len(guides)
            exchange.start_from(guides[-1], clock)
            exchange.descend(lambda: guides[-1], clock)
        else:
            wait([bounding], timeout=0.05)
    return (lp, Node(board.bound, lp.program.lower, lp.program.upper)) if board.proven else bounding.result()


def _rough_guide(board: Board, clock: Clock) -> np.ndarray | None:
    """The tight relaxation by a first-order method. It proves nothing, but comes in a third of the time."""
    program = board.program
    lp = Highs(program, board.objective, np.arange(len(program.lazy)))
    lp.set(solver="hipdlp", presolve="off", pdlp_iteration_limit=_ROUGH_ITERATIONS)
    clock.run(partial(lp.run, clock.share(0.3)))
    return np.nan_to_num(lp.x).clip(program.lower, program.upper) if lp.native.getSolution().value_valid else None


def _bound(lp: Relaxation, board: Board, guides: list[np.ndarray], clock: Clock) -> tuple[Relaxation, Node]:
    program = lp.program
    root = lp.solve(program.lower, program.upper, clock)
    by_interior_point = len(lp.rows) > lp.interior_point_rows
    while root.x is not None:
        board.raise_bound(root.value)
        guides.append(root.x)
        if not lp.is_loose(root) or len(program.lazy) > _TOO_MANY_CUTS:
            break
        if by_interior_point:  # simplex is too slow to add cuts round by round, so take them all in one cold solve
            lp = Relaxation(program, lp.objective, np.arange(len(program.lazy)))
        else:
            lp.add_rows(lp.violated(root.x, LOOSELY))
        root = lp.solve(program.lower, program.upper, clock)
    return lp, root
