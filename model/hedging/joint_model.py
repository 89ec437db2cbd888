"""The one model over all futures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from prodnet.model.formulation.build import Formulation, build
from prodnet.model.hedging.futures import Design, Future, Goal
from prodnet.model.planning.goals import Progress, Report
from prodnet.model.planning.plan import Plan, plan_from
from prodnet.model.planning.restriction import Restriction, level_columns, state_columns, warm_start
from prodnet.model.planning.tie_breaking import without_free_changes, without_free_qualifications
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import relative_gap
from prodnet.model.search.joint import Joint, Part, joined
from prodnet.model.search.minimise import minimise
from prodnet.model.search.trees.scenario_decomposition import ScenarioDecomposition
from prodnet.model.settings import Settings


@dataclass(frozen=True)
class Together:
    plans: list[Plan]
    """One for each future, or none if nothing beats what was known."""
    bound: float
    infeasible: bool
    timed_out: bool


def solve_together(
    futures: Sequence[Future],
    shared: Design,
    goal: Goal,
    settings: Settings,
    bests: Sequence[Plan],
    known: Sequence[Plan],
    report: Report,
    deadline: Deadline,
) -> Together:
    """`bests` are the futures' own best plans, and `known` those under the best design so far."""
    formulations, solver = [build(future.network) for future in futures], settings.solver
    parts = [_part(formulation, shared, settings.money_goal) for formulation in formulations]
    floors = [-np.inf if plan.floor is None else plan.floor for plan in bests]
    value, bound, xs = goal([plan.net for plan in known]) if known else np.inf, goal(floors), None
    starts = [
        warm_start(formulation, Restriction(start=near.tables or None, basis=best.basis))
        for formulation, best, near in zip(formulations, bests, known or bests, strict=True)
    ]

    told = [value]
    deadline = deadline.for_search(lambda: told[-1] < np.inf)

    def tell(found: float, floor: float, *_: object) -> None:
        told.append(found := min(found, value))
        best, least, gap = (float(v) if np.isfinite(v) else None for v in (found, floor, relative_gap(found, floor)))
        report(Progress(0, "hedge", best, least, gap))

    @cache
    def whole() -> Joint:
        return joined(parts, goal.probabilities, goal.risk.weight, goal.risk.tail)

    def jointly(design: np.ndarray, floor: float, gap: float, time: Deadline) -> list[np.ndarray | None]:
        x = minimise(
            whole().program.within(parts[0].shared, design, design), whole().objective, gap, time, None, floor
        ).x
        return [None if x is None else x[columns] for columns in whole().columns]

    # The tree over what the futures share is far quicker. The whole model closes what gap that leaves.
    if solver.name == "highs":
        tree = ScenarioDecomposition(
            parts, starts, goal.probabilities, goal, solver.gap, tell, jointly, floors, deadline
        )
        value, bound, xs = tree.search(value)
    infeasible = bound == np.inf
    if relative_gap(value, bound) > solver.gap and deadline.left and not infeasible:
        joint = whole()
        guess = np.full(joint.program.size, np.nan)
        for columns, start in zip(joint.columns, starts, strict=True):
            guess[columns] = np.nan if start.guess is None else start.guess
        start = replace(starts[0], guess=guess if known else None, basis=None)
        plan = None if xs is None else joint.vector(xs)
        found = minimise(joint.program, joint.objective, solver.gap, deadline, plan, bound, tell, start, solver.name)
        bound, infeasible = max(bound, found.bound), found.infeasible and value == np.inf
        if found.x is not None and found.value < value:
            value, xs = found.value, [found.x[columns] for columns in joint.columns]
    timed_out = not deadline.left and relative_gap(value, bound) > solver.gap
    plans = [
        plan_from(formulation, part.program.within(part.common, x[part.common], x[part.common]), x, settings, deadline)
        for formulation, part, x in zip(formulations, parts, _steady(formulations, parts, xs), strict=False)
    ]
    return Together(plans, bound, infeasible, timed_out)


def _steady(formulations: list[Formulation], parts: list[Part], xs: list[np.ndarray] | None) -> list[np.ndarray]:
    """Without the free openings and closings that every future can do without."""
    held = np.zeros(len(parts[0].shared), dtype=bool)
    while xs:
        calm = []
        for formulation, part, x in zip(formulations, parts, xs, strict=True):
            program = part.program.within(columns := part.shared[held], x[columns], x[columns])
            calm.append(
                without_free_qualifications(formulation, program, without_free_changes(formulation, program, x))
            )
        apart = np.ptp([x[part.shared] for part, x in zip(parts, calm, strict=True)], axis=0) > 0.5
        if not apart.any():
            return calm
        held |= apart
    return []


def conflicting(futures: Sequence[Future], shared: Design, deadline: Deadline) -> list[str]:
    """Of futures that no one design serves, some that still conflict. Given the time, none of them can be spared."""
    parts = {future.name: _part(build(future.network), shared, "cost") for future in futures}
    for name in reversed(list(parts)):
        if len(others := [part for other, part in parts.items() if other != name]) > 1:
            program = joined(others, [1] * len(others), 0, 1).program
            if minimise(program, np.zeros(program.size), 0, deadline.share(0.5)).infeasible:
                del parts[name]
    return list(parts)


def _part(formulation: Formulation, shared: Design, money_goal: str) -> Part:
    columns = state_columns(formulation, shared.states), level_columns(formulation, shared.levels)
    return Part(formulation.program, formulation.goals[money_goal], *columns)
