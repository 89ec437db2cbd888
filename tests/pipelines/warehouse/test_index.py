import shutil

import pytest

from prodnet.pipelines.warehouse.stored import remove, stored_runs
from tests.support import SMALL, published, sql, write_network

pytestmark = pytest.mark.thorough


def test_the_list_of_runs_follows_the_folders(tmp_path):
    old, new = (
        published(write_network(tmp_path, supply=SMALL["supply"].replace("3.5", price)), tmp_path) for price in "34"
    )
    workspace = old.workspace

    def shown():
        [row] = sql("SELECT DISTINCT unit_cost FROM inputs.supply", tmp_path)
        return [run.run_id for run in stored_runs(workspace)], row["unit_cost"]

    assert shown() == ([new.run_id, old.run_id], pytest.approx(4))
    shutil.copytree(workspace.runs / new.run_id, tmp_path / "backup")
    remove(new)
    assert shown() == ([old.run_id], pytest.approx(3))
    shutil.copytree(tmp_path / "backup", workspace.runs / new.run_id)
    (workspace.cache / "runs.json").write_text("[[")
    assert shown() == ([new.run_id, old.run_id], pytest.approx(4))
    assert stored_runs(workspace)[0].record == new.record
