"""Rules 20 to 28 in analyses, rolling starts, groups, comparisons and the report. Every value is a sum by hand."""

import io

import openpyxl
import polars as pl
import pytest
import vl_convert

from prodnet.pipelines.report import story
from prodnet.pipelines.report.differences import compare
from prodnet.pipelines.report.page import sections
from prodnet.pipelines.report.workbook import export_workbook
from prodnet.validation.trials.trials import run_trials
from tests.model.firms import DIRTY, FIRM, MOVE, firm, ran
from tests.support import about, study_of

pytestmark = pytest.mark.thorough

PROFIT = "objectives: [profit]\n"
TIGHT = {"segments": "plant,segment,capacity_hours\nA,line,1000\nB,line,60\n"}
PRICED = TIGHT | {"sales": "region,price,min_share\nR,9,0\n"}
"""A would sell at a loss, so only B's 60 units are sold, for 5 each above their cost."""
AHEAD = {
    "routings": "plant,segment,product,period,hours_per_unit,unit_cost\nB,line,P,,1,20\nB,line,P,1,,4\n",
    "stock": "plant,unit_cost,max_quantity\nB,1,150\n",
}
"""B makes 250 in period 1, and stocks 150 and then 50 of them."""
LIMITS = ["limits"]


def price(run, rule, period):
    return run["limits"].filter(rule=rule, period=period).select("used", "available", "shadow_price").row(0)


def test_a_move_against_the_status_quo_and_in_a_diff(tmp_path):
    run = ran(tmp_path, "analyses: {status_quo: true}", LIMITS, **MOVE)
    assert run["savings"].filter(category="total")["saving"][0] == about(3000 - (1000 + 1020 + 400))
    assert price(run, "ramp_up", "2") == about((30, 30, 6))
    assert story.qualifications(run) == ["Qualify B for F in 2, for 200."]
    frozen = ran(tmp_path, "options: {freeze: [allocations]}", **MOVE)
    assert compare(run, frozen)["qualifications"] == [{"plant": "B", "family": "F", "a": "2, 3", "b": ""}]


def test_a_rolling_start_takes_over_qualifications_and_their_ramp_up(tmp_path):
    first = ran(tmp_path, "name: first", **MOVE)
    fixed = ran(tmp_path, "name: fixed\nstart: {period: 2, from: first}", **MOVE)
    again = ran(tmp_path, "name: again\nstart: {period: 2, from: fixed}", **MOVE)
    free = ran(tmp_path, "name: free\nstart: {period: 2, from: first}\noptions: {first_period: free}", **MOVE)
    assert [run.record["total_cost"] for run in (fixed, again, free)] == about([820 + 400, 820 + 400, 1020 + 400])
    assert fixed.network().version(fixed.settings) == fixed.record["version"]
    assert [compare(run, fixed)["cost"]["difference"] for run in (first, free)] == about([0, 0])


def test_stock_is_priced_traced_and_carried_over(tmp_path):
    first = ran(tmp_path, "name: first", LIMITS, **AHEAD)
    assert price(first, "stock_capacity", "1") == about((150, 150, 20 - 4 - 2))
    served = (
        first["cost_to_serve"].drop_nulls("region").group_by("period", maintain_order=True).agg(pl.col("amount").sum())
    )
    assert dict(served.rows()) == about({"1": 100 * 4, "2": 100 * 5, "3": 50 * 6 + 50 * 20})
    later = ran(tmp_path, "name: later\nstart: {period: 2, from: first}", **AHEAD)
    assert later.record["total_cost"] == about(50 * 1 + 50 * 20)


def test_fixed_costs_are_shared_out_by_hours_and_follow_the_parts(tmp_path):
    tables = {
        "plants": "plant,fixed_cost\nA,0\nB,900\n",
        "products": "product,kind\nP,final\nQ,final\nC,component\n",
        "bom": "parent,child,quantity\nP,C,2\n",
        "routings": "plant,segment,product,hours_per_unit\nA,line,P,1\nB,line,C,1\nB,line,Q,2\n",
        "demand": "product,region,quantity\nP,R,100\nQ,R,50\n",
        "transfers": "from_plant,to_plant,unit_cost\nB,A,1\n",
    }
    served = ran(tmp_path, **tables)["cost_to_serve"].filter(pl.col("amount") != 0, period="1")
    found = {(row["product"], row["category"]): row["amount"] for row in served.to_dicts()}
    assert found == about({("P", "plant_fixed"): 600, ("Q", "plant_fixed"): 300, ("P", "transport"): 200})


