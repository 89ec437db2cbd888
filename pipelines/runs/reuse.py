"""The one place that decides that work is done already.

Work is done if a published run of the same code holds it under the same key: a verdict under a hash of its cells, a
plan under its version, an analysis under a hash of its request. So `prune` frees it, and `--force` looks at no run.
"""

import hashlib
import json
from collections import UserDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from prodnet.model.analysis.study import Findings
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import Problem
from prodnet.model.settings import Settings, Solver
from prodnet.pipelines.bundled import code_version
from prodnet.pipelines.runs.stored_plans import meets_gap
from prodnet.pipelines.warehouse.stored import StoredRun, stored_runs
from prodnet.pipelines.warehouse.workspace import Workspace

ANSWERS = ("checks", "answers")
"""The folder and the table in which a run keeps what its checks found."""
_LOOK_BACK = 5


@dataclass(frozen=True)
class Reuse:
    run_id: str
    first_run_id: str
    """The run that solved it."""
    solver: Solver
    """The effort that went into the plan, which decides on its next reuse."""


@dataclass(frozen=True)
class Solved:
    plan: Plan
    """Its tables and problems include those of its product groups."""
    settings: Settings
    reuse: Reuse | None = None
    breaches: tuple[Problem, ...] = ()
    """What the audit found. A plan with any is never analysed or published."""
    kept_from: str | None = None
    """The previous run, if the plan keeps its plants and segments."""


class Answers(UserDict[str, str]):
    """What this run has found or used. It falls back on what earlier runs found."""

    def __init__(self) -> None:
        super().__init__()
        self.earlier: dict[str, str] = {}

    def __contains__(self, key: object) -> bool:
        return key in self.data or key in self.earlier

    def __missing__(self, key: str) -> str:
        return self.data.setdefault(key, self.earlier[key])

    def table(self) -> pl.DataFrame:
        return pl.DataFrame(list(self.data.items()), {"key": pl.String, "answer": pl.String}, orient="row")


def key_of(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


class Done:
    def __init__(self, workspace: Workspace, force: bool = False) -> None:
        self.workspace, self.force, self.answers = workspace, force, Answers()

    def runs(self) -> list[StoredRun]:
        """Newest first."""
        return [] if self.force else stored_runs(self.workspace)

    def checks(self, name: str) -> Answers:
        """With those of the scenario's own last runs, and of the last of any: a what-if shares most of its cells."""
        runs = self._of_this_code()
        for run in (*runs[:_LOOK_BACK], *[run for run in runs[_LOOK_BACK:] if run.name == name][:_LOOK_BACK]):
            file = self.workspace.runs.joinpath(run.run_id, *ANSWERS).with_suffix(".parquet")
            with suppress(OSError, pl.exceptions.PolarsError):
                self.answers.earlier.update(pl.read_parquet(file, columns=["key", "answer"], glob=False).iter_rows())
        return self.answers

    def tables(self, name: str) -> set[tuple[str, str]]:
        """Each table that the scenario's last run read and found sound, with the SHA-256 of its file."""
        last = next((run for run in self.runs() if run.name == name), None)
        if (
            last
            and last.record["code_version"] == code_version()
            and (last.has_plan or last.record["status"] == "valid")
        ):
            return set(last["sources"].select("table_name", "sha256").iter_rows())
        return set()

    def plan(self, name: str, version: str, asked: Solver) -> StoredRun | None:
        """One that a new solve has no reason to beat; the scenario's own newest first."""
        same = [run for run in self._of_this_code() if run.has_plan and run.record["version"] == version]
        return next((run for run in sorted(same, key=lambda run: run.name != name) if answers(run, asked)), None)

    def unpublished_plan(self, settings: Settings, left: Callable[[], Solved | None]) -> Solved | None:
        """A run that was killed after its audit has left the plan with its assets' values."""
        solved = None if self.force else left()
        return solved if solved and not solved.breaches and solved.settings == settings else None

    def findings(self, solved: Solved, analysis: str, request: str, tables: list[str]) -> Findings | None:
        """Those of the run whose plan is reused."""
        for run in (run for run in self.runs() if run.run_id == solved.reuse.run_id) if solved.reuse else ():
            if (stored := run["findings"].filter(analysis=analysis, request=request)).height:
                return Findings(run.tables(tables), stored["sentence"].to_list())
        return None

    def _of_this_code(self) -> list[StoredRun]:
        return [run for run in self.runs() if run.record["code_version"] == code_version()]


def answers(run: StoredRun, asked: Solver) -> bool:
    given = run.settings.solver
    if meets_gap(run, asked) and (run.record["bound"] is not None or not run["aggregation"].height):
        return True
    # Time counts only if the search used it, or was after at least as small a gap.
    return given.time_limit >= asked.time_limit and bool(
        run.record["timed_out"] or given.gap <= asked.gap or meets_gap(run, asked)
    )
