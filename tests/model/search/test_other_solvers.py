import pytest

from model.search import other_solvers
from model.settings import Solver
from tests.model.cases import case
from tests.support import about, solve


@pytest.mark.parametrize("name", ["mixed-02", "mixed-29", "rule-too-few-hours"])
def test_a_second_solver_agrees(name):
    network, config = case(name)
    ours, theirs = (
        solve(network, config),
        solve(network, config.model_copy(update={"solver": Solver(name="scip", gap=0, time_limit=60)})),
    )
    assert (theirs.status, theirs.total_cost) == (ours.status, about(ours.total_cost))


def test_a_second_solver_with_no_time_gives_no_plan(monkeypatch):
    monkeypatch.setattr(other_solvers, "_seconds", lambda deadline: 0)
    network, config = case("mixed-01")
    plan = solve(network, config.model_copy(update={"solver": Solver(name="scip", time_limit=60)}))
    assert (plan.status, plan.timed_out) == ("no_solution", True)
