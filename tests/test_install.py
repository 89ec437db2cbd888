import os
import subprocess
import sys
import zipfile

from tests.support import ROOT, environment


def test_the_wheel_holds_all_that_a_run_needs(tmp_path):
    """The wheel is unpacked ahead of the checkout on the path, and borrows the dependencies that are installed."""
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import sys, pipelines.cli.main as cli; assert sys.argv.pop(1) in cli.__file__; cli.main()"

    def prodnet(*arguments, cwd):
        command = [sys.executable, "-c", script, tmp_path / "site", *arguments]
        return subprocess.check_output(
            command, cwd=cwd, env=environment(PYTHONPATH=os.fspath(tmp_path / "site")), text=True, timeout=300
        )

    prodnet("init", "x", cwd=tmp_path)
    assert "open Pune" in prodnet("run", "scenarios/pumps/scenario.yaml", cwd=tmp_path / "x")
    assert len(list((tmp_path / "x" / "workspace" / "reports").iterdir())) == 1
