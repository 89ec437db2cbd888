"""The claim that the choice of plants is settled, against HiGHS alone on the model without its tight rows."""

from functools import cache

import numpy as np
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.planning.plan import Plan
from prodnet.model.search import strategy
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise
from prodnet.model.search.solvers.highs import Highs, Status
from prodnet.model.search.warm_start import WarmStart
from tests.support import CASES, load

NAMES = ["mixed-01", "mixed-02", "mixed-03", "mixed-05", "mixed-09", "mixed-29"]


@cache
def model(name, tight=True):
    formulation = build(load(CASES / name / "scenario.yaml")[0], tight)
    program, plants = formulation.program, formulation.columns("plant_open")
    return program, formulation.cost, plants[program.period[plants] == program.period.max()]


def least_with_other_plants(name, chosen):
    program, cost, last = model(name, tight=False)
    costs = [np.inf]
    for column, state in zip(last, chosen, strict=True):
        mip = Highs(program.within([column], 1 - state, 1 - state), cost)
        mip.require_whole(np.flatnonzero(program.level))
        mip.set(mip_rel_gap=0)
        if mip.run_to_end(Deadline.for_seconds(60)) == Status.kOptimal:
            costs.append(cost @ mip.x)
    return min(costs)


@pytest.mark.parametrize("large", [0, 10**6], ids=["PDHG", "simplex"])
def test_plants_that_are_called_settled_beat_all_others_while_the_gap_is_open(large, deadline, monkeypatch):
    monkeypatch.setattr(strategy, "LARGE_VARIABLES", large)
    claims = 0
    for name in NAMES:
        program, cost, last = model(name)
        found = minimise(program, cost, 0.1, deadline, start=WarmStart(settle_plants=True))
        if found.plants_settled and found.gap:
            claims += 1
            assert least_with_other_plants(name, found.x[last]) > found.value
    assert claims


def test_a_plan_within_the_gap_that_has_the_wrong_plants_is_not_called_settled(deadline):
    tried = 0
    for name in NAMES:
        program, cost, last = model(name)
        best = minimise(program, cost, 0, deadline)
        for column in () if best.infeasible else last:
            other = 1 - best.x[column]
            wrong = minimise(program.within([column], other, other), cost, 0.01, deadline)
            if best.value < wrong.value < np.inf:
                found = minimise(program, cost, 0.9, deadline, wrong.x, start=WarmStart(settle_plants=True))
                tried += found.x[column] == other
                assert not (found.x[column] == other and found.plants_settled)
    assert tried


@pytest.mark.parametrize(("cost", "settled"), [(99, True), (101, False)])
def test_the_claim_passes_only_to_a_plan_that_is_no_dearer(cost, settled):
    proven = Plan("feasible", total_cost=100, bound=90, plants_settled=True)
    assert Plan("feasible", total_cost=cost).under_bound_of(proven).plants_settled is settled
