"""The techniques that take a model apart by period, made to work on tiny ones whose optimum is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.formulation.program import Level
from prodnet.model.search import strategy
from prodnet.model.search.bounds.lagrangian_decomposition import blocks_of, spans
from prodnet.model.search.heuristics.first_plan import plan_beside_root
from prodnet.model.search.heuristics.local_search import staff_by_periods
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.simplex import Relaxation
from prodnet.model.search.minimise import minimise
from prodnet.model.search.presolve import with_implied_states
from prodnet.model.search.step import Search
from prodnet.model.search.trees.blocks import PeriodBound
from prodnet.model.search.trees.sites import Effort, Fork, SiteTree
from tests.support import CASES, SMALL, about, load, solve, write_network

NAMES = ["mixed-02", "rule-idle-workers", "extended-stock-build-ahead", "extended-ramp-up", "extended-own-budget"]


@pytest.fixture(autouse=True)
def no_model_is_tiny(monkeypatch):
    monkeypatch.setattr(strategy, "TINY_VARIABLES", 0)


def expected(name):
    return json.loads((CASES / name / "expected.json").read_text())


def rooted(name, deadline):
    formulation = build(load(CASES / name / "scenario.yaml")[0])
    program = formulation.program.with_singletons_as_bounds()
    lp = Relaxation(program, formulation.cost, np.arange(len(program.lazy)))
    return lp, lp.solve(program.lower, program.upper, deadline)


def lifted(lp, root, deadline):
    periods = PeriodBound(lp, root, {}, deadline)
    while periods.grow(1.05 * root.value):
        pass
    return periods.bound


@pytest.mark.parametrize("name", [*NAMES, "mixed-29", "rule-space", "rule-too-few-hours", "rule-whole-units"])
def test_known_answers_hold(name):
    plan = solve(*load(CASES / name / "scenario.yaml"))
    assert (plan.status, plan.total_cost) == (expected(name)["status"], about(expected(name).get("total_cost")))


@pytest.mark.parametrize("name", NAMES)
def test_the_periods_bound_lies_between_the_relaxation_and_the_optimum(name, deadline):
    lp, root = rooted(name, deadline)
    assert root.value * (1 - 1e-7) <= lifted(lp, root, deadline) <= expected(name)["total_cost"] * (1 + 1e-7)


def test_the_periods_lift_the_bound(deadline):
    lp, root = rooted("mixed-02", deadline)
    assert lifted(lp, root, deadline) > root.value + (expected("mixed-02")["total_cost"] - root.value) / 10


@pytest.mark.parametrize("name", NAMES)
def test_at_any_prices_the_blocks_cost_no_more_than_a_solution_of_the_whole(name, deadline):
    lp, root = rooted(name, deadline)
    prices = np.random.default_rng(1).normal(0, 10, len(lp.program.lazy))
    rest, across, periods = blocks_of(lp.program, lp.objective, prices)
    for block in (across, *periods):
        assert block.program.violation(root.x[block.columns]).max(initial=0) < 1e-7
    assert rest + sum(block.costs @ root.x[block.columns] for block in (across, *periods)) <= root.value + 1e-6


@pytest.mark.parametrize(("max_changes", "surely_open"), [(1, [0, 1, 1, 1]), (2, [0, 1, 0, 0])])
def test_a_plant_that_changes_only_once_is_open_from_its_opening_on(max_changes, surely_open, tmp_path):
    plants = f"plant,initially_open,max_changes\nBrno,true,0\nSuzhou,false,{max_changes}\n"
    formulation = build(load(write_network(tmp_path, plants=plants, periods="period\n2027\n2028\n2029\n2030\n"))[0])
    states = formulation.variables["plant_open"].filter(plant="Suzhou")["variable"].to_numpy()
    opened = formulation.program.with_singletons_as_bounds().within(states[1:2], 1, 1)
    assert with_implied_states(opened).lower[states].tolist() == surely_open


@pytest.mark.parametrize(
    ("cycles", "blocks"), [("abcde", [0, 0, 1, 1, 2]), ("abbcc", [0, 1, 1, 2, 2]), ("aaabb", [0, 0, 1, 2, 2])]
)
def test_two_periods_share_a_block_unless_a_cycle_begins(cycles, blocks, tmp_path):
    periods = "period,cycle\n" + "".join(f"{2027 + number},{cycle}\n" for number, cycle in enumerate(cycles))
    workers = SMALL["workers"].replace("\n", ",9\n").replace("cost,9", "cost,flex_hours_per_period")
    assert spans(build(load(write_network(tmp_path, periods=periods, workers=workers))[0]).program).tolist() == blocks


@pytest.mark.parametrize(("x", "most", "below"), [(3.2, 3.5, 3), (3.2, np.inf, 3), (4, 4, 3), (-1e-9, 1, 0)])
def test_the_children_of_a_node_leave_out_no_whole_number(x, most, below, deadline):
    lp, root = rooted("mixed-02", deadline)
    column = np.flatnonzero((lp.program.level == Level.HEADCOUNT) & (root.lower == 0) & (root.upper > 0))[0]
    at = np.arange(lp.program.size) == column
    fork = Fork(replace(root, x=np.where(at, x, root.x), upper=np.where(at, most, root.upper)))
    SiteTree(lp, fork, Incumbent(lp.program, lp.objective, 0), deadline, print, Effort(False, 0, 0, 0)).split(
        fork, column
    )
    ranges = sorted((child.node.lower[column], child.node.upper[column]) for child in fork.children)
    assert ranges == [(0, below), (below + 1, most)]


def test_a_plan_is_found_beside_the_root(deadline):
    lp, root = rooted("mixed-02", deadline)
    incumbent = Incumbent(lp.program, lp.objective, 0)
    plan_beside_root(Search(incumbent, deadline, Relaxation(lp.program, lp.objective)))
    assert incumbent.bound <= root.value + 1e-6 < incumbent.value < 1.1 * expected("mixed-02")["total_cost"]


def test_local_search_sheds_the_shifts_that_a_plan_does_not_need(deadline):
    lp, _ = rooted("mixed-02", deadline)
    program, incumbent = lp.program, Incumbent(lp.program, lp.objective, 0)
    best = minimise(program, lp.objective, 0, deadline.share(1)).x
    shifts = np.flatnonzero(program.level == Level.SHIFTS)
    wasteful = best.copy()
    wasteful[shifts] = program.upper[shifts] * best[program.segment[shifts]]
    least = expected("mixed-02")["total_cost"]
    assert incumbent.offer(wasteful) and incumbent.value > 1.001 * least
    staff_by_periods(Search(incumbent, deadline, lp))
    assert incumbent.value == pytest.approx(least, rel=1e-4)
