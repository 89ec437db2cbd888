import shutil

import psutil
import pytest

from model.planning.planner import make_plan
from model.search import other_solvers
from model.search.deadline import Deadline
from model.settings import Solver
from tests.model.cases import case
from tests.support import ROOT, about, load, solve

SOLVERS = [
    "scip",
    *(
        pytest.param(name, marks=pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed"))
        for name, program in (("cbc", "cbc"), ("glpk", "glpsol"))
    ),
]


def with_solver(settings, name, seconds=60):
    update = {"solver": Solver(name=name, gap=0, time_limit=seconds), "aggregation": type(settings.aggregation)()}
    return settings.model_copy(update=update)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", ["rule-shifts", "rule-whole-units", "rule-too-few-hours"])
def test_a_second_solver_agrees(name, solver):
    network, settings = case(name)
    ours, theirs = solve(network, settings), solve(network, with_solver(settings, solver))
    assert (theirs.status, theirs.total_cost, theirs.timed_out) == (ours.status, about(ours.total_cost), False)


@pytest.mark.parametrize("solver", SOLVERS)
def test_running_out_of_time_is_not_having_no_plan(solver, monkeypatch):
    monkeypatch.setattr(other_solvers, "_seconds", lambda deadline: 1)
    network, settings = load(ROOT / "scenarios" / "paper" / "paper.yaml")
    plan = make_plan(network, with_solver(settings, solver), Deadline.for_seconds(12))
    assert plan.status in ("no_solution", "feasible") and plan.timed_out
    assert not [child for child in psutil.Process().children() if "model.mps" in str(child.as_dict(["cmdline"]))]
