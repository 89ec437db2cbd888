import pytest

from tests.model.cases import case
from tests.support import load, solve, write_network


def test_proximity_alone_takes_the_cheapest_of_the_closest_plans(tmp_path):
    alone = solve(*load(write_network(tmp_path / "a", "objectives: [proximity]")))
    both = solve(*load(write_network(tmp_path / "b", "objectives: [proximity, cost]")))
    assert (alone.proximity, alone.total_cost) == pytest.approx((130 * 5 + 80 * 9, both.total_cost))


def test_bound_is_that_of_cost_before_its_tolerance_was_spent():
    plan = solve(*case("rule-goals"))
    assert (plan.total_cost, plan.bound, plan.gap) == pytest.approx((1100, 1000, 0))
