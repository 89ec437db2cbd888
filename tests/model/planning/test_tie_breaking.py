from dataclasses import replace

import pytest

from prodnet.model.formulation.build import build
from prodnet.model.network.changes import Change, edited
from prodnet.model.planning.tie_breaking import without_free_flows
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise
from tests.model.cases import case
from tests.support import SMALL, load, solve, write_network


def test_sites_that_cost_nothing_stay_as_they_are(tmp_path):
    plan = solve(
        *load(
            write_network(
                tmp_path, plants="plant\nBrno\nSuzhou\nIdle\n", segments=SMALL["segments"] + "Idle,line,10,1\n"
            )
        )
    )
    assert plan.tables["plants"]["is_open"].all()
    assert plan.tables["segments"]["is_open"].all()


def test_goods_that_cost_nothing_are_not_made_for_nothing():
    network, _ = case("rule-move")
    formulation = build(replace(network, stated=edited(network.stated, Change("routings", set={"unit_cost": 0}))))
    x = minimise(formulation.program, formulation.cost, 0, Deadline.for_seconds(30)).x
    made = formulation.columns("production")
    padded = x.copy()
    padded[made] *= 1.5
    assert without_free_flows(formulation, formulation.program, padded, Deadline.for_seconds(30))[
        made
    ].sum() == pytest.approx(300)
