"""A replan keeps the previous plan's plants and segments while they meet the gap: advice must not change over noise."""

import time
from dataclasses import replace
from math import inf

from prodnet.model.network.network import Network
from prodnet.model.planning.design import same_sites
from prodnet.model.planning.goals import passes
from prodnet.model.planning.groups.disaggregation import estimate
from prodnet.model.planning.plan import Plan, solve_network
from prodnet.model.planning.restriction import Restriction
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import ROUNDING
from prodnet.model.settings import Settings

_FINEST_SHARE, _FEW_ROUTINGS = 0.2, 200
"""To prove the previous design good enough, a search goes down to this share of the gap, or to 0 if it is tiny."""


def steadied(network: Network, settings: Settings, deadline: Deadline, restriction: Restriction, plan: Plan) -> Plan:
    """`restriction.start` is the previous plan, and `plan` the new one."""
    previous, started = restriction.start, time.monotonic()
    if previous is None or (same := same_sites(previous, plan.tables)) is None:
        return plan
    if same or not deadline.left:
        return replace(plan, kept_design=same)
    kept = replace(restriction, design=previous, first_optimum=plan.first_optimum)
    held, chosen = solve_network(network, settings, deadline, kept), plan
    if held.exists and not _meets_gap(held, plan, settings):
        chosen = _with_tighter_bound(network, settings, deadline, held, plan)
    if held.exists and _meets_gap(held, chosen, settings):
        alone = len(passes(settings.objectives)) == 1
        chosen = held.under_bound_of(chosen, settings.solver.gap) if alone else _in_place_of(held, chosen)
    tables = chosen.tables | {"progress": plan.tables["progress"]}
    if "aggregation" in plan.tables:
        tables["aggregation"] = estimate(plan.tables["aggregation"]["grouped_cost"][0], chosen.cost)
    return replace(
        chosen,
        tables=tables,
        kept_design=bool(same_sites(previous, tables)),
        problems=plan.problems,
        basis=plan.basis,
        timed_out=plan.timed_out,
        build_seconds=plan.build_seconds,
        solve_seconds=plan.solve_seconds + time.monotonic() - started,
    )


def _meets_gap(held: Plan, plan: Plan, settings: Settings) -> bool:
    """In every goal, by what the new plan has left of the gap. One with no bound leaves it all."""
    gap = settings.solver.gap
    left = gap if plan.bound is None else max(0, 1 - (1 - gap) / (1 - min(plan.search_gap or 0, gap)))
    first, *later = passes(settings.objectives)
    for goal in [first, *later[: max(1, len(settings.objectives) - 1)]]:
        value, allowed = held.value(goal.name), plan.value(goal.name)
        if goal is first and later and plan.first_optimum is not None and first.tolerance:
            allowed, value = plan.first_optimum + first.allowance(plan.first_optimum), value + left * abs(value)
        if value - allowed > (left + ROUNDING) * abs(value):
            return False
    return True


def _with_tighter_bound(network: Network, settings: Settings, deadline: Deadline, held: Plan, plan: Plan) -> Plan:
    """A search stops once its own plan is proven, which may be too early to prove a slightly dearer one."""
    gap = settings.solver.gap
    needed = (plan.net - held.net + gap * abs(held.net)) / abs(plan.net) if plan.net else 0
    finest = 0 if network["routings"].height < _FEW_ROUTINGS else _FINEST_SHARE * gap
    if plan.bound is None or len(passes(settings.objectives)) > 1 or needed <= finest:
        return plan
    finer = settings.model_copy(update={"solver": settings.solver.model_copy(update={"gap": needed})})
    again = solve_network(network, finer, deadline.share(0.5), Restriction(start=plan.tables, basis=plan.basis))
    return min(plan, again, key=lambda own: own.net).under_bound_of(
        max(plan, again, key=lambda own: -inf if own.floor is None else own.floor), gap
    )


def _in_place_of(held: Plan, plan: Plan) -> Plan:
    """With several goals, the bound and the gap are those of money before its tolerance was spent."""
    return replace(held, status=plan.status, bound=plan.bound, gap=plan.gap, search_gap=plan.search_gap)
