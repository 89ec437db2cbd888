"""Find a scenario's file, and remember it for the Dagster UI."""

import hashlib
import json
import os
import re
from pathlib import Path

from prodnet.model.problems import InputError, Problem, did_you_mean, quoted
from prodnet.pipelines.read import limits
from prodnet.pipelines.scenario.scenario import SUFFIXES, name_of
from prodnet.pipelines.warehouse.workspace import Workspace, write_whole

FOLDER_VARIABLE = "PRODNET_SCENARIOS"


def scenario_folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE, "scenarios")).absolute()


def scenario_files(folder: Path) -> list[Path]:
    listing = sorted(folder.iterdir()) if folder.is_dir() else []
    return [
        path
        for path in listing
        if path.suffix.lower() in SUFFIXES
        and path.is_file()
        and not path.name.startswith((".", "~"))
        and not _is_mapping(path)
    ]


def _is_mapping(path: Path) -> bool:
    """A mapping may lie beside its scenarios. It is told by its keys, even while its YAML is broken."""
    try:
        with path.open("rb") as file:
            text = file.read(limits.SCENARIO_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    except OSError:
        return False
    keys = set(re.findall(rb"(?m)^\{?[\"']?(\w+)[\"']? *:", text))
    return bool(keys & {b"raw", b"tables"}) and not keys & {b"data", b"sources", b"extends"}


def find_file(reference: str, folder: Path) -> Path | None:
    """A YAML file anywhere, or one in the folder by its file name or by the name that it states."""
    if os.path.isfile(reference):
        return Path(reference).absolute()
    files = scenario_files(folder)
    return next((path for path in files if reference in (path.name, path.stem)), None) or next(
        (path for path in files if name_of(path) == reference), None
    )


def require_file(reference: str, folder: Path) -> Path:
    if path := find_file(reference, folder):
        return path
    hint = (
        did_you_mean(reference, [path.stem for path in scenario_files(folder)])
        or " Give the path of a YAML file, or start with `prodnet init`."
    )
    raise InputError(
        Problem(f"There is no scenario {quoted(reference)}, as a file or in {folder}.{hint}", file=reference)
    )


def partition_key(name: str) -> str:
    """The name itself, unless Dagster would refuse or misread it."""
    safe = re.sub(r"[^\w \-.()&+]|\.{2,}", "_", name)
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _entry(workspace: Workspace, key: str) -> Path:
    return workspace.root / "scenarios" / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"


def remember(workspace: Workspace, key: str, path: Path) -> None:
    write_whole(_entry(workspace, key), json.dumps({"partition": key, "file": str(path)}).encode())


def known_files(workspace: Workspace, folder: Path) -> list[Path]:
    """The scenarios in the folder, and those elsewhere that have run in this workspace."""
    entries = sorted((workspace.root / "scenarios").glob("*.json"))
    remembered = [Path(json.loads(entry.read_bytes())["file"]) for entry in entries]
    return list(dict.fromkeys([*scenario_files(folder), *filter(os.path.isfile, remembered)]))


def file_of_partition(workspace: Workspace, key: str, folder: Path) -> Path:
    """The file in the folder whose name gives this key, or else the one that last ran under it."""
    named = [path for path in scenario_files(folder) if partition_key(name_of(path)) == key]
    if len(named) > 1:
        raise InputError(
            Problem(f"{named[0].name} has the same `name`. Give each scenario its own.", file=named[1].name)
        )
    if not named and (entry := _entry(workspace, key)).exists():
        return Path(json.loads(entry.read_bytes())["file"])
    return named[0] if named else require_file(key, folder)
