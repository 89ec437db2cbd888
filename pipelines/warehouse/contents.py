"""Store raw and mapped rows once, and free them with the last run that uses them."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from prodnet.pipelines.warehouse.index import LINKS
from prodnet.pipelines.warehouse.shelf import DIGEST, LINK_COLUMNS, SHAPE
from prodnet.pipelines.warehouse.workspace import Workspace, flush, move, write_whole

_EMPTY = "empty.parquet"


@dataclass(frozen=True)
class Content:
    schema: str
    name: str
    rows: pl.DataFrame
    source_file: str | None = None
    """Kept apart from the rows, so that a file under another name is not stored again."""

    @cached_property
    def shape(self) -> str:
        return hashlib.sha256(str(self.rows.schema).encode()).hexdigest()[:16]

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.shape.encode())
        for seed in (1, 2):
            digest.update(self.rows.hash_rows(seed).to_numpy().tobytes())
        return digest.hexdigest()

    @property
    def file(self) -> Path:
        return Path(self.shape) / f"{self.digest}.parquet"


def place(content: Content, folder: Path, lenders: Sequence[Path]) -> None:
    """Put the rows into a folder: as a link where a lender has them already."""
    if not any(_borrowed(lender, folder, content.file) for lender in lenders):
        draft = (folder / content.file).with_suffix(".tmp")
        rows = content.rows.lazy().with_columns(pl.lit(content.digest).alias(DIGEST))
        rows.sink_parquet(draft, compression="zstd", compression_level=1)
        move(draft, folder / content.file)


def set_aside(folder: Path, contents: list[Content], lenders: Sequence[Path]) -> pl.DataFrame:
    """Put the rows into a run's own folder, safe from `prune` until it is published. Returns its links."""
    for content in contents:
        place(content, folder, lenders)
        flush(folder / content.file)
    links = [(c.schema, c.name, c.source_file, c.shape, c.digest) for c in contents]
    return pl.DataFrame(links, schema=dict.fromkeys(LINK_COLUMNS, pl.String), orient="row")


def borrow(workspace: Workspace, folder: Path, run_id: str) -> pl.DataFrame:
    """The same for the rows of a stored run."""
    links = _links(workspace.runs / run_id)
    kept = [
        _borrowed(workspace.contents, folder, Path(s) / f"{d}.parquet")
        for s, d in links.select("shape", "digest").rows()
    ]
    return links if all(kept) else links.clear()


def _borrowed(lender: Path, folder: Path, file: Path) -> bool:
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    if (folder / file).exists():
        return True
    try:
        os.link(lender / file, folder / file)
    except FileNotFoundError:
        pass
    except OSError:  # a file system without links
        if (lender / file).exists():
            shutil.copyfile(lender / file, folder / file)
    return (folder / file).exists()


def shelve(workspace: Workspace, folder: Path) -> None:
    """Move in what was set aside. The caller holds the lock `contents` until its run is published."""
    for file in sorted(folder.glob("*/*.parquet")):
        shape = workspace.contents / file.parent.name
        if not shape.exists():
            empty, draft = pl.read_parquet(file, n_rows=0, glob=False, hive_partitioning=False), folder / "shape"
            write_whole(draft / SHAPE, json.dumps(empty.drop(DIGEST).columns).encode())
            empty.write_parquet(draft / _EMPTY)
            flush(draft / _EMPTY)
            workspace.contents.mkdir(exist_ok=True)
            move(draft, shape)
        if not (shape / file.name).exists():
            move(file, shape / file.name)


def free_unused(workspace: Workspace) -> int:
    """Returns the bytes freed."""
    if not workspace.contents.is_dir():
        return 0
    with workspace.lock("contents"):
        used = {digest for run in workspace.runs.iterdir() for digest in _links(run)["digest"]}
        unused = [
            file for file in workspace.contents.glob("*/*.parquet") if file.stem not in used and file.name != _EMPTY
        ]
        size = 0
        for file in unused:
            with suppress(PermissionError):  # Windows deletes no file that a client has open. The next prune will
                own = file.stat().st_size
                file.unlink()
                size += own
    return size


def _links(run: Path) -> pl.DataFrame:
    if not (run / LINKS).exists():
        return pl.DataFrame(schema=dict.fromkeys(LINK_COLUMNS, pl.String))
    return pl.read_parquet(run / LINKS, glob=False, hive_partitioning=False).select(LINK_COLUMNS)
