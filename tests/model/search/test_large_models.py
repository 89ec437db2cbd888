"""The techniques for large models, made to work on small ones whose optimum is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from model.formulation.build import build
from model.formulation.program import Level
from model.search import rounding, strategy
from model.search.concurrent_search import _rough_guide
from model.search.deadline import Deadline
from model.search.incumbent import Incumbent
from model.search.local_search import LocalSearch
from model.search.minimise import minimise
from model.search.relaxation import Relaxation
from model.search.scaling import normalised, unit_of
from tests.support import CASES, SMALL, about, load, solve, write_network


@pytest.fixture(autouse=True)
def every_model_is_large(monkeypatch):
    monkeypatch.setattr(strategy, "LARGE_VARIABLES", 0)
    monkeypatch.setattr(rounding, "_SLOW_ROWS", 0)


@pytest.fixture
def deadline():
    return Deadline.for_seconds(60)


def incumbent_of(path):
    formulation = build(load(path)[0])
    program = formulation.program.with_singletons_as_bounds()
    return Incumbent(program, normalised(formulation.cost, unit_of(formulation.cost)), 0, lambda incumbent: None)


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
    assert rounding.staff_flows(incumbent, np.where(incumbent.program.flow, best.x, 0), deadline)
    assert incumbent.value == pytest.approx(best.value, rel=1e-4)


def test_fractional_flows_are_staffed_in_whole_units(deadline):
    incumbent = incumbent_of(CASES / "mixed-07" / "scenario.yaml")
    program = incumbent.program
    units = program.level == Level.UNITS
    rates = minimise(replace(program, level=np.where(units, 0, program.level)), incumbent.objective, 0, deadline)
    assert (np.abs(rates.x - np.round(rates.x))[units] > 0.1).any()
    assert rounding.staff_flows(incumbent, rates.x, deadline)
    assert (incumbent.x[units] % 1 == 0).all()
    assert rates.value <= incumbent.value < 1.02 * rates.value


def test_a_rough_guide_leads_to_a_good_plan(deadline):
    incumbent = incumbent_of(CASES / "mixed-02" / "scenario.yaml")
    LocalSearch(incumbent).start_from(_rough_guide(incumbent, deadline), deadline)
    assert incumbent.value == pytest.approx(
        minimise(incumbent.program, incumbent.objective, 0, deadline).value, rel=0.05
    )


def test_a_nearly_idle_segment_that_is_the_only_source_is_needed_in_full(deadline, tmp_path):
    incumbent = incumbent_of(
        write_network(
            tmp_path,
            segments="plant,segment,capacity_hours,fixed_cost\nBrno,line,2000,50\nSuzhou,line,150,50\n",
            routings=SMALL["routings"].replace("Suzhou,line,crew,007,1\n", ""),
        )
    )
    program = incumbent.program
    x = deadline.run(lambda: Relaxation(program, incumbent.objective).solve(program.lower, program.upper, deadline)).x
    last = np.flatnonzero(program.level == Level.SEGMENT)[x[program.level == Level.SEGMENT] > 0][-1]
    assert x[last] < 0.3
    assert rounding.with_sites_as_needed(program, x)[last] == pytest.approx(1)
