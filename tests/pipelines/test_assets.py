from dataclasses import replace

import dagster as dg
import polars as pl
import pytest

from model.settings import Solver
from pipelines.assets.graph import assets
from pipelines.assets.instance import open_instance
from pipelines.assets.launch import Launch, launch
from pipelines.assets.metadata import markdown_table
from pipelines.assets.resources import SolvesResource, run_resource
from pipelines.definitions import definitions
from pipelines.runs import analyses, memory, run
from pipelines.runs.reuse import reusable
from pipelines.sources.lineage import Lineage
from pipelines.warehouse.stored import StoredRun, stored_runs
from pipelines.warehouse.workspace import Workspace
from tests.support import SMALL, write_network

ASSETS = assets(Lineage())


def launched(path, **flags):
    return launch(Launch(str(path), path.parent / "workspace", flags=flags), lambda news: None)


def test_the_graph_has_its_shape():
    graph = definitions().resolve_asset_graph()

    def parents(*path):
        return {key.to_user_string() for key in graph.get(dg.AssetKey(list(path))).parent_keys}

    chain = [
        parents("raw", "demand"),
        parents("product_groups"),
        parents("plan"),
        parents("analysis", "sweeps"),
        parents("results", "sweeps"),
    ]
    assert chain == [{"scenario"}, {"network"}, {"product_groups"}, {"plan"}, {"analysis/sweeps"}]
    assert "raw/demand" in parents("network")
    assert "results/costs" in parents("report")
    assert all(
        node.description and node.code_version and node.partitions_def.name == "scenarios" for node in graph.asset_nodes
    )
    assert all(spec.blocking for asset in ASSETS for spec in asset.check_specs)


def test_a_run_shows_in_dagster_with_its_metadata(tmp_path):
    stored = launched(write_network(tmp_path, "name: a|b [x]")).stored
    with open_instance(stored.workspace) as instance:
        assert instance.get_run_by_id(stored.run_id).is_success
        costs, network = (
            instance.get_latest_materialization_event(dg.AssetKey(key)).asset_materialization
            for key in (["results", "costs"], ["network"])
        )
    assert {"dagster/row_count", "preview", "dagster/column_lineage"} <= set(costs.metadata)
    assert network.tags["dagster/data_version"] == stored.record["version"]
    assert stored.name == "a|b [x]"


def test_a_downstream_asset_alone_refuses_unchecked_input(tmp_path):
    path, workspace = (
        write_network(tmp_path, segments=SMALL["segments"].replace("0.85", "85")),
        Workspace.open(tmp_path / "w"),
    )
    resources = {"run": run_resource(workspace, run.Request("x", lambda: path)), "solves": SolvesResource()}
    with dg.instance_for_test() as instance:
        instance.add_dynamic_partitions("scenarios", ["x"])
        outcome = dg.materialize(
            ASSETS, selection=["plan"], partition_key="x", resources=resources, instance=instance, raise_on_error=False
        )
    assert not outcome.success
    assert [stored.record["status"] for stored in stored_runs(workspace)] == ["invalid"]


def test_a_plan_that_fails_the_audit_is_withheld(tmp_path, monkeypatch):
    sound = run.plan_or_explain

    def spoiled(*arguments, **more):
        plan = sound(*arguments, **more)
        return replace(
            plan, tables=plan.tables | {"deliveries": plan.tables["deliveries"].with_columns(pl.col("quantity") / 2)}
        )

    monkeypatch.setattr(run, "plan_or_explain", spoiled)
    stored = launched(write_network(tmp_path)).stored
    assert (stored.record["status"], stored.record["total_cost"], stored["costs"].height) == ("error", None, 0)
    assert "rule 1" in stored.problems[0].message


def test_a_failed_analysis_never_costs_the_plan(tmp_path, monkeypatch):
    path = write_network(tmp_path, "analyses: {status_quo: true, stress: [plants]}")
    with monkeypatch.context() as patch:
        patch.setattr(analyses, "status_quo", lambda study: 1 / 0)
        stored = launched(path).stored
    assert (stored.has_plan, stored["stress"].height, stored["savings"].height) == (True, 2, 0)
    assert "status_quo failed" in stored.problems[0].message
    mended = launched(path).stored
    assert (mended.record["reused_from"], mended["savings"].height, mended.problems) == (stored.run_id, 14, [])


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
        "code_version": run.code_version(),
        "search_gap": reached,
        "timed_out": timed_out,
    }
    stored = StoredRun(Workspace(tmp_path), record | {"settings": '{"solver": {"gap": 0.02, "time_limit": 60}}'})
    stored.workspace.runs.mkdir()
    solver = Solver(gap=asked[0], time_limit=asked[1])
    assert bool(reusable([stored], "b", "v", solver)) == reused
    assert not reusable([replace(stored, record=stored.record | {"code_version": "older"})], "b", "v", solver)


def test_a_model_too_large_for_the_machine_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 10_000)
    stored = launched(write_network(tmp_path)).stored
    assert stored.record["status"] == "invalid"
    assert "Plan on product groups" in stored.problems[0].message
    stored = launched(write_network(tmp_path, "aggregation: {groups: 16}")).stored
    assert "Plan on product groups" not in stored.problems[0].message
    assert "fewer periods" in stored.problems[0].message


def test_names_stay_text_in_markdown():
    assert markdown_table(["a"], [["[x](y) | <b>\n# z"]]).value.splitlines()[2] == r"| \[x\]\(y\) \| \<b\> \# z |"
