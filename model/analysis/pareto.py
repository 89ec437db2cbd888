"""The front of cost against proximity, by the cheapest plan at evenly spaced levels of proximity."""

from dataclasses import replace

import numpy as np

from model.analysis.study import COST_ALONE, SIDE_BY_SIDE, Findings, Study
from model.frames import result
from model.planning.design import described
from model.planning.plan import Plan
from model.settings import Objective, Pareto

_CLOSEST = (Objective(name="proximity"),)
_CHEAPEST_THEN_CLOSEST = (Objective(name="cost"), Objective(name="proximity"))


def pareto(study: Study, asked: Pareto) -> Findings:
    if not study.network["proximity"].height:
        return Findings(
            {
                "pareto": result(
                    "pareto",
                    [
                        {
                            "point": 1,
                            "total_cost": study.plan.cost,
                            "proximity": 0.0,
                            "gap": study.plan.gap,
                            "design": described(study.plan.tables),
                        }
                    ],
                )
            },
            ["There is nothing to trade, as the table proximity gives no scores."],
        )
    [closest] = study.solve([study.point(study.network, objectives=_CLOSEST)])
    [cheapest] = _cheapest(study, [None], [study.plan])
    plans = [cheapest, closest]
    if not (cheapest.exists and closest.exists):
        return Findings({}, ["The ends of the Pareto front were not found in time."], complete=False)
    low, high = cheapest.proximity or 0, closest.proximity or 0
    if high > low + 1e-6 * abs(low):
        # From the closest end down: each plan keeps the next level, so it is a plan to start from.
        levels = [float(level) for level in np.linspace(high, low, asked.points)[1:-1]]
        for first in range(0, len(levels), SIDE_BY_SIDE):
            now = levels[first : first + SIDE_BY_SIDE]
            plans += _cheapest(study, list(now), [plans[-1]] * len(now))
    front: list[Plan] = []
    for plan in sorted((plan for plan in plans if plan.exists), key=lambda plan: plan.cost):
        if not front or (plan.proximity or 0) > (front[-1].proximity or 0) + 1e-7 * abs(high):
            front = [other for other in front if other.cost < plan.cost * (1 - 1e-9)] + [plan]
    rows = [
        {
            "point": number,
            "total_cost": plan.cost,
            "proximity": plan.proximity,
            "gap": plan.gap,
            "design": described(plan.tables),
        }
        for number, plan in enumerate(front, 1)
    ]
    return Findings({"pareto": result("pareto", rows)}, _sentences(study, front), all(plan.exists for plan in plans))


def _cheapest(study: Study, levels: list[float | None], neighbours: list[Plan]) -> list[Plan]:
    """Ties in cost go to proximity. Short of an exact solve only quantities break them, as more takes long."""
    exact = study.settings.solver.gap < 1e-5
    goals = _CHEAPEST_THEN_CLOSEST if exact else COST_ALONE
    plans = study.solve(
        [
            study.point(study.network, near, goals, least_proximity=level)
            for level, near in zip(levels, neighbours, strict=True)
        ]
    )
    found = [] if exact else [index for index, plan in enumerate(plans) if plan.exists]
    points = [
        study.point(
            study.network,
            plans[i],
            _CHEAPEST_THEN_CLOSEST,
            design=plans[i].tables,
            staffing=True,
            least_proximity=levels[i],
        )
        for i in found
    ]
    for index, polished in zip(found, study.solve(points), strict=True):
        if polished.exists:
            plans[index] = replace(polished, gap=plans[index].gap, basis=plans[index].basis)
    return plans


def _sentences(study: Study, front: list[Plan]) -> list[str]:
    if len(front) == 1:
        return ["There is nothing to trade: the cheapest plan is also the closest to customers."]
    first, last = front[0], front[-1]
    gain, extra = (last.proximity or 0) - (first.proximity or 0), last.cost - first.cost
    share = f" ({extra / first.cost:.1%})" if first.cost else ""
    sentences = [
        f"Proximity can rise from {first.proximity:,.0f} to {last.proximity:,.0f}, for "
        f"{study.money(extra)}{share} more."
    ]
    if len(front) > 2:
        step = front[len(front) // 2]
        part = ((step.proximity or 0) - (first.proximity or 0)) / gain
        sentences.append(f"{part:.0%} of that gain costs {study.money(step.cost - first.cost)}.")
    return sentences
