"""What it costs to open or close a plant one period earlier or later."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from prodnet.model.analysis.comparison import cheaper, is_proven
from prodnet.model.analysis.decisions import solve_for_proofs
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.analysis.worth import cut, doing
from prodnet.model.frames import result
from prodnet.model.network.states import as_states
from prodnet.model.planning.plan import Plan
from prodnet.model.planning.restriction import Restriction
from prodnet.model.search.incumbent import ROUNDING


@dataclass(frozen=True)
class _Shift:
    plant: str
    decision: str
    period: str
    shifted_to: str
    states: pl.DataFrame
    """Those that make the event happen then."""


def timing(study: Study) -> Findings:
    dates, gap = list(_dates(study)), study.settings.solver.gap
    shifts = [each for each in dates if each.shifted_to != each.period]
    if not shifts:
        return Findings(
            {"timing": result("timing")}, ["The plan opens and closes no plant, so there is no date to move."]
        )
    is_best = study.settings.money_alone and study.plan.floor is not None
    todo, floor = (shifts, study.plan.floor) if is_best else (dates, None)
    solved = solve_for_proofs(study, study.plan, gap, [Restriction(states=own.states, floor=floor) for own in todo])
    found = {(own.plant, own.period, own.shifted_to): plan for own, plan in zip(todo, solved, strict=True)}
    plans = [found[own.plant, own.period, own.shifted_to] for own in shifts]
    bests = [study.plan if is_best else cheaper(study.plan, found[own.plant, own.period, own.period]) for own in shifts]
    rows = [
        vars(shift)
        | {
            "status": plan.status,
            "value": plan.net - best.net if plan.exists else None,
            "value_low": None if plan.floor is None else plan.floor - best.net,
            "value_high": plan.net - best.floor if plan.exists and best.floor is not None else None,
        }
        for shift, plan, best in zip(shifts, plans, bests, strict=True)
    ]
    sentences = [_sentence(study, *each) for each in zip(shifts, plans, bests, strict=True)]
    if not study.settings.money_alone:
        sentences.append(f"Each date is planned for {study.plan.money_goal} alone here, without {study.other_goals}.")
    return Findings({"timing": result("timing", rows)}, sentences, all(plan.status != "no_solution" for plan in plans))


def _dates(study: Study) -> Iterator[_Shift]:
    """Of each event: the period before, its own, and the one after."""
    periods = study.network.periods
    for event in study.plan.tables["plants"].filter(pl.col("opened") | pl.col("closed")).iter_rows(named=True):
        planned = study.network.position[event["period"]]
        for new in (at for at in (planned - 1, planned, planned + 1) if 0 <= at < len(periods)):
            around = range(max(0, min(planned, new) - 1), max(planned, new) + 1)
            states = [{"period": periods[at], "is_open": (at >= new) == event["opened"]} for at in around]
            held = as_states(pl.DataFrame(states).with_columns(plant=pl.lit(event["plant"])))
            yield _Shift(event["plant"], "open" if event["opened"] else "close", event["period"], periods[new], held)


def _sentence(study: Study, shift: _Shift, plan: Plan, best: Plan) -> str:
    subject = f"{doing(shift.decision, shift.plant, None, shift.shifted_to)} instead of {shift.period}"
    if not plan.exists:
        return subject + (
            " is ruled out by a building time, a date or a limit."
            if plan.status == "infeasible"
            else " was not valued in time."
        )
    value, noise = plan.net - best.net, 2 * ROUNDING * abs(best.net)
    if plan.floor is not None and is_proven(best.net, plan.floor):
        exact = best.floor is not None and plan.net - plan.floor + best.net - best.floor <= noise
        least = f"at least {study.money(cut(plan.floor - best.net))} ({study.money(value)} by the best plans found)"
        return f"{subject} loses {study.money(value) if exact else least}."
    if value < -noise:
        advice = " Run again with a smaller --gap." * study.settings.money_alone
        return f"{subject} gains {study.money(-value)}, by the best plans found.{advice}"
    if value <= noise:
        return f"{subject} makes no difference in money, by the best plans found."
    return f"{subject} may lose {study.money(value)}. That is within the gap, and not proven."
