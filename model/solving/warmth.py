"""What one solve can hand to the next of a model with the same shape: its cuts and its root basis.

After a small change in the data, the relaxation then takes a few dozen pivots instead of thousands.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from model.formulation.program import Program
from model.solving.relaxation import Node, Relaxation

_STATUSES = [highspy.HighsBasisStatus(number) for number in range(5)]


@dataclass(frozen=True)
class Warmth:
    shape: tuple[int, int]
    rows: np.ndarray
    column_status: np.ndarray
    row_status: np.ndarray

    @classmethod
    def of(cls, lp: Relaxation, root: Node) -> "Warmth | None":
        if root.basis is None:
            return None
        columns, rows = (
            np.array([status.value for status in side], dtype=np.int8)
            for side in (root.basis.col_status, root.basis.row_status)
        )
        return cls(lp.program.matrix.shape, lp.rows[: root.height], columns, rows)

    def relaxation(self, program: Program, objective: np.ndarray) -> Relaxation | None:
        """Any rows and any basis of the right size are valid; they only help more the more alike the models are."""
        if program.matrix.shape != self.shape or not np.isin(np.flatnonzero(~program.lazy), self.rows).all():
            return None
        lp, basis = Relaxation(program, objective, self.rows), highspy.HighsBasis()
        basis.col_status, basis.row_status = (
            [_STATUSES[number] for number in side] for side in (self.column_status, self.row_status)
        )
        lp.native.setBasis(basis)
        return lp
