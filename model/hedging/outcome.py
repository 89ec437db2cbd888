"""A hedge's result tables."""

from collections.abc import Sequence

from prodnet.model.frames import Tables, result
from prodnet.model.hedging.futures import Future, Goal
from prodnet.model.planning.design import described, moves
from prodnet.model.planning.plan import Plan


def hedge_tables(
    futures: Sequence[Future],
    goal: Goal,
    periods: list[str],
    blind: list[str],
    hedged: Sequence[Plan],
    bests: Sequence[Plan],
    unhedged: Sequence[Plan] | None,
    own: Plan,
) -> Tables:
    """Each future's plan under the hedged design, alone, and under the design of `own`. The designs span `periods`."""
    rows = []
    for number, (future, plan, solved) in enumerate(zip(futures, hedged, bests, strict=True)):
        other = unhedged[number] if unhedged else Plan("no_solution")
        best = min(solved, plan, other, key=lambda each: each.net)  # a search may miss these within its gap
        later = [period for period in future.network.periods if period not in periods]
        rows.append(
            {
                "future": future.name,
                "probability": future.probability,
                "total_cost": plan.net + 0.0,
                "own_best_cost": best.net + 0.0,
                "regret": plan.net - best.net,
                "own_best_bound": None if solved.floor is None else min(solved.floor, best.net) + 0.0,
                "unhedged_status": other.status,
                "unhedged_cost": other.net + 0.0 if other.exists else None,
                "unhedged_bound": other.floor,
                "later": "; ".join(moves(plan.tables, later)) or None,
                "own_best_design": "; ".join(moves(best.tables)) or described(best.tables),
                "future_version": future.version,
            }
        )
    costs = [plan.net for plan in hedged]
    served = unhedged and all(plan.exists for plan in unhedged)
    floors = [plan.floor for plan in unhedged or () if plan.floor is not None]
    summary = {
        "expected_cost": goal.expected(costs) + 0.0,
        "tail_cost": goal.tail(costs) + 0.0,
        "value_of_hedging": goal([plan.net for plan in unhedged]) - goal(costs) if unhedged and served else None,
        "value_of_information": goal.expected(result("hedge", rows)["regret"].to_list()),
        "value_of_hedging_low": goal(floors) - goal(costs) if served and len(floors) == len(costs) else None,
        "until": periods[-1],
        "blind_until": blind[-1] if blind else None,
        "design": "; ".join(moves(hedged[0].tables, periods)) or None,
        "unhedged_design": "; ".join(moves(own.tables, periods)) or None if own.exists else None,
    }
    return {"hedge": result("hedge", rows), "hedge_summary": result("hedge_summary", [summary])}
