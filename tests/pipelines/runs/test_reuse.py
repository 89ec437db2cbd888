import pytest

from prodnet.model.settings import Solver
from prodnet.pipelines.runs import reuse
from prodnet.pipelines.runs.reuse import Done, answers
from prodnet.pipelines.warehouse.stored import StoredRun
from prodnet.pipelines.warehouse.workspace import Workspace
from tests.support import published, write_network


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
        "search_gap": reached,
        "bound": 1,
        "timed_out": timed_out,
    }
    stored = StoredRun(Workspace(tmp_path), record | {"settings": '{"solver": {"gap": 0.02, "time_limit": 60}}'})
    stored.workspace.runs.mkdir()
    solver = Solver(gap=asked[0], time_limit=asked[1])
    assert answers(stored, solver) == reused


def test_work_is_done_only_for_the_same_code_and_version_and_unless_forced(tmp_path, monkeypatch):
    run = published(write_network(tmp_path), tmp_path)
    asked = ("another name", run.record["version"], run.settings.solver)
    assert Done(run.workspace).plan(*asked).run_id == run.run_id
    assert not Done(run.workspace).plan("scenario", "another version", run.settings.solver)
    assert not Done(run.workspace, force=True).plan(*asked)
    monkeypatch.setattr(reuse, "code_version", lambda: "newer")
    assert not Done(run.workspace).plan(*asked)