def test_analyses_are_about_profit_where_that_is_the_goal(tmp_path):
    sweep = "{name: s, table: sales, column: price, values: [12]}"
    run = ran(
        tmp_path,
        PROFIT + f"analyses: {{tornado: {{leading: 1}}, stress: [plants], sweeps: [{sweep}]}}",
        LIMITS,
        **PRICED,
    )
    assert [run.record[key] for key in ("profit", "bound", "revenue")] == about([900, 900, 180 * 9])
    assert run["limits"].filter(plant="B")["shadow_price"].to_list() == about([5] * 3)
    assert run["marginal_costs"]["marginal_cost"].to_list() == about([10] * 3)
    assert run["sweeps"]["profit"][0] == about(3 * (60 * 8 + 40 * 2))
    dearer = run["tornado"].filter(rank=1, factor=1.2).select("parameter", "estimate", "total_cost").row(0)
    assert dearer == ("sales prices", about(-0.2 * 1620), about(-3 * (60 * 6.8 + 40 * 0.8)))
    assert run["stress"].filter(subject="B").select("unmet_quantity", "extra_cost").row(0) == about((180, 900))
    assert "Profit is proven to be the most possible." in story.certainty(run)


def test_under_cost_a_loss_counts_the_price_of_what_goes_undelivered(tmp_path):
    run = ran(tmp_path, "analyses: {stress: [plants]}", **TIGHT, sales="region,price,lost_sale_cost\nR,30,2\n")
    assert run["stress"].filter(subject="A").select("unmet_quantity", "extra_cost").row(0) == about(
        (120, 120 * (32 - 10))
    )


def test_no_plant_qualifies_in_a_fixed_first_period_to_cover_a_loss(tmp_path):
    run = ran(tmp_path, "analyses: {stress: [plants]}", **MOVE)
    assert run["stress"].filter(subject="A")["unmet_quantity"][0] == about(100 + 70)
    assert run["stress"].filter(subject="B")["extra_cost"][0] == about(3000 - 2420)


def test_the_front_against_co2_and_the_price_of_a_cap(tmp_path):
    run = ran(
        tmp_path,
        "analyses: {pareto: {points: 3, against: co2}}",
        ["limits"],
        **DIRTY,
        periods="period,co2_cap\n1,200\n",
    )
    assert run["pareto"]["total_cost"].to_list() == about([700, 850, 1000])
    assert run["pareto"]["co2"].to_list() == about([200, 150, 100])
    assert price(run, "co2_cap", "1") == about((200, 200, 6 / 2))


def test_a_rate_moves_all_that_hangs_on_it(tmp_path):
    tables = {"plants": "plant,currency\nA,\nB,CZK\n", "currencies": "currency,rate\nCZK,2\n"}
    sweep = "{name: s, table: currencies, column: rate, values: [1, 3]}"
    run = ran(tmp_path, f"analyses: {{tornado: {{leading: 0}}, sweeps: [{sweep}]}}", **tables)
    assert run["sweeps"]["total_cost"].to_list() == about([300 * 4, 300 * 10])
    assert run["tornado"].filter(parameter="the rate of CZK", factor=1.2)["estimate"][0] == about(0.2 * 300 * 8)


def test_own_rules_show_by_name_in_limits_and_repairs(tmp_path):
    rule = (
        "constraints: [{name: 'stay {home}', sum: deliveries.quantity, where: {plant: A}, of: {}, per: "
        "[period], min: 30%}]"
    )
    assert price(ran(tmp_path, rule, LIMITS), "stay {home}", "1") == about((30, 30, 6))
    stuck = ran(tmp_path, rule, segments="plant,segment,capacity_hours\nA,line,20\nB,line,1000\n")
    assert any("1: deliveries.quantity is 10 below the min of 'stay {home}'" in p.message for p in stuck.problems)


