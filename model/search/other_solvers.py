"""Hand a program to any other solver that linopy supports. It does the whole search itself."""

import logging
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from model.search.deadline import Deadline, OutOfTimeError
from model.search.incumbent import Incumbent
from model.search.polishing import polish

OPTIONS = {
    "scip": ("limits/gap", "limits/time"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip.tolerances.mipgap", "timelimit"),
    "xpress": ("miprelstop", "timelimit"),
    "mosek": ("MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_MIO_MAX_TIME"),
    "copt": ("RelGap", "TimeLimit"),
    "cbc": ("ratioGap", "sec"),
    "glpk": ("mipgap", "tmlim"),
}
"""What each solver calls its gap and its time limit."""
_QUIET = {
    "scip": {"display/verblevel": 0},
    "gurobi": {"OutputFlag": 0},
    "xpress": {"outputlog": 0},
    "copt": {"Logging": 0},
}


def is_installed(name: str) -> bool:
    import linopy

    return name in linopy.available_solvers


def _seconds(deadline: Deadline) -> int:
    """Whole seconds, as some solvers take no others, and with time left to read the plan."""
    return max(1, int(0.9 * deadline.left))


def solve_with(name: str, incumbent: Incumbent, deadline: Deadline) -> bool:
    """Improve the incumbent. Returns whether the solver holds the program to be infeasible."""
    from model.formulation.sparse_model import SparseModel

    logging.getLogger("linopy").setLevel(logging.ERROR)
    program, stated = incumbent.program, SparseModel()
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
    stated.minimise(np.append(np.zeros(stated.FIRST_VARIABLE), incumbent.objective[order]))

    gap, seconds = OPTIONS[name]
    options: dict[str, Any] = {
        gap: incumbent.wanted_gap * (1 - 1e-6),
        seconds: _seconds(deadline),
        **_QUIET.get(name, {}),
    }
    ends = time.monotonic() + options[seconds]
    with tempfile.TemporaryDirectory() as scratch:
        try:
            _, condition = stated.model.solve(
                name, io_api="lp", problem_fn=Path(scratch) / "model.lp", progress=False, **options
            )
        except Exception as error:
            if time.monotonic() < ends:
                raise
            # linopy reads a plan even from a solver that had no time to find one.
            raise OutOfTimeError from error
    if "infeasible" in condition:
        return True
    if stated.model.status == "ok":
        x = np.empty(program.size)
        x[order] = np.concatenate([stated.model.variables[family].solution.to_numpy() for family in ("flow", "whole")])
        if np.isfinite(x).all() and not incumbent.offer(x):
            polish(incumbent, x, deadline)
        report = getattr(stated.model.solver, "report", None)
        if report and report.dual_bound is not None:
            incumbent.raise_bound(min(report.dual_bound, incumbent.value))
        if condition == "optimal" and incumbent.x is not None:
            incumbent.raise_bound(incumbent.cutoff)
    if condition == "time_limit":
        raise OutOfTimeError
    return False
