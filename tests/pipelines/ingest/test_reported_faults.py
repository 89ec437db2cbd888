import json
import shutil

import pytest

from model.problems import errors
from tests.support import ROOT, about, check, load, solve

FAULTS = sorted((ROOT / "tests" / "faults").glob("file-*"))


@pytest.mark.parametrize("fault", FAULTS, ids=lambda path: path.name)
def test_a_reported_fault(fault, tmp_path):
    path = shutil.copytree(fault, tmp_path / "case") / "scenario.yaml"
    expected, intake = json.loads((fault / "expected.json").read_text()), check(path)
    plan = intake.network and solve(intake.network, load(path)[1])
    told = " ".join(problem.message for problem in errors(intake.problems) or intake.problems)
    assert any(
        (plan.status if plan else "invalid") == right["status"]
        and (plan and plan.total_cost) == about(right.get("total_cost"))
        and right.get("mentions", "") in told
        for right in expected.get("any", [expected])
    ), (plan and plan.total_cost, told)
