import os
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

from prodnet.pipelines.assets.graph import assets
from prodnet.pipelines.assets.instance import open_instance
from prodnet.pipelines.assets.metadata import markdown_table
from prodnet.pipelines.definitions import definitions
from prodnet.pipelines.mapping.lineage import Lineage
from prodnet.pipelines.runs import analyses, memory
from tests.pipelines.assets.runs import launched
from tests.support import ROOT, environment, write_network

pytestmark = pytest.mark.thorough

ASSETS = assets(Lineage())


def test_the_graph_has_its_shape():
    graph = definitions().resolve_asset_graph()

    def parents(*path):
        return {key.to_user_string() for key in graph.get(dg.AssetKey(list(path))).parent_keys}

    assert parents("raw", "demand") == {"scenario"}
    assert {"raw/demand", "exports"} <= parents("input_tables")
    assert parents("network") == {"scenario", "input_tables", "futures"}
    assert parents("futures") == {"scenario"}
    assert {"futures", "plan"} <= parents("results", "hedge") & parents("results", "hedge_summary")
    assert parents("results", "decisions") == {"analysis/decisions"}
    assert parents("plan") == {"scenario", "network", "product_groups"}
    assert parents("analysis", "sweeps") == {"scenario", "network", "plan"}
    assert parents("results", "sweeps") == {"analysis/sweeps"}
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


def test_a_failed_analysis_never_costs_the_plan(tmp_path, monkeypatch):
    path = write_network(tmp_path, "analyses: {status_quo: true, stress: [plants]}")
    with monkeypatch.context() as patch:
        patch.setattr(analyses, "status_quo", lambda study: 1 / 0)
        stored = launched(path).stored
    assert (stored.has_plan, stored["stress"].height, stored["savings"].height) == (True, 2, 0)
    assert "status_quo failed" in stored.problems[0].message
    mended = launched(path).stored
    assert (mended.record["reused_from"], mended["savings"].height, mended.problems) == (stored.run_id, 14, [])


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


@pytest.mark.parametrize("command", ["dagster definitions validate", "dg check defs"])
def test_dagsters_own_commands_find_the_project(command, tmp_path):
    (tmp_path / "dagster.yaml").write_bytes((ROOT / "dagster.yaml").read_bytes())
    program, *arguments = command.split()
    folder = Path(sys.executable).parent
    done = subprocess.run(
        [folder / program, *arguments],
        cwd=ROOT,
        env=environment(DAGSTER_HOME=str(tmp_path), PATH=f"{folder}{os.pathsep}{os.environ['PATH']}"),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0 and "success" in done.stdout + done.stderr, done.stdout + done.stderr
