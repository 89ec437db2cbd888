"""From the plan for groups to the plan for the real products."""

import time
from dataclasses import replace
from functools import partial

import polars as pl

from prodnet.model.frames import Tables, result
from prodnet.model.network.network import Network
from prodnet.model.planning.goals import Progress, Report, passes
from prodnet.model.planning.groups.neighbours import better_neighbours
from prodnet.model.planning.plan import Plan, best_of, solve_network
from prodnet.model.planning.restriction import Restriction
from prodnet.model.problems import Problem
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.settings import Settings

TOLERATED_ERROR = 0.02


class _Stages:
    """The solves on the way to one plan, with their progress as one story."""

    def __init__(self, report: Report, prove: bool, design: Tables | None) -> None:
        """`design` is what every plan has to keep."""
        self.report, self.prove, self.design = report, prove, design
        self._best: dict[str, float] = {}
        self.history: list[Progress] = []
        self.plans: list[Plan] = []
        self.cut_short = False
        self.warnings: list[str] = []

    def solve(self, stage: str, network: Network, settings: Settings, deadline: Deadline, kept: Restriction) -> Plan:
        earlier = sum(plan.solve_seconds for plan in self.plans)
        partial_view = stage.startswith("groups") or kept.design is not self.design

        def tell(progress: Progress) -> None:
            if partial_view:  # its bound does not hold for every plan of the real products
                progress = replace(progress, bound=None, gap=None)
            if not stage.startswith("groups"):
                if progress.best is not None:
                    self._best[progress.step] = progress.best
                progress = replace(progress, best=self._best.get(progress.step))
            self.history.append(replace(progress, step=f"{stage}: {progress.step}", seconds=earlier + progress.seconds))
            self.report(self.history[-1])

        self.plans.append(solve_network(network, settings, deadline, kept, tell))
        return self.plans[-1]


def solve_through_groups(
    network: Network,
    grouped: Network,
    settings: Settings,
    deadline: Deadline,
    restriction: Restriction,
    report: Report,
    prove: bool,
) -> Plan:
    """The groups propose plants and segments, and the real products have the last word.

    To `prove` the plan, the search goes on from it with the real products. Otherwise its neighbours are tried.
    """
    stages, first, started, known = (
        _Stages(report, prove, restriction.design),
        settings.objectives[0],
        time.monotonic(),
        None,
    )
    whole_time, deadline = deadline, deadline.share(0.5 if prove else 1)
    if first.tolerance and len(settings.objectives) > 1:
        # A tolerance counts from the real products' best plan for the first goal, which the groups only estimate.
        alone = settings.model_copy(update={"objectives": (first,)})
        _, best = _plan(stages, ", first goal", network, grouped, alone, deadline.share(0.4), restriction, None)
        known, stages.warnings = best if best.exists else None, []
    coarse, plan = _plan(stages, "", network, grouped, settings, deadline, restriction, known)
    if prove and plan.status not in ("optimal", "infeasible"):
        plan = _proven(stages, network, settings, whole_time, restriction, plan if plan.exists else coarse, plan)
    built = sum(each.build_seconds for each in stages.plans)
    plan = replace(
        plan,
        build_seconds=built,
        solve_seconds=time.monotonic() - started - built,
        basis=coarse.basis,
        timed_out=plan.status != "optimal" and (stages.cut_short or any(each.timed_out for each in stages.plans)),
    )
    if not plan.exists:
        return plan
    tables = plan.tables | {"progress": result("progress", pl.DataFrame(stages.history, infer_schema_length=None))}
    if coarse.exists:
        tables["aggregation"] = estimate(coarse.cost, plan.cost)
        if abs(error := tables["aggregation"]["error"][0]) > TOLERATED_ERROR:
            stages.warnings.append(
                f"The estimate on product groups was off by {error:+.1%}, so the groups may have led to the wrong "
                "plants and segments. Use finer groups."
            )
    return replace(plan, tables=tables, problems=tuple(Problem(message, "warning") for message in stages.warnings))


def _proven(
    stages: _Stages, network: Network, settings: Settings, deadline: Deadline, kept: Restriction, near: Plan, plan: Plan
) -> Plan:
    """The plan with a bound for the real products, or a better one that the search for the bound has found."""
    start = replace(
        kept, start=near.tables or kept.start, first_optimum=plan.first_optimum, settle_plants=settings.money_alone
    )
    found = stages.solve("proof", network, settings, deadline, start)
    if not plan.exists or not found.exists:
        return plan if plan.exists else found
    if len(passes(settings.objectives)) == 1:
        return min(plan, found, key=lambda each: each.net).under_bound_of(found, settings.solver.gap)
    if found.status == "optimal" or best_of([found, plan], settings) is found:
        return found
    return replace(plan, bound=found.bound, gap=found.gap, search_gap=found.search_gap)


def estimate(grouped_cost: float, cost: float) -> pl.DataFrame:
    error = (grouped_cost - cost) / cost if cost else 0.0
    return result("aggregation", [{"grouped_cost": grouped_cost, "detailed_cost": cost, "error": error}])


def _plan(
    stages: _Stages,
    aim: str,
    network: Network,
    grouped: Network,
    settings: Settings,
    deadline: Deadline,
    restriction: Restriction,
    known: Plan | None,
) -> tuple[Plan, Plan]:
    """The groups' plan and the products'. `known` is the best for the first goal alone."""

    def for_products(kept: Restriction, stage: str = "products") -> Plan:
        return stages.solve(stage + aim, network, settings, deadline, kept)

    coarse = stages.solve("groups" + aim, grouped, settings, deadline.share(0.4), restriction)
    if known:
        restriction = replace(restriction, first_optimum=known.first_optimum)
    if not coarse.exists:
        why = "have no plan" if coarse.status == "infeasible" else "gave no plan in their share of the time"
        stages.warnings.append(f"The product groups {why}, so the real products were planned directly.")
        return coarse, for_products(restriction)
    held = replace(restriction, design=coarse.tables, start=coarse.tables)
    if (proposed := for_products(held)).status == "infeasible":
        stages.warnings.append(
            "The plants and segments chosen for the groups could not serve the real products, and were changed."
        )
        if (proposed := for_products(replace(held, may_open_more=True))).status == "infeasible":
            return coarse, for_products(restriction)
    tried = [proposed]
    if known and (not proposed.exists or best_of([proposed, known], settings) is known):
        tried.append(for_products(replace(restriction, design=known.tables, start=known.tables)))
    if not (plans := [plan for plan in [*tried, known] if plan and plan.exists]):
        return coarse, replace(proposed, status="no_solution") if stages.prove else proposed
    plan, neighbour = best_of(plans, settings), partial(for_products, stage="neighbours")
    try:
        if not stages.prove:
            for better in better_neighbours(
                network, settings, deadline.share(0.5), restriction, plan, neighbour, known
            ):
                plan = better
    except OutOfTimeError:
        stages.cut_short = True
    # With plants and segments held, a search's bound says nothing about other designs.
    gaps = [coarse.search_gap, plan.search_gap]
    widest = None if None in gaps else max(gap or 0 for gap in gaps)
    return coarse, replace(plan, status="feasible", bound=None, gap=None, search_gap=widest)
