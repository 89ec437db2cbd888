"""What must hold of hedges and held designs, on tiny invented networks.

PROPERTY_SEEDS=300 runs that many in place of the quick sample.
"""

import os
import random

import pytest
import yaml

from tests.model.analysis.test_properties import PERIODS, REGIONS, drawn
from tests.model.hedging.futures import beside
from tests.support import about, hedged, load, published, solve, write_network

pytestmark = pytest.mark.thorough

SEEDS = range(int(os.environ["PROPERTY_SEEDS"])) if "PROPERTY_SEEDS" in os.environ else (0,)


@pytest.fixture(params=SEEDS)
def draw(request, tmp_path):
    """Writes a drawn network as `scenario`, and goes on drawing."""
    rows, keys = drawn(request.param)
    tables = {name: "\n".join(map(str, lines)) + "\n" for name, lines in rows.items()}
    write_network(tmp_path, yaml.safe_dump({"options": keys["options"]}), tables)
    return random.Random(request.param)


def terms(draw):
    return {"until": draw.choice(PERIODS), "risk": {"weight": draw.choice([0, 0.5, 1]), "tail": draw.uniform(0.1, 1)}}


def test_a_hedge_over_one_future_is_its_plain_plan(draw, tmp_path):
    """The scenario's own data would choose otherwise, so its plan is no short cut."""
    dear = [{"table": "routings", "where": {"plant": "xA"}, "scale": {"unit_cost": 9}}]
    plan = hedged(beside(tmp_path, "hedged", changes=dear, hedge={"scenarios": {"scenario": 1}} | terms(draw)))
    assert plan.hedge_objective == about(solve(*load(tmp_path / "scenario.yaml")).cost)
    assert plan.tables["hedge"]["regret"].item() == pytest.approx(0, abs=1e-3)


def test_hedging_and_information_are_never_worth_less_than_nothing(draw, tmp_path):
    for name in ("a", "b"):
        changes = [
            {"table": "demand", "where": {"region": draw.choice(REGIONS)}, "scale": {"quantity": draw.uniform(0, 2)}},
            {"table": "routings", "where": {"plant": f"x{name.upper()}"}, "scale": {"unit_cost": draw.uniform(1, 9)}},
        ]
        beside(tmp_path, name, changes=changes)
    chance, gap = draw.random(), draw.choice([0, 0.02])
    plan = hedged(
        beside(tmp_path, "hedged", hedge={"scenarios": {"a": chance, "b": 1 - chance}} | terms(draw)), gap=gap
    )
    summary, slack = plan.tables["hedge_summary"].row(0, named=True), (gap + 1e-6) * plan.hedge_objective
    assert plan.status == "optimal" and plan.bound <= plan.hedge_objective <= plan.bound + slack
    assert summary["value_of_information"] >= 0
    assert summary["value_of_hedging"] is None or summary["value_of_hedging"] >= -slack


def test_a_design_held_on_the_same_data_costs_what_its_plan_costs(draw, tmp_path):
    first = published(tmp_path / "scenario.yaml", tmp_path)
    held = published(beside(tmp_path, "held", design={"from": "scenario", "until": draw.choice(PERIODS)}), tmp_path)
    assert held.record["total_cost"] == about(first.record["total_cost"]) and not held.record["reused_from"]
