"""A linear program that falls apart, solved piece by piece.

Once whole numbers are fixed, or the rows between periods are priced or waived, each period stands alone. The simplex
method's work grows with about the square of the size, and the pieces also share the cores.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from prodnet.model.formulation.program import Program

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
