"""Rules 17 to 19 beyond their cases: bounds, changes, groups and analyses."""

import pytest

from model.analysis.limits import limits
from model.analysis.stress import stress
from model.network.changes import apply_changes
from model.planning.groups.grouping import group_products
from model.planning.infeasibility import explain
from model.search.deadline import Deadline
from pipelines.runs.reading import read_input
from pipelines.scenario.changes import typed_changes
from pipelines.scenario.scenario import load_scenario
from tests.support import CASES, about, load, solve, study_of, write_network
from validation.verify import typed_tables

ROUTINGS = "plant,segment,worker_group,product,route,step,period,hours_per_unit,worker_hours,unit_cost\n"
SHOP = {
    "periods": "period\n1\n2\n",
    "plants": "plant\nA\nB\n",
    "regions": "region\nR\n",
    "segments": "plant,segment,capacity_hours\nA,cut,1000\nA,oven,1000\nA,spare,1000\nB,line,1000\n",
    "products": "product,kind\nP,final\nM,material\nN,material\n",
    "supply": "supplier,product,unit_cost\nS,M,0\nS,N,0\n",
    "routings": ROUTINGS + "A,cut,,P,,10,,1,,1\nA,oven,,P,,20.0,,1,,2\nB,line,,P,,,,1,,50\n",
    "demand": "product,region,quantity\nP,R,100\n",
    "deliveries": "plant,region\nA,R\nB,R\n",
}
"""A makes P in two steps for 3, and B in one for 50."""
CREWS = "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,max_layoffs\n"


def planned(folder, scenario="", **tables):
    return solve(*load(write_network(folder, scenario, SHOP, **tables)))


def side_effects(folder):
    scenario = load_scenario(folder / "scenario.yaml")
    rows = typed_tables(read_input(scenario).tables)
    return [(p.severity, p.row, p.message) for p in apply_changes(rows, typed_changes(scenario, ["1", "2"])[0])[1]]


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


def added(segment, step):
    row = f"plant: A, segment: {segment}, product: P, step: {step}, hours_per_unit: 1, unit_cost: 4"
    return "\n- {table: routings, add: [{" + row + "}]}"


REMOVE_OVEN = "\n- {table: segments, where: {segment: oven}, remove: true}"


@pytest.mark.parametrize(
    ("changes", "cost", "warned"),
    [
        (REMOVE_OVEN, 200 * 50, True),
        ("\n- {table: routings, where: {segment: oven, period: 2}, remove: true}", 100 * 3 + 100 * 50, True),
        ("\n- {table: routings, where: {step: 20}, remove: true}", 200 * 1, False),
        ("\n- {table: plants, where: {plant: A}, remove: true}", 200 * 50, False),
        ("\n- {table: routings, where: {step: 10.0}, set: {unit_cost: 7}}", 200 * 9, False),
        ("\n- {table: routings, where: {step: [null]}, set: {unit_cost: 1}}", 200 * 1, False),
        (
            added("cut", 0),
            200 * 7,
            False,
        ),
        (
            REMOVE_OVEN + added("spare", 20),
            200 * 5,
            False,
        ),
        (
            REMOVE_OVEN + "\n- {table: routings, where: {plant: A}, remove: true}" + added("spare", 5),
            200 * 4,
            False,
        ),
    ],
)
def test_changes_to_a_work_plan(changes, cost, warned, tmp_path):
    assert planned(tmp_path, f"changes:{changes}").cost == about(cost)
    found = [(severity, row, "step 20 of 'P' at 'A'" in text) for severity, row, text in side_effects(tmp_path)]
    assert found == [("warning", 3, True)] * warned


@pytest.mark.parametrize(
    ("stated", "change", "made_at_a"),
    [
        ("", "set: {hours_per_unit: 4}", 25),
        ("1", "set: {hours_per_unit: 4}", 100),
        ("", "scale: {worker_hours: 2}", 50),
    ],
)
def test_worker_hours_follow_a_change_unless_stated(stated, change, made_at_a, tmp_path):
    plan = planned(
        tmp_path,
        f"options: {{freeze: [workers]}}\nchanges: [{{table: routings, where: {{plant: A}}, {change}}}]",
        routings=ROUTINGS + f"A,cut,crew,P,,,,1,{stated},0\nB,line,,P,,,,1,,50\n",
        workers=CREWS + "A,crew,1,100,0,\n",
    )
    assert plan.cost == about(2 * 50 * (100 - made_at_a))


