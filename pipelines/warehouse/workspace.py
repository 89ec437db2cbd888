"""The folder in which prodnet keeps everything."""

import hashlib
import json
import os
import re
import shutil
import tempfile
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from prodnet.model.problems import InputError, Problem

if TYPE_CHECKING:
    from filelock import BaseFileLock

FORMAT = 1
VARIABLE = "PRODNET_WORKSPACE"
_MISREAD = re.compile(r"[\[*?%#]")
_PAUSES = (0.05, 0.1, 0.2, 0.5, 1, 2, 4)


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, folder: Path | str, create: bool = True) -> "Workspace":
        """Refuses a format that this release does not know."""
        workspace = cls(Path(folder).expanduser().resolve())
        marker = workspace.root / "workspace.json"
        if not marker.exists():
            if not create and not workspace.runs.is_dir():
                message = "There is no workspace here yet. Run a scenario first, or name one with --workspace."
                raise InputError(Problem(message, file=str(workspace.root)))
            if workspace.root.is_file():
                raise InputError(
                    Problem("This is a file, and the workspace must be a folder.", file=str(workspace.root))
                )
            write_whole(marker, json.dumps({"format": FORMAT}).encode())
        try:
            found = int(json.loads(marker.read_bytes())["format"])
        except (ValueError, KeyError, TypeError):
            message = (
                f'This file is damaged. If this release made the workspace, it should hold {{"format": {FORMAT}}}.'
            )
            raise InputError(Problem(message, file=str(marker))) from None
        if found > FORMAT:
            message = (
                f"This workspace has format {found}, which is newer than this prodnet reads ({FORMAT}). "
                "Upgrade prodnet."
            )
            raise InputError(Problem(message, file=str(workspace.root)))
        return workspace

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def contents(self) -> Path:
        """Raw and mapped rows, which runs share."""
        return self.root / "contents"

    @property
    def work(self) -> Path:
        """Runs in the making. Nothing here is visible, or needed later."""
        return self.root / "work"

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def dagster_home(self) -> Path:
        """Through a link, where Dagster would misread the workspace's path as a pattern or a URL."""
        return (_link_to(self.root) if _MISREAD.search(str(self.root)) else self.root) / "dagster"

    def values_of(self, partition: str) -> Path:
        """The latest value of each of a scenario's assets."""
        return self.root / "values" / hashlib.sha256(partition.encode()).hexdigest()[:16]

    def report(self, run_id: str) -> Path:
        return self.root / "reports" / f"{run_id}.html"

    def one_page(self, run_id: str) -> Path:
        return self.report(f"{run_id}-one-page")

    def data_docs(self, run_id: str) -> Path:
        return self.root / "data_docs" / f"{run_id}.html"

    def lock(self, name: str) -> "BaseFileLock":
        """The system frees it when its process dies."""
        from filelock import FileLock

        (self.root / "locks").mkdir(exist_ok=True)
        return FileLock(self.root / "locks" / name, thread_local=False)

    def is_locked(self, name: str) -> bool:
        from filelock import Timeout

        with suppress(Timeout), self.lock(name).acquire(timeout=0):
            return False
        return True

    def sweep(self) -> list[str]:
        """Remove what killed runs left behind, and return their ids."""
        from filelock import Timeout

        dead = []
        for folder in self.work.glob("*"):
            lock = self.lock(folder.name)  # each folder's maker holds the lock of its name
            with suppress(Timeout), lock.acquire(timeout=0):
                shutil.rmtree(folder, ignore_errors=True)
                dead.append(folder.name)
        return dead


@cache
def _link_to(root: Path) -> Path:
    name = hashlib.sha256(str(root).encode()).hexdigest()[:16]
    for place in (user_cache, lambda: Path(tempfile.mkdtemp(prefix="prodnet-"))):
        with suppress(OSError):
            (link := place() / name).parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileExistsError):
                link.symlink_to(root, target_is_directory=True)
            if link.samefile(root) and not _MISREAD.search(str(link)):
                return link
    message = "Dagster misreads a path with [ * ? % or # in it, and no link to this one could be made. Rename it."
    raise InputError(Problem(message, file=str(root)))


def user_cache() -> Path:
    """For what is the same in every workspace. It may be missing, or closed to writing."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")).absolute() / "prodnet"


def write_whole(path: Path, content: bytes) -> None:
    """The file appears complete or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        flush(draft)
        move(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """One rename. Windows refuses it while a reader or a virus scanner has a file open, so it is tried for a while."""
    for pause in _PAUSES if os.name == "nt" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def flush(path: Path) -> None:
    with path.open("rb+") as handle:
        os.fsync(handle.fileno())
