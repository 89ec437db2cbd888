from dataclasses import replace

import polars as pl
import pytest

from model.analysis.limits import limits
from model.analysis.pareto import pareto
from model.analysis.robustness import robustness
from model.analysis.status_quo import status_quo
from model.analysis.stress import stress
from model.analysis.sweeps import sweeps, varied
from model.analysis.tornado import tornado
from model.network.changes import Change
from model.planning.plan import Restriction, solve_network
from model.search.deadline import Deadline
from model.settings import Pareto, Tornado
from tests.support import CASES, about, edit_rows, generated, needs_shared, study_of, textbook, with_keys, write_network

c = pl.col
TWO_PLANTS = {
    "periods": "period\n1\n2\n",
    "plants": "plant,initially_open,fixed_cost\nA,true,0\nB,false,300\n",
    "segments": "plant,segment,capacity_hours\nA,line,120\nB,line,80\n",
    "products": "product,kind\nP,final\nM,material\n",
    "bom": "parent,child,quantity\nP,M,1\n",
    "supply": "supplier,product,unit_cost,capacity\nCheap,M,1,60\nDear,M,3,\n",
    "regions": "region\nR\n",
    "routings": "plant,segment,product,hours_per_unit,unit_cost\nA,line,P,1,10\nB,line,P,1,4\n",
    "demand": "product,region,quantity\nP,R,100\n",
    "deliveries": "plant,region\nA,R\nB,R\n",
    "proximity": "plant,region,score\nA,R,2\nB,R,1\n",
}
"""Material costs 180 a period. In period 2, B saves 80 * 6 for a fixed 300, so the plan costs 1180 + 1000."""


def two_plants(folder, scenario="", **tables):
    return study_of(write_network(folder, scenario, TWO_PLANTS, **tables))


def test_status_quo(tmp_path):
    found = status_quo(two_plants(tmp_path, plants="plant,open_in,fixed_cost\nA,,0\nB,2,300\n"))
    assert found.tables["savings"].filter(category="total").row(0) == ("total", 2360, 2180, 180, True)
    assert found.tables["status_quo"]["discounted_amount"].sum() == 2360


def test_a_saving_within_the_gaps_is_unproven(tmp_path):
    study = two_plants(tmp_path)
    assert "unproven" in status_quo(study.around(replace(study.plan, gap=0.1))).sentences[0]


def test_a_status_quo_that_cannot_meet_demand_says_from_when(tmp_path):
    found = status_quo(two_plants(tmp_path, demand="product,region,period,quantity\nP,R,1,100\nP,R,2,150\n"))
    assert "from 2 on: 30 units" in found.sentences[0]


def test_prices_by_hand(tmp_path):
    found = limits(two_plants(tmp_path)).tables
    second = found["limits"].filter(period="2").select("rule", "plant", "used", "slack", "shadow_price")
    assert second.rows() == [
        ("segment_hours", "A", 20, 100, 0),
        ("segment_hours", "B", 80, 0, 6),
        ("supplier_capacity", None, 60, 0, 2),
    ]
    assert found["marginal_costs"]["marginal_cost"].to_list() == pytest.approx([13, 13])


def test_two_limits_that_bind_together_are_each_worth_nothing(tmp_path):
    workers = "plant,worker_group,initial_headcount,hours_per_period,hourly_cost\nB,crew,0,80,0.01\n"
    routings = "plant,segment,worker_group,product,hours_per_unit,unit_cost\nA,line,,P,1,10\nB,line,crew,P,1,4\n"
    table = limits(two_plants(tmp_path, workers=workers, routings=routings)).tables["limits"].filter(plant="B")
    assert table.select("slack", "shadow_price").rows() == [(0, 0), (0, 0)]


def test_marginal_costs_keep_the_deliveries_chosen_for_proximity(tmp_path):
    found = limits(two_plants(tmp_path, "objectives: [proximity, cost]", plants="plant\nA\nB\n")).tables
    assert found["marginal_costs"]["marginal_cost"].to_list() == pytest.approx([4 + 3, 4 + 3])


