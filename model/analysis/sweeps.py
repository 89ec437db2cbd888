"""The best plan at each value of an input (Fig. 3 of the paper)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from prodnet.model.analysis.study import SIDE_BY_SIDE, Findings, Study
from prodnet.model.frames import lookup, result, total
from prodnet.model.network.changes import Change, edited
from prodnet.model.network.network import Network
from prodnet.model.planning.design import described, differences, events
from prodnet.model.planning.goals import SIGNS
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import amount, listed
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.settings import Sweep

_FIRST_POINTS, _MOST_POINTS = 5, 33
_RESOLUTION = 1 / 64
"""Of the range: how closely `between` brackets a turning point."""


def varied(network: Network, change: Change) -> Network:
    """The network after a change that sets or scales, with whole numbers kept whole."""
    table, frame = INPUTS[change.table], edited(network.stated, change)[change.table]
    whole = [
        name
        for name in (*change.set, *change.scale)
        if table[name].type == "integer" or (table.name == "demand" and network.options.whole_units)
    ]
    return network.with_tables(**{table.name: frame.with_columns(pl.col(whole).round())})


def sweeps(study: Study, targets: dict[str, tuple[Change, str]]) -> Findings:
    rows, volumes, sentences, complete = [], [], [], True
    for sweep in study.settings.analyses.sweeps:
        plans = _points(study, sweep, *targets[sweep.name])
        before: Plan | None = None
        for value, plan in plans.items():
            row = {
                "sweep": sweep.name,
                "value": value,
                "status": plan.status,
                "total_cost": plan.total_cost,
                "proximity": plan.proximity,
                "gap": plan.gap,
                "profit": plan.profit,
                "co2": plan.co2 if plan.exists else None,
            }
            if plan.exists:
                turns = before is not None and _design(before) != _design(plan)
                row |= {
                    "design_changed": _design(plan) != _design(study.plan),
                    "turning_point": turns,
                    "design": described(plan.tables),
                }
                volumes += [
                    {"sweep": sweep.name, "value": value, "plant": plant, "quantity": made}
                    for plant, made in _output(study.network, plan).items()
                ]
                before = plan
            rows.append(row)
        sentences += _sentences(study, sweep, plans)
        complete &= all(plan.status != "no_solution" for plan in plans.values())
    return Findings(
        {"sweeps": result("sweeps", rows), "sweep_volumes": result("sweep_volumes", volumes)}, sentences, complete
    )


def _points(study: Study, sweep: Sweep, target: Change, column: str) -> dict[float, Plan]:
    plans: dict[float, Plan] = {}
    whole = INPUTS[target.table][column].type == "integer"

    def solve(values: list[float]) -> None:
        """The values are cut into stretches, and each point starts from the nearest one solved."""
        stretches = np.array_split(np.array(sorted(set(values) - set(plans))), SIDE_BY_SIDE)
        for step in range(len(stretches[0])):
            now = [float(stretch[step]) for stretch in stretches if step < len(stretch)]
            points = []
            for value in now:
                change = (
                    replace(target, scale={column: value}) if sweep.factors else replace(target, set={column: value})
                )
                nearest = min(
                    (known for known in plans if plans[known].exists),
                    key=lambda known: abs(known - value),
                    default=None,
                )
                points.append(study.point(varied(study.network, change), None if nearest is None else plans[nearest]))
            plans.update(zip(now, study.solve(points), strict=True))

    def solve_between(middles: dict[float, tuple[float, ...]]) -> None:
        """Within its gap a search keeps the design that it starts from, so start from both sides."""
        starts = [(value, end) for value, ends in middles.items() for end in ends]
        found = study.solve(
            [
                study.point(varied(study.network, replace(target, set={column: value})), plans[end])
                for value, end in starts
            ]
        )
        for (value, _), plan in zip(starts, found, strict=True):
            if value not in plans or _merit(study, plan) < _merit(study, plans[value]):
                plans[value] = plan

    def neat(value: float) -> float:
        return float(
            round(value) if whole else round(value, 2 - int(np.floor(np.log10((high - low) * _RESOLUTION * 10))))
        )

    if sweep.between is None:
        solve(list(sweep.values or sweep.factors or ()))
        return dict(sorted(plans.items()))
    low, high = sorted(sweep.between)
    solve([low, high, *map(neat, np.linspace(low, high, _FIRST_POINTS)[1:-1])])
    turning = [
        (a, b) for a, b in pairwise(sorted(plans)) if _design(plans[a]) != _design(plans[b]) and plans[a].gap != 0
    ]
    solve_between({a: (b,) for a, b in turning})
    solve_between({b: (a,) for a, b in turning})
    while True:
        steps = [
            (a, b)
            for a, b in pairwise(sorted(plans))
            if _design(plans[a]) != _design(plans[b]) and b - a > 1.01 * (high - low) * _RESOLUTION
        ]
        middles = [(neat((a + b) / 2), (a, b)) for a, b in sorted(steps, key=lambda step: step[0] - step[1])]
        if not (wanted := [middle for middle in middles if middle[0] not in plans][: _MOST_POINTS - len(plans)]):
            return dict(sorted(plans.items()))
        solve_between(dict(wanted))


def _merit(study: Study, plan: Plan) -> float:
    """Lower is better. The last goal decides, as the earlier ones are within their tolerance."""
    return plan.value(study.settings.goals[-1])


def _design(plan: Plan) -> object:
    return events(plan.tables) if plan.exists else plan.status


def _output(network: Network, plan: Plan) -> dict[str, float]:
    finals = plan.tables["production"].filter(
        pl.col("product").replace_strict(network.kind, return_dtype=pl.String) == "final"
    )
    return dict.fromkeys(network["plants"]["plant"], 0.0) | lookup(
        total(finals, ["plant"], made=pl.col("quantity") * network.calendar.count), "plant", "made"
    )


def _sentences(study: Study, sweep: Sweep, plans: dict[float, Plan]) -> list[str]:
    what = f"a factor on {sweep.column}" if sweep.factors else sweep.column
    solved = {value: plan for value, plan in plans.items() if plan.exists}
    sentences, goal = [], study.settings.money_goal
    if solved:
        (low, first), (high, last) = next(iter(solved.items())), next(reversed(solved.items()))
        sentences.append(
            f"{sweep.name}: as {what} goes from {low:g} to {high:g}, {goal} goes from "
            f"{study.money(SIGNS[goal] * first.net)} to {study.money(SIGNS[goal] * last.net)}."
        )
        start, end = _output(study.network, first), _output(study.network, last)
        named = [plant for plant in sweep.where.get("plant", ()) if plant in start]
        plant = max(named or start, key=lambda plant: abs(end[plant] - start[plant]))
        if abs(end[plant] - start[plant]) >= 1:
            sentences[-1] += (
                f" {plant}'s output of final products goes from {amount(start[plant])} to {amount(end[plant])} units."
            )
    turns = [
        (a, b, found)
        for (a, before), (b, after) in pairwise(solved.items())
        if (found := differences(before.tables, after.tables))
    ]
    sentences += [f"{sweep.name}: between {a:g} and {b:g}, {listed(found, 3)}." for a, b, found in turns]
    if len(solved) > 1 and not turns:
        sentences.append(f"{sweep.name}: the same plants and segments come out at every point with a plan.")
    if turns and any(plan.gap != 0 for plan in solved.values()):
        sentences.append(
            f"{sweep.name}: near a turning point the designs differ by less than the gap, so it may lie a "
            "little to either side."
        )
    for status, words in (("infeasible", "no plan exists"), ("no_solution", "no plan was found")):
        if values := [f"{value:g}" for value, plan in plans.items() if plan.status == status]:
            sentences.append(f"{sweep.name}: {words} at {listed(values)}.")
    return sentences
