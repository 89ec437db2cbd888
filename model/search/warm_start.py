"""What one solve can hand to the next of a model with the same shape: its decisions, cuts and root basis.

After a small change in the data, the relaxation then takes a few dozen pivots instead of thousands.
"""

from dataclasses import dataclass, replace
from functools import partial

import highspy
import numpy as np

from model.formulation.program import Level, Program
from model.search.deadline import Deadline
from model.search.diving import LEAN, dive
from model.search.incumbent import Incumbent
from model.search.relaxation import Node, Relaxation
from model.search.technique import Search

_STATUSES = [highspy.HighsBasisStatus(number) for number in range(5)]


@dataclass(frozen=True)
class RootBasis:
    shape: tuple[int, int]
    rows: np.ndarray
    column_status: np.ndarray
    row_status: np.ndarray

    @classmethod
    def of(cls, lp: Relaxation, root: Node) -> "RootBasis | None":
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


@dataclass(frozen=True)
class WarmStart:
    """It changes no answer."""

    guess: np.ndarray | None = None
    """Whole-number decisions to try first, with NaN for those that are not known."""
    basis: RootBasis | None = None


def follow_guess(search: Search) -> Search:
    assert search.root and search.guess is not None
    attempt = partial(try_guess, search.lp.copy(), search.root, search.guess, search.incumbent, search.deadline)
    return replace(search, guess_worked=search.deadline.run(attempt))


def try_guess(lp: Relaxation, root: Node, guess: np.ndarray, incumbent: Incumbent, deadline: Deadline) -> bool:
    """Offer a plan with the guessed sites, and then one with all that was guessed. Returns whether the sites work."""
    level = lp.program.level
    for deepest in (Level.SEGMENT, Level.HEADCOUNT):
        known = (level > 0) & (level <= deepest) & (guess >= root.lower) & (guess <= root.upper)
        lp.resume(root)
        root = lp.solve(np.where(known, guess, root.lower), np.where(known, guess, root.upper), deadline)
        if root.x is None:
            return deepest != Level.SEGMENT
        dive(lp, root, incumbent, deadline, LEAN)
        if incumbent.proven:
            break
    return True