def test_a_cap_and_a_single_source_are_named_as_causes(tmp_path):
    capped = ran(tmp_path, **DIRTY, periods="period,co2_cap\n1,60\n")
    assert any("CO2 is 40 above co2_cap" in problem.message for problem in capped.problems)
    small = "plant,segment,capacity_hours\nA,line,60\nB,line,60\n"
    single = ran(
        tmp_path,
        routings=FIRM["routings"],
        periods=FIRM["periods"],
        segments=small,
        regions="region,single_source\nR,region\n",
    )
    assert any("R takes its goods from 1 more plants" in problem.message for problem in single.problems)


def test_groups_keep_apart_what_a_rule_tells_apart(tmp_path):
    tables = MOVE | {
        "plants": "plant,currency\nA,\nB,CZK\n",
        "currencies": "currency,rate\nCZK,0.5\n",
        "products": "product,kind,family,weight\n"
        + "".join(f"{p},final,{'G' if p == 'S' else 'F'},2\n" for p in "PQTS"),
        "routings": "plant,segment,product,hours_per_unit,unit_cost\n"
        + "".join(f"A,line,{p},1,10\nB,line,{p},1,8\n" for p in "PQTS"),
        "demand": "product,region,quantity\n" + "".join(f"{p},R,100\n" for p in "PQTS"),
        "sales": "region,price\nR,20\n",
        "stock": "plant,unit_cost\nA,1\n",
    }
    rule = "constraints: [{name: home, sum: production.quantity, where: {product: T, plant: B}, max: 0}]\n"
    run = ran(tmp_path, rule + "aggregation: {groups: 1}", **tables)
    assert sorted(run["product_groups"].group_by("product_group").agg("product")["product"].to_list()) == [
        ["P", "Q"],
        ["S"],
        ["T"],
    ]
    cost = 300 * 10 + 300 * 4 + 2000 + (100 + 30 * 4 + 170 * 10) + 200 * 4
    assert run["aggregation"].row(0)[:2] == about((cost, cost))


def test_a_plan_is_not_reused_for_lanes_with_other_modes(tmp_path):
    ran(tmp_path)
    labelled = ran(tmp_path, deliveries="plant,region,mode\nA,R,air\nB,R,sea\n")
    assert not labelled.record["reused_from"] and set(labelled["deliveries"]["mode"]) == {"sea"}


def test_the_report_has_a_section_only_for_what_the_network_has(tmp_path):
    new = {"families", "margins", "stock", "emissions"}
    assert not new & {section.key for section in sections(ran(tmp_path))}
    tables = (
        MOVE
        | DIRTY
        | {
            "sales": "region,price\nR,12\n",
            "stock": "plant,min_quantity\nA,5\n",
            "periods": "period,co2_cap\n1,\n2,\n3,250\n",
        }
    )
    run = ran(
        tmp_path,
        PROFIT + "analyses: {status_quo: true, tornado: {leading: 1}, pareto: {against: co2, points: 2}}",
        **tables,
    )
    found = {section.key: section for section in sections(run)}
    for block in (block for key in {*new, "pareto"} for block in found[key].blocks if block.kind == "chart"):
        assert vl_convert.vegalite_to_vega(block.spec)["marks"]
    assert found["families"].blocks[1].rows[0][:4] == ["F to B, 2", "200", "A", "4 against 10"]
    assert {"allocations", "stock", "sales", "emissions", "cost_to_serve"} <= set(
        openpyxl.load_workbook(io.BytesIO(export_workbook(run)[0])).sheetnames
    )


def test_the_trials_pass_with_the_new_rules(tmp_path):
    tables = MOVE | {
        "products": "product,kind,family,weight\nP,final,F,2\n",
        "deliveries": (
            "plant,region,mode,unit_cost,cost_per_weight,currency\nA,R,air,1,3,\nA,R,sea,1,1,\nB,R,,1,1,CZK\n"
        ),
        "currencies": "currency,rate\nCZK,0.5\n",
        "stock": "plant,initial_quantity\nA,20\n",
        "sales": "region,price,min_share\nR,20,0.5\n",
    }
    table, warnings = run_trials(study_of(firm(tmp_path, PROFIT, **tables)))
    assert not warnings and table["passed"].sum() > 5
