"""The Vega scripts that a report carries with it, so that it works offline."""

import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from prodnet.pipelines.warehouse.workspace import user_cache, write_whole


def _file() -> Path:
    return user_cache() / f"vega-{version('vl-convert-python')}.js"


def vega_bundle() -> str:
    """Putting it together takes seconds, so the user's cache keeps it."""
    with suppress(OSError):
        return _file().read_text(encoding="utf-8")
    import vl_convert

    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
    with suppress(OSError):
        write_whole(_file(), bundle.encode())
    return bundle


def prepare_in_background() -> None:
    """While a first run starts up, which keeps only one core busy. If this fails, the report does it."""
    with suppress(OSError):
        if not _file().exists():
            command = [sys.executable, "-P", "-m", __name__]
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


if __name__ == "__main__":
    vega_bundle()
