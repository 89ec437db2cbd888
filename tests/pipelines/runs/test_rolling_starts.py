"""What a rolling start carries over. Every right value is a sum by hand."""

import pytest

from prodnet.model.problems import errors
from prodnet.pipelines.report.differences import compare
from prodnet.pipelines.warehouse.stored import remove
from tests.model.firms import candidate, firm
from tests.model.hedging.futures import beside
from tests.support import FAULTS, about, check, published

pytestmark = pytest.mark.thorough

CREW = {
    "plants": "plant\nA\n",
    "segments": "plant,segment,capacity_hours\nA,line,1000\n",
    "routings": "plant,segment,worker_group,product,hours_per_unit\nA,line,crew,P,1\n",
    "deliveries": "plant,region\nA,R\n",
    "workers": "plant,worker_group,initial_headcount,hours_per_period,hourly_cost\nA,crew,10,100,1\n",
}
"""Ten people at 100 a period, and work for one."""
FLEX = "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,max_hires,overtime_cost,flex_hours_per_period"


def start(folder, name, period, earlier="scenario", also=(), **keys):
    return published(beside(folder, name, start={"period": period, "from": earlier}, **keys), folder, also=also)


@pytest.mark.parametrize(
    ("name", "cost"),
    [("rolling-flexitime", 100 + 50 * 10), ("rolling-overrides-change", 100 * 5), ("rolling-rule-twice", 2 * 6 * 100)],
)
def test_a_reported_fault(name, cost, tmp_path):
    first, later = (published(FAULTS / name / f"{file}.yaml", tmp_path) for file in ("scenario", "later"))
    assert (later.record["total_cost"], later.problems) == (about(cost), [])
    assert name == "rolling-overrides-change" or compare(first, later)["cost"]["difference"] == pytest.approx(0)


@pytest.mark.parametrize("stored", ["with its history", "by an earlier release"])
@pytest.mark.parametrize("first_period", ["fixed", "free"])
def test_a_chain_remembers_what_a_rule_has_used(first_period, stored, tmp_path):
    published(firm(tmp_path, "constraints: [{name: pact, sum: workforce.layoffs, max: 4}]", **CREW), tmp_path)
    second = start(tmp_path, "second", 2, options={"first_period": first_period})
    if stored == "by an earlier release":
        (second.workspace.runs / second.run_id / "stated" / "history.parquet").unlink()
    third = start(tmp_path, "third", 3, "second", ["limits"], options={"first_period": "free"})
    assert third.record["total_cost"] == about(600)
    assert third["limits"].filter(rule="pact").select("used", "slack").row(0) == (4, 0)
    assert third.network().version(third.settings) == third.record["version"]


def test_a_history_that_is_lost_is_an_error(tmp_path):
    first = published(firm(tmp_path, "constraints: [{name: pact, sum: workforce.layoffs, max: 4}]", **CREW), tmp_path)
    second = start(tmp_path, "second", 2)
    (second.workspace.runs / second.run_id / "stated" / "history.parquet").unlink()
    remove(first)
    assert (
        "pruned" in errors(check(beside(tmp_path, "third", start={"period": 3, "from": "second"})).problems)[0].message
    )


@pytest.mark.parametrize(
    ("rule", "cost"),
    [
        # The first plan has B deliver 200 in periods 1 and 2. The rule is new in the replan.
        ({"sum": "deliveries.quantity", "where": {"plant": "B"}, "max": 230}, 30 * 4 + 70 * 10),
        ({"sum": "deliveries.quantity", "where": {"plant": "B"}, "of": {}, "max": "80%"}, 40 * 4 + 60 * 10),
        ({"sum": "deliveries.quantity", "where": {"plant": "B"}, "per": ["period"], "max": 50}, 50 * 4 + 50 * 10),
        ({"sum": "production.quantity", "where": {"plant": "B"}, "min": 300}, 400),
    ],
)
def test_a_new_rule_counts_the_past_too(rule, cost, tmp_path):
    published(firm(tmp_path), tmp_path)
    assert start(tmp_path, "later", 3, constraints=[{"name": "new"} | rule]).record["total_cost"] == about(cost)


@pytest.mark.parametrize(
    ("demand", "workers", "cost"),
    [
        ((150, 60, 100), f"{FLEX}\nA,crew,1,100,1,0,10,50\n", 200 + 10 * 10),  # 40 of the 50 hours are given back
        ((60, 100, 150), f"{FLEX}\nA,crew,1,100,1,0,10,50\n", 200 + 10 * 10),  # 40 were taken off in advance
        ((150, 150, 100), f"{FLEX},flex_hours_per_cycle\nA,crew,1,100,1,0,10,50,60\n", 200 + 60 * 10 + 40 * 99),
    ],
)
def test_flexitime_is_settled_over_its_whole_cycle(demand, workers, cost, tmp_path):
    tables = CREW | {
        "periods": "period,cycle\n1,y\n2,y\n3,y\n",
        "workers": workers,
        "demand": "product,region,period,quantity\n" + "".join(f"P,R,{t},{n}\n" for t, n in enumerate(demand, 1)),
        "external": "external_unit,product,period,unit_cost\nX,P,,99\nX,P,1,999\n",
    }
    published(firm(tmp_path, **tables), tmp_path)
    assert start(tmp_path, "second", 2).record["total_cost"] == about(cost)


