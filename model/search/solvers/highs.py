"""A program in HiGHS."""

from typing import Any

import highspy
import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline, OutOfTimeError, in_background

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_INTERIOR_POINT_ROWS = 12_000


class SolverError(RuntimeError):
    """A solver has refused to go on. The message is for the planner."""


class RefusalError(SolverError):
    """HiGHS would not take a part of the model."""


def checked(status: highspy.HighsStatus, what: str) -> None:
    """HiGHS only returns its refusals, and would go on to solve what is left of the model."""
    if status == highspy.HighsStatus.kError:
        raise RefusalError(f"HiGHS refused {what}")


class Highs:
    """Holds a program's variables and those of its rows that have been added, which by default are all."""

    def __init__(self, program: Program, objective: np.ndarray, rows: np.ndarray | None = None) -> None:
        self.program, self.objective = program, objective
        self.native = highspy.Highs()
        self.native.silent()
        checked(self.native.addVars(program.size, program.lower, program.upper), "the variables")
        self.set_costs(np.arange(program.size), objective)
        self.rows = np.empty(0, dtype=np.int64)
        """The program's row at each position."""
        self._lower, self._upper = program.lower, program.upper
        self.add_rows(np.arange(len(program.lazy)) if rows is None else rows)
        self.set(threads=1)
        deadline = self._deadline = [Deadline(0)]

        def interrupt(event: Any) -> None:
            event.data_in.user_interrupt = not deadline[0].left

        for callback in (self.native.cbSimplexInterrupt, self.native.cbIpmInterrupt):
            callback.subscribe(interrupt)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.native.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS does not accept {name} = {value}")

    def add_rows(self, rows: np.ndarray) -> None:
        p, block = self.program, self.program.matrix[rows]
        cells = block.nnz, block.indptr, block.indices, block.data
        checked(self.native.addRows(len(rows), p.row_lower[rows], p.row_upper[rows], *cells), "some rules")
        self.rows = np.append(self.rows, rows)

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if len(changed):
            self.set_bounds_of(changed, lower[changed], upper[changed])
        self._lower, self._upper = lower, upper

    def set_bounds_of(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        checked(self.native.changeColsBounds(len(columns), columns, lower, upper), "some bounds")

    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None:
        checked(self.native.changeColsCost(len(columns), columns, costs), "some costs")

    def set_ceiling(self, position: int, most: float) -> None:
        checked(self.native.changeRowBounds(position, -np.inf, most), "a limit")

    def start_from(self, basis: highspy.HighsBasis | None) -> None:
        """With no basis, or one that HiGHS refuses, the next solve starts cold."""
        if basis is None or self.native.setBasis(basis) == highspy.HighsStatus.kError:
            checked(self.native.clearSolver(), "to start anew")

    def require_whole(self, columns: np.ndarray) -> None:
        whole = np.ones(len(columns), dtype=np.uint8)
        checked(self.native.changeColsIntegrality(len(columns), columns, whole), "the whole numbers")

    def set_row_values(self, positions: np.ndarray, values: np.ndarray) -> None:
        status = self.native.changeRowsBounds(len(positions), positions, values, values)  # type: ignore[attr-defined]
        checked(status, "some limits")

    def run(self, deadline: Deadline) -> Status:
        deadline.check()
        self._deadline[0] = deadline
        # HiGHS counts earlier runs against its time limit.
        self.set(time_limit=self.native.getRunTime() + deadline.left)
        status = self.native.run()
        if status == highspy.HighsStatus.kError and self.native.getModelStatus() == Status.kNotset:
            # HiGHS refuses a thread that has solved with another number of cores.
            status = in_background(self.native.run).result()
        return Status.kSolveError if status == highspy.HighsStatus.kError else self.native.getModelStatus()

    def run_to_end(self, deadline: Deadline) -> Status:
        status = self.run(deadline)
        if status in (Status.kTimeLimit, Status.kInterrupt):
            raise OutOfTimeError
        return status

    def run_cold_or_warm(self, deadline: Deadline, large: int = _INTERIOR_POINT_ROWS) -> Status:
        """For a linear program: by interior point with more than `large` rows and no basis yet, else by simplex."""
        cold = len(self.rows) > large and not self.native.getBasis().valid
        self.set(solver="ipm" if cold else "simplex")
        return self.run_to_end(deadline)

    @property
    def x(self) -> np.ndarray:
        return np.array(self.native.getSolution().col_value)
