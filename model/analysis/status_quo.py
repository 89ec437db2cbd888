"""The plan against leaving plants and segments as they are (Fig. 2 of the paper)."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from prodnet.model.analysis.business_case import by_interval, cash_flow, figures
from prodnet.model.analysis.comparison import cheapest_operation, is_proven
from prodnet.model.analysis.doing_nothing import Today, doing_nothing
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.frames import result, total
from prodnet.model.network.tax import is_taxed
from prodnet.model.planning.accounts import balances
from prodnet.model.planning.design import events
from prodnet.model.planning.plan import Plan
from prodnet.model.schema.history import BUILT
from prodnet.model.schema.money import CATEGORIES, counted_by


@dataclass(frozen=True)
class Saving:
    """Revenue counts wherever it differs, even under the goal cost: cash that does not come in is lost."""

    goal: str
    value: float
    low: float | None
    """What the bound of the status quo proves."""
    proven: bool
    """That its sign is right."""


def saving(study: Study, plan: Plan, today: Plan) -> Saving:
    differs = abs(plan.revenue - today.revenue) > 1e-9 * abs(plan.revenue)
    goal = "profit" if differs else study.settings.money_goal
    # A bound on cost holds for profit only where no plan can choose what it sells.
    bounded = goal == study.settings.money_goal or not (study.network["sales"]["min_share"] < 1).any()
    new, old = (each.value(goal) for each in (plan, today))
    new_floor, old_floor = (
        each.floor + each.value(goal) - each.net if bounded and each.floor is not None else None
        for each in (plan, today)
    )
    proven = is_proven(new, old_floor) or is_proven(old, new_floor)
    return Saving(goal, old - new, None if old_floor is None else old_floor - new, proven)


def against_today(study: Study, plan: Plan) -> Today:
    """A plan that changes nothing is the status quo."""
    moves_work = plan.tables["allocations"].select((pl.col("qualified") | pl.col("dropped")).any()).item()
    return doing_nothing(study) if events(plan.tables) or moves_work else Today(plan)


def status_quo(study: Study) -> Findings:
    plan, calendar = cheapest_operation(study), study.network.calendar
    nothing = against_today(study, plan)
    today, flows = nothing.plan, cash_flow(calendar, plan, nothing.plan)
    if not today.exists:
        tables = {"cash_flow": flows, "business_case": result("business_case", [{}])}
        return Findings(tables, [nothing.remark], complete=today.status == "infeasible")
    saved = saving(study, plan, today)
    old, new = (balances(each.tables, saved.goal) | {"total": each.value(saved.goal)} for each in (today, plan))
    rows = [
        {"category": name, "status_quo_cost": old.get(name, 0.0), "plan_cost": new.get(name, 0.0)}
        for name in (*counted_by(saved.goal), "total")
        if name in old | new
    ]
    savings = result("savings", rows).with_columns(
        saving=pl.col("status_quo_cost") - pl.col("plan_cost"), proven=saved.proven
    )
    invested = [float(each.tables["payments"]["invested"].sum()) for each in (plan, today)]
    case = figures(by_interval(flows), calendar.discount_rate)
    case |= {"investment": invested[0] - invested[1], "npv_low": saved.low, "lost_quantity": nothing.lost}
    by_period = total(today.tables["costs"], ["period", "category"], discounted_amount=pl.col("discounted_amount"))
    tables = {"status_quo": result("status_quo", by_period), "savings": savings, "cash_flow": flows}
    sentences = [*_verdict(study, saved, savings), *[nothing.remark] * bool(nothing.remark)]
    if sunk := float(study.network.history.filter(measure=BUILT)["value"].sum()):
        relief = " Giving up earns no tax relief on it." * is_taxed(study.network)
        sentences.append(f"The {study.money(sunk)} already paid for building counts on neither side.{relief}")
    if (spent := study.plan.net - plan.net) > 1e-9 * abs(plan.net):
        sentences.append(
            "That compares the cheapest way to run each set of plants and segments. The plan spends "
            f"{study.money(spent)} on top of that, for {study.other_goals}."
        )
    return Findings(tables | {"business_case": result("business_case", [case])}, sentences)


def _verdict(study: Study, saved: Saving, savings: pl.DataFrame) -> Iterator[str]:
    *rows, (_, before, *_) = savings.rows()
    profit, noise, size = saved.goal == "profit", 1e-9 * abs(before), study.money(abs(saved.value))
    kept = "plants, segments and qualifications" if study.network["allocations"].height else "plants and segments"
    against = f"keeping today's {kept}, {study.network.calendar.basis}"
    if abs(saved.value) <= noise:
        yield f"The plan {'earns' if profit else 'costs'} the same as {against}."
        return
    size += f" ({abs(saved.value / before):.1%})" if before else ""
    verb = f"saves {size} against" if saved.value > 0 else f"costs {size} more than"
    verb = f"earns {size} {'more' if saved.value > 0 else 'less'} than" if profit else verb
    doubt = " This is unproven, as the difference is within the gap. A smaller --gap may settle it."
    if saved.goal != study.settings.money_goal and saved.low is None:
        doubt = " This is unproven, as both were planned for cost, and sell different amounts."
    yield f"The plan {verb} {against}.{doubt * (not saved.proven)}{_why_dearer(study, saved) * (saved.value < 0)}"
    changes = {name: less for name, _, _, less, _ in rows if abs(less) > noise}
    largest = sorted((name for name in changes if CATEGORIES[name].is_cost), key=lambda name: -abs(changes[name]))[:2]
    moves = [
        f"{name.replace('_', ' ')} ({'down' if changes[name] > 0 else 'up'} {study.money(abs(changes[name]))})"
        for name in largest
    ]
    if moves:
        yield f"The largest {'changes in cost are' if moves[1:] else 'change in cost is'} in {' and '.join(moves)}."
    for name, more in changes.items():
        if not CATEGORIES[name].is_cost:
            yield f"{name.capitalize()} is {study.money(abs(more))} {'higher' if more > 0 else 'lower'}."


def _why_dearer(study: Study, saved: Saving) -> str:
    if saved.goal != study.settings.money_goal:
        return " The plan's goal is cost. To let prices steer it, write `objectives: [profit]`."
    if study.network.design.height:
        return " The plan keeps the design that is held, and the status quo does not."
    if not study.settings.money_alone:
        return f" Its plants and segments were chosen for {study.other_goals} too."
    if study.network["plants"].select(pl.any_horizontal(pl.col("open_in", "close_in").is_not_null()).any()).item():
        return " The plan keeps open_in and close_in, and the status quo does not."
    if study.network.history.filter(measure=BUILT).height:
        return " The plan finishes the building that is under way, and the status quo gives it up."
    return " So do not act on this plan: run again with finer product groups, or a smaller gap."
