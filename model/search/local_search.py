"""Local search over which plants are open when.

With the plants fixed, most variables vanish and a cold solve is quick. That beats the tree where plants are many.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from model.formulation.program import Level
from model.search.deadline import Deadline
from model.search.diving import WITHIN_PLANTS, dive
from model.search.incumbent import Incumbent
from model.search.presolve import Presolver, incumbent_within
from model.search.relaxation import Node, Relaxation
from model.search.rounding import nearest_sites
from model.search.technique import Search

_CANDIDATES = 40
"""Closed plants, by their promise in the relaxation, that are tried at all."""
_SIMPLEX_ROWS = 6000


@dataclass(frozen=True)
class _Trial:
    design: np.ndarray
    """Whether each plant is open in each period."""
    lp: Relaxation
    root: Node
    kept: np.ndarray


def exchange_plants(search: Search) -> Search:
    assert search.rough and search.rough[1].x is not None
    local_search, guide = _LocalSearch(search.incumbent), search.rough[1].x
    local_search.start_from(guide, search.deadline)
    local_search.descend(guide, search.deadline)
    return search


class _LocalSearch:
    def __init__(self, incumbent: Incumbent) -> None:
        program = incumbent.program
        self.incumbent, self._presolver = incumbent, Presolver(program)
        states = np.flatnonzero(program.level == Level.PLANT)
        self.columns = states[np.argsort(program.site[states], kind="stable")].reshape(
            len(np.unique(program.site[states])), -1
        )
        self._least, self._most = program.lower[self.columns] > 0.5, program.upper[self.columns] > 0.5
        self._tried: set[bytes] = set()
        self._best: _Trial | None = None
        self._finished: _Trial | None = None

    def start_from(self, x: np.ndarray, deadline: Deadline) -> None:
        """Round a relaxation's plants in several ways, and finish the best."""
        share = x[self.columns]
        rank = np.argsort(np.argsort(-share[:, -1], kind="stable"))[:, None]
        usual = round(share[:, -1].sum())

        def above(threshold: float) -> np.ndarray:
            sites = nearest_sites(self.incumbent.program, x, threshold, deadline)
            return share > threshold if sites is None else sites[self.columns] > 0.5

        designs = [above(0.3), rank < usual, above(0.5), rank < usual + 1, rank < 1.5 * usual, share > 1e-3]
        if self.incumbent.x is not None:
            designs.append(self.incumbent.x[self.columns] > 0.5)
        self._improve(designs, deadline, to_the_end=True)
        self.finish(deadline)

    def descend(self, guide: np.ndarray, deadline: Deadline) -> None:
        """Take better neighbours until there is none. `guide` is a relaxation, which says what is promising."""
        promise = guide[self.columns].mean(axis=1)
        while self._best and self._improve(self._neighbours(self._best.design, promise), deadline):
            self.finish(deadline)

    def finish(self, deadline: Deadline) -> None:
        """Decide segments, shifts and headcount for the best plants so far."""
        trial = self._best
        if trial and trial is not self._finished and trial.root.value < self.incumbent.value:
            self._finished = trial
            root, incumbent = deadline.run(partial(trial.lp.tightened, trial.root, deadline)), self._incumbent_of(trial)
            deadline.run_all(
                [partial(dive, trial.lp.copy(), root, incumbent, deadline, style, 1 / 2) for style in WITHIN_PLANTS]
            )

    def _incumbent_of(self, trial: _Trial) -> Incumbent:
        return incumbent_within(self.incumbent, trial.lp.program, trial.kept, 0)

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

    def _improve(self, designs: Iterable[np.ndarray], deadline: Deadline, to_the_end: bool = False) -> bool:
        """Try designs two at a time, and stop at the first that is better."""
        before, fresh = self._best, self._fresh(designs)
        while (to_the_end or self._best is before) and not self.incumbent.proven and (pair := list(islice(fresh, 2))):
            for trial in deadline.run_all(
                [partial(self._solve, design, *self._bounds(design), deadline) for design in pair]
            ):
                if trial.root.x is not None and (
                    not self._best or trial.root.value < self._best.root.value - 1e-7 * abs(trial.root.value)
                ):
                    self._best = trial
        return self._best is not before

    def _fresh(self, designs: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for design in designs:
            allowed = (design & self._most) | self._least
            if allowed.tobytes() not in self._tried:
                self._tried.add(allowed.tobytes())
                yield allowed

    def _bounds(self, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self.incumbent.program.lower.copy(), self.incumbent.program.upper.copy()
        lower[self.columns] = upper[self.columns] = design
        return lower, upper

    def _solve(self, design: np.ndarray, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> _Trial:
        program, kept = self._presolver.reduced(lower, upper)
        lp = Relaxation(program, self.incumbent.objective[kept])
        lp.interior_point_rows = _SIMPLEX_ROWS
        return _Trial(design, lp, lp.solve(program.lower, program.upper, deadline), kept)
