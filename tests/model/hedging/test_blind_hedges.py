"""What binds every future of a hedge. Every right value is a sum by hand."""

import shutil

import pytest

from prodnet.model.hedging import hedge, joint_model
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import errors
from prodnet.pipelines.report.hedge_story import hedge_sentences
from prodnet.validation.audit.design import other_levels
from tests.model.firms import firm
from tests.model.hedging.futures import beside, hedging
from tests.support import FAULTS, about, check, hedged, published, with_keys

pytestmark = pytest.mark.thorough

BOOM = {"table": "demand", "where": {"period": 3}, "set": {"quantity": 300}}
HIRING = {
    "plants": "plant\nA\n",
    "segments": "plant,segment,capacity_hours\nA,line,1000\n",
    "routings": "plant,segment,worker_group,product,hours_per_unit\nA,line,crew,P,1\n",
    "deliveries": "plant,region\nA,R\n",
    "workers": "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,max_hires\nA,crew,1,100,1,1\n",
}
"""The boom needs three people in period 3, and so two in period 2."""


@pytest.mark.parametrize("split", [False, True], ids=["joint", "split"])
@pytest.mark.parametrize(
    ("until", "early", "objective"),
    [
        (3, [], 0.5 * 400 + 0.5 * 600),
        (1, [], 0.5 * 300 + 0.5 * 600),  # nothing is shared in period 2
        (3, [{"table": "demand", "where": {"period": 2}, "set": {"quantity": 99}}], 0.5 * 300 + 0.5 * 600),
    ],
)
def test_headcounts_are_the_same_until_the_futures_differ(until, early, objective, split, tmp_path, monkeypatch):
    if not split:
        monkeypatch.setattr(joint_model.ScenarioDecomposition, "grow", lambda *arguments: None)
    firm(tmp_path, **HIRING)
    beside(tmp_path, "boom", changes=[BOOM, *early])
    plan = hedged(beside(tmp_path, "hedged", hedge={"scenarios": {"scenario": 0.5, "boom": 0.5}, "until": until}))
    assert (plan.status, plan.hedge_objective) == ("optimal", about(objective))


def test_stock_is_built_before_anyone_can_tell(tmp_path):
    run = published(FAULTS / "hedge-foresight" / "scenario.yaml", tmp_path)
    assert (run.record["total_cost"], run.record["hedge_objective"]) == about((3100, 4100))
    said = " ".join(hedge_sentences(run))
    assert "Carry 100 units of stock out of 2." in said and "no plan under boom" in said
    levels = run["stock"].select("period", "plant", worker_group=None, product="product", level=0.0)
    assert "foresees" in other_levels(levels, run.tables(["workforce", "stock"]))[0].message


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"options": {"discount_rate": "10%"}}, "another discount_rate"),
        ({"objectives": ["profit"]}, "pursues profit"),
        ({"objectives": ["cost", "proximity"]}, "pursues cost and proximity"),
    ],
)
def test_a_future_may_not_state_other_options_or_goals(keys, said, tmp_path):
    assert said in errors(check(hedging(tmp_path, low=keys)).problems)[0].message


def test_futures_may_not_count_in_two_currencies(tmp_path):
    path = hedging(tmp_path, low={"currency": "USD"})
    with_keys(tmp_path / "usual.yaml", currency="EUR")
    assert "different currencies" in errors(check(path).problems)[0].message


def test_a_rule_binds_beside_a_futures_own_of_the_same_name(tmp_path):
    folder = shutil.copytree(FAULTS / "hedge-own-rule", tmp_path / "case")
    with_keys(folder / "slump.yaml", constraints=[{"name": "no-layoffs", "sum": "workforce.layoffs", "max": 5}])
    assert hedged(folder / "scenario.yaml").hedge_objective == about(2000)


def test_a_future_whose_time_ran_out_under_the_first_design_is_tried_again(tmp_path, monkeypatch):
    """With B open, the mean is 0.5 * 2600 + 0.5 * 1700."""
    solve, late = hedge.solve_network, [Plan("no_solution", timed_out=True)]

    def slow_at_first(network, settings, deadline, restriction):
        held = restriction.states is not None
        return late.pop() if held and late else solve(network, settings, deadline, restriction=restriction)

    monkeypatch.setattr(hedge, "solve_network", slow_at_first)
    monkeypatch.setattr(hedge, "solve_together", lambda *arguments: joint_model.Together([], 0, False, True))
    assert hedged(hedging(tmp_path)).hedge_objective == about(2150) and not late
