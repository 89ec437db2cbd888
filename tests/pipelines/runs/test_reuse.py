from dataclasses import replace

import pytest

from prodnet.model.settings import Solver
from prodnet.pipelines.bundled import code_version
from prodnet.pipelines.runs.reuse import reusable
from prodnet.pipelines.warehouse.stored import StoredRun
from prodnet.pipelines.warehouse.workspace import Workspace


@pytest.mark.parametrize(
    ("reached", "timed_out", "asked", "reused"),
    [
        (0.01, False, (0.02, 900), True),
        (0.01, False, (0.001, 60), False),
        (0.05, True, (0.001, 60), True),
        (0.05, True, (0.001, 61), False),
    ],
)
def test_reuse_needs_the_gap_or_the_time(reached, timed_out, asked, reused, tmp_path):
    record = {
        "scenario": "a",
        "run_id": ".",
        "status": "feasible",
        "version": "v",
        "code_version": code_version(),
        "search_gap": reached,
        "bound": 1,
        "timed_out": timed_out,
    }
    stored = StoredRun(Workspace(tmp_path), record | {"settings": '{"solver": {"gap": 0.02, "time_limit": 60}}'})
    stored.workspace.runs.mkdir()
    solver = Solver(gap=asked[0], time_limit=asked[1])
    assert bool(reusable([stored], "b", "v", solver)) == reused
    assert not reusable([replace(stored, record=stored.record | {"code_version": "older"})], "b", "v", solver)
