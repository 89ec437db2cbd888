"""What one solve can hand to the next of a model with the same shape: its decisions, cuts and root basis.

After a small change in the data, the relaxation then takes a few dozen pivots instead of thousands.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.incumbent import Aim
from prodnet.model.search.lp.simplex import Node, Relaxation
from prodnet.model.search.presolve import Presolver

_STATUSES = [highspy.HighsBasisStatus(number) for number in range(5)]


@dataclass(frozen=True)
class Reduced:
    """A presolved program, with its relaxation."""

    program: Program
    lp: Relaxation
    kept: np.ndarray
    kept_rows: np.ndarray
    """Where its variables and rows are in the whole program."""

    @classmethod
    def of(cls, program: Program, objective: np.ndarray, basis: "RootBasis | None") -> "Reduced":
        """A basis of a program of the same shape starts the relaxation. It helps more the more alike they are."""
        bounded, alive = Presolver(program).narrowed(program.lower, program.upper)
        kept = np.flatnonzero(alive)
        rows = bounded.binding_rows(kept)
        if basis and basis.shape == program.matrix.shape and np.isin(kept, basis.kept).all():
            kept, rows = basis.kept, np.union1d(rows, basis.rows)
        else:
            basis = None
        small = bounded.keeping(kept, rows)
        lp = Relaxation(small, objective[kept], np.searchsorted(rows, basis.rows) if basis else None)
        if basis:
            start = highspy.HighsBasis()
            start.col_status, start.row_status = (
                [_STATUSES[number] for number in side] for side in (basis.column_status, basis.row_status)
            )
            lp.start_from(start)
            lp.add_rows(np.setdiff1d(np.flatnonzero(~small.lazy), lp.rows))
        return cls(small, lp, kept, rows)


@dataclass(frozen=True)
class RootBasis:
    shape: tuple[int, int]
    """Of the whole program, by whose numbers `kept` and `rows` name those of the relaxation."""
    kept: np.ndarray
    rows: np.ndarray
    column_status: np.ndarray
    row_status: np.ndarray

    @classmethod
    def of(cls, shape: tuple[int, int], reduced: Reduced, lp: Relaxation, root: Node) -> "RootBasis | None":
        if root.basis is None:
            return None
        columns, rows = (
            np.array([status.value for status in side], dtype=np.int8)
            for side in (root.basis.col_status, root.basis.row_status)
        )
        return cls(shape, reduced.kept, reduced.kept_rows[lp.rows[: root.height]], columns, rows)


@dataclass(frozen=True)
class WarmStart:
    """It changes no answer."""

    guess: np.ndarray | None = None
    """Whole-number decisions to try first, with NaN for those that are not known."""
    basis: RootBasis | None = None
    floor: float | None = None
    aim: Aim | None = None
    enough: float | None = None
    settle_plants: bool = False
