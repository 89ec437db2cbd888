"""Where one run's tables wait, and their publication by one rename."""

import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from prodnet.pipelines.warehouse.contents import Content, borrow, set_aside, shelve
from prodnet.pipelines.warehouse.workspace import Workspace, flush, move


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


class Stage:
    """While it is open it holds a lock, by which other runs tell that this one is alive."""

    def __init__(self, workspace: Workspace, run_id: str, partition: str) -> None:
        self.workspace, self.run_id, self.folder = workspace, run_id, workspace.work / run_id
        self.started_at = now()
        self._lenders = [workspace.contents, workspace.values_of(partition)]
        self._tables: dict[tuple[str, str], pl.DataFrame] = {}
        self._lock = workspace.lock(run_id)
        self._lock.acquire()
        self.folder.mkdir(parents=True, exist_ok=True)

    def put(self, schema: str, name: str, frame: pl.DataFrame) -> None:
        self._tables[schema, name] = frame

    def keep(self, contents: list[Content]) -> None:
        self.put("contents", "links", set_aside(self.folder / "contents", contents, self._lenders))

    def keep_those_of(self, run_id: str) -> None:
        self.put("contents", "links", borrow(self.workspace, self.folder / "contents", run_id))

    def publish(self, scenario: str, version: str | None) -> None:
        """Readers see all of the run's tables or none."""
        draft = self.folder / "run"
        keys = {"scenario": scenario, "version": version, "run_id": self.run_id}
        for (schema, name), frame in self._tables.items():
            if frame.height:
                file = draft / schema / f"{name}.parquet"
                file.parent.mkdir(parents=True, exist_ok=True)
                frame.select(
                    *(pl.lit(value, pl.String).alias(key) for key, value in keys.items()), pl.all()
                ).write_parquet(file)
                flush(file)
        self.workspace.runs.mkdir(exist_ok=True)
        with self.workspace.lock("contents"):
            shelve(self.workspace, self.folder / "contents")
            move(draft, self.workspace.runs / self.run_id)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self._lock.release()
        with suppress(OSError):  # Windows deletes no file that is open, as it is while another run looks at it
            Path(self._lock.lock_file).unlink()