def test_demand_with_no_room_has_no_marginal_cost(tmp_path):
    found = limits(two_plants(tmp_path, demand="product,region,quantity\nP,R,120\n")).tables["marginal_costs"]
    assert found["marginal_cost"].to_list() == [None, pytest.approx(13)]


@pytest.mark.parametrize("name", ["mixed-01", "mixed-06", "rule-transfer-limits", "rule-closed-plant", "rule-offers"])
def test_prices_equal_finite_differences(name):
    study, step = study_of(CASES / name / "scenario.yaml"), 0.01
    network, found = study.network, limits(study).tables

    def slope(table, column, where, per_unit=1.0):
        value = network[table].filter(**where)[column].item()
        changed = varied(
            network,
            Change(table, where={key: [cell] for key, cell in where.items()}, set={column: value + step / per_unit}),
        )
        plan = solve_network(
            changed, study.settings, Deadline.for_seconds(30), Restriction(study.plan.tables, staffing=True)
        )
        return (plan.cost - study.plan.cost) / step

    ranked = (
        found["limits"].filter((c("available") > 0) | c("product").is_not_null()).sort("shadow_price", descending=True)
    )
    for row in ranked.group_by("rule", maintain_order=True).head(2).iter_rows(named=True):
        period, plant, subject, product = (row[key] for key in ("period", "plant", "subject", "product"))
        if row["rule"] == "segment_hours":
            where = {"period": period, "plant": plant, "segment": subject}
            change = slope(
                "segments",
                "capacity_hours",
                where,
                row["available"] / network["segments"].filter(**where)["capacity_hours"].item(),
            )
        elif row["rule"] == "worker_hours":
            where = {"period": period, "plant": plant, "worker_group": subject}
            wage = network["workers"].filter(**where).select(c("hourly_cost") * network.discount).item()
            change = (
                slope(
                    "workers",
                    "hours_per_period",
                    where,
                    study.plan.tables["workforce"].filter(**where)["headcount"].item(),
                )
                - wage
            )
        elif row["rule"] == "transfer_capacity":
            change = slope(
                "transfers",
                "max_quantity",
                {"period": period, "from_plant": plant, "to_plant": subject, "product": product},
            )
        else:
            table, key = ("supply", "supplier") if row["rule"] == "supplier_capacity" else ("external", "external_unit")
            change = slope(table, "capacity", {"period": period, key: subject, "product": product})
        assert row["shadow_price"] == pytest.approx(-change, rel=1e-3, abs=1e-3), row
    for row in found["marginal_costs"].drop_nulls().tail(3).iter_rows(named=True):
        assert row.pop("marginal_cost") == pytest.approx(slope("demand", "quantity", row), rel=1e-3)


def swept(study, table, column, **where):
    return sweeps(study, {"s": (Change(table, where={key: [value] for key, value in where.items()}), column)})


def test_between_homes_in_on_the_turning_point(tmp_path):
    study = two_plants(
        tmp_path, "analyses: {sweeps: [{name: s, table: routings, column: unit_cost, between: [1, 10]}]}"
    )
    found = swept(study, "routings", "unit_cost", plant="B")
    table = found.tables["sweeps"]
    assert (
        6.1
        < table.filter(~c("design_changed"))["value"].max()
        <= 6.25
        <= table.filter("turning_point")["value"].item()
        < 6.4
    )
    assert "B no longer opens in 2" in found.sentences[1]
    assert found.tables["sweep_volumes"].filter(plant="B", value=1)["quantity"].item() == 80


def test_an_infeasible_point_is_a_row(tmp_path):
    study = two_plants(tmp_path, "analyses: {sweeps: [{name: s, table: demand, column: quantity, factors: [1, 3]}]}")
    assert swept(study, "demand", "quantity").tables["sweeps"].select("value", "status", "total_cost").rows() == [
        (1, "optimal", 2180),
        (3, "infeasible", None),
    ]


def test_tornado(tmp_path):
    study = two_plants(tmp_path)
    table = tornado(study, Tornado(change=0.6), limits(study).tables["marginal_costs"]).tables["tornado"]
    assert table["parameter"].unique(maintain_order=True).to_list() == ["demand in R", "material prices"]
    assert table.select("total_cost", "regret", "design_changed").rows()[:3] == [
        (880, 60, True),
        (None, None, None),
        (pytest.approx(1964), 0, False),
    ]


