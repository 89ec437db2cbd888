import polars as pl
import pytest

from prodnet.model.analysis.limits import limits
from prodnet.model.analysis.sweeps import varied
from prodnet.model.network.changes import Change
from prodnet.model.planning.plan import solve_network
from prodnet.model.planning.restriction import Restriction
from prodnet.model.search.deadline import Deadline
from tests.model.analysis.studies import two_plants
from tests.support import CASES, study_of

pytestmark = pytest.mark.thorough

c = pl.col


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


@pytest.mark.parametrize(
    "name",
    [
        "mixed-01",
        "mixed-06",
        "rule-transfer-limits",
        "rule-closed-plant",
        "rule-offers",
    ],
)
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
            wage = network["workers"].filter(**where).select(c("hourly_cost") * network.calendar.weight).item()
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
