"""The techniques for large models, made to work on small ones whose optimum is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

from model.formulation.build import build
from model.formulation.program import Level
from model.solving import coarse, strategy
from model.solving.board import Board
from model.solving.clock import Clock
from model.solving.exchange import Exchange
from model.solving.large import _rough_guide
from model.solving.relaxation import Relaxation
from model.solving.search import minimise, normalised, unit_of
from tests.support import CASES, SMALL, about, load, solve, write_network


@pytest.fixture(autouse=True)
def every_model_is_large(monkeypatch):
    monkeypatch.setattr(strategy, "LARGE_VARIABLES", 0)
    monkeypatch.setattr(coarse, "_SLOW_ROWS", 0)


@pytest.fixture
def clock():
    return Clock.for_seconds(60)


def board_of(path):
    formulation = build(load(path)[0])
    program = formulation.program.with_singletons_as_bounds()
    return Board(program, normalised(formulation.cost, unit_of(formulation.cost)), 0, lambda board: None)


@pytest.mark.parametrize(
    "name", ["mixed-02", "mixed-29", "rule-idle-workers", "rule-space", "rule-too-few-hours", "rule-whole-units"]
)
def test_known_answers_hold(name):
    expected = json.loads((CASES / name / "expected.json").read_text())
    plan = solve(*load(CASES / name / "scenario.yaml"))
    assert (plan.status, plan.total_cost) == (expected["status"], about(expected.get("total_cost")))


def test_the_flows_of_an_optimum_are_staffed_at_its_cost(clock):
    board = board_of(CASES / "mixed-02" / "scenario.yaml")
    best = minimise(board.program, board.objective, 0, clock)
    assert coarse.staff_flows(board, np.where(board.program.flow, best.x, 0), clock)
    assert board.value == pytest.approx(best.value, rel=1e-4)


def test_fractional_flows_are_staffed_in_whole_units(clock):
    board = board_of(CASES / "mixed-07" / "scenario.yaml")
    program = board.program
    units = program.level == Level.UNITS
    rates = minimise(replace(program, level=np.where(units, 0, program.level)), board.objective, 0, clock)
    assert (np.abs(rates.x - np.round(rates.x))[units] > 0.1).any()
    assert coarse.staff_flows(board, rates.x, clock)
    assert (board.x[units] % 1 == 0).all()
    assert rates.value <= board.value < 1.02 * rates.value


def test_a_rough_guide_leads_to_a_good_plan(clock):
    board = board_of(CASES / "mixed-02" / "scenario.yaml")
    Exchange(board).start_from(_rough_guide(board, clock), clock)
    assert board.value == pytest.approx(minimise(board.program, board.objective, 0, clock).value, rel=0.05)


def test_a_nearly_idle_segment_that_is_the_only_source_is_needed_in_full(clock, tmp_path):
    board = board_of(
        write_network(
            tmp_path,
            segments="plant,segment,capacity_hours,fixed_cost\nBrno,line,2000,50\nSuzhou,line,150,50\n",
            routings=SMALL["routings"].replace("Suzhou,line,crew,007,1\n", ""),
        )
    )
    program = board.program
    x = clock.run(lambda: Relaxation(program, board.objective).solve(program.lower, program.upper, clock)).x
    last = np.flatnonzero(program.level == Level.SEGMENT)[x[program.level == Level.SEGMENT] > 0][-1]
    assert x[last] < 0.3
    assert coarse.with_sites_as_needed(program, x)[last] == pytest.approx(1)