STOCK = {"stock": "plant,product,initial_quantity\nB,P,300\n"}
"""200 units are left for the start in period 2, and every further one costs 4."""


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        ({"table": "stock", "set": {"initial_quantity": 50}}, 150 * 4),
        ({"table": "stock", "scale": {"initial_quantity": 0.5}}, 100 * 4),
        ({"table": "stock", "set": {"unit_cost": 1}}, 100),
        ({"table": "plants", "where": {"plant": "B"}, "set": {"initially_open": False}}, 100 * 10 + 100 * 4),
    ],
)
def test_a_change_wins_over_the_start(change, cost, tmp_path):
    published(firm(tmp_path, **STOCK), tmp_path)
    assert start(tmp_path, "later", 2, changes=[change]).record["total_cost"] == about(cost)


def test_a_change_that_the_stored_plan_had_is_not_made_again(tmp_path):
    change = "changes: [{table: stock, set: {initial_quantity: 150}}]\n"
    published(firm(tmp_path, change, **STOCK), tmp_path)
    assert start(tmp_path, "later", 2).record["total_cost"] == about(150 * 4)
    itself = firm(tmp_path, "start: {period: 2, from: scenario}\n" + change, **STOCK)
    assert published(itself, tmp_path).record["total_cost"] == about(150 * 4)


@pytest.mark.parametrize("first_period", ["fixed", "free"])
def test_a_building_under_way_opens_as_planned_and_is_paid_for_once(first_period, tmp_path):
    """B's 900 are due in periods 1 to 3. It opens in 4, though by then A is the cheaper plant."""
    tables = {"periods": "period,repeats\n1,1\n2,1\n3,1\n4,3\n", "plants": candidate(opening_cost=900, build_time=3)}
    first = published(firm(tmp_path, **tables), tmp_path)
    assert first.record["total_cost"] == about(3000 + 900 + 1200)
    keys = {"options": {"first_period": first_period}}
    keys["changes"] = [{"table": "routings", "where": {"plant": "A"}, "set": {"unit_cost": 1}}]
    second = start(tmp_path, "second", 2, **keys)
    assert second["payments"].filter(category="plant_adjustment")["period", "amount"].rows() == [
        ("2", about(300)),
        ("3", about(300)),
    ]
    assert "B starts with building under way in B," in " ".join(compare(first, second)["cost"]["caveats"])
    chain = [start(tmp_path, name, *rest, **keys) for name, *rest in (("again", 2, "second"), ("third", 3, "again"))]
    chain.append(start(tmp_path, "last", 4, "third", **keys))
    assert [run.record["total_cost"] for run in chain] == about([600 + 500, 300 + 400, 300])
    assert all(run["plants"].filter(period="4", plant="B")["is_open"].item() for run in chain)


BUILDING = {"periods": "period,repeats\n1,1\n2,1\n3,1\n4,3\n", "plants": candidate(opening_cost=100, build_time=2)}
"""B opens in 3, and 50 are paid in period 1."""


@pytest.mark.parametrize(
    ("cells", "payments"),
    [
        ({"opening_cost": 160}, [("2", 110)]),
        ({"opening_cost": 60}, [("2", 10)]),
        ({"opening_cost": 40}, []),
        ({"open_in": 4, "build_time": 3}, [("2", 25), ("3", 25)]),
    ],
)
def test_news_of_a_building_under_way(cells, payments, tmp_path):
    published(firm(tmp_path, **BUILDING), tmp_path)
    later = start(tmp_path, "later", 2, changes=[{"table": "plants", "where": {"plant": "B"}, "set": cells}])
    assert later["payments"].filter(category="plant_adjustment")["period", "amount"].rows() == payments
    assert later["plants"].filter("opened")["period"].to_list() == [str(cells.get("open_in", 3))]


def test_a_longer_building_time_needs_a_date(tmp_path):
    published(firm(tmp_path, **BUILDING), tmp_path)
    slip = {"table": "plants", "where": {"plant": "B"}, "set": {"build_time": 3}}
    later = start(tmp_path, "later", 2, changes=[slip])
    assert "has begun to build B, so a longer build_time has no effect" in later.problems[0].message
