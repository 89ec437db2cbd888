"""The plan against leaving plants and segments as they are (Fig. 2 of the paper)."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from prodnet.model.analysis.comparison import cheapest_operation, proven_apart, side
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.formulation.build import build
from prodnet.model.formulation.repairs import Remedy
from prodnet.model.frames import result, total
from prodnet.model.network.network import Network
from prodnet.model.planning.accounts import balances
from prodnet.model.planning.design import events
from prodnet.model.planning.elastic import elastic
from prodnet.model.planning.infeasibility import explain
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import amount
from prodnet.model.schema.money import CATEGORIES, counted_by
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise

_STATED = (Remedy.OWN_RULES, Remedy.CO2, Remedy.SOURCING, Remedy.MINIMUMS)


def frozen(network: Network) -> Network:
    """With plants, segments and allocations frozen, and open_in, close_in and a held design dropped."""
    nothing = pl.lit(None, pl.String)
    plants = network.stated["plants"].with_columns(
        pl.col("initially_open").fill_null(pl.col("open_in").is_null()), open_in=nothing, close_in=nothing
    )
    return (
        network.without_design()
        .with_tables(plants=plants)
        .with_options(freeze=tuple(sorted({*network.options.freeze, "plants", "segments", "allocations"})))
    )


def solve_status_quo(study: Study) -> tuple[Plan, str]:
    """Its plan; or, if it has none, why."""
    network = frozen(study.network)
    [plan] = study.solve([side(study, network)])
    if plan.status == "infeasible":
        return plan, study.side_by_side([partial(_why_not, network)])[0]
    return plan, "" if plan.exists else "No plan for the status quo was found in time."


def status_quo(study: Study) -> Findings:
    plan = cheapest_operation(study)
    moves_work = plan.tables["allocations"].select((pl.col("qualified") | pl.col("dropped")).any()).item()
    today, why_not = solve_status_quo(study) if events(plan.tables) or moves_work else (plan, "")
    if not today.exists:
        return Findings({}, [why_not], complete=today.status == "infeasible")
    goal = study.settings.money_goal
    profit, sums = goal == "profit", [balances(each.tables, goal) for each in (today, plan)]
    categories = [name for name in counted_by(goal) if name in sums[0] | sums[1]]
    old, new = (
        dict.fromkeys(categories, 0.0) | own | {"total": each.net}
        for own, each in zip(sums, (today, plan), strict=True)
    )
    saving = today.net - plan.net
    proven = proven_apart(plan, today)
    rows = [
        {"category": c, "status_quo_cost": old[c], "plan_cost": new[c], "saving": old[c] - new[c], "proven": proven}
        for c in old
    ]
    share = f" ({abs(saving / today.net):.1%})" if today.net else ""
    kept = "plants, segments and qualifications" if study.network["allocations"].height else "plants and segments"
    against = f"keeping today's {kept}"
    if abs(saving) <= 1e-9 * abs(today.net):
        sentences = [f"The plan {'earns' if profit else 'costs'} the same as {against}."]
    else:
        verb = (
            f"saves {study.money(saving)}{share} against"
            if saving > 0
            else f"costs {study.money(-saving)}{share} more than"
        )
        if profit:
            verb = f"earns {study.money(abs(saving))}{share} {'more' if saving > 0 else 'less'} than"
        sentences = [
            f"The plan {verb} {against}."
            + (
                ""
                if proven
                else " This is unproven, as the difference is within the gap. A smaller --gap may settle it."
            )
        ]
        sentences[0] += _why_dearer(study) if saving < 0 else ""
        costs = [name for name in categories if CATEGORIES[name].is_cost]
        largest = sorted(costs, key=lambda c: -abs(old[c] - new[c]))[:2]
        moves = [
            f"{c.replace('_', ' ')} ({'down' if old[c] > new[c] else 'up'} {study.money(abs(old[c] - new[c]))})"
            for c in largest
            if abs(old[c] - new[c]) > 1e-9 * abs(today.net)
        ]
        largest_are = "changes are" if len(moves) > 1 else "change is"
        sentences += [f"The largest {largest_are} in {' and '.join(moves)} cost."] * bool(moves)
        sentences += _changes_in_income(study, today, plan)
    if (spent := study.plan.net - plan.net) > 1e-9 * abs(plan.net):
        sentences.append(
            "That compares the cheapest way to run each set of plants and segments. The plan spends "
            f"{study.money(spent)} on top of that, for {study.other_goals}."
        )
    by_period = total(today.tables["costs"], ["period", "category"], discounted_amount=pl.col("discounted_amount"))
    return Findings({"status_quo": result("status_quo", by_period), "savings": result("savings", rows)}, sentences)


def _changes_in_income(study: Study, today: Plan, plan: Plan) -> Iterator[str]:
    old, new = (balances(each.tables, "profit") for each in (today, plan))
    for name in old:
        if not CATEGORIES[name].is_cost and abs(more := old[name] - new[name]) > 1e-9 * abs(old[name]):
            yield f"{name.capitalize()} is {study.money(abs(more))} {'higher' if more > 0 else 'lower'}."


def _why_dearer(study: Study) -> str:
    if study.network.design.height:
        return " The plan keeps the design that is held, and the status quo does not."
    if not study.settings.money_alone:
        return f" Its plants and segments were chosen for {study.other_goals} too."
    if study.network["plants"].select(pl.any_horizontal(pl.col("open_in", "close_in").is_not_null()).any()).item():
        return " The plan keeps open_in and close_in, and the status quo does not."
    return " So do not act on this plan: run again with finer product groups, or a smaller gap."


def _why_not(network: Network, deadline: Deadline) -> str:
    """Demand goes unmet only for want of means. A rule that a smaller business could keep is named instead."""
    formulation = build(network, elastic=True)
    stated = [formulation.rows(name) for name in formulation.rules_of(*_STATED)]
    relaxed = elastic(formulation, formulation.program.waiving(np.concatenate(stated)), {"demand": 1})
    rows = relaxed.slacks["demand"]
    # Earlier periods weigh far more, so that demand fails only from when it must.
    lateness = rows["period"].replace_strict(network.position, return_dtype=pl.Float64).to_numpy() / max(
        len(network.periods) - 1, 1
    )
    penalty = relaxed.penalty.copy()
    penalty[rows["variable"].to_numpy()] = np.power(1e4, 1 - lateness)
    outcome = minimise(relaxed.program, penalty, 0.001, deadline.share(0.5))
    if outcome.x is None:
        return f"The status quo has no plan. {explain(network, deadline)[0].message}"
    if not (unmet := relaxed.shortfalls(outcome.x)["demand"]).height:
        broken = explain(network, deadline, _STATED)[0].message
        return f"Today's plants and segments can meet demand, but not within every rule. {broken}"
    first = min(unmet["period"], key=lambda period: network.position[period])
    return (
        f"Today's plants and segments cannot meet demand from {first} on: "
        f"{amount(unmet.filter(period=first)['amount'].to_numpy().sum())} "
        f"units would go undelivered then, and {amount(unmet['amount'].to_numpy().sum())} over the horizon."
    )
