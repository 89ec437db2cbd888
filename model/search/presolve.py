"""Drop what a closed site makes zero, before HiGHS sees it.

HiGHS's presolve would too, but only for a cold solve, and only through rows that the relaxation leaves out.
"""

from dataclasses import replace

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.incumbent import Incumbent


class Presolver:
    def __init__(self, program: Program) -> None:
        self.program = program
        # Rows of the form "gains - losses >= 0" or "losses - gains <= 0": with no gains there are no losses.
        at_least, at_most = (
            program.matrix[np.flatnonzero(limit == 0)] for limit in (program.row_lower, program.row_upper)
        )
        self._pairs = [
            ((block > 0).astype(np.float32), (block < 0).astype(np.float32)) for block in (at_least, -at_most)
        ]

    def reduced(self, lower: np.ndarray, upper: np.ndarray) -> tuple[Program, np.ndarray]:
        """The program within these bounds, and which variables it has kept."""
        bounded, alive = self.narrowed(lower, upper)
        return bounded.keeping(kept := np.flatnonzero(alive)), kept

    def narrowed(self, lower: np.ndarray, upper: np.ndarray) -> tuple[Program, np.ndarray]:
        """The program within these bounds, and whether each variable is still needed. The states of sites all are."""
        alive, signed = (upper > 0) | (lower != 0), (lower < 0).astype(np.float32)
        while True:
            before = alive.sum()
            for gains, losses in self._pairs:
                dry = (gains @ alive.astype(np.float32) == 0) & (losses @ signed == 0)
                alive &= (losses.T @ dry.astype(np.float32) == 0) | (lower != 0)
            if alive.sum() == before:
                break
        bounded = self.program.within(np.arange(len(lower)), lower, np.where(alive, upper, 0))
        return bounded, alive | (self.program.site >= 0)


def widened(x: np.ndarray, kept: np.ndarray, size: int) -> np.ndarray:
    whole = np.zeros(size)
    whole[kept] = x
    return whole


def incumbent_within(incumbent: Incumbent, program: Program, kept: np.ndarray) -> Incumbent:
    """For a part of the problem. Its plans go on to the whole problem's incumbent; its bounds do not."""
    passed_on: list[np.ndarray | None] = [None]

    def changed(own: Incumbent) -> None:
        if own.x is not None and own.x is not passed_on[0]:
            passed_on[0] = own.x
            incumbent.offer(widened(own.x, kept, incumbent.program.size))

    return Incumbent(program, incumbent.objective[kept], 0, changed)


def with_implied_states(program: Program) -> Program:
    """With the states fixed that follow from others, as a site that opens only once stays open."""
    binary = (program.lower >= 0) & (program.upper <= 1) & ~program.flow
    rows = np.flatnonzero(~program.rows_with(~binary))
    cells, lower, upper = program.matrix[rows].tocoo(), program.lower.copy(), program.upper.copy()
    rising = cells.data > 0
    while True:
        ends = np.sort([cells.data * lower[cells.col], cells.data * upper[cells.col]], axis=0)
        above = (program.row_upper[rows] - np.bincount(cells.row, ends[0], len(rows)))[cells.row]
        below = (np.bincount(cells.row, ends[1], len(rows)) - program.row_lower[rows])[cells.row]
        room = np.where(program.level[cells.col] > 0, ends[1] - ends[0] - 1e-6, 1e-9)
        free = (lower < upper)[cells.col] & (np.abs(cells.data) > 1e-6)
        down, up = (cells.col[free & (np.where(rising, *pair) < room)] for pair in ((above, below), (below, above)))
        if not len(down) + len(up):
            return replace(program, lower=lower, upper=upper)
        upper[down] = lower[down]
        lower[up] = upper[up]


def implied_most(program: Program) -> np.ndarray:
    """The most that each variable can be, by any one row with a ceiling and the bounds of the others in it."""
    cells = program.matrix[rows := np.flatnonzero(np.isfinite(program.row_upper))].tocoo()
    rising, most = cells.data > 0, program.upper.copy()
    with np.errstate(invalid="ignore"):
        least = np.where(rising, program.lower[cells.col], program.upper[cells.col]) * cells.data
        room = (program.row_upper[rows] - np.bincount(cells.row, least, len(rows)))[cells.row] + least
    known = rising & np.isfinite(room)
    np.minimum.at(most, cells.col[known], room[known] / cells.data[known])
    return most
