"""Rules 29 to 34 together with the others. In `FIRM`, R takes 100 units, which A makes for 10 and B for 4."""

import polars as pl
import pytest

from prodnet.model.planning.infeasibility import explain
from tests.model.firms import FIRM, candidate, firm
from tests.support import about, load, solve, version

c = pl.col
ONCE = {"periods": "period\n1\n"}
STEEL = {"products": "product,kind\nP,final\nM,material\n", "bom": "parent,child,quantity\nP,M,1\n"}
BREAKS = "source,product,from_quantity,rate,applies\n"


def planned(folder, scenario="", **tables):
    return solve(*load(firm(folder, scenario, **tables)))


def test_money_covers_all_intervals_and_quantities_one(tmp_path):
    tables = {
        "periods": "period,repeats\n1,3\n",
        "products": "product,kind,customs_value\nP,final,10\n",
        "deliveries": "plant,region,duty_rate\nB,R,0.1\n",
        "sales": "region,price\nR,20\n",
        "proximity": "plant,region,score\nB,R,2\n",
    }
    plan = planned(tmp_path, **tables)
    assert plan.tables["sales"]["delivered", "revenue"].row(0) == about((100, 6000))
    assert plan.tables["duties"]["quantity", "amount"].row(0) == about((100, 300))
    assert plan.tables["cost_to_serve"].filter(region="R")["amount"].sum() == about(3 * 500)
    assert plan.proximity == about(600)


def test_stock_for_a_long_period_is_within_the_bounds(tmp_path):
    """Nothing can be made after period 1, whose two intervals build 50 * 100 units ahead."""
    tables = {
        "periods": "period,repeats\n1,2\n2,50\n",
        "segments": "plant,segment,period,capacity_hours\nA,line,,0\nB,line,,9000\nB,line,2,0\n",
        "stock": "plant,initial_quantity\nB,40\n",
    }
    plan = planned(tmp_path, **tables)
    assert plan.total_cost == about((52 * 100 - 40) * 4)
    assert plan.tables["production"]["quantity"].to_list() == about([100 + (5000 - 40) / 2])


def test_scrap_multiplies_along_the_bill(tmp_path):
    """100 good units take 200 starts of P, and so 400 of its part C."""
    tables = {
        "products": "product,kind\nP,final\nC,component\n",
        "bom": "parent,child,quantity\nP,C,1\n",
        "routings": "plant,segment,product,hours_per_unit,unit_cost\nA,line,P,0,1\nB,line,C,0,1\n",
        "transfers": "from_plant,to_plant,product\nB,A,C\n",
        "plant_products": "plant,yield\nA,0.5\nB,0.5\n",
    }
    plan = planned(tmp_path, "options: {whole_units: true}", **ONCE, **tables)
    assert dict(plan.tables["operations"]["product", "quantity"].rows()) == about({"P": 200, "C": 400})
    assert (plan.total_cost, plan.tables["surplus"].height) == (about(600), 0)


def test_a_discount_is_on_what_all_plants_buy_and_is_booked_where_they_do(tmp_path):
    tables = STEEL | {
        "segments": "plant,segment,capacity_hours\nA,line,1000\nB,line,75\n",
        "supply": "supplier,product,unit_cost\nS,M,10\n",
        "inbound": "source,plant,duty_rate\nS,A,0.1\nS,B,0.1\n",
        "discounts": BREAKS + "S,M,100,0.2,\n",
    }
    plan = planned(tmp_path, **ONCE, **tables)
    costs = plan.tables["costs"]
    assert costs.filter(category="material")["plant", "amount"].rows() == [("A", about(200)), ("B", about(600))]
    assert costs.filter(category="duty")["amount"].sum() == about(100)
    assert plan.tables["discounts"]["quantity", "from_quantity", "amount"].rows() == [about((100, 100, 200))]
    assert plan.tables["cost_to_serve"].filter(region="R", category="material")["amount"].item() == about(800)


@pytest.mark.parametrize(("least", "cost"), [(290, 290), (1e12, 300)])
def test_bought_products_reach_a_break_by_surplus_only_where_that_pays(least, cost, tmp_path):
    tables = {
        "external": "external_unit,product,unit_cost\nE,P,3\n",
        "discounts": BREAKS + f"E,P,{least},{2 / 3},all\n",
    }
    assert planned(tmp_path, **ONCE, **tables).total_cost == about(cost)


