"""Local search over which plants are open when.

With the plants fixed, most variables vanish and a cold solve is quick. That beats the tree where a warm solve of the
whole relaxation takes seconds.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from model.formulation.program import Level
from model.solving.board import Board
from model.solving.clock import Clock
from model.solving.coarse import is_slow, nearest_sites, staff_flows, with_sites_as_needed
from model.solving.relaxation import Node, Relaxation
from model.solving.rounding import AMPLE, LEAN, UPWARDS, round_to_plan, try_guess
from model.solving.shrink import Shrinker, board_within, widened

_CANDIDATES = 40
"""Closed plants, by their promise in the relaxation, that are tried at all."""
_SIMPLEX_ROWS = 6000
_SEGMENT_SHARES = (0.3, 0.01)
"""Coarse rounding closes the segments that are needed less than this, and takes the next if demand is then not met."""


@dataclass(frozen=True)
class _Trial:
    design: np.ndarray
    """Whether each plant is open in each period."""
    lp: Relaxation
    root: Node
    kept: np.ndarray


class Exchange:
    def __init__(self, board: Board) -> None:
        program = board.program
        self.board, self._shrinker = board, Shrinker(program)
        states = np.flatnonzero(program.level == Level.PLANT)
        self.columns = states[np.argsort(program.site[states], kind="stable")].reshape(
            len(np.unique(program.site[states])), -1
        )
        self._least, self._most = program.lower[self.columns] > 0.5, program.upper[self.columns] > 0.5
        self._tried: set[bytes] = set()
        self._best: _Trial | None = None
        self._finished: _Trial | None = None

    def start_as_today(self, clock: Clock) -> None:
        """Keep every site as it is at the start. That needs no relaxation of the whole, which may be out of reach."""
        program = self.board.program
        if not self._keep_sites(program.lower[program.site], clock):
            self._round_up(clock.run(partial(self._solve, self._most, *self._bounds(self._most), clock)), clock)

    def start_with(self, guess: np.ndarray, clock: Clock) -> None:
        """Start from an earlier plan's sites."""
        self._keep_sites(np.nan_to_num(guess), clock)
        self._improve([guess[self.columns] > 0.5], clock)
        if (trial := self._best) and not is_slow(trial.lp):
            clock.run(partial(try_guess, trial.lp.copy(), trial.root, guess[trial.kept], self._board_of(trial), clock))

    def start_from(self, x: np.ndarray, clock: Clock) -> None:
        """Round a relaxation's plants in several ways, and finish the best."""
        share = x[self.columns]
        rank = np.argsort(np.argsort(-share[:, -1], kind="stable"))[:, None]
        usual = round(share[:, -1].sum())

        def above(threshold: float) -> np.ndarray:
            sites = nearest_sites(self.board.program, x, threshold, clock)
            return share > threshold if sites is None else sites[self.columns] > 0.5

        designs = [above(0.3), rank < usual, above(0.5), rank < usual + 1, rank < 1.5 * usual, share > 1e-3]
        self._improve(designs, clock, to_the_end=True)
        self.finish(clock)

    def descend(self, guide: Callable[[], np.ndarray], clock: Clock) -> None:
        """Take better neighbours until there is none. `guide` gives the latest relaxation, which says what is
        promising.
        """
        while self._best and self._improve(
            self._neighbours(self._best.design, guide()[self.columns].mean(axis=1)), clock
        ):
            self.finish(clock)

    def finish(self, clock: Clock) -> None:
        """Decide segments, shifts and headcount for the best plants so far."""
        trial = self._best
        if trial and trial is not self._finished and trial.root.value < self.board.value:
            self._finished = trial
            if is_slow(trial.lp) and self._finish_coarsely(trial, clock):
                return
            root, board = clock.run(partial(trial.lp.tightened, trial.root, clock)), self._board_of(trial)
            styles = [{**LEAN, Level.SEGMENT: 0.45}, {**AMPLE, Level.SEGMENT: 0.2}]
            clock.run_all(
                [partial(round_to_plan, trial.lp.copy(), root, board, clock, style, 1 / 2) for style in styles]
            )

    def _finish_coarsely(self, trial: _Trial, clock: Clock) -> bool:
        assert trial.root.x is not None
        needed = with_sites_as_needed(trial.lp.program, trial.root.x)
        choices = (nearest_sites(trial.lp.program, needed, share, clock) for share in _SEGMENT_SHARES)
        return any(
            sites is not None and self._keep_sites(widened(sites, trial.kept, self.board.program.size), clock)
            for sites in choices
        )

    def _keep_sites(self, states: np.ndarray, clock: Clock) -> bool:
        """Offer a plan with these plants and segments. Returns whether there is one."""
        program = self.board.program
        wanted = states.clip(program.lower, program.upper)
        lower, upper = (np.where(program.site >= 0, wanted, bound) for bound in (program.lower, program.upper))
        return self._round_up(clock.run(partial(self._solve, wanted[self.columns] > 0.5, lower, upper, clock)), clock)

    def _round_up(self, trial: _Trial, clock: Clock) -> bool:
        board = self._board_of(trial)
        if trial.root.x is not None and not (is_slow(trial.lp) and staff_flows(board, trial.root.x, clock)):
            clock.run(partial(round_to_plan, trial.lp, trial.root, board, clock, UPWARDS, 1))
        return board.x is not None

    def _board_of(self, trial: _Trial) -> Board:
        return board_within(self.board, trial.lp.program, trial.kept, 0)

    def _neighbours(self, design: np.ndarray, promise: np.ndarray) -> Iterator[np.ndarray]:
        """Open one, close one, swap two, or move one date; the moves that the relaxation favours come first."""
        is_open = design[:, -1]
        closable = [site for site in np.argsort(promise, kind="stable") if is_open[site] and not self._least[site, -1]]
        openable = [site for site in np.argsort(-promise, kind="stable") if not is_open[site] and self._most[site, -1]][
            :_CANDIDATES
        ]
        moves = [(1 - promise[i], i, None) for i in closable] + [(promise[j], None, j) for j in openable]
        moves += [((1 - promise[i]) * promise[j], i, j) for i in closable for j in openable]
        for _, closing, opening in sorted(moves, key=lambda move: -move[0]):
            neighbour = design.copy()
            for site, state in ((closing, False), (opening, True)):
                if site is not None:
                    neighbour[site] = state
            yield neighbour
        for site, period in np.argwhere(design[:, 1:] != design[:, :-1]):
            for changed in (period + 1, period):
                neighbour = design.copy()
                neighbour[site, changed] ^= True
                yield neighbour

    def _improve(self, designs: Iterable[np.ndarray], clock: Clock, to_the_end: bool = False) -> bool:
        """Try designs two at a time, and stop at the first that is better."""
        before, fresh = self._best, self._fresh(designs)
        while (to_the_end or self._best is before) and not self.board.proven and (pair := list(islice(fresh, 2))):
            for trial in clock.run_all([partial(self._solve, design, *self._bounds(design), clock) for design in pair]):
                if trial.root.x is not None and (
                    not self._best or trial.root.value < self._best.root.value - 1e-7 * abs(trial.root.value)
                ):
                    self._best = trial
            if self._best and is_slow(self._best.lp):  # there may be no time for the next pair
                self.finish(clock)
        return self._best is not before

    def _fresh(self, designs: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for design in designs:
            allowed = (design & self._most) | self._least
            if allowed.tobytes() not in self._tried:
                self._tried.add(allowed.tobytes())
                yield allowed

    def _bounds(self, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self.board.program.lower.copy(), self.board.program.upper.copy()
        lower[self.columns] = upper[self.columns] = design
        return lower, upper

    def _solve(self, design: np.ndarray, lower: np.ndarray, upper: np.ndarray, clock: Clock) -> _Trial:
        program, kept = self._shrinker.shrunk(lower, upper)
        lp = Relaxation(program, self.board.objective[kept])
        lp.interior_point_rows = _SIMPLEX_ROWS
        return _Trial(design, lp, lp.solve(program.lower, program.upper, clock), kept)
