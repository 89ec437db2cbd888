"""Cuts lift the relaxation to values worked out on paper, and no plan breaks one."""

import numpy as np
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.formulation.program import Level
from prodnet.model.search.cuts import separation
from prodnet.model.search.cuts.dicut import dicuts
from prodnet.model.search.cuts.loads import Loads
from prodnet.model.search.cuts.residual_capacity import residual_capacity_cuts
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.simplex import Relaxation
from prodnet.model.search.presolve import Presolver
from prodnet.model.search.solvers.mip import solve_sub_mip
from tests.support import CASES, load, write_network


def formulated(folder, **tables):
    tables = {"periods": "period\n2027\n", "products": "product,kind\npump,final\n"} | tables
    return build(load(write_network(folder, "options: {first_period: free}", tables))[0])


def before_and_after(program, cost):
    lp, deadline = Relaxation(program, cost, np.arange(len(program.lazy))), Deadline.for_seconds(60)
    node = first = lp.solve(program.lower, program.upper, deadline)
    for _ in range(5):
        lp.add_cuts(node.x)
        node = lp.solve(program.lower, program.upper, deadline)
    return first.value, node.value


@pytest.mark.parametrize("sure_to_be_open", [False, True])
@pytest.mark.parametrize(("hours", "max_shifts", "whole"), [(140, 3, 2), (40, 3, 1), (210, 3, 3), (40, 1, 1)])
def test_a_part_of_a_shift_costs_a_whole_one(hours, max_shifts, whole, sure_to_be_open, tmp_path, monkeypatch):
    """A shift has 100 hours and costs 1,000."""
    monkeypatch.setattr(separation, "FAMILIES", (residual_capacity_cuts,))
    formulation = formulated(
        tmp_path,
        plants="plant\nBrno\n",
        regions="region\nEU\n",
        segments=f"plant,segment,capacity_hours,max_shifts,shift_cost\nBrno,line,{100 * max_shifts},{max_shifts},1000",
        routings="plant,segment,product,hours_per_unit\nBrno,line,pump,2\n",
        deliveries="plant,region,unit_cost\nBrno,EU,0\n",
        demand=f"product,region,quantity\npump,EU,{hours // 2}\n",
    )
    program = formulation.program.within(formulation.columns("segment_open"), 1 * sure_to_be_open, 1)
    program, kept = Presolver(program).reduced(program.lower, program.upper)
    before, after = before_and_after(program, formulation.cost[kept])
    assert before < 1000 * whole - 1 and after == pytest.approx(1000 * whole)


def test_a_line_that_serves_half_the_world_is_not_half_open(tmp_path, monkeypatch):
    """Each line costs 100, and so does each of the 10 pumps that cross the sea."""
    monkeypatch.setattr(separation, "FAMILIES", (dicuts,))
    formulation = formulated(
        tmp_path,
        plants="plant\nBrno\nSuzhou\n",
        regions="region\nEU\nAsia\n",
        segments="plant,segment,capacity_hours,fixed_cost\nBrno,line,1000,100\nSuzhou,line,1000,100\n",
        routings="plant,segment,product,hours_per_unit\nBrno,line,pump,1\nSuzhou,line,pump,1\n",
        deliveries="plant,region,unit_cost\nBrno,EU,0\nBrno,Asia,100\nSuzhou,EU,100\nSuzhou,Asia,0\n",
        demand="product,region,quantity\npump,EU,10\npump,Asia,10\n",
    )
    assert before_and_after(formulation.program, formulation.cost) == pytest.approx((100, 200))


@pytest.mark.parametrize(
    "name",
    [
        *(
            "mixed-02",
            "mixed-07",
            "mixed-29",
            "rule-idle-workers",
            "extended-steps-alternatives",
            "extended-local-bill",
        ),
        *("extended-stock-build-ahead", "extended-stock-first-and-last", "extended-ramp-up"),
    ],
)
def test_no_plan_breaks_a_cut_however_wild_the_point_it_was_made_for(name):
    """Each plan is HiGHS's own, without cuts, and tries to break some of them."""
    formulation, rng = build(load(CASES / name / "scenario.yaml")[0]), np.random.default_rng(1)
    program, deadline = formulation.program.with_singletons_as_bounds(), Deadline.for_seconds(60)
    loads, relaxed = Loads(program), Relaxation(program, formulation.cost)
    x = relaxed.solve(program.lower, program.upper, deadline).x
    grown, counts = program, np.isin(program.level, (Level.PLANT, Level.SEGMENT, Level.ALLOCATION, Level.SHIFTS))
    for _ in range(30):
        point = np.where(counts, np.minimum(program.upper, 3) * rng.random(len(x)), (x + 1) * 2 * rng.random(len(x)))
        grown = separation.with_cuts(grown, loads, point, 1e-6)
    made = grown.matrix[len(program.lazy) :]
    assert made.shape[0]
    for _ in range(4):
        aim = made[rng.integers(made.shape[0], size=3)].sum(axis=0)
        costs = formulation.cost / np.abs(formulation.cost).max() * 1e-3 - aim / np.abs(aim).max()
        assert grown.violation(solve_sub_mip(program, costs, deadline, 0.01)).max() < 1e-5
