"""`design`, which holds what a stored plan has decided, and the audit of that."""

from dataclasses import replace

import polars as pl
import pytest

from prodnet.model.hedging.futures import Design, Future
from prodnet.model.hedging.hedge import Hedged
from prodnet.model.network.states import states_of
from prodnet.model.planning.restriction import NO_LEVELS
from prodnet.model.problems import InputError, Problem
from prodnet.pipelines.actions.launch import Launch
from prodnet.pipelines.cli.running import _after_their_plans
from prodnet.pipelines.report import story
from prodnet.pipelines.runs.held_design import HeldDesign, with_design
from prodnet.pipelines.warehouse.workspace import Workspace
from prodnet.validation.plans import breaches, hedge_breaches
from tests.model.firms import firm
from tests.model.hedging.futures import HALF, SITES, beside
from tests.support import about, check, load, published, solve


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With the stored plan `scenario`, which opens B in period 2."""
    folder = tmp_path_factory.mktemp("held")
    published(firm(folder, **SITES), folder)
    return folder


def test_a_design_is_held_under_new_data(folder):
    """B opens in period 2, and may close again in period 3 at no cost."""
    plants = {"table": "plants", "set": {"max_changes": 2}}
    keys = {"design": {"from": "scenario", "until": 2}, "analyses": {"status_quo": True}}
    run = published(beside(folder, "low", changes=[HALF, plants], **keys), folder)
    assert run.record["total_cost"] == about(500 + 600 + 500)
    assert story.findings(run, "status_quo")[0].endswith("keeps the design that is held, and the status quo does not.")
    assert any("That holds for the design of scenario@" in sentence for sentence in story.certainty(run))


def test_a_missing_plan_is_named(folder):
    [error] = check(beside(folder, "held", design={"from": "scenaro"})).problems
    assert "The workspace has no plan of 'scenaro'. Did you mean 'scenario'" in error.message
    assert (error.severity, error.file) == ("error", "held.yaml")


def test_until_must_be_a_period(folder):
    network, _ = load(folder / "scenario.yaml")
    with pytest.raises(InputError, match="`until` is '4', which is not in periods"):
        with_design(HeldDesign("scenario", "4", Problem("")), network, Workspace.open(folder / "workspace"))


def test_a_scenario_runs_after_the_one_whose_design_it_holds(folder):
    paths = [
        beside(folder, "a", design={"from": "b"}),
        beside(folder, "b", start={"period": 2, "from": "c"}),
        beside(folder, "c", hedge={"scenarios": {"scenario": 1}}),
    ]
    orders = [Launch(str(path), folder / "workspace") for path in paths]
    assert _after_their_plans(orders) == orders[::-1]


def test_the_audit_finds_a_departure_from_the_design(folder):
    network, settings = load(folder / "scenario.yaml")
    plan = solve(network, settings)
    design = states_of(plan.tables, network.periods)
    at = (pl.col("period") == "3") & (pl.col("plant") == "B") & pl.col("segment").is_null()
    other = design.with_columns(is_open=pl.col("is_open") & ~at)
    departs = "The plan departs from the design that is held, at 3, B."
    assert not breaches(replace(network, design=design), plan)
    assert [found.message for found in breaches(replace(network, design=other), plan)] == [departs]

    plans = [(Future("shares", 1, network, ""), plan, True), (Future("alone", 0, network, ""), plan, False)]
    found = hedge_breaches(Hedged(plan, Design(other, NO_LEVELS), plans))
    assert [each.message for each in found] == [departs, f"In the future 'shares': {departs}"]
    spoiled = (Future("dear", 1, network, ""), replace(plan, total_cost=plan.cost + 1), False)
    [found] = hedge_breaches(Hedged(plan, Design(design, NO_LEVELS), [spoiled]))
    assert found.message.startswith("In the future 'dear': ")
