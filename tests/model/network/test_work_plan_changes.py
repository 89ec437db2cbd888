import pytest

from prodnet.model.network.applying import apply_changes
from prodnet.pipelines.runs.reading import read_input
from prodnet.pipelines.scenario.changes import typed_changes
from prodnet.pipelines.scenario.scenario import load_scenario
from prodnet.validation.verify import typed_tables
from tests.model.shops import CREWS, SHOP, planned
from tests.support import about, write_network

ROUTINGS = "plant,segment,worker_group,product,route,step,period,hours_per_unit,worker_hours,unit_cost\n"


def side_effects(folder):
    scenario = load_scenario(folder / "scenario.yaml")
    rows = typed_tables(read_input(scenario).tables)
    return [(p.severity, p.row, p.message) for p in apply_changes(rows, typed_changes(scenario, ["1", "2"])[0])[1]]


def added(segment, step):
    row = f"plant: A, segment: {segment}, product: P, step: {step}, hours_per_unit: 1, unit_cost: 4"
    return "\n- {table: routings, add: [{" + row + "}]}"


BILLS = {
    "bom": "parent,child,plant,quantity\nP,N,,1\nP,M,A,1\n",
    "supply": "supplier,product,unit_cost\nS,M,1\nS,N,10\n",
}
AT_B = "{{table: bom, add: [{{parent: P, child: {}, plant: B, quantity: {}}}]}}"
REMOVE_OVEN = "\n- {table: segments, where: {segment: oven}, remove: true}"


@pytest.mark.parametrize(
    ("changes", "cost", "warned"),
    [
        (REMOVE_OVEN, 200 * 50, True),
        (REMOVE_OVEN + "\n- {table: periods, add: [{period: 3}]}", 300 * 50, True),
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
    ("change", "parts"),
    [
        ("{table: bom, where: {plant: A}, scale: {quantity: 2}}", 2 * 1),
        ("{table: bom, add: [{parent: P, child: M, plant: A, quantity: 3}]}", 4 * 1),
        ("{table: bom, where: {plant: A}, remove: true}", 10),
    ],
)
def test_changes_to_a_local_bill(change, parts, tmp_path):
    assert planned(tmp_path, f"changes: [{change}]", **BILLS).cost == about(200 * (3 + parts))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ("{table: products, where: {product: M}, remove: true}", "rows with no plant would hold"),
        (AT_B.format("M", 1), "without 'N'"),
        (f"{AT_B.format('M', 1)}, {AT_B.format('N', 0)}", None),
        (AT_B.format("N", 2), None),
    ],
)
def test_no_bill_changes_unasked(changes, said, tmp_path):
    write_network(tmp_path, f"changes: [{changes}]", SHOP, **BILLS)
    assert [(severity, said in text) for severity, _, text in side_effects(tmp_path)] == [("error", True)] * bool(said)
