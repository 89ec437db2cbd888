"""Workspaces that earlier releases made.

That of 781d285 comes with its files. One plant costs 100 a period, and a unit costs 2 * 3 + 4 + 1 and sells for 20.
A mapping gives the demand of 50 and 80. That release ignored `route`, `step`, `worker_hours` and the `plant` of `bom`.
"""

import io
import zipfile

import openpyxl
import pytest

from prodnet.model.problems import errors
from prodnet.pipelines.report.differences import compare
from prodnet.pipelines.report.page import render_report
from prodnet.pipelines.report.workbook import export_workbook
from prodnet.pipelines.warehouse.stored import find_plan
from prodnet.pipelines.warehouse.workspace import Workspace
from tests.model.network.test_version import with_columns
from tests.support import CASES, ROOT, about, check, published, run_json, sql, write_network

pytestmark = pytest.mark.thorough

FIXTURES = ROOT / "tests" / "fixtures"
COST, PROFIT = 200 + 130 * 11, 130 * 9 - 200
STORED = {
    "firm@ba63770fba68": {"total_cost": COST, "profit": PROFIT},
    "hedged@90bc40274311": {"total_cost": COST, "hedge_objective": 200 - (0.25 * 65 + 0.75 * 195) * 9},
    "replan@a8cdeb0df4ff": {"total_cost": 100 + 80 * 11, "profit": 80 * 9 - 100},
}


def unpacked(name, folder):
    with zipfile.ZipFile(FIXTURES / name) as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture
def project(tmp_path):
    return unpacked("workspace-781d285.zip", tmp_path)


def stored(folder, reference):
    return find_plan(Workspace.open(folder / "workspace"), reference)


def sheets(run):
    return openpyxl.load_workbook(io.BytesIO(export_workbook(run)[0])).sheetnames


def test_a_run_of_8f0119b_does_not_differ_from_the_same_run_today(tmp_path):
    unpacked("workspace-format-1.zip", tmp_path / "workspace")
    old, new = stored(tmp_path, "rule-move"), published(CASES / "rule-move" / "scenario.yaml", tmp_path)
    found = compare(old, new)
    assert (found["inputs"], found["costs"], found["revenue"]["a"]) == ([], [], 0)
    assert old.network().version(old.settings) == new.record["version"]
    assert new["operations"].select(new["production"].columns).sort("period").equals(old["production"])
    assert ["operations" in sheets(run) for run in (old, new)] == [False, True]


def test_a_workspace_of_781d285_opens_whole(project):
    query = """
        SELECT scenario, (SELECT sum(Qty) FROM raw.orders o WHERE o.run_id = r.run_id) AS ordered,
            (SELECT sum(quantity) FROM mapped.demand d WHERE d.run_id = r.run_id) AS mapped,
            (SELECT count(*) FROM results.hedge h WHERE h.run_id = r.run_id) AS futures, profit
        FROM results.runs r ORDER BY scenario
    """
    assert [list(row.values()) for row in sql(query, project)] == [
        ["firm", 130, 130, 0, PROFIT],
        ["hedged", 130, 130, 2, PROFIT],
        ["replan", 130, 130, 0, 80 * 9 - 100],
    ]
    runs = [stored(project, reference) for reference in STORED]
    assert "Its revenue is 2,600" in render_report(runs)
    assert "hedge" in sheets(runs[1])


@pytest.mark.parametrize("reference", STORED)
def test_a_version_of_781d285_plans_again_to_the_same_cost(reference, project):
    old, again = stored(project, reference), run_json(reference, cwd=project)
    assert not again["reused"]
    for key, right in STORED[reference].items():
        assert (old.record[key], again[key]) == (about(right), about(right))
    found = compare(old, stored(project, f"{old.name}@{again['version']}"))
    assert (found["inputs"], found["costs"], found["profit"]["difference"]) == ([], [], about(0))
    assert stored(project, reference).run_id == old.run_id


def test_files_of_781d285_run_after_the_upgrade_step(project):
    path = project / "firm.yaml"
    assert [(p.table, p.column) for p in errors(check(path).problems)] == [("bom", "plant")]
    path.write_text(path.read_text() + "ignore: [bom.plant]\n")
    assert published(project / "replan.yaml", project).record["total_cost"] == about(100 + 80 * 11)
    old, new = stored(project, "firm"), published(path, project)
    assert (compare(old, new)["inputs"], new.record["profit"]) == ([], about(PROFIT))
    assert old.network().version(old.settings) == new.record["version"]


def test_the_cells_of_every_known_column_are_checked(tmp_path):
    tables = with_columns(
        "routings", "step,worker_hours", "10,-1", "cut,", "10,", more="Brno,line,crew,007,1,weld,\n"
    ) | with_columns("bom", "plant", "", "", more="Frame,Steel,3,Bron\n")
    found = {(p.column, p.row): p for p in check(write_network(tmp_path, **tables)).problems if p.severity == "error"}
    assert set(found) == {("step", 3), ("step", 5), ("worker_hours", 2), ("plant", 4)}
    assert "Did you mean 'Brno'?" in found["plant", 4].message
