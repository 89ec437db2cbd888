"""A plan as a row of `results.runs`, and back."""

from prodnet.model.planning.plan import SUMS, Plan
from prodnet.model.schema.results import PLAN_TABLES, RESULTS
from prodnet.model.settings import Solver
from prodnet.pipelines.warehouse.stored import StoredRun


def meets_gap(run: StoredRun, asked: Solver) -> bool:
    return run.record["search_gap"] is not None and run.record["search_gap"] <= asked.gap


def stored_plan(run: StoredRun, asked: Solver) -> Plan:
    record, tables = run.record, run.tables([*PLAN_TABLES, "progress", "aggregation", "hedge", "hedge_summary"])
    return Plan(
        "optimal" if meets_gap(run, asked) and record["bound"] is not None else "feasible",
        tables,
        **{key: record[key] for key in (*SUMS, "bound", "gap", "search_gap", "timed_out")},
        money_goal=run.settings.money_goal,
        hedge_objective=record["hedge_objective"],
        plants_settled=bool(record.get("plants_settled")),
    )


def figures_of(plan: Plan) -> dict[str, object]:
    figures = {key: value for key, value in vars(plan).items() if key in RESULTS["runs"]}
    return figures | dict.fromkeys(SUMS) | plan.figures | {"profit": plan.profit}
