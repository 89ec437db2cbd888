"""Files and workspaces of the first release. The versions here were computed by running that release, 8f0119b."""

import io
import zipfile

import openpyxl
import pytest

from prodnet.pipelines.actions.launch import Launch, launch
from prodnet.pipelines.report.differences import compare
from prodnet.pipelines.report.workbook import export_workbook
from prodnet.pipelines.warehouse.stored import find_plan
from prodnet.pipelines.warehouse.workspace import Workspace
from tests.support import CASES, ROOT, SMALL, check, load, version, write_network

SMALL_VERSION = "7da43b49325b"


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (CASES / "mixed-01" / "scenario.yaml", "6796a7e5e6a4"),
        (CASES / "mixed-14" / "scenario.yaml", "eed6df84d72c"),
        (CASES / "rule-blank-keys" / "scenario.yaml", "fabc03825304"),
        (CASES / "rule-flow-costs" / "scenario.yaml", "782ab89939a2"),
    ],
)
def test_a_network_keeps_its_version(path, expected):
    assert version(path) == expected


def with_columns(table, header, *cells, more=""):
    lines = SMALL[table].splitlines()
    return {table: "".join(f"{line},{cell}\n" for line, cell in zip(lines, [header, *cells], strict=True)) + more}


@pytest.mark.parametrize(
    "tables",
    [
        {},
        with_columns("routings", "route,step", "z,10", "a,20", "a,0"),
        with_columns("routings", "route,step", "a,10", "a,20", "b,20", more="Brno,line,crew,007,1,b,30\n"),
        with_columns("routings", "route,step,period", "a,,", "a,,", "a,,", more="Brno,line,crew,007,1,,,2028\n"),
        with_columns("routings", "worker_hours", "1", "", "1.0"),
        with_columns("bom", "plant", "", "Brno"),
        with_columns("products", "standard_cost", "3.5", "20", "-"),
    ],
)
def test_a_column_with_no_effect_leaves_the_version_alone(tables, tmp_path):
    assert version(write_network(tmp_path, **tables)) == SMALL_VERSION


@pytest.mark.parametrize(
    "tables",
    [
        with_columns("routings", "step", "10", "10", "10", more="Brno,line,crew,007,1,20\n"),
        with_columns("routings", "route", "a", "a", "a", more="Brno,line,crew,007,2,b\n"),
        with_columns("routings", "worker_hours", "", "0", ""),
        with_columns("bom", "plant", "Brno", ""),
    ],
)
def test_a_column_with_an_effect_counts(tables, tmp_path):
    assert version(write_network(tmp_path, **tables)) != SMALL_VERSION


def test_a_dash_is_a_blank(tmp_path):
    def written(blank):
        more = f"Brno,line,crew,007,1,{blank},20\n"
        routings = with_columns("routings", "route,step", f",{blank}", ",10", ",", more=more)
        return write_network(tmp_path / f"with{blank}", **routings | with_columns("bom", "plant", "Brno", blank))

    plain, settings = load(written(""))
    assert load(written("-"))[0].version(settings) == plain.version(settings)


def test_the_cells_of_later_columns_are_checked(tmp_path):
    tables = with_columns(
        "routings", "step,worker_hours", "10,-1", "cut,", "10,", more="Brno,line,crew,007,1,weld,\n"
    ) | with_columns("bom", "plant", "", "", more="Frame,Steel,3,Bron\n")
    found = {(p.column, p.row): p for p in check(write_network(tmp_path, **tables)).problems if p.severity == "error"}
    assert set(found) == {("step", 3), ("step", 5), ("worker_hours", 2), ("plant", 4)}
    assert "Did you mean 'Brno'?" in found["plant", 4].message


def test_a_stored_run_of_the_first_release_does_not_differ_from_the_same_run_today(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "workspace-format-1.zip") as archive:
        archive.extractall(tmp_path)
    old = find_plan(Workspace.open(tmp_path), "rule-move")
    new = launch(Launch(str(CASES / "rule-move" / "scenario.yaml"), tmp_path), lambda news: None).stored
    assert (new.record["version"], compare(old, new)["inputs"]) == (old.record["version"], [])
    assert new["operations"].select(new["production"].columns).sort("period").equals(old["production"])
    sheets = [openpyxl.load_workbook(io.BytesIO(export_workbook(run)[0])).sheetnames for run in (old, new)]
    assert ["operations" in names for names in sheets] == [False, True]
