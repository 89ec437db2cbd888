from dataclasses import replace

import pytest

from prodnet.model.network.changes import Change, edited
from prodnet.model.planning.plan import solve_network
from prodnet.model.planning.restriction import Restriction
from prodnet.model.search.deadline import Deadline
from tests.model.cases import case
from tests.support import solve


def test_a_start_changes_no_answer():
    network, config = case("mixed-01")
    other = solve(replace(network, stated=edited(network.stated, Change("demand", scale={"quantity": 0.7}))), config)
    plan = solve_network(network, config, Deadline.for_seconds(60), Restriction(start=other.tables, basis=other.basis))
    assert plan.total_cost == pytest.approx(18273525.12)
