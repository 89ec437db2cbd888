"""A new kind of money is a category, one rule and its audit. Here it is a grant, which is a negative cost.

In `FIRM`, R takes 100 units in each of three periods. A makes one for 10, and B for 4.
"""

import polars as pl
import pytest

from prodnet.model.formulation import build
from prodnet.model.planning.accounts import statement
from prodnet.model.planning.planner import make_plan
from prodnet.model.schema.money import CATEGORIES, Category
from prodnet.model.search.deadline import Deadline
from prodnet.pipelines.report.differences import compare
from prodnet.pipelines.report.page import render_report
from prodnet.validation.audit import money
from prodnet.validation.plans import breaches
from tests.model.firms import firm, ran
from tests.support import about, load, solve

c = pl.col
SALES = {"sales": "region,price\nR,20\n"}


def add_rule(monkeypatch, rule):
    usual = build.add_money
    monkeypatch.setitem(CATEGORIES, "grant", Category(always=False))
    monkeypatch.setattr(build, "add_money", lambda b: (usual(b), rule(b)))


def add_audit(monkeypatch, entry):
    usual = money._entries
    monkeypatch.setattr(money, "_entries", lambda books: [*usual(books), ("grant", *entry(books))])


def grant_per_delivery(monkeypatch, rate):
    """For each unit that A delivers."""
    add_rule(monkeypatch, lambda b: b.charge("grant", b["deliveries"].filter(plant="A"), -rate))
    add_audit(monkeypatch, lambda books: (books.plan["deliveries"].filter(plant="A"), -rate * c("quantity")))


def amounts(table, **only):
    return table.filter(**only)["amount"].sum()


@pytest.mark.parametrize(("rate", "unit_cost", "granted"), [(5, 4, 0), (7, 3, 700), (12, -2, 1200)])
def test_a_negative_amount_steers_the_plan_and_is_in_every_sum(rate, unit_cost, granted, tmp_path, monkeypatch):
    grant_per_delivery(monkeypatch, rate)
    plan = solve(*load(firm(tmp_path, "options: {discount_rate: 25%}\nobjectives: [profit]", **SALES)))
    units = 100 * (1 + 0.8 + 0.64)
    assert (plan.total_cost, plan.revenue) == (about(unit_cost * units), about(20 * units))
    assert (plan.status, plan.profit, plan.bound) == ("optimal", *[about((20 - unit_cost) * units)] * 2)
    last = plan.tables["costs"].filter(period="3", plant="A", category="grant")
    assert last["amount", "discounted_amount"].row(0) == (about(-granted), about(-granted * 0.64))
    assert amounts(plan.tables["cost_to_serve"], region="R", category="grant") == about(-3 * granted)
    assert amounts(statement(plan.tables), period="3") == about(100 * (unit_cost - 20))


def test_the_audit_refuses_money_that_it_does_not_know(tmp_path, monkeypatch):
    add_rule(monkeypatch, lambda b: b.charge("grant", b["deliveries"], -1))
    network, settings = load(firm(tmp_path))
    assert "category grant" in breaches(network, make_plan(network, settings, Deadline.for_seconds(60)))[0].message


def test_a_limit_on_costs_counts_a_negative_cost_and_no_revenue(tmp_path, monkeypatch):
    """Each unit from A, which is closer, costs 10 - 5 against 4. So 1,250 pays for 50 of them."""
    grant_per_delivery(monkeypatch, 5)
    keys = "objectives: [proximity]\nconstraints: [{name: budget, sum: costs.amount, max: 1250}]"
    plan = solve(*load(firm(tmp_path, keys, proximity="plant,region,score\nA,R,1\n", **SALES)))
    assert (plan.proximity, plan.total_cost) == (pytest.approx(50, rel=1e-5), about(1250))


def test_a_share_of_what_is_booked_may_belong_to_no_plant(tmp_path, monkeypatch):
    def rule(b):
        rows = b.ledger.entries().filter(category="processing").with_columns(plant=pl.lit(None, pl.String))
        b.charge("grant", rows, -0.1 * c("rate"))

    def entry(books):
        rows = books.flows("operations", "routings").with_columns(plant=pl.lit(None, pl.String))
        return rows, -0.1 * c("quantity") * c("unit_cost")

    add_rule(monkeypatch, rule)
    add_audit(monkeypatch, entry)
    plan = solve(*load(firm(tmp_path)))
    assert plan.tables["costs"].filter(category="grant")["plant", "amount"].rows() == [(None, about(-40))] * 3
    assert plan.total_cost == about(3 * 360)


def test_a_new_kind_of_money_is_taxed_and_dated(tmp_path, monkeypatch):
    """A's units cost 10 - 7, in each of 1 + 3 intervals, and half of that comes back as tax."""
    grant_per_delivery(monkeypatch, 7)
    plan = solve(*load(firm(tmp_path, periods="period,repeats,tax_rate\n1,1,0.5\n2,3,0.5\n")))
    assert plan.total_cost == about(4 * 150)
    assert plan.tables["payments"].filter(category="grant")["amount"].to_list() == about([-700] * 4)


def test_a_flow_that_earns_is_not_taken_for_a_free_one(tmp_path, monkeypatch):
    """A makes for nothing, and is paid 1 for each unit that it sends to B, up to the lane's 30."""
    add_rule(monkeypatch, lambda b: b.charge("grant", b["transfers"].rename({"from_plant": "plant"}), -1))
    add_audit(monkeypatch, lambda books: (books.plan["transfers"].rename({"from_plant": "plant"}), -c("quantity")))
    tables = {
        "routings": "plant,segment,product,hours_per_unit\nA,line,P,1\nB,line,P,1\n",
        "transfers": "from_plant,to_plant,max_quantity\nA,B,30\n",
    }
    assert solve(*load(firm(tmp_path, **tables))).total_cost == about(-90)


def test_a_negative_amount_reaches_the_analyses_the_diff_and_the_report(tmp_path, monkeypatch):
    """A opens in period 2, and then serves R for 10 - 7 in place of B's 4."""
    keys = "objectives: [profit]\nanalyses: {status_quo: true}"
    tables = SALES | {"plants": "plant,initially_open,opening_cost\nA,false,50\nB,true,0\n"}
    tables["segments"] = "plant,segment,capacity_hours\nA,line,1000\nB,line,1000\n"
    before = ran(tmp_path / "before", keys, **tables)
    grant_per_delivery(monkeypatch, 7)
    run = ran(tmp_path / "after", keys, **tables)
    savings = dict(run["savings"].filter(c("saving") != 0)["category", "saving"].rows())
    assert savings == about({"processing": -1200, "plant_adjustment": -50, "grant": 1400, "total": 150})
    assert (run.balances("profit")["grant"], sum(run.balances("profit").values())) == about((-1400, 1050 - 6000))
    found = compare(before, run)
    assert (found["costs"][0]["category"], found["profit"]["difference"]) == ("grant", about(150))
    assert "1,400" in render_report([run])
