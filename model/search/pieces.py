"""A linear program that falls apart, solved piece by piece.

Once whole numbers are fixed, or the rows between periods are priced or waived, each period stands alone. The simplex
method's work grows with about the square of the size, and the pieces also share the cores.
"""

import threading
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.presolve import Presolver
from prodnet.model.search.sifting import sift

_LEAST_COLUMNS = 2000
"""Smaller pieces are joined, as each costs a start of the solver."""


@dataclass(frozen=True)
class Piece:
    program: Program
    columns: np.ndarray
    rows: np.ndarray
    """Where its variables and rows are in the whole."""


def pieces_of(program: Program) -> list[Piece]:
    """The largest first. Variables that are fixed, and rows that hold nothing else or have no limit, are in none."""
    free = np.flatnonzero(program.lower < program.upper)
    shifted = program.without_fixed()
    limited = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    rows = np.flatnonzero(limited & (np.diff(program.matrix[:, free].indptr) > 0))
    links = program.matrix[rows][:, free] != 0
    count, labels = connected_components(sparse.block_array([[None, links], [links.T, None]]), directed=False)
    sizes = np.bincount(labels[len(rows) :], minlength=count)
    small = np.cumsum(sizes * (sizes < _LEAST_COLUMNS)) // _LEAST_COLUMNS
    labels = np.where(sizes < _LEAST_COLUMNS, -1 - small, np.arange(count))[labels]
    found = []
    for label in np.unique(labels[len(rows) :]):
        own_rows, columns = rows[labels[: len(rows)] == label], free[labels[len(rows) :] == label]
        found.append(Piece(shifted.keeping(columns, own_rows), columns, own_rows))
    return sorted(found, key=lambda piece: -piece.program.size)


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
