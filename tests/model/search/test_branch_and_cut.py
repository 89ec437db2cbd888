import json

import pytest

from prodnet.model.search import strategy
from prodnet.model.search.solvers.mip import run_highs
from tests.support import CASES, about, load, solve


@pytest.mark.parametrize("name", ["mixed-02", "rule-too-few-hours"])
def test_a_presolve_that_cuts_off_every_plan_is_not_believed(name, monkeypatch):
    def misled(*arguments, **options):
        return options.get("presolve") != "off" or run_highs(*arguments, **options)

    monkeypatch.setattr("prodnet.model.search.trees.branch_and_cut.run_highs", misled)
    monkeypatch.setattr(strategy, "TINY", (strategy.branch_and_cut,))
    expected = json.loads((CASES / name / "expected.json").read_text())
    plan = solve(*load(CASES / name / "scenario.yaml"))
    assert (plan.status, plan.total_cost) == (expected["status"], about(expected.get("total_cost")))
