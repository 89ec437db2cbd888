"""What must hold on any network, tried on small invented ones that a seed draws."""

import random

import polars as pl
import pytest

from prodnet.model.analysis.status_quo import status_quo
from prodnet.model.planning.design import events
from prodnet.model.planning.plan import solve_network
from prodnet.model.planning.restriction import Restriction
from tests.support import about, load, solve, study_of, write_network

c = pl.col
seeded = pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.thorough) for n in range(2, 6))])


def drawn(folder, seed, repeats=(1, 1, 3), tax=("", "", ""), slow=False):
    """With `slow`, it has building time, depreciation, a markup and stock."""
    rng, names = random.Random(seed), range(1, len(repeats) + 1)
    n = rng.randint
    goal, sites = rng.choice(["cost", "profit"]), f"{n(0, 2) * slow},{1 + n(0, 9) * slow}"
    kind = rng.choice(["all", "above"])
    tables = {
        "periods": "period,repeats,tax_rate\n"
        + "".join(f"{a},{b},{t}\n" for a, b, t in zip(names, repeats, tax, strict=True)),
        "plants": "plant,initially_open,fixed_cost,opening_cost,closing_cost,build_time,depreciation_time,"
        "tax_rate,markup\n"
        f"A,true,{n(50, 300)},0,{n(0, 300)},0,1,,\n"
        f"B,false,{n(10, 90)},{n(50, 400)},0,{sites},{'0.1,0.2' if slow else ','}\n",
        "segments": f"plant,segment,capacity_hours,opening_cost\nA,line,400,0\nB,line,{n(60, 200)},{n(1, 50)}\n",
        "workers": "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,hiring_cost,layoff_cost,"
        f"flex_hours_per_period\nA,crew,3,50,{n(14, 19)},20,{n(9, 99)},10\nB,crew,0,50,{n(1, 4)},{n(9, 99)},0,10\n",
        "products": "product,kind\nP,final\nM,material\n",
        "bom": "parent,child,quantity\nP,M,2\n",
        "supply": f"supplier,product,unit_cost\nS,M,{n(1, 3)}\n",
        "discounts": f"source,product,from_quantity,rate,applies\nS,M,{n(150, 280)},0.2,{kind}\n",
        "routings": "plant,segment,worker_group,product,hours_per_unit\nA,line,crew,P,1\nB,line,crew,P,1\n",
        "plant_products": f"plant,yield\nB,0.{n(80, 99)}\n",
        "regions": "region\nR\n",
        "demand": f"product,region,period,quantity\nP,R,,{n(100, 140)}\nP,R,1,100\n",
        "deliveries": "plant,region,unit_cost\nA,R,1\nB,R,2\n",
        "sales": f"region,price\nR,{n(30, 50)}\n" if goal == "profit" else None,
        "stock": "plant,unit_cost\nA,0.1\nB,0.1\n" if slow else None,
    }
    return write_network(folder, f"objectives: [{goal}]\noptions: {{discount_rate: {n(1, 12)}%}}", {}, **tables)


@seeded
def test_the_npv_is_the_saving_and_the_discounted_cash_is_the_money_goal(seed, tmp_path):
    study = study_of(drawn(tmp_path, seed, tax=(0.3, 0.2, 0.4), slow=True))
    tables, rate = status_quo(study).tables, study.network.options.discount_rate
    _, today, _, saving, _ = tables["savings"].row(-1)
    worth = tables["cash_flow"].select(c("plan", "status_quo", "difference") / (1 + rate) ** c("interval")).sum()
    assert saving > 0
    assert (tables["business_case"]["npv"].item(), *worth.row(0)) == about((saving, -study.plan.net, -today, saving))


@seeded
def test_a_period_that_repeats_costs_what_written_out_periods_do(seed, tmp_path, deadline):
    short = solve(*load(drawn(tmp_path / "short", seed, tax=[0.3] * 3)))
    network, settings = load(drawn(tmp_path / "long", seed, repeats=[1] * 5, tax=[0.3] * 5))
    design = {
        name: pl.concat([rows, *(rows.filter(period="3").with_columns(period=pl.lit(own)) for own in "45")])
        for name, rows in short.tables.items()
        if name in ("plants", "segments", "workforce", "allocations")
    }
    assert solve_network(network, settings, deadline, Restriction(design, staffing=True)).net == about(short.net)


@seeded
@pytest.mark.parametrize("rate", [0, 0.4])
def test_one_tax_rate_scales_the_money_and_changes_no_decision(seed, rate, tmp_path):
    free, taxed = (solve(*load(drawn(tmp_path / f"at{own}", seed, tax=[own] * 3))) for own in ("", rate))
    assert taxed.net == about((1 - rate) * free.net)
    assert events(taxed.tables) == events(free.tables) != []
    assert taxed.tables["workforce"]["headcount"].equals(free.tables["workforce"]["headcount"])
    assert ("tax" in taxed.tables["costs"]["category"]) == bool(rate)