def test_a_closed_plant_buys_no_surplus_for_a_break(tmp_path):
    """Freight to B would be free. So A pays 1 for each of 110 units at 5."""
    tables = STEEL | {
        "plants": candidate(),
        "supply": "supplier,product,unit_cost\nS,M,10\n",
        "inbound": "source,plant,unit_cost\nS,A,1\n",
        "discounts": BREAKS + "S,M,110,0.5,all\n",
    }
    assert planned(tmp_path, **ONCE, **tables).total_cost == about(1000 + 110 * 6)


def test_a_lanes_customs_value_is_in_its_currency_and_follows_the_origin(tmp_path):
    """B's goods owe 0.1 * 10 * 2 in R, whichever way they go. The product's own value is never converted."""
    tables = {
        "products": "product,kind,customs_value\nP,final,100\n",
        "deliveries": "plant,region,unit_cost,duty_rate,customs_value,currency\nA,R,0,0,,\nB,R,50,0.1,10,USD\n",
        "transfers": "from_plant,to_plant,duty_rate,currency\nB,A,0.01,USD\n",
        "currencies": "currency,rate\nUSD,2\n",
    }
    plan = planned(tmp_path, **ONCE, **tables)
    assert plan.total_cost == about(100 * (4 + 2))
    assert plan.tables["duties"].sort("kind")["amount", "top_up"].rows() == [about((100, 100)), about((100, 0))]


def test_a_limit_on_costs_counts_no_tax(tmp_path):
    """Each unit from A, which is closer, costs 6 more before tax. So 700 pays for 50 of them."""
    keys = "objectives: [proximity]\nconstraints: [{name: budget, sum: costs.amount, max: 700}]"
    plan = planned(tmp_path, keys, periods="period,tax_rate\n1,0.5\n", proximity="plant,region,score\nA,R,1\n")
    assert (plan.proximity, plan.total_cost) == (pytest.approx(50, rel=1e-5), about(350))


def test_a_building_time_is_named_as_a_cause(tmp_path, deadline):
    tables = {"plants": candidate(build_time=2), "demand": "product,region,period,quantity\nP,R,2,1500\n"}
    causes = explain(load(firm(tmp_path, **tables))[0], deadline)
    assert any(each.column == "build_time" and "2: B opens sooner" in each.message for each in causes)


def test_growth_counts_the_intervals_as_later_changes_leave_them(tmp_path):
    changes = """changes:
      - {table: routings, grow: {unit_cost: 100%}}
      - {table: periods, add: [{period: 4}]}
      - {table: periods, where: {period: 1}, set: {repeats: 2}}"""
    assert planned(tmp_path, changes).total_cost == about(400 * (2 + 4 + 8 + 16))


def test_a_stated_default_changes_no_version(tmp_path):
    stated = {
        "periods": "period,repeats,tax_rate\n1,1,0\n2,1,0\n3,1,0\n",
        "plants": "plant,build_time,depreciation_time,tax_rate,markup\nA,0,1,0,0\nB,0,1,0,0\n",
    }
    assert version(firm(tmp_path / "a")) == version(firm(tmp_path / "b", **stated))


def test_groups_keep_the_mean_scrap_and_duty_and_leave_breaks_alone(tmp_path):
    """P takes 200 starts and pays 1 a unit. Q takes 100 and pays 3. Z is bought for 2."""
    tables = {
        "products": "product,kind,group,customs_value\nP,final,G,10\nQ,final,G,0\nZ,final,G,0\n",
        "routings": FIRM["routings"].splitlines()[0] + "".join(f"\nB,line,{name},1,4" for name in "PQZ"),
        "demand": "product,region,quantity\nP,R,100\nQ,R,100\nZ,R,100\n",
        "deliveries": "plant,region,product,duty_rate,customs_value\nB,R,,0.1,\nB,R,Q,,30\n",
        "plant_products": "plant,product,yield\nB,P,0.5\n",
        "external": "external_unit,product,unit_cost\nE,P,20\nE,Q,20\nE,Z,20\n",
        "discounts": BREAKS + "E,Z,100,0.9,all\n",
    }
    plan = planned(tmp_path, "aggregation: {groups: given}", **ONCE, **tables)
    assert plan.tables["aggregation"].row(0)[:2] == about((300 * 4 + 100 + 300 + 200,) * 2)