@pytest.mark.parametrize(
    ("change", "parts", "warned"),
    [
        ("{table: bom, where: {plant: A}, scale: {quantity: 2}}", 2 * 1, False),
        ("{table: bom, add: [{parent: P, child: M, plant: A, quantity: 3}]}", 4 * 1, False),
        ("{table: bom, where: {plant: A}, remove: true}", 10, False),
        ("{table: products, where: {product: M}, remove: true}", 10, True),
    ],
)
def test_changes_to_a_local_bill(change, parts, warned, tmp_path):
    tables = {
        "bom": "parent,child,plant,quantity\nP,N,,1\nP,M,A,1\n",
        "supply": "supplier,product,unit_cost\nS,M,1\nS,N,10\n",
    }
    assert planned(tmp_path, f"changes: [{change}]", **tables).cost == about(200 * (3 + parts))
    assert ["rows with no plant now hold" in text for _, _, text in side_effects(tmp_path)] == [True] * warned


def test_groups_keep_work_plans_and_local_bills(tmp_path):
    """P and Q take the same way under other numbers. R passes the same segments as alternatives."""
    routings = (
        "A,cut,,P,p,10,,1,,1\nA,oven,,P,p,20,,1,,2\nA,cut,,Q,q,1,,1,,3\nA,oven,,Q,q,2,,1,,6\n"
        "A,cut,,R,,,,1,,1\nA,oven,,R,,,,1,,2\n"
    )
    path = write_network(
        tmp_path,
        "aggregation: {groups: given}",
        SHOP,
        products="product,kind,group\nP,final,g\nQ,final,g\nR,final,g\nM,material,\nN,material,\n",
        routings=ROUTINGS + routings,
        bom="parent,child,plant,quantity\nP,N,,1\nP,M,A,1\nQ,N,,2\n",
        supply="supplier,product,unit_cost\nS,M,1\nS,N,10\n",
        demand="product,region,quantity\nP,R,100\nQ,R,300\nR,R,10\n",
    )
    network, settings = load(path)
    members = group_products(network, settings.aggregation).tables["product_groups"]
    assert sorted(members.group_by("product_group").agg("product")["product"].to_list()) == [["P", "Q"], ["R"]]
    cost = about(2 * (100 * (3 + 1) + 300 * (9 + 20) + 10 * 1))
    assert solve(network, settings).tables["aggregation"].row(0)[:2] == (cost, cost)


def test_an_earlier_step_has_its_shadow_price_and_its_plant_can_be_lost(tmp_path):
    routings = SHOP["routings"].replace("10,,1", "10,,20")
    study = study_of(write_network(tmp_path, "analyses: {stress: [plants]}", SHOP, routings=routings))
    priced = limits(study).tables["limits"].filter(subject="cut")
    assert priced["shadow_price"].to_list() == [about((50 - 3) / 20)] * 2
    lost = stress(study).tables["stress"].select("subject", "unmet_quantity", "extra_cost").rows()
    assert lost == [("A", 0, about(100 * 47)), ("B", about(100), about(-100 * 50))]


def test_the_step_that_lacks_hours_is_named(tmp_path):
    routings = ROUTINGS + "A,cut,crew,P,,1,,0,3,\nA,oven,,P,,2,,12,,\nA,spare,,P,,3,,1,,\n"
    path = write_network(
        tmp_path, "options: {freeze: [workers]}", SHOP, routings=routings, workers=CREWS + "A,crew,1,250,0,\n"
    )
    first = explain(load(path)[0], Deadline.for_seconds(60))[0].message
    assert "1: A's oven lacks 200 hours and A's crew lack 50 hours" in first
