"""A tiny network from the command to its report, beside release 781d285. Needs ../shared, and the machine to itself.

python -m tests.benchmarks.start_up [ROUNDS]
"""

import compileall
import itertools
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from functools import cache
from pathlib import Path

import prodnet
from tests.support import PRODNET, ROOT, edit_rows, environment, generated

RELEASE = "781d285"
_QUANTITIES = itertools.count(10)


def timed(work, *arguments, **more):
    started = time.perf_counter()
    work(*arguments, **more)
    return time.perf_counter() - started


def change_one_cell(path):
    first = iter([{"quantity": next(_QUANTITIES)}])
    edit_rows(path.parent / "data" / "demand.csv", lambda row: [row | next(first, {})])


@cache
def release_in(folder):
    (release := folder / "release").mkdir()
    subprocess.run(["tar", "x"], input=subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT), cwd=release)
    return release


def measure(folder, rounds):
    release = release_in(folder)
    for root, name in itertools.product((ROOT, release), ("model", "pipelines", "validation")):
        compileall.compile_dir(root / name, quiet=1)  # as pip does for an installed copy
    commands = {
        "now": ([PRODNET], environment()),
        RELEASE: (
            [sys.executable, "-c", "from pipelines.cli.main import main; main()"],
            environment(PYTHONPATH=release),
        ),
    }
    path, seconds = generated("tiny", 2, folder / "network"), defaultdict(list)
    for _, (by, (command, variables)) in itertools.product(range(rounds), commands.items()):
        shutil.rmtree(folder / "workspace", ignore_errors=True)
        for work in ("in a new workspace", "with one cell changed", "unchanged"):
            if work != "unchanged":
                change_one_cell(path)
            run = [*command, "run", path]
            seconds[work, by] += [
                timed(subprocess.run, run, cwd=folder, env=variables, capture_output=True, check=True)
            ]
    workspace = prodnet.Workspace(folder / "warm")
    assert workspace.run(path).status == "optimal"
    for _ in range(rounds):
        change_one_cell(path)
        seconds["warm, from Python", "now"].append(timed(workspace.run, path))
    seconds["warm, from Python", RELEASE] = seconds["with one cell changed", RELEASE]
    return {key: statistics.median(times) for key, times in seconds.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="prodnet-bench-") as scratch:
        medians = measure(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 3)
    for work in dict.fromkeys(work for work, _ in medians):
        now, then = medians[work, "now"], medians[work, RELEASE]
        print(f"{work}: {now:.1f} s, against {then:.1f} s for the command of {RELEASE}: {then / now:.2f} times faster")
