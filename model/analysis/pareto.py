"""The front of money against proximity or CO2, by the best plan in money at evenly spaced levels of the other."""

from dataclasses import replace

import numpy as np
import polars as pl

from prodnet.model.analysis.study import SIDE_BY_SIDE, Findings, Study
from prodnet.model.frames import result
from prodnet.model.planning.design import described
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import amount
from prodnet.model.settings import Objective, Pareto


def pareto(study: Study, asked: Pareto) -> Findings:
    other = asked.against
    if not (study.network.emits if other == "co2" else study.network["proximity"].height):
        why = "nothing emits CO2" if other == "co2" else "the table proximity gives no scores"
        return Findings({"pareto": _table([study.plan])}, [f"There is nothing to trade, as {why}."])
    ends = (Objective(name=other), *study.money_alone * (study.settings.money_goal == "profit"))
    [far] = study.solve([study.point(study.network, objectives=ends)])
    [cheapest] = _cheapest(study, other, [None], [study.plan])
    plans = [cheapest, far]
    if not (cheapest.exists and far.exists):
        return Findings({}, ["The ends of the Pareto front were not found in time."], complete=False)
    best, worst = far.value(other), cheapest.value(other)
    if best < worst - 1e-6 * abs(worst):
        # From the far end on: each plan keeps the next level, so it is a plan to start from.
        levels = [float(level) for level in np.linspace(best, worst, asked.points)[1:-1]]
        for first in range(0, len(levels), SIDE_BY_SIDE):
            now = levels[first : first + SIDE_BY_SIDE]
            plans += _cheapest(study, other, list(now), [plans[-1]] * len(now))
    front: list[Plan] = []
    for plan in sorted((plan for plan in plans if plan.exists), key=lambda plan: plan.net):
        if not front or plan.value(other) < front[-1].value(other) - 1e-7 * max(abs(best), abs(worst)):
            front = [own for own in front if own.net < plan.net - 1e-9 * abs(plan.net)] + [plan]
    return Findings({"pareto": _table(front)}, _sentences(study, other, front), all(plan.exists for plan in plans))


def _table(front: list[Plan]) -> pl.DataFrame:
    figures = ("total_cost", "proximity", "gap", "profit", "co2")
    rows = [
        {"point": number, "design": described(plan.tables)} | {name: getattr(plan, name) for name in figures}
        for number, plan in enumerate(front, 1)
    ]
    return result("pareto", rows)


def _cheapest(study: Study, other: str, levels: list[float | None], neighbours: list[Plan]) -> list[Plan]:
    """Of equally cheap plans, the best in the other goal. To save time, only an exact solve changes sites for that."""
    exact, both = study.settings.solver.gap < 1e-5, (*study.money_alone, Objective(name=other))
    ceilings = [{} if level is None else {other: level} for level in levels]
    plans = study.solve(
        [
            study.point(study.network, near, both if exact else study.money_alone, ceilings=own)
            for own, near in zip(ceilings, neighbours, strict=True)
        ]
    )
    found = [] if exact else [index for index, plan in enumerate(plans) if plan.exists]
    points = [
        study.point(study.network, plans[i], both, design=plans[i].tables, staffing=True, ceilings=ceilings[i])
        for i in found
    ]
    for index, polished in zip(found, study.solve(points), strict=True):
        if polished.exists:
            plans[index] = replace(polished, gap=plans[index].gap, basis=plans[index].basis)
    return plans


def _sentences(study: Study, other: str, front: list[Plan]) -> list[str]:
    profit = study.settings.money_goal == "profit"
    if len(front) == 1:
        also = "emits least" if other == "co2" else "is also the closest to customers"
        return [f"There is nothing to trade: the {'most profitable' if profit else 'cheapest'} plan {also}."]
    first, last = front[0], front[-1]
    extra = last.net - first.net
    share = f" ({extra / abs(first.net):.1%})" if first.net else ""
    moves = (
        f"CO2 can fall from {amount(first.co2)} to {amount(last.co2)} {study.settings.co2_unit or 'units'}"
        if other == "co2"
        else f"Proximity can rise from {first.proximity:,.0f} to {last.proximity:,.0f}"
    )
    sentences = [f"{moves}, for {study.money(extra)}{share} {'less profit' if profit else 'more'}."]
    if len(front) > 2:
        step = front[len(front) // 2]
        part = (step.value(other) - first.value(other)) / (last.value(other) - first.value(other))
        sentences.append(f"{part:.0%} of that gain costs {study.money(step.net - first.net)}.")
    return sentences