@pytest.mark.parametrize("gap", [0, 0.001])
def test_pareto(gap, tmp_path):
    front = pareto(
        two_plants(tmp_path, f"solver: {{gap: {gap}}}", plants="plant,fixed_cost\nA,0\nB,0\n"), Pareto(points=5)
    ).tables["pareto"]
    assert front["proximity"].to_list() == pytest.approx([240, 280, 320, 360, 400])
    assert front["total_cost"].to_list() == pytest.approx([1400, 1640, 1880, 2120, 2360])


def test_stress(tmp_path):
    supply = "supplier,product,unit_cost,capacity,min_quantity\nCheap,M,1,60,50\nDear,M,3,,\n"
    table = stress(two_plants(tmp_path, "analyses: {stress: [plants, suppliers]}", supply=supply)).tables["stress"]
    found = {
        subject: (unmet, extra)
        for subject, unmet, extra in table.select("subject", "unmet_quantity", "extra_cost").iter_rows()
    }
    expected = {"A": (120, 300 + 80 * 4 + 120 - 2180), "B": (0, 480), "Cheap": (0, 240), "Dear": (80, 660 + 600 - 2180)}
    assert found == {subject: pytest.approx(values, abs=1e-3) for subject, values in expected.items()}


def test_wages_go_on_at_a_lost_plant(tmp_path):
    workers = "plant,worker_group,initial_headcount,hours_per_period,hourly_cost\nB,crew,0,80,1\n"
    routings = "plant,segment,worker_group,product,hours_per_unit,unit_cost\nA,line,,P,1,10\nB,line,crew,P,1,4\n"
    table = stress(two_plants(tmp_path, "analyses: {stress: [plants]}", workers=workers, routings=routings)).tables[
        "stress"
    ]
    assert table.filter(subject="B")["extra_cost"].item() == pytest.approx(480)


def test_robustness(tmp_path):
    studies = {
        "high": two_plants(tmp_path / "a"),
        "low": two_plants(tmp_path / "b", demand="product,region,quantity\nP,R,40\n"),
    }
    table = robustness(studies).tables["robustness"]
    assert table.select("design_of", "data_of", "regret").rows() == [
        ("high", "high", 0),
        ("high", "low", 60),
        ("low", "high", 180),
        ("low", "low", 0),
    ]


@needs_shared
@pytest.mark.parametrize("seed", [2, 18])
def test_analyses_equal_separate_solves_of_the_textbook_model(seed, tmp_path):
    sweep = {"name": "s", "table": "workers", "column": "hourly_cost", "values": [20, 90]}
    study = study_of(with_keys(generated("tiny", seed, tmp_path / "ours"), analyses={"sweeps": [sweep]}))

    for value, cost in (
        swept(study, "workers", "hourly_cost", plant="plant1")
        .tables["sweeps"]
        .select("value", "total_cost")
        .iter_rows()
    ):
        path = generated("tiny", seed, tmp_path / str(value))
        edit_rows(
            path.parent / "data" / "workers.csv",
            lambda row, value=value: [row | {"hourly_cost": value} if row["plant"] == "plant1" else row],
        )
        assert cost == pytest.approx(textbook(path)["total_cost"], rel=1e-6)

    path = with_keys(
        generated("tiny", seed, tmp_path / "frozen"),
        options=study.network.options.model_dump() | {"freeze": ["plants", "segments"]},
    )
    edit_rows(path.parent / "data" / "plants.csv", lambda row: [row | {"open_in": "", "close_in": ""}])
    today = status_quo(study).tables.get("status_quo")
    assert (None if today is None else today["discounted_amount"].sum()) == about(textbook(path).get("total_cost"))

    front = pareto(study, Pareto(points=3)).tables["pareto"]
    for cost, proximity in front.select("total_cost", "proximity").iter_rows():
        goals = [{"name": "proximity", "tolerance": front["proximity"].max() - proximity + 1e-3}, {"name": "cost"}]
        assert cost == pytest.approx(
            textbook(with_keys(generated("tiny", seed, tmp_path / str(cost)), objectives=goals))["total_cost"], rel=1e-5
        )
