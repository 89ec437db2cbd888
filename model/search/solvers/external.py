"""Hand a program to another solver, which does the whole search itself.

It runs in a process of its own, since only that can be ended at any moment.
"""

import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.solvers import python_solvers
from prodnet.model.search.solvers.highs import Highs, SolverError, checked
from prodnet.model.search.solvers.mip import polish
from prodnet.model.search.solvers.python_solvers import MODEL, PACKAGES, Answer

_PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}
NAMES = (*PACKAGES, *_PROGRAMS)
"""The tests run each to an optimum, to a time limit and to no plan."""
_MOST = 1e9
"""For a whole number with no upper bound, which some readers of MPS files would take for a binary one."""


def is_installed(name: str) -> bool:
    return bool(find_spec(PACKAGES[name]) if name in PACKAGES else shutil.which(_PROGRAMS[name]))


def _seconds(deadline: Deadline) -> int:
    """Whole seconds, as some solvers take no others, and with time left to start and to read the plan."""
    return max(1, int(0.85 * deadline.left) - 2)


def solve_with(name: str, incumbent: Incumbent, deadline: Deadline) -> bool:
    """Improve the incumbent. Returns whether the solver holds the program to be infeasible."""
    gap, ask = incumbent.finest_gap * (1 - 1e-6), {"cbc": _cbc, "glpk": _glpk}.get(name, _through_python)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        _write(incumbent, Path(scratch, MODEL))
        answer = ask(name, incumbent, gap, deadline, Path(scratch))
    if answer.x is not None and not incumbent.offer(answer.x):
        polish(incumbent, answer.x, deadline)
    incumbent.raise_bound(min(answer.bound, incumbent.value))
    if answer.ending == "optimal" and incumbent.x is not None and answer.x is not None:
        incumbent.raise_bound(incumbent.cutoff)
    if answer.ending == "time_limit":
        raise OutOfTimeError
    return answer.ending == "infeasible"


def _through_python(name: str, incumbent: Incumbent, gap: float, deadline: Deadline, folder: Path) -> Answer:
    script = [sys.executable, "-P", python_solvers.__file__]
    log = _run([*script, name, f"{gap:.12f}", str(_seconds(deadline))], folder, deadline)
    if not (folder / "answer").exists():
        why = (_lines(folder / "refusal") or log.strip().splitlines() or ["It gave no reason."])[-1]
        raise SolverError(
            f"The solver {name} refused the model: {why.rstrip('.')}. If that is a limit of its licence, use HiGHS: "
            "leave out `name` under `solver`."
        )
    return Answer(*pickle.loads((folder / "answer").read_bytes()))


def _cbc(name: str, incumbent: Incumbent, gap: float, deadline: Deadline, folder: Path) -> Answer:
    limits = ["-ratioGap", f"{gap:.12f}", "-timeMode", "elapsed", "-seconds", str(_seconds(deadline))]
    log = _run(["cbc", MODEL, *limits, "-solve", "-solution", "answer"], folder, deadline)
    ending, *lines = _lines(folder / "answer") or [""]
    if "infeasible" in ending.lower():
        # Its preprocessing also says so when its time runs out.
        return Answer("time_limit" if _took(log) >= float(limits[-1]) else "infeasible")
    if not ending.startswith(("Optimal", "Stopped on time")):
        return Answer("failed")
    x = np.zeros(incumbent.program.size)
    for line in lines:
        _, column, value, *_ = line.replace("**", "").split()
        x[int(column[1:])] = float(value)
    bound = _last(r"Lower bound: +(\S+)", log) - 1e-3  # it prints three decimals
    return Answer(
        "optimal" if ending.startswith("Optimal") else "time_limit", None if "no integer" in ending else x, bound
    )


def _took(log: str) -> float:
    return _last(r"\(Wallclock seconds\): +(\S+)", log)


def _glpk(name: str, incumbent: Incumbent, gap: float, deadline: Deadline, folder: Path) -> Answer:
    limits = ["--mipgap", f"{gap:.12f}", "--tmlim", str(_seconds(deadline))]
    log = _run(["glpsol", "--freemps", MODEL, *limits, "--write", "answer"], folder, deadline)
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Answer("infeasible")
    cells = [line.split() for line in _lines(folder / "answer")]
    state = next((line[4] for line in cells if line[:2] == ["s", "mip"]), "u")
    x = np.array([float(line[2]) for line in cells if line[0] == "j"]) if state in "of" else None
    bound = _last(r"mip = .* >= +(\S+)", log)
    if state == "o" or "GAP TOLERANCE REACHED" in log:
        return Answer("optimal", x)
    return Answer("time_limit" if "TIME LIMIT EXCEEDED" in log else "failed", x, bound - 1e-8 * abs(bound))


def _write(incumbent: Incumbent, file: Path) -> None:
    program = incumbent.program
    whole = np.flatnonzero(program.level)
    rows = np.flatnonzero(np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    model = Highs(program.within(whole, 0, _MOST), incumbent.objective, rows)
    model.require_whole(whole)
    checked(model.native.writeModel(str(file)), "to write the model")


def _run(command: list[str], folder: Path, deadline: Deadline) -> str:
    """Returns all that it printed."""
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    try:
        while process.poll() is None:
            deadline.check()
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
    finally:
        process.kill()
        process.wait()
    return "\n".join(_lines(folder / "log"))


def _lines(file: Path) -> list[str]:
    return file.read_text(encoding="utf-8", errors="replace").splitlines() if file.exists() else []


def _last(pattern: str, log: str) -> float:
    """The last number that matches, or minus infinity."""
    for text in reversed(re.findall(pattern, log)):
        with suppress(ValueError):
            return float(text)
    return -np.inf
