"""When a stored plan answers a request."""

from prodnet.model.frames import attach
from prodnet.model.network.network import Network
from prodnet.model.planning.plan import Plan
from prodnet.model.schema.results import PLAN_TABLES, RESULTS
from prodnet.model.settings import Solver
from prodnet.pipelines.bundled import code_version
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
    if _meets_gap(run, asked) and (run.record["bound"] is not None or not run["aggregation"].height):
        return True
    # Time counts only if the search used it, or was after at least as small a gap.
    return given.time_limit >= asked.time_limit and bool(
        run.record["timed_out"] or given.gap <= asked.gap or _meets_gap(run, asked)
    )


def _meets_gap(run: StoredRun, asked: Solver) -> bool:
    return run.record["search_gap"] is not None and run.record["search_gap"] <= asked.gap


def stored_plan(run: StoredRun, asked: Solver, network: Network) -> Plan:
    record, tables = run.record, run.tables([*PLAN_TABLES, "progress", "aggregation", "hedge", "hedge_summary"])
    for name in ("deliveries", "transfers"):
        if (name, "mode") not in network.columns_in_effect:  # it is then a mere label, and no part of the version
            keys = [key for key in RESULTS[name].keys if key != "mode"]
            tables[name] = attach(tables[name].drop("mode"), network[name].select(*keys, "mode"), keys)
    return Plan(
        "optimal" if _meets_gap(run, asked) and record["bound"] is not None else "feasible",
        tables,
        **{
            key: record[key]
            for key in ("total_cost", "proximity", "bound", "gap", "search_gap", "timed_out", "revenue", "co2")
        },
        money_goal=run.settings.money_goal,
        hedge_objective=record["hedge_objective"],
    )
