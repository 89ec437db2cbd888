"""The latest value of each asset of a scenario, as JSON with its tables in Parquet.

Tables are named by their content, like raw rows in `contents/`, and linked to those. So a table that several values
or runs hold is on the disk once.
"""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, TypeAdapter

from prodnet.pipelines.warehouse.contents import Content, place
from prodnet.pipelines.warehouse.shelf import DIGEST
from prodnet.pipelines.warehouse.workspace import Workspace, write_whole

_TABLE = "#table"


@dataclass(frozen=True)
class Entry:
    value: Any
    """As JSON, with the name of a file for each table."""
    files: list[str]
    token: str
    """Equal for equal values."""
    basis: dict[str, str]
    """The tokens of the values that it was made from, directly or not, by their assets."""
    code_version: str


class Values:
    def __init__(self, workspace: Workspace, partition: str) -> None:
        self.workspace, self.folder = workspace, workspace.values_of(partition)
        self._lock = workspace.lock(f"values-{self.folder.name}")
        self._contents: dict[int, Content] = {}

    def save(self, asset: str, value: object, basis: dict[str, str], code_version: str) -> Entry:
        tables: dict[str, Content] = {}

        def named(frame: pl.DataFrame) -> str:
            content = self._contents.setdefault(id(frame), Content("", "", frame))
            tables[content.file.as_posix()] = content
            return content.file.as_posix()

        plain = _plain(value, named)
        token = hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16]
        entry = Entry(plain, sorted(tables), token, basis, code_version)
        with self._lock:
            for content in tables.values():
                place(content, self.folder, [self.workspace.contents])
            if self.entry(asset) != entry:
                write_whole(self._file(asset), json.dumps(vars(entry)).encode())
        return entry

    def entry(self, asset: str) -> Entry | None:
        return _entry(self._file(asset))

    def load(self, asset: str, kind: Any) -> tuple[Any, Entry] | None:
        """None if no such value is stored, or if it is damaged."""
        with self._lock:
            if (entry := self.entry(asset)) is None:
                return None
            tables = {file: table for file in entry.files if (table := self._table(file)) is not None}
        if len(tables) < len(entry.files):
            return None
        adapter = TypeAdapter(list[kind], config=ConfigDict(arbitrary_types_allowed=True))
        try:
            return adapter.validate_python([_revived(entry.value, tables)])[0], entry
        except ValueError:
            return None

    def free_unused(self) -> None:
        with self._lock:
            entries = filter(None, map(_entry, self.folder.glob("*.json")))
            used = {self.folder / file for entry in entries for file in entry.files}
            for file in set(self.folder.glob("*/*")) - used:
                with suppress(PermissionError):  # on Windows, while it is being read
                    file.unlink()

    def _file(self, asset: str) -> Path:
        return self.folder / f"{asset.replace('/', '.')}.json"

    def _table(self, file: str) -> pl.DataFrame | None:
        with suppress(OSError, pl.exceptions.PolarsError):
            frame = pl.read_parquet(self.folder / file, glob=False, hive_partitioning=False).drop(DIGEST)
            if Content("", "", frame).file.as_posix() == file:
                return frame
        (self.folder / file).unlink(missing_ok=True)  # or the next save would take it for the table of that name
        return None


def _entry(file: Path) -> Entry | None:
    try:
        return Entry(**json.loads(file.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return None


def _plain(value: Any, named: Callable[[pl.DataFrame], str]) -> Any:
    if isinstance(value, pl.DataFrame):
        return {_TABLE: named(value), "as": "frame"} if value.width else {_TABLE: None, "as": "frame"}
    if isinstance(value, pl.Series | np.ndarray):
        return {_TABLE: named(pl.Series(value).to_frame()), "as": "series" if isinstance(value, pl.Series) else "array"}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", by_alias=True, exclude_none=True)
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name), named) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item, named) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item, named) for item in (sorted(value) if isinstance(value, set) else value)]
    return value.item() if isinstance(value, np.generic) else value


def _revived(plain: Any, tables: dict[str, pl.DataFrame]) -> Any:
    if isinstance(plain, list):
        return [_revived(item, tables) for item in plain]
    if not isinstance(plain, dict):
        return plain
    if plain.keys() != {_TABLE, "as"}:
        return {key: _revived(item, tables) for key, item in plain.items()}
    frame = tables.get(plain[_TABLE], pl.DataFrame())
    if plain["as"] == "frame":
        return frame
    return frame.to_series() if plain["as"] == "series" else frame.to_series().to_numpy()
