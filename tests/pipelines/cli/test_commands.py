"""The command line, as real processes."""

import json

import pytest

from tests.support import CASES, SMALL, copy_case, prodnet, run_json, sql, write_network

KEYS = [
    "scenario",
    "version",
    "run_id",
    "status",
    "total_cost",
    "proximity",
    "bound",
    "gap",
    "costs",
    "build_seconds",
    "solve_seconds",
    "reused",
    "problems",
    "revenue",
    "profit",
    "co2",
    "hedge_objective",
]


@pytest.mark.thorough
def test_versions_reuse_history_diff_and_prune(tmp_path):
    path = write_network(tmp_path, "name: plan")
    first = run_json(path, cwd=tmp_path)
    assert (list(first), first["status"], first["reused"]) == (KEYS, "optimal", False)
    assert (len(first["costs"]), sum(first["costs"].values())) == (13, pytest.approx(first["total_cost"]))

    write_network(tmp_path, "name: plan", supply=SMALL["supply"].replace("3.5", "4.5"))
    second = run_json(path, cwd=tmp_path)
    assert second["total_cost"] == pytest.approx(first["total_cost"] + 420)
    changes = json.loads(prodnet("diff", f"plan@{first['version']}", "plan", "--json", cwd=tmp_path))
    assert [(c["table"], c["column"], c["rows"][0]["b"], c["rows"][0]["written_at"]) for c in changes["inputs"]] == [
        ("supply", "unit_cost", 4.5, "data/supply.csv:2")
    ]
    assert ([c["category"] for c in changes["costs"]], changes["cost"]["proven"]) == (["material"], True)
    assert "unit_cost differs in 2 rows" in prodnet("diff", f"plan@{first['version'][:6]}", path, cwd=tmp_path)

    again = run_json(f"plan@{first['version']}", "--force", cwd=tmp_path)
    assert (again["version"], again["total_cost"], again["reused"]) == (first["version"], first["total_cost"], False)

    write_network(tmp_path, "name: plan\nanalyses: {status_quo: true}", supply=SMALL["supply"].replace("3.5", "4.5"))
    assert run_json(path, cwd=tmp_path)["reused"]
    [shown] = sql(
        "SELECT version, (SELECT count(*) FROM results.savings) AS savings, (SELECT count(*) FROM "
        "results.limits) > 0 AS limits FROM results.runs",
        tmp_path,
    )
    assert shown == {"version": second["version"], "savings": 14, "limits": True}

    write_network(tmp_path, "name: plan", supply=SMALL["supply"].replace("3.5", "dear"))
    [problem] = run_json(path, cwd=tmp_path, code=2)["problems"]
    assert [problem[key] for key in ("severity", "table", "file", "row", "column")] == [
        "error",
        "supply",
        "data/supply.csv",
        2,
        "unit_cost",
    ]
    assert [run["status"] for run in json.loads(prodnet("history", "plan", "--json", cwd=tmp_path))] == [
        "invalid",
        *["optimal"] * 4,
    ]
    assert len(list((tmp_path / "workspace" / "data_docs").iterdir())) == 5

    assert "Deleted 3 runs" in prodnet("prune", "--keep", 1, cwd=tmp_path)
    assert sql("SELECT version FROM results.runs", tmp_path) == [{"version": second["version"]}]


def test_endings_side_by_side(tmp_path):
    paths = [CASES / name / "scenario.yaml" for name in ("rule-move", "rule-too-few-hours", "rule-no-lane")]
    good, short, stranded, missing = run_json(*paths, "nowhere", cwd=tmp_path, code=3)
    assert [run["status"] for run in (good, short, stranded, missing)] == [
        "optimal",
        "infeasible",
        "infeasible",
        "invalid",
    ]
    assert "2: A's line lacks 200 hours" in short["problems"][0]["message"]
    assert [row["scenario"] for row in sql("FROM results.runs", tmp_path)] == ["rule-move"]


def test_no_solution(tmp_path):
    ending = run_json(CASES / "mixed-01" / "scenario.yaml", "--time-limit", 0.001, cwd=tmp_path, code=4)
    assert (ending["status"], ending["total_cost"], ending["costs"]) == ("no_solution", None, None)


@pytest.mark.thorough
def test_check_with_trials_keeps_the_plan_in_results(tmp_path):
    path = write_network(tmp_path, "solver: {name: scip, gap: 0, time_limit: 60}")  # SCIP prints, yet the JSON is whole
    assert run_json(path, "--trials", cwd=tmp_path, command="check")["status"] == "valid"
    assert sql(
        "SELECT bool_and(passed) AS sound, (SELECT count(*) FROM results.runs) AS plans FROM results.trials", tmp_path
    ) == [{"sound": True, "plans": 0}]


@pytest.mark.thorough
def test_a_rolling_horizon_starts_from_the_earlier_plan(tmp_path):
    copy_case("rule-move", tmp_path / "scenarios", solver={"name": "scip", "gap": 0, "time_limit": 60})
    (tmp_path / "scenarios" / "later.yaml").write_text(
        "extends: scenario.yaml\nstart: {period: 2, from: rule-move}\nchanges: [{table: demand, where: "
        "{period: 3}, scale: {quantity: 0.5}}]"
    )
    earlier, later = run_json("--all", cwd=tmp_path)
    assert (earlier["total_cost"], later["total_cost"]) == (2431, 2 * 453 - 50 * 4)
    changes = json.loads(prodnet("diff", "rule-move", "later", "--json", cwd=tmp_path))
    assert changes["cost"]["difference"] == -50 * 4
    assert (changes["periods"], changes["design"], changes["allocation"][0]["difference"]) == (["2", "3"], [], -50)


def test_mistakes_on_the_command_line(tmp_path):
    assert "no workspace" in prodnet("sql", "SELECT 1", cwd=tmp_path, code=2)
    prodnet("init", ".", cwd=tmp_path)
    assert "nothing was written" in prodnet("init", ".", cwd=tmp_path, code=2)
    assert "Did you mean 'baseline'" in prodnet("run", "basline", cwd=tmp_path, code=2)
    assert "share" in prodnet("run", "baseline", "--gap", 5, cwd=tmp_path, code=2)
    assert "schema.table" in prodnet("sql", "FROM costs", cwd=tmp_path, code=2)
    assert prodnet("sql", "SELECT '=1+1' AS a, -1 AS b", "--csv", cwd=tmp_path) == "a,b\n'=1+1,-1\n"
