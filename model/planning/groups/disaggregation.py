"""From the plan for groups to the plan for the real products."""

from dataclasses import replace

import polars as pl

from model.frames import result
from model.network.network import Network
from model.planning.goals import Progress, Report
from model.planning.plan import Plan, Restriction, solve_network
from model.problems import Problem
from model.search.deadline import Deadline
from model.settings import Settings

TOLERATED_ERROR = 0.02


def solve_through_groups(
    network: Network, grouped: Network, settings: Settings, deadline: Deadline, restriction: Restriction, report: Report
) -> Plan:
    """The grouped plan decides plants and segments. More of them open only if the real products need that."""
    history: list[Progress] = []
    plans: list[Plan] = []

    def solve(stage: str, which: Network, own_time: Deadline, kept: Restriction, asked: Settings = settings) -> Plan:
        earlier = sum(plan.build_seconds + plan.solve_seconds for plan in plans)

        def tell(progress: Progress) -> None:
            history.append(replace(progress, step=f"{stage}: {progress.step}", seconds=earlier + progress.seconds))
            report(history[-1])

        plans.append(solve_network(which, asked, own_time, kept, tell))
        return plans[-1]

    first, optimum = settings.objectives[0], None
    if first.tolerance and len(settings.objectives) > 1:
        # The groups spend the tolerance on plants and segments. Without the real optimum, it would be spent again.
        alone = settings.model_copy(update={"objectives": (first,)})
        if (best := solve("groups, first goal", grouped, deadline.share(0.15), restriction, alone)).exists:
            best = solve(
                "products, first goal", network, deadline.share(0.2), replace(restriction, design=best.tables), alone
            )
            optimum = None if not best.exists else best.cost if first.name == "cost" else -(best.proximity or 0)
    coarse = solve("groups", grouped, deadline.share(0.4), restriction)
    attempts = [restriction]
    if coarse.exists:
        held = replace(restriction, design=coarse.tables, start=coarse.tables, first_optimum=optimum)
        attempts = [held, replace(held, may_open_more=True), restriction]
    for attempt in attempts:
        plan = solve("products", network, deadline, attempt)
        if plan.status != "infeasible":
            break
    plan = replace(
        plan,
        build_seconds=sum(each.build_seconds for each in plans),
        solve_seconds=sum(each.solve_seconds for each in plans),
        basis=coarse.basis,
        timed_out=any(each.timed_out for each in plans),
    )
    if not plan.exists:
        return plan
    tables = plan.tables | {"progress": result("progress", pl.DataFrame(history, infer_schema_length=None))}
    if not coarse.exists:
        message = "The product groups gave no plan, so the real products were planned directly."
        return replace(plan, tables=tables, problems=(Problem(message, "warning"),))
    error = (coarse.cost - plan.cost) / plan.cost if plan.cost else 0.0
    tables["aggregation"] = result(
        "aggregation", [{"grouped_cost": coarse.cost, "detailed_cost": plan.cost, "error": error}]
    )
    warnings = []
    if abs(error) > TOLERATED_ERROR:
        warnings.append(
            f"The estimate on product groups was off by {error:+.1%}, so its choice of plants and segments "
            "may be too. Use finer groups."
        )
    if attempt is not attempts[0]:
        warnings.append(
            "The plants and segments chosen for the groups could not serve the real products, and were changed."
        )
    plan = replace(plan, tables=tables, problems=tuple(Problem(message, "warning") for message in warnings))
    if attempt is restriction:
        return plan
    # With plants and segments held, the search's bound says nothing about other designs.
    gaps = [coarse.search_gap, plan.search_gap]
    return replace(
        plan,
        status="feasible",
        bound=None,
        gap=None,
        search_gap=None if None in gaps else max(gap or 0 for gap in gaps),
    )
