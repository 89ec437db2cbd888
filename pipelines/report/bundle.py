"""The Vega scripts that a report carries with it, so that it works offline."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from pipelines.warehouse.workspace import Workspace, write_whole


def _file(workspace: Workspace) -> Path:
    return workspace.cache / f"vega-{version('vl-convert-python')}.js"


def vega_bundle(workspace: Workspace) -> str:
    """Putting it together takes seconds, so a workspace keeps it."""
    file = _file(workspace)
    if not file.exists():
        with workspace.lock("vega"):
            if not file.exists():
                import vl_convert

                write_whole(file, vl_convert.javascript_bundle().encode())  # type: ignore[call-arg]
    return file.read_text(encoding="utf-8")


def prepare_in_background(folder: Path) -> None:
    """While a first run starts up, which keeps only one core busy. If this fails, the report does it."""
    workspace = Workspace(folder.expanduser().absolute())
    if not _file(workspace).exists():
        command = [sys.executable, "-P", "-m", __name__, str(workspace.root)]
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


if __name__ == "__main__":
    vega_bundle(Workspace.open(sys.argv[1]))
