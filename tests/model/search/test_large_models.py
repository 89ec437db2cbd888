"""The techniques for large models, made to work on small ones whose optimum is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.formulation.program import Level
from prodnet.model.search import strategy
from prodnet.model.search.bounds.lagrangian_relaxation import LagrangianBound
from prodnet.model.search.bounds.pdhg_relaxation import PdhgRelaxation
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.heuristics import pdhg_diving
from prodnet.model.search.heuristics.exact_flows import flows_near
from prodnet.model.search.heuristics.pdhg_diving import finish_exactly
from prodnet.model.search.heuristics.penalty_rounding import rounded
from prodnet.model.search.heuristics.repair import repair, staff_flows
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.column_generation import solve_in_pieces
from prodnet.model.search.lp.pdhg import Point
from prodnet.model.search.lp.pieces import pieces_of
from prodnet.model.search.minimise import minimise
from prodnet.model.search.scaling import normalised, unit_of
from prodnet.model.search.solvers.highs import Highs
from tests.support import CASES, SMALL, about, load, solve, write_network

pytestmark = pytest.mark.thorough


@pytest.fixture(autouse=True)
def every_model_is_large(monkeypatch):
    monkeypatch.setattr(strategy, "LARGE_VARIABLES", 0)
    monkeypatch.setattr("prodnet.model.search.trees.sites.MOST_NODES", 8)


@pytest.fixture
def deadline():
    return Deadline.for_seconds(60)


def incumbent_of(path):
    network, settings = load(path)
    formulation = build(network)
    program, money = formulation.program.with_singletons_as_bounds(), formulation.goals[settings.money_goal]
    return Incumbent(program, normalised(money, unit_of(money)), 0)


@pytest.mark.parametrize(
    "name", ["mixed-02", "mixed-29", "rule-idle-workers", "rule-space", "rule-too-few-hours", "rule-whole-units"]
)
def test_known_answers_hold(name):
    expected = json.loads((CASES / name / "expected.json").read_text())
    plan = solve(*load(CASES / name / "scenario.yaml"))
    assert (plan.status, plan.total_cost) == (expected["status"], about(expected.get("total_cost")))


def test_the_flows_of_an_optimum_are_staffed_at_its_cost(deadline):
    incumbent = incumbent_of(CASES / "mixed-02" / "scenario.yaml")
    best = minimise(incumbent.program, incumbent.objective, 0, deadline)
    assert staff_flows(incumbent, np.where(incumbent.program.flow, best.x, 0), deadline)
    assert incumbent.value == pytest.approx(best.value, rel=1e-4)


def test_fractional_flows_are_staffed_in_whole_units(deadline):
    incumbent = incumbent_of(CASES / "mixed-07" / "scenario.yaml")
    program = incumbent.program
    units = program.level == Level.UNITS
    rates = minimise(replace(program, level=np.where(units, 0, program.level)), incumbent.objective, 0, deadline)
    assert (np.abs(rates.x - np.round(rates.x))[units] > 0.1).any()
    assert staff_flows(incumbent, rates.x, deadline)
    assert (incumbent.x[units] % 1 == 0).all()
    assert rates.value <= incumbent.value < 1.02 * rates.value


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_flows_keep_the_stock_of_the_point_that_they_are_near(noise, deadline):
    path = CASES / "extended-stock-build-ahead"
    incumbent, least = (
        incumbent_of(path / "scenario.yaml"),
        json.loads((path / "expected.json").read_text())["total_cost"],
    )
    cost, decisions = build(load(path / "scenario.yaml")[0]).cost, np.flatnonzero(incumbent.program.decision)
    x = minimise(incumbent.program, incumbent.objective, 0, deadline).x
    held = incumbent.program.within(decisions, x[decisions], x[decisions])
    flows = flows_near(held, incumbent.objective, x * (1 + noise * held.flow * (held.period > 0)), 9, deadline)
    assert staff_flows(incumbent, flows, deadline) and cost @ incumbent.x == pytest.approx(least, rel=1e-3)


def exactly(program, objective, deadline):
    lp = Highs(program, objective, np.arange(len(program.lazy)))
    deadline.run(lambda: lp.run(deadline))
    return objective @ lp.x, Point(lp.x, np.array(lp.native.getSolution().row_dual))


@pytest.mark.parametrize(
    "name",
    [
        *("mixed-02", "rule-idle-workers", "extended-stock-build-ahead", "extended-ramp-up", "extended-own-budget"),
        *("invest-discount-all", "invest-discount-above", "invest-origin-detour", "extended-profit"),
    ],
)
def test_no_prices_give_a_bound_above_the_relaxation_and_its_own_reach_it(name, deadline):
    incumbent = incumbent_of(CASES / name / "scenario.yaml")
    program, objective, rng = incumbent.program, incumbent.objective, np.random.default_rng(1)
    least, point = exactly(program, objective, deadline)
    bound = LagrangianBound(program, objective)
    assert bound(point, program.lower, program.upper, deadline) == pytest.approx(least, rel=2e-4)
    for noise in (1e-3, 0.1, 10):
        wrong = point.prices * rng.normal(1, noise, len(point.prices)) + rng.normal(0, noise, len(point.prices))
        assert (
            -np.inf < bound(Point(point.x, wrong), program.lower, program.upper, deadline) <= least + 1e-9 * abs(least)
        )


def test_a_point_of_pdhg_gives_a_near_bound_and_a_plan(deadline):
    incumbent = incumbent_of(CASES / "mixed-02" / "scenario.yaml")
    program, least = incumbent.program, exactly(incumbent.program, incumbent.objective, deadline)[0]
    lp = PdhgRelaxation(program, incumbent.objective)
    lp.advance(program.lower, program.upper, deadline, 2000)
    root = lp.solve(program.lower, program.upper, deadline)
    assert 0.999 * least < root.value <= least * (1 + 1e-9)
    assert repair(incumbent, root.point, deadline, thrifty=False) and incumbent.value < 1.2 * least


def test_demand_that_outgrows_the_open_plants_is_served_from_the_first_plan_on(deadline, tmp_path):
    incumbent = incumbent_of(
        write_network(
            tmp_path,
            plants="plant,fixed_cost,initially_open\nBrno,100,true\nSuzhou,100,false\n",
            segments="plant,segment,capacity_hours,initially_open\nBrno,line,300,true\nSuzhou,line,900,false\n",
            workers=SMALL["workers"].replace("Brno,crew,2", "Brno,crew,3").replace("Suzhou,crew,2", "Suzhou,crew,0"),
            demand="product,region,period,quantity\n007,NA,2027,100\n007,NA,2028,280\n",
        )
    )
    program = incumbent.program
    early = PdhgRelaxation(program, incumbent.objective).advance(program.lower, program.upper, deadline, 600)
    assert repair(incumbent, early, deadline, thrifty=False)
    assert incumbent.x[program.level == Level.PLANT].sum() == 3


def test_a_sliver_of_work_goes_to_a_plant_that_has_people(deadline, tmp_path):
    """Brno lacks 0.1 hours. That is cheaper in Suzhou than in Pune, but too little to employ anybody there."""
    tables = {
        "periods": "period\n2027\n2028\n",
        "plants": "plant\nBrno\nSuzhou\nPune\n",
        "segments": "plant,segment,capacity_hours\nBrno,line,99.9\nSuzhou,line,900\nPune,line,900\n",
        "workers": "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,hiring_cost\n"
        "Suzhou,crew,0,1000,1,1\n",
        "products": "product,kind\nPump,final\n",
        "regions": "region\nNA\n",
        "routings": "plant,segment,worker_group,product,hours_per_unit\n"
        "Brno,line,,Pump,1\nSuzhou,line,crew,Pump,1\nPune,line,,Pump,1\n",
        "demand": "product,region,period,quantity\nPump,NA,2028,100\n",
        "deliveries": "plant,region,unit_cost\nBrno,NA,1\nSuzhou,NA,1\nPune,NA,5000\n",
    }
    incumbent = incumbent_of(write_network(tmp_path, base=tables))
    program = incumbent.program
    x = np.where(program.whole_decision & (program.level != Level.HEADCOUNT), program.upper, program.lower)
    assert repair(incumbent, Point(x, np.zeros(len(program.lazy))), deadline, thrifty=True)
    assert not incumbent.x[program.level == Level.HEADCOUNT].any()


def a_tenth_short(folder, fixed_cost):
    """Brno can make 100 units, and 110 are wanted."""
    return incumbent_of(
        write_network(
            folder,
            plants=f"plant,fixed_cost,initially_open\nBrno,100,true\nSuzhou,{fixed_cost},false\n",
            segments="plant,segment,capacity_hours,initially_open\nBrno,line,200,true\nSuzhou,line,900,false\n",
            routings=SMALL["routings"] + "Suzhou,line,crew,Frame,1\n",
            demand="product,region,period,quantity\n007,NA,2027,100\n007,NA,2028,110\n",
        )
    )


@pytest.mark.parametrize("fixed_cost", [9000, 90000])
def test_a_plant_that_demand_needs_a_tenth_of_is_not_rounded_away(fixed_cost, deadline, tmp_path):
    incumbent = a_tenth_short(tmp_path, fixed_cost)
    program, plants = incumbent.program, incumbent.program.level == Level.PLANT
    point = PdhgRelaxation(program, incumbent.objective).advance(program.lower, program.upper, deadline, 5000)
    (needed,) = np.flatnonzero(plants & (point.x > 0.02) & (point.x < 0.2))
    design, _ = rounded(program, incumbent.objective, point, {Level.PLANT: 0.5}, deadline)
    assert design.upper[needed] == 1 and design.upper[plants].min() == 0
    assert minimise(design, incumbent.objective, 0.05, deadline).x is not None


def test_plants_that_cannot_serve_cost_a_dive_no_try(deadline, tmp_path, monkeypatch):
    def today_where_it_may(program, objective, point, levels, *rest):
        if Level.PLANT in levels:
            program = program.within(plants, 0, np.maximum(program.lower[plants], today))
        return rounded(program, objective, point, levels, *rest)

    incumbent = a_tenth_short(tmp_path, 9000)
    program, plants = incumbent.program, np.flatnonzero(incumbent.program.level == Level.PLANT)
    today = program.lower[program.site[plants]]
    root = PdhgRelaxation(program, incumbent.objective).solve(program.lower, program.upper, deadline)
    monkeypatch.setattr(pdhg_diving, "rounded", today_where_it_may)
    monkeypatch.setattr(pdhg_diving, "_MOST_TRIES", 1)
    pdhg_diving.dive_by_pdhg(program, [root, root], incumbent, deadline, strategy.FINISH)
    assert (today.sum(), incumbent.x[plants].sum()) == (2, 3)


def test_a_proposal_that_closes_all_it_can_gets_what_the_flows_need(deadline):
    incumbent = incumbent_of(CASES / "mixed-02" / "scenario.yaml")
    program = incumbent.program
    free = np.flatnonzero((program.level == Level.SEGMENT) & (program.lower == 0))
    assert minimise(program.within(free, 0, 0), incumbent.objective, 0, deadline).infeasible
    assert finish_exactly(program.within(free, 0, 0), incumbent, deadline)


def test_a_search_that_ends_soon_after_its_first_plan_has_a_bound(monkeypatch):
    def too_late(*_):
        raise OutOfTimeError

    monkeypatch.setattr(PdhgRelaxation, "solve", too_late)
    monkeypatch.setattr(strategy, "FINISH", replace(strategy.FINISH, repair_from=0))
    least = json.loads((CASES / "mixed-02" / "expected.json").read_text())["total_cost"]
    plan = solve(*load(CASES / "mixed-02" / "scenario.yaml"))
    assert plan.status == "feasible" and 0.8 * least < plan.bound <= least


@pytest.mark.parametrize("large", [0, 10**6], ids=["interior point", "simplex"])
def test_periods_fall_apart_and_give_the_optimum_of_the_whole_from_no_flows_at_all(large, deadline, monkeypatch):
    monkeypatch.setattr("prodnet.model.search.lp.column_generation._INTERIOR_POINT_ROWS", large)
    monkeypatch.setattr("prodnet.model.search.lp.pieces._LEAST_COLUMNS", 1)
    incumbent = incumbent_of(CASES / "mixed-02" / "scenario.yaml")
    objective, decisions = incumbent.objective, np.flatnonzero(incumbent.program.decision)
    x = minimise(incumbent.program, objective, 0.05, deadline).x
    program = incumbent.program.within(decisions, x[decisions], x[decisions])
    assert len(pieces_of(program)) > 2
    found = solve_in_pieces(program, objective, ~program.flow, 99, deadline)
    assert objective @ found == pytest.approx(exactly(program, objective, deadline)[0], rel=1e-8)
