"""Each solver on offer, run to an optimum, to a time limit and to no plan. The commercial ones are size-limited."""

import re
from dataclasses import replace

import numpy as np
import psutil
import pytest
from scipy import sparse

from prodnet.model.formulation.program import Level, Program
from prodnet.model.planning.groups.grouping import Grouping
from prodnet.model.planning.planner import plan_or_explain
from prodnet.model.planning.restriction import UNRESTRICTED
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise
from prodnet.model.search.solvers import external
from prodnet.model.search.solvers.highs import Highs, SolverError
from prodnet.model.settings import Solver
from tests.model.cases import case
from tests.support import ROOT, about, check, load, solve, write_network

pytestmark = pytest.mark.thorough

SOLVERS = [
    pytest.param(name, marks=pytest.mark.skipif(not external.is_installed(name), reason=f"{name} is absent"))
    for name in external.NAMES
]


def with_solver(settings, name, seconds=60):
    update = {"solver": Solver(name=name, gap=0, time_limit=seconds), "aggregation": type(settings.aggregation)()}
    return settings.model_copy(update=update)


def market_split(slack):
    """Six sums that 50 weights must halve exactly, which takes any solver hours. With slack, any choice is a plan.

    Every weight costs 1, and some 20 must be taken even in fractions, so the bound is at least 10.
    """
    weights = np.random.default_rng(1).integers(0, 100, (6, 50)).astype(float)
    halves, none = weights.sum(axis=1) // 2, np.zeros(50)
    rows = {"row_lower": halves, "row_upper": halves, "lazy": np.zeros(6, bool), "form": np.zeros(6, np.int8)}
    program = Program(
        sparse.csr_array(weights),
        **rows,
        **{"lower": none, "upper": none + 1, "level": np.full(50, Level.CHOICE, np.int8), "stake": none},
        **{"site": np.full(50, -1), "segment": np.full(50, -1), "period": none.astype(int)},
        **{"flow": none > 0, "decision": none == 0},
    )
    if slack:
        program = program.with_slack(np.tile(np.arange(6), 2), np.repeat([1, -1], 6))
    return program, np.append(np.ones(50), np.full(12 * slack, 100.0))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", ["rule-shifts", "rule-whole-units", "rule-too-few-hours"])
def test_a_second_solver_agrees(name, solver):
    network, settings = case(name)
    ours, theirs = solve(network, settings), solve(network, with_solver(settings, solver))
    assert (theirs.status, theirs.total_cost, theirs.timed_out) == (ours.status, about(ours.total_cost), False)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("slack", [False, True], ids=["no plan yet", "a plan"])
def test_running_out_of_time_keeps_the_plan_and_the_bound(slack, solver, monkeypatch):
    monkeypatch.setattr(external, "_seconds", lambda deadline: 1)
    found = minimise(*market_split(slack), 0, Deadline.for_seconds(60), solver=solver)
    assert (found.timed_out, found.infeasible, found.x is not None) == (True, False, slack)
    assert 10 < found.bound < min(found.value, 1000)
    assert not [child for child in psutil.Process().children() if "model.mps" in str(child.as_dict(["cmdline"]))]


@pytest.mark.parametrize("solver", [each for each in SOLVERS if each.values[0] in ("cplex", "xpress", "gurobi")])
def test_a_model_beyond_the_licence_is_said_to_be(solver, deadline):
    network, settings = load(ROOT / "scenarios" / "paper" / "paper.yaml")
    plan = plan_or_explain(network, with_solver(settings, solver), deadline, UNRESTRICTED, Grouping())
    [message] = [problem.message.lower() for problem in plan.problems]
    assert plan.status == "error" and f"{solver} refused" in message and re.search("size|too (many|large)", message)


@pytest.mark.parametrize("name", ["mosek", "copt"])
def test_a_solver_that_no_test_has_run_is_refused_by_name(name, tmp_path):
    [problem] = check(write_network(tmp_path, f"solver: {{name: {name}}}")).problems
    assert f"'{name}' is not offered" in problem.message


def test_rows_that_highs_refuses_are_not_left_out():
    program, costs = market_split(False)
    with pytest.raises(SolverError, match="refused some rules"):
        Highs(replace(program, matrix=program.matrix * 1e15), costs, np.arange(6))
