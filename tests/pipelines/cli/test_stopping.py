"""Signals, with real processes."""

import re
import signal
import subprocess
import sys

import dagster as dg
import psutil
import pytest

from prodnet.pipelines.runs.uninterrupted import uninterrupted
from prodnet.pipelines.warehouse.stored import stored_runs
from prodnet.pipelines.warehouse.workspace import Workspace
from tests.support import PRODNET, endless, environment

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize(
    ("number", "scenarios", "cue", "stored"),
    [
        (signal.SIGINT, ["solve.yaml"], "best", []),
        (signal.SIGTERM, ["solve.yaml", "analysis.yaml"], "] sweeps", ["analysis"]),
    ],
)
def test_a_signal_ends_the_run_and_all_its_processes(number, scenarios, cue, stored, tmp_path):
    endless(tmp_path)
    command = [PRODNET, "run", *scenarios]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if cue in line)
            family = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(number)
            assert process.wait(60) == 130
            assert not re.search("Traceback|Warning", process.stderr.read())
        finally:
            process.kill()
    assert not [own for own in psutil.wait_procs(family, 5)[1] if own.status() != psutil.STATUS_ZOMBIE]
    workspace = Workspace(tmp_path / "workspace")
    assert [run.name for run in stored_runs(workspace)] == stored
    with dg.DagsterInstance.from_config(str(workspace.dagster_home)) as instance:
        assert [run.is_finished for run in instance.get_runs()] == [True] * len(scenarios)


def test_a_second_signal_waits_until_the_plan_is_stored():
    before, steps = signal.signal(signal.SIGTERM, signal.default_int_handler), []
    try:
        with pytest.raises(KeyboardInterrupt), uninterrupted():
            signal.raise_signal(signal.SIGTERM)
            steps.append("stored")
    finally:
        signal.signal(signal.SIGTERM, before)
    assert steps == ["stored"]


def test_a_process_that_swallows_the_signal_is_ended_all_the_same():
    script = (
        "import os, signal, time; from prodnet.pipelines.cli import stopping; stopping._PATIENCE_SECONDS = 0.1\n"
        "signal.signal(signal.SIGTERM, lambda *_: None)\n"
        "with stopping.watching(lambda: print('last words', flush=True)):\n"
        "    os.kill(os.getpid(), signal.SIGTERM); time.sleep(60)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=100)
    assert (done.returncode, done.stdout) == (130, "last words\n")
