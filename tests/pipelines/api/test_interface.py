import io
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import prodnet
from tests.pipelines.mapping.exports import write_exports
from tests.support import SMALL, run_json, version, write_network

STEEL = 2 * (60 + 70 + 40 + 40)


@pytest.fixture
def ws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return prodnet.Workspace("workspace")


def frames():
    text = {"product": str, "parent": str}
    return {
        name: pd.read_csv(io.StringIO(rows), dtype=text, keep_default_na=False, na_values="")
        for name, rows in SMALL.items()
    }


@pytest.mark.thorough
def test_the_interface_and_the_command_tell_the_same(ws, tmp_path):
    told = run_json(write_network(tmp_path), cwd=tmp_path)
    run = ws.run("scenario.yaml")
    assert run.reused and [key for key in told if getattr(run, key) != told[key]] == [
        "run_id",
        "build_seconds",
        "solve_seconds",
        "reused",
    ]
    change = {"table": "supply", "set": {"unit_cost": np.float64(4.5)}}
    dear = ws.run({"name": "<b>dear", "extends": tmp_path / "scenario.yaml", "changes": (change,)})
    assert ws.diff("scenario", dear)["cost"]["difference"] == pytest.approx(STEEL)
    assert "&lt;b&gt;dear" in dear._repr_html_()
    assert ws.run(f"<b>dear@{dear.version}", force=True).total_cost == pytest.approx(dear.total_cost)
    assert ws.sql("SELECT sum(quantity) FROM results.purchases WHERE scenario = 'scenario'").item() == pytest.approx(
        STEEL
    )


def test_frames_are_read_like_files(ws, tmp_path):
    tables = frames()
    tables["plants"], tables["regions"] = tables["plants"].set_index("plant"), pl.from_pandas(tables["regions"]).lazy()
    assert ws.check({"data": tables}).version == version(write_network(tmp_path))
    tables["segments"].loc[1, "efficiency"] = 85
    wrong = ws.run({"name": "wrong", "data": tables})
    with pytest.raises(prodnet.Error, match="efficiency") as refusal:
        wrong.table("production")
    [problem] = [own for own in refusal.value.problems if own["severity"] == "error"]
    assert (wrong.status, problem["file"], problem["row"]) == ("invalid", "frames/segments.parquet", 3)


@pytest.mark.thorough
def test_a_dict_names_files_from_the_current_folder(ws, tmp_path):
    path = write_exports(tmp_path)
    checked = ws.check({"data": "data", "sources": "erp.yaml"})
    assert checked.version == version(path)
    assert "erp.yaml" in checked.table("sources")["file"]


@pytest.mark.parametrize(
    ("scenario", "flags", "words"),
    [
        ("nowhere.yaml", {}, "no scenario"),
        ({"data": {"../plants": pl.DataFrame()}}, {}, "is no table"),
        ({"data": {"plants": [1]}}, {}, "Give a Polars or a pandas frame"),
        ({"plants": pl.DataFrame()}, {}, "under `data`"),
        ({"data": "."}, {"gap": 5}, "`gap`"),
    ],
)
def test_bad_input_is_a_status(scenario, flags, words, ws):
    run = ws.run(scenario, **flags)
    assert run.status == "invalid" and words in run.problems[0]["message"] and words in repr(run)


def test_what_cannot_be_answered_raises(ws):
    with pytest.raises(prodnet.Error, match="no workspace"):
        ws.sql("FROM results.runs")


def test_the_import_loads_no_library():
    script = "import sys, prodnet; assert not {'polars', 'dagster', 'pydantic'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
