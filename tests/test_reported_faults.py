"""Each folder in tests/faults that states its right outcome."""

import json
import shutil

import pytest

from prodnet.model.problems import errors
from tests.support import FAULTS, about, check, hedged, load, solve

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize("answer", sorted(FAULTS.glob("*/expected.json")), ids=lambda path: path.parent.name)
def test_a_reported_fault(answer, tmp_path):
    path = shutil.copytree(answer.parent, tmp_path / "case") / "scenario.yaml"
    expected, intake, found = json.loads(answer.read_text()), check(path), {"status": "invalid"}
    if intake.problems and all(problem.no_plan for problem in errors(intake.problems)) and not intake.network:
        found = {"status": "infeasible"}
    if intake.network:
        settings = load(path)[1]
        found = vars(hedged(path) if settings.hedge else solve(intake.network, settings))
    told = " ".join(problem.message for problem in errors(intake.problems) or intake.problems)
    assert any(
        found["status"] == right["status"]
        and right.get("mentions", "") in told
        and all(found[key] == about(right[key]) for key in right.keys() & {"total_cost", "co2", "hedge_objective"})
        for right in expected.get("any", [expected])
    ), (found["status"], found.get("total_cost"), told)
