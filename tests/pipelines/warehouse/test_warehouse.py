"""Nothing lost, nobody locked out: with real processes."""

import json
import os
import resource
import shutil
import subprocess
import sys
import time
import zipfile

import duckdb
import pytest

from tests.support import CASES, PRODNET, ROOT, environment, prodnet, run_json, sql

pytestmark = pytest.mark.thorough

MOVE, SHIFTS = (CASES / name / "scenario.yaml" for name in ("rule-move", "rule-shifts"))
WHOLE_RUNS = """SELECT count(*) AS runs, count(*) FILTER (abs(total_cost - coalesce(booked, -1)) < 1e-6 AND lanes > 0)
AS whole
FROM all_results.runs
LEFT JOIN (SELECT run_id, sum(discounted_amount) AS booked FROM all_results.costs GROUP BY 1) USING (run_id)
LEFT JOIN (SELECT run_id, count(*) AS lanes FROM all_inputs.deliveries GROUP BY 1) USING (run_id)"""


def start(*arguments, cwd, **more):
    return subprocess.Popen(
        [PRODNET, *map(str, arguments)],
        cwd=cwd,
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **more,
    )


@pytest.fixture
def stored(tmp_path):
    """A workspace of format 1, as an earlier release left it somewhere else. Never regenerate it."""
    with zipfile.ZipFile(ROOT / "tests" / "fixtures" / "workspace-format-1.zip") as archive:
        archive.extractall(tmp_path / "workspace")
    return tmp_path


def test_a_stored_workspace_opens_whole(stored):
    assert sql("SELECT scenario, total_cost FROM results.runs", stored) == [
        {"scenario": "rule-move", "total_cost": 2431}
    ]
    assert sql(WHOLE_RUNS, stored) == [{"runs": 1, "whole": 1}]
    [run] = json.loads(prodnet("history", "rule-move", "--json", cwd=stored))
    prodnet("report", "rule-move", "--output", "r.html", cwd=stored)
    prodnet("export", "rule-move", "--output", "r.xlsx", cwd=stored)
    again = run_json(f"rule-move@{run['version']}", cwd=stored)
    assert again["total_cost"] == 2431


def test_an_open_client_blocks_nothing_and_sees_new_runs(stored):
    sql("SELECT 1", stored)
    with duckdb.connect(stored / "workspace" / "warehouse.duckdb") as client:
        assert client.execute("SELECT count(*) FROM results.runs").fetchone() == (1,)
        run_json(SHIFTS, cwd=stored)
        for command in (
            ["sql", "FROM results.costs"],
            ["diff", "rule-move", "rule-shifts"],
            ["report", "rule-move", "rule-shifts"],
        ):
            prodnet(*command, cwd=stored)
        assert client.execute(WHOLE_RUNS).fetchone() == (2, 2)
        assert client.execute(
            "SELECT count(*) FROM duckdb_columns() WHERE schema_name LIKE '%results' AND comment IS NULL"
        ).fetchone() == (0,)


@pytest.mark.skipif(
    "DUCKDB_1_PYTHON" not in os.environ, reason=".ci/run sets DUCKDB_1_PYTHON to a Python that has duckdb 1.0"
)
def test_a_1_x_client_reads_it_from_any_directory(tmp_path):
    run_json(MOVE, cwd=tmp_path)
    script = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only=True); assert "
        "duckdb.__version__.startswith('1.')\n"
        "for s, v in db.sql('SELECT schema_name, view_name FROM duckdb_views() WHERE NOT "
        "internal').fetchall(): db.sql(f'FROM {s}.{v}').fetchall()\n"
        "print(db.sql('SELECT sum(amount) FROM results.costs').fetchone()[0])"
    )
    assert (
        subprocess.check_output(
            [os.environ["DUCKDB_1_PYTHON"], "-c", script, tmp_path / "workspace" / "warehouse.duckdb"],
            cwd="/",
            text=True,
        )
        == "2431.0\n"
    )


def test_a_moved_workspace_works_and_keeps_the_users_own_tables(stored):
    sql("SELECT 1", stored)
    with duckdb.connect(stored / "workspace" / "warehouse.duckdb") as client:
        client.sql("CREATE TABLE mine AS SELECT 7")
    moved = stored / "it's [new] run_id=1 ü %20?"
    shutil.move(stored / "workspace", moved)
    prodnet("history", "rule-move", "--workspace", moved, cwd=stored)
    with duckdb.connect(moved / "warehouse.duckdb") as client:
        assert client.sql("SELECT * FROM mine, (SELECT total_cost FROM results.runs)").fetchall() == [(7, 2431)]


def test_a_newer_format_is_refused(stored):
    (stored / "workspace" / "workspace.json").write_text('{"format": 99}')
    assert "Upgrade prodnet" in prodnet("sql", "SELECT 1", cwd=stored, code=2)
    assert "Upgrade prodnet" in prodnet("run", MOVE, cwd=stored, code=2)


def test_six_runs_at_once(tmp_path):
    paths = [
        MOVE,
        MOVE,
        SHIFTS,
        *(CASES / name / "scenario.yaml" for name in ("rule-space", "rule-offers", "rule-goals")),
    ]
    processes = [start("run", path, cwd=tmp_path) for path in paths]
    outputs = [process.communicate(timeout=400) for process in processes]
    assert [process.returncode for process in processes] == [0] * 6, outputs
    assert sql(WHOLE_RUNS, tmp_path) == [{"runs": 6, "whole": 6}]
    assert len(sql("FROM results.runs", tmp_path)) == 5


def test_kill_9_leaves_nothing_half_written(tmp_path):
    work = tmp_path / "workspace" / "work"
    for moment in ("dagster/history", "views/*", "*/run/results/costs.parquet"):
        before = set(work.glob(moment))
        with start("run", MOVE, "--force", cwd=tmp_path) as process:
            while process.poll() is None and not set(work.glob(moment)) - before:
                time.sleep(0.001)
            process.kill()
    assert run_json(MOVE, cwd=tmp_path)["total_cost"] == 2431
    [counts] = sql(WHOLE_RUNS, tmp_path)
    assert counts["runs"] == counts["whole"] < 4
    assert list(work.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files")
@pytest.mark.parametrize("most", [10_000, 600_000])
def test_writes_that_fail_as_on_a_full_disk(most, stored, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python 3.11 would keep a .pyc that was cut short
    with start(
        "run", SHIFTS, cwd=stored, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
    ) as process:
        _, told = process.communicate(timeout=300)
    assert "Traceback" not in told
    [counts] = sql(WHOLE_RUNS, stored)
    assert counts["runs"] == counts["whole"] == 1 + (process.returncode == 0)
    assert run_json(SHIFTS, cwd=stored)["total_cost"] == 3764
