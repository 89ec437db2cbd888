"""The solvers that linopy drives. As a program, this solves the `task` in its folder, and leaves the `answer`."""

import logging
import pickle
import time
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from model.formulation.program import Program

OPTIONS = {
    "scip": ("limits/gap", "limits/time"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "xpress": ("miprelstop", "timelimit"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_MIO_MAX_TIME"),
    "copt": ("RelGap", "TimeLimit"),
}
"""What each solver calls its gap and its time limit."""
_QUIET: dict[str, dict[str, Any]] = {
    "scip": {"display/verblevel": 0},
    "gurobi": {"OutputFlag": 0},
    "xpress": {"outputlog": 0},
    "copt": {"Logging": 0},
}


class Answer(NamedTuple):
    ending: Literal["optimal", "time_limit", "infeasible", "failed"]
    x: np.ndarray | None = None
    bound: float = -np.inf


def solve(name: str, program: Program, objective: np.ndarray, gap: float, seconds: int) -> Answer:
    from model.formulation.sparse_model import SparseModel

    logging.getLogger("linopy").setLevel(logging.ERROR)
    stated = SparseModel(named=True)
    variable = np.zeros(program.size, dtype=np.int64)
    order = np.argsort(program.level > 0, kind="stable")
    variable[order] = np.arange(program.size) + stated.FIRST_VARIABLE
    for family, chosen in (("flow", program.level == 0), ("whole", program.level > 0)):
        stated.add_variables(family, program.lower[chosen], program.upper[chosen], family == "whole")
    equal = program.row_lower == program.row_upper
    for label, sense, limits, chosen in (
        ("equal", "=", program.row_upper, equal),
        ("most", "<=", program.row_upper, ~equal),
        ("least", ">=", program.row_lower, ~equal),
    ):
        if len(rows := np.flatnonzero(chosen & np.isfinite(limits))):
            block = program.matrix[rows].tocoo()
            stated.add_constraints(label, block.row, variable[block.col], block.data, sense, limits[rows])
    stated.minimise(np.append(np.zeros(stated.FIRST_VARIABLE), objective[order]))

    options: dict[str, Any] = dict(zip(OPTIONS[name], (gap, seconds), strict=True)) | _QUIET.get(name, {})
    ends = time.monotonic() + seconds
    try:
        _, condition = stated.model.solve(name, io_api="lp", problem_fn=Path("model.lp"), progress=False, **options)
    except Exception:
        if time.monotonic() < ends:
            raise
        return Answer("time_limit")  # linopy reads a plan even from a solver that had no time to find one
    if "infeasible" in condition:
        return Answer("infeasible")
    answer = Answer("optimal" if condition == "optimal" else "time_limit" if condition == "time_limit" else "failed")
    if stated.model.status == "ok":
        x = np.empty(program.size)
        x[order] = np.concatenate([stated.model.variables[family].solution.to_numpy() for family in ("flow", "whole")])
        bound = getattr(getattr(stated.model.solver, "report", None), "dual_bound", None)
        return Answer(answer.ending, x if np.isfinite(x).all() else None, -np.inf if bound is None else bound)
    return answer


if __name__ == "__main__":
    Path("answer").write_bytes(pickle.dumps(tuple(solve(*pickle.loads(Path("task").read_bytes())))))
