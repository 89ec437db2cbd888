"""The DuckDB database that one run fills, and its publication by one rename."""

import shutil
from pathlib import Path

import polars as pl

from pipelines.warehouse.contents import Content, borrow, set_aside, shelve
from pipelines.warehouse.sql import PARQUET, connect, literal
from pipelines.warehouse.workspace import Workspace, flush


class Stage:
    def __init__(self, workspace: Workspace, run_id: str) -> None:
        self.workspace, self.run_id, self.folder = workspace, run_id, workspace.work / run_id
        self._lock = workspace.lock(run_id)
        self._lock.acquire()
        self.folder.mkdir(parents=True, exist_ok=True)
        self._db = connect(self.folder / "stage.duckdb")
        self._db.execute("BEGIN")  # never committed: only what is published needs to reach the disk
        self._tables: dict[tuple[str, str], int] = {}

    def put(self, schema: str, name: str, frame: pl.DataFrame) -> None:
        self._db.register("incoming", frame.to_arrow())
        self._db.execute(
            f"CREATE SCHEMA IF NOT EXISTS {schema}; CREATE OR REPLACE TABLE {schema}.{name} AS FROM incoming"
        )
        self._db.unregister("incoming")
        self._tables[schema, name] = frame.height

    def keep(self, contents: list[Content]) -> None:
        self.put("contents", "links", set_aside(self.workspace, self.folder / "contents", contents))

    def keep_those_of(self, run_id: str) -> None:
        self.put("contents", "links", borrow(self.workspace, self.folder / "contents", run_id))

    def publish(self, scenario: str, version: str | None) -> None:
        """Readers see all of the run's tables or none."""
        draft = self.folder / "run"
        keys = (
            f"{literal(scenario)} AS scenario, {literal(version) if version else 'NULL::VARCHAR'} AS version, "
            f"{literal(self.run_id)} AS run_id"
        )
        for (schema, name), height in self._tables.items():
            if height:
                file = draft / schema / f"{name}.parquet"
                file.parent.mkdir(parents=True, exist_ok=True)
                self._db.execute(f"COPY (SELECT {keys}, * FROM {schema}.{name}) TO {literal(file)} {PARQUET}")
                flush(file)
        self.workspace.runs.mkdir(exist_ok=True)
        with self.workspace.lock("contents"):
            shelve(self.workspace, self.folder / "contents")
            draft.rename(self.workspace.runs / self.run_id)

    def close(self) -> None:
        self._db.close()
        shutil.rmtree(self.folder, ignore_errors=True)
        Path(self._lock.lock_file).unlink(missing_ok=True)
        self._lock.release()
