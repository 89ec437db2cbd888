"""What ships with prodnet: its example, its Dagster settings, and the version of its code."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]


def bundled(name: str) -> Path:
    """A top-level file or folder of the project, in a checkout or in an installed wheel."""
    return _ROOT / name if (_ROOT / "pyproject.toml").exists() else _ROOT / "files" / name


@cache
def code_version() -> str:
    digest = hashlib.sha256(version("highspy").encode())
    for package in ("model", "validation", "pipelines"):
        for path in sorted((_ROOT / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{version('prodnet')}+{digest.hexdigest()[:8]}"
