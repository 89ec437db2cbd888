"""When a stored plan answers a request."""

from prodnet.model.settings import Solver
from prodnet.pipelines.bundled import code_version
from prodnet.pipelines.runs.stored_plans import meets_gap
from prodnet.pipelines.warehouse.stored import StoredRun


def reusable(runs: list[StoredRun], name: str, version: str, asked: Solver) -> StoredRun | None:
    """A plan of the same version and code that a new solve has no reason to beat; the scenario's own newest first."""
    same = [
        run
        for run in runs
        if run.has_plan and (run.record["version"], run.record["code_version"]) == (version, code_version())
    ]
    return next((run for run in sorted(same, key=lambda run: run.name != name) if _answers(run, asked)), None)


def _answers(run: StoredRun, asked: Solver) -> bool:
    given = run.settings.solver
    if meets_gap(run, asked) and (run.record["bound"] is not None or not run["aggregation"].height):
        return True
    # Time counts only if the search used it, or was after at least as small a gap.
    return given.time_limit >= asked.time_limit and bool(
        run.record["timed_out"] or given.gap <= asked.gap or meets_gap(run, asked)
    )
