"""A list of the published runs in one file, so that no command opens thousands.

A run never changes, so the list is right as long as it names the same folders. It is mended whenever it does not.
"""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import duckdb

from prodnet.pipelines.warehouse.sql import connect, glob_literal
from prodnet.pipelines.warehouse.workspace import Workspace, write_whole

LINKS = "contents/links.parquet"
"""In a run's folder."""
_RECORD = "results/runs.parquet"


@dataclass(frozen=True)
class Listed:
    folder: str
    record: dict[str, Any]
    """Its row of `results.runs`."""
    has_trials: bool
    shapes: list[list[str]]
    """The schema, the table and the shape of its raw and mapped rows."""

    @property
    def has_plan(self) -> bool:
        return self.record["status"] in ("optimal", "feasible")


def listed_runs(workspace: Workspace) -> list[Listed]:
    """Newest first."""
    folders = {name for name in os.listdir(workspace.runs) if name[0] not in "_."} if workspace.runs.is_dir() else set()
    file, known = workspace.cache / "runs.json", {}
    with suppress(OSError, ValueError, TypeError):
        known = {name: Listed(name, *rest) for name, *rest in json.loads(file.read_bytes())}
    runs = {name: run for name, run in known.items() if name in folders} | _read(workspace, folders - known.keys())
    if runs.keys() != known.keys():
        with suppress(OSError):  # a read-only copy goes without
            write_whole(file, json.dumps([list(vars(run).values()) for run in runs.values()]).encode())
    for run in runs.values():
        run.record.update({key: datetime.fromisoformat(run.record[key]) for key in ("started_at", "finished_at")})
    return sorted(runs.values(), key=lambda run: (run.record["finished_at"], run.folder), reverse=True)


def latest(runs: list[Listed], trials: bool = False) -> list[Listed]:
    """Each scenario's latest plan, or its latest trials."""
    chosen = (run for run in reversed(runs) if (run.has_trials if trials else run.has_plan))
    return list({run.record["scenario"]: run for run in chosen}.values())


def _read(workspace: Workspace, folders: set[str]) -> dict[str, Listed]:
    found: dict[str, Listed] = {}
    if not (folders := {name for name in folders if (workspace.runs / name / _RECORD).exists()}):
        return found
    with connect() as db:
        for name in sorted(folders):
            folder, shapes = workspace.runs / name, []
            try:
                answer = db.execute(f"FROM read_parquet({glob_literal(folder, _RECORD)}, hive_partitioning = false)")
                names, row = [column[0] for column in answer.description], answer.fetchall()[0]
                if (folder / LINKS).exists():
                    links = f"read_parquet({glob_literal(folder, LINKS)}, hive_partitioning = false)"
                    shapes = db.execute(
                        f"SELECT DISTINCT schema_name, lower(table_name), shape FROM {links}"
                    ).fetchall()
            except duckdb.IOException:
                if folder.exists():
                    raise
                continue  # it was pruned meanwhile
            record = {
                key: cell.isoformat() if isinstance(cell, datetime) else cell
                for key, cell in zip(names, row, strict=True)
            }
            found[name] = Listed(
                name, record, (folder / "results" / "trials.parquet").exists(), list(map(list, shapes))
            )
    return found
