"""A program in HiGHS."""

from typing import Any

import highspy
import numpy as np

from model.formulation.program import Program
from model.search.deadline import Deadline, OutOfTimeError, in_background

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_INTERIOR_POINT_ROWS = 12_000


class Highs:
    """Holds a program's variables and those of its rows that have been added."""

    def __init__(self, program: Program, objective: np.ndarray, rows: np.ndarray) -> None:
        self.program, self.objective = program, objective
        self.native = highspy.Highs()
        self.native.silent()
        self.native.addVars(program.size, program.lower, program.upper)
        self.native.changeColsCost(program.size, np.arange(program.size), objective)
        self.rows = np.empty(0, dtype=np.int64)
        """The program's row at each position."""
        self._lower, self._upper = program.lower, program.upper
        self.add_rows(rows)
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
        self.native.addRows(
            len(rows), p.row_lower[rows], p.row_upper[rows], block.nnz, block.indptr, block.indices, block.data
        )
        self.rows = np.append(self.rows, rows)

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if len(changed):
            self.native.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower, self._upper = lower, upper

    def require_whole(self, columns: np.ndarray) -> None:
        self.native.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))

    def set_row_values(self, positions: np.ndarray, values: np.ndarray) -> None:
        self.native.changeRowsBounds(len(positions), positions, values, values)  # type: ignore[attr-defined]

    def run(self, deadline: Deadline) -> Status:
        deadline.check()
        self._deadline[0] = deadline
        # HiGHS counts earlier runs against its time limit.
        self.set(time_limit=self.native.getRunTime() + deadline.left)
        if self.native.run() == highspy.HighsStatus.kError and self.native.getModelStatus() == Status.kNotset:
            # HiGHS refuses a thread that has solved with another number of cores.
            in_background(self.native.run).result()
        return self.native.getModelStatus()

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
