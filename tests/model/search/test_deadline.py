import time

import pytest

from prodnet.model.planning.plan import solve_network
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from tests.model.cases import case


def test_no_time_gives_no_plan_rather_than_zeros():
    plan = solve_network(*case("mixed-01"), Deadline.for_seconds(0))
    assert (plan.status, plan.total_cost, plan.tables) == ("no_solution", None, {})


def test_a_search_that_is_cut_short_keeps_its_plan_and_a_valid_bound():
    deadline = Deadline.for_seconds(60)
    plan = solve_network(*case("mixed-01"), deadline, report=lambda progress: progress.best and deadline.stopped.set())
    assert (plan.status, plan.timed_out) == ("feasible", True)
    assert plan.bound <= 18273525.12 <= plan.total_cost
    assert plan.gap == pytest.approx((plan.total_cost - plan.bound) / plan.total_cost)


def test_the_deadline_gives_up_on_a_solver_that_ignores_it():
    with pytest.raises(OutOfTimeError):
        Deadline.for_seconds(0.05).run(lambda: time.sleep(5))
