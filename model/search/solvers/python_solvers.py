"""The solvers with a Python package. As a program, this solves `model.mps` in its folder, and leaves the `answer`.

Each is asked through its own interface, as linopy takes a time limit for infeasibility or failure, and drops the bound.
"""

import pickle
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

MODEL = "model.mps"
Ending = Literal["optimal", "time_limit", "infeasible", "failed"]


class Answer(NamedTuple):
    ending: Ending
    x: np.ndarray | None = None
    bound: float = -np.inf


def _answer(optimal: bool, late: bool, infeasible: bool, values: Iterable[tuple[str, float]], bound: float) -> Answer:
    """The variables are named c0, c1 and so on. Solvers write 1e20 or more for an infinite bound."""
    ending: Ending = "optimal" if optimal else "time_limit" if late else "infeasible" if infeasible else "failed"
    x = np.array([value for _, value in sorted(values, key=lambda pair: int(pair[0][1:]))])
    return Answer(ending, x if len(x) else None, bound if (optimal or late) and abs(bound) < 1e19 else -np.inf)


def _scip(gap: float, seconds: int) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.readProblem(MODEL)
    model.setParams({"limits/gap": gap, "limits/time": seconds})
    model.optimize()
    status = model.getStatus()
    values = [(own.name, model.getVal(own)) for own in model.getVars()] if model.getNSols() else []
    ends = status in ("optimal", "gaplimit"), status == "timelimit", status in ("infeasible", "inforunbd")
    return _answer(*ends, values, model.getDualbound())


def _cplex(gap: float, seconds: int) -> Answer:
    import cplex

    model = cplex.Cplex(MODEL)
    model.parameters.mip.tolerances.mipgap.set(gap)
    model.parameters.timelimit.set(seconds)
    model.solve()
    found = model.solution
    status, known = found.get_status(), found.status
    values = zip(model.variables.get_names(), found.get_values(), strict=True) if found.is_primal_feasible() else []
    optimal = status in (known.MIP_optimal, known.optimal_tolerance)
    late = status in (known.MIP_time_limit_feasible, known.MIP_time_limit_infeasible)
    infeasible = status in (known.MIP_infeasible, known.MIP_infeasible_or_unbounded)
    return _answer(optimal, late, infeasible, values, found.MIP.get_best_objective() if optimal or late else -np.inf)


def _xpress(gap: float, seconds: int) -> Answer:
    import xpress

    model = xpress.problem()
    model.readProb(MODEL)
    model.setControl({"miprelstop": gap, "timelimit": seconds})
    _, status = model.optimize()
    found = status in (xpress.SolStatus.OPTIMAL, xpress.SolStatus.FEASIBLE)
    values = zip((own.name for own in model.getVariable()), model.getSolution(), strict=True) if found else []
    stop = model.attributes.stopstatus
    optimal = status == xpress.SolStatus.OPTIMAL or (found and stop == xpress.StopType.MIPGAP)
    ends = optimal, stop == xpress.StopType.TIMELIMIT, status == xpress.SolStatus.INFEASIBLE
    return _answer(*ends, values, model.attributes.bestbound)


def _gurobi(gap: float, seconds: int) -> Answer:
    from gurobipy import GRB, read

    model = read(MODEL)
    model.Params.MIPGap, model.Params.TimeLimit = gap, seconds
    model.optimize()
    values = [(own.VarName, own.X) for own in model.getVars()] if model.SolCount else []
    optimal, late = model.Status == GRB.OPTIMAL, model.Status == GRB.TIME_LIMIT
    infeasible = model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD)
    return _answer(optimal, late, infeasible, values, model.ObjBound if optimal or late else -np.inf)


SOLVERS = {"scip": _scip, "cplex": _cplex, "xpress": _xpress, "gurobi": _gurobi}
PACKAGES = {"scip": "pyscipopt", "cplex": "cplex", "xpress": "xpress", "gurobi": "gurobipy"}

if __name__ == "__main__":
    name, gap, seconds = sys.argv[1:]
    try:
        Path("answer").write_bytes(pickle.dumps(tuple(SOLVERS[name](float(gap), int(seconds)))))
    except Exception as error:  # each package has errors of its own, as for a model beyond its licence
        Path("refusal").write_text(" ".join(str(error).split()), encoding="utf-8")
