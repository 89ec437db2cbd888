import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT, environment

SOURCES = ("model", "validation", "pipelines")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, unpacked. It is built from a copy, as a build leaves files behind."""
    folder = tmp_path_factory.mktemp("wheel")
    for name in (*SOURCES, "scenarios"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "dagster.yaml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    script = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", script], cwd=folder, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("dist/*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_has_every_file_under_one_name(site):
    """A new folder of source needs a line under `packages` in pyproject.toml."""
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["prodnet"]
    ours = [path.relative_to(site.parent) for name in SOURCES for path in (site.parent / name).rglob("*.*")]
    assert [path for path in ours if not (site / "prodnet" / str(path).removeprefix("pipelines/api/")).exists()] == []


@pytest.mark.thorough
def test_the_wheel_holds_all_that_a_run_needs(site, tmp_path):
    """The wheel lies ahead of the checkout on the path, and borrows the dependencies that are installed."""
    script = "import sys, prodnet.pipelines.cli.main as cli; assert sys.argv.pop(1) in cli.__file__; cli.main()"

    def prodnet(*arguments, cwd):
        command = [sys.executable, "-c", script, site, *arguments]
        return subprocess.check_output(
            command, cwd=cwd, env=environment(PYTHONPATH=os.fspath(site)), text=True, timeout=300
        )

    prodnet("init", "x", cwd=tmp_path)
    (tmp_path / "x" / "model.py").write_text("raise SystemExit('A file of the user.')")
    assert "open Pune" in prodnet("run", "scenarios/pumps/scenario.yaml", cwd=tmp_path / "x")
    assert len(list((tmp_path / "x" / "workspace" / "reports").iterdir())) == 1
