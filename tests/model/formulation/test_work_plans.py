import pytest

from tests.model.shops import CREWS, SHOP, planned
from tests.support import CASES, about, load, solve

ROUTINGS = "plant,segment,worker_group,product,route,step,period,hours_per_unit,worker_hours,unit_cost\n"


def test_operations_have_every_step_and_production_the_highest():
    plan = solve(*load(CASES / "extended-steps" / "scenario.yaml"))
    assert plan.tables["operations"].select("segment", "step", "quantity", "hours", "worker_hours").rows() == [
        ("lathe", 1, about(60), about(120), 0),
        ("oven", 2, about(60), about(60), 0),
        ("lathe", 3, about(60), about(180), 0),
    ]
    assert plan.tables["production"].select("segment", "quantity").rows() == [("lathe", about(60))]


def test_steps_are_numbers(tmp_path):
    routings = ROUTINGS + "A,cut,,P,,9,,1,,1\nA,oven,,P,,10,,2,,2\nA,spare,,P,,10.0,,1,,4\nA,cut,,P,,0,,1,,8\n"
    plan = planned(tmp_path, routings=routings, demand="product,region,quantity\nP,R,500\n")
    assert plan.cost == about(2 * 500 * (8 + 1 + 2))
    assert set(plan.tables["production"]["segment"]) == {"oven"}


def test_a_unit_may_come_back_to_a_segment_that_takes_no_time(tmp_path):
    routings = ROUTINGS + "".join(f"A,cut,,P,,{step},,0,,1\n" for step in (1, 2, 3)) + "B,line,,P,,,,1,,50\n"
    assert planned(tmp_path, "options: {first_period: free}", routings=routings).cost == about(200 * 3)


def test_a_closed_segment_stops_a_step_that_takes_no_time(tmp_path):
    segments = (
        "plant,segment,capacity_hours,initially_open,opening_cost\nA,cut,1000,no,70\nA,oven,1000,,\nB,line,1000,,\n"
    )
    routings = SHOP["routings"].replace("10,,1", "10,,0")
    assert planned(tmp_path, segments=segments, routings=routings).cost == about(100 * 50 + 70 + 100 * 3)


@pytest.mark.parametrize(("whole", "cost"), [(False, 62.5 * 1 + 37.5 * 5 + 200), (True, 62 * 1 + 38 * 5 + 200)])
def test_whole_units_hold_at_every_step(whole, cost, tmp_path):
    routings = ROUTINGS + "A,cut,,P,,1,,16,,1\nA,spare,,P,,1,,1,,5\nA,oven,,P,,2,,1,,2\n"
    assert planned(tmp_path, f"options: {{whole_units: {whole}}}", routings=routings).cost == about(2 * cost)


@pytest.mark.parametrize("machine_hours", [0, 1e-7, 0.02, 1])
def test_people_hired_for_handwork_are_kept_busy(machine_hours, tmp_path):
    """1,000 units take 40 people. None may go, so the next period needs 40 hours of work: 10 units."""
    plan = planned(
        tmp_path,
        "options: {first_period: free}",
        routings=ROUTINGS + f"A,cut,crew,P,,,,{machine_hours},4,2\n",
        workers=CREWS + "A,crew,0,100,1,0\n",
        demand="product,region,period,quantity\nP,R,1,1000\n",
    )
    assert plan.cost == about(2 * 40 * 100 + 2 * 1010)


def test_surplus_for_one_group_can_make_another_hire(tmp_path):
    """50 clerks need 5,000 units in period 1. Those take 50 packers, who need 500 units in period 2."""
    routings = (
        "A,cut,clerks,P,,1,,0,0.01,1\nA,cut,clerks,P,,1,2,,1,\nA,cut,packers,P,,2,,0,1,\nA,cut,packers,P,,2,2,,0.1,\n"
    )
    plan = planned(
        tmp_path,
        "options: {first_period: free}",
        routings=ROUTINGS + routings,
        workers=CREWS + "A,clerks,50,100,0,0\nA,packers,0,100,0,0\n",
        demand="product,region,quantity\nP,R,1\n",
    )
    assert plan.cost == about(5000 + 500)


def test_a_plant_may_take_more_of_a_part_than_the_others(tmp_path):
    plan = planned(
        tmp_path,
        "options: {first_period: free}",
        products=SHOP["products"] + "C,component\n",
        bom="parent,child,plant,quantity\nP,C,,1\nP,C,A,2\nP,C,A,3\n",
        external="external_unit,product,unit_cost\nX,C,2\n",
    )
    assert plan.cost == about(200 * (3 + 5 * 2))
