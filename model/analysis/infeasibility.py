"""Why there is no plan: the smallest repairs, in planners' words."""

from collections import defaultdict
from typing import Any

from model.analysis.elastic import elastic
from model.formulation.build import Formulation, build
from model.network.network import Network
from model.problems import Problem, amount, listed
from model.solving.clock import Clock
from model.solving.search import minimise

_Words = dict[str, tuple[str, str | None, str]]
"""For each rule: the table and the column that state it, and the words for one that gives way."""

_CAPACITY: _Words = {
    "segment_hours": ("segments", "capacity_hours", "{plant}'s {segment} lacks {amount} hours"),
    "worker_hours": ("workers", "hours_per_period", "{plant}'s {worker_group} lack {amount} hours"),
    "supply_capacity": ("supply", "capacity", "{source}'s capacity for {product} lacks {amount} units"),
    "external_capacity": ("external", "capacity", "{source}'s capacity for {product} lacks {amount} units"),
    "transfer_capacity": (
        "transfers",
        "max_quantity",
        "the lane from {from_plant} to {to_plant} lacks room for {amount} units of {product}",
    ),
    "space": ("plants", "space", "{plant} lacks {amount} of space"),
}
_DEMAND: _Words = {"demand": ("demand", "quantity", "{amount} units of {product} for {region} go undelivered")}
_MINIMUMS: _Words = {
    "supply_minimum": (
        "supply",
        "min_quantity",
        "{source}'s minimum (min_quantity) of {product} is missed by {amount} units",
    ),
    "external_minimum": (
        "external",
        "min_quantity",
        "{source}'s minimum (min_quantity) of {product} is missed by {amount} units",
    ),
    "transfer_minimum": (
        "transfers",
        "min_quantity",
        "the minimum (min_quantity) of {product} from {from_plant} to {to_plant} is missed by {amount} units",
    ),
    "min_production": (
        "plant_products",
        "min_production",
        "{plant} makes {amount} units of {product} less than its minimum (min_production)",
    ),
}
_STAFFING: _Words = {
    "max_hires": ("workers", "max_hires", "{plant}'s {worker_group} need {amount} hires more than max_hires"),
    "max_layoffs": ("workers", "max_layoffs", "{plant}'s {worker_group} need {amount} layoffs more than max_layoffs"),
    "max_headcount": (
        "workers",
        "max_headcount",
        "{plant}'s {worker_group} need {amount} people more than max_headcount",
    ),
}
_IDLE: _Words = {
    "idle_workers": (
        "workers",
        None,
        "{amount} of {plant}'s {worker_group} stay on with no work, which rule 9 forbids "
        "(release_idle_workers: false allows it)",
    )
}
_DATES: _Words = {
    "open_in": ("plants", "open_in", "{plant} is {state}, against its open_in"),
    "close_in": ("plants", "close_in", "{plant} is {state}, against its close_in"),
    "keep_open": ("plants", "keep_open", "{plant} is closed, against its keep_open"),
    "plant_max_openings": ("plants", "max_changes", "{plant} opens more often than max_changes allows"),
    "plant_max_closings": ("plants", "max_changes", "{plant} closes more often than max_changes allows"),
    "segment_max_openings": ("segments", "max_changes", "{plant}'s {segment} opens more often than max_changes allows"),
    "segment_max_closings": (
        "segments",
        "max_changes",
        "{plant}'s {segment} closes more often than max_changes allows",
    ),
}
_HELD: _Words = {
    "plant_held": ("plants", "initially_open", "{plant} is {state}{hold}"),
    "segment_held": ("segments", "initially_open", "{plant}'s {segment} is {state}{hold}"),
    "shifts_held": ("segments", "initial_shifts", "{plant}'s {segment} changes its shifts by {signed}{hold}"),
    "workers_held": (
        "workers",
        "initial_headcount",
        "{plant}'s {worker_group} change their headcount by {signed}{hold}",
    ),
}
_REMEDIES = (_CAPACITY, _DEMAND, _MINIMUMS, _STAFFING, _IDLE, _DATES, _HELD)
_DECISIONS = {"plant_held": "plants", "segment_held": "segments", "shifts_held": "shifts", "workers_held": "workers"}
_SECONDS = 60
_PERIODS_SHOWN = 12


def explain(network: Network, clock: Clock) -> list[Problem]:
    """Each kind of rule gives way alone, which yields alternative repairs. If none is enough, all give way together."""
    formulation, repairs = build(network, elastic=True), []
    clock = clock.share(min(1, _SECONDS / max(clock.left, 1e-9)))
    for index, words in enumerate(_REMEDIES):
        if repair := _repair(formulation, words, clock.share(2 / (len(_REMEDIES) + 2 - index))):
            repairs.append(repair)
    if not repairs and (
        repair := _repair(formulation, {rule: text for words in _REMEDIES for rule, text in words.items()}, clock)
    ):
        repairs.append(repair)
    if not repairs:
        message = (
            "No plan keeps all the rules, and the cause was not found. "
            "Look for numbers of very different sizes, or run again with a higher --time-limit."
        )
        return [Problem(message, no_plan=True)]
    problems = [
        Problem(
            f"{_sentence(repair, '' if not index else 'Or instead, ')}.",
            table=repair[0][1],
            column=repair[0][2],
            no_plan=True,
        )
        for index, repair in enumerate(repairs)
    ]
    return problems


_Step = tuple[str | None, str, str | None, str]
"""Period, table, column, words."""


def _repair(formulation: Formulation, words: _Words, clock: Clock) -> list[_Step]:
    if not any(rule in formulation.rules and formulation.rules[rule].rows.height for rule in words):
        return []
    # Together, a stated decision or a person counts for more than an hour or a unit.
    weights = {rule: 100 if rule in _DATES | _HELD | _STAFFING | _IDLE else 1 for rule in words}
    relaxed = elastic(formulation, formulation.program, weights)
    outcome = minimise(relaxed.program, relaxed.penalty, 0.005, clock)
    if outcome.x is None:
        return []
    network, steps = formulation.network, []
    for rule, rows in relaxed.shortfalls(outcome.x).items():
        table, column, text = words[rule]
        for row in rows.sort("amount", descending=True).iter_rows(named=True):
            steps.append((row.get("period"), table, column, text.format(**row | _wording(network, rule, row))))
    return sorted(steps, key=lambda step: network.position.get(step[0] or "", -1))


def _wording(network: Network, rule: str, row: dict[str, Any]) -> dict[str, str]:
    decision, raised = _DECISIONS.get(rule), row["sign"] < 0
    return {
        "amount": amount(row["amount"]),
        "state": "open" if raised else "closed",
        "signed": f"{'+' if raised else '-'}{amount(row['amount'])}",
        "hold": f", against `freeze: [{decision}]`" if decision in network.options.freeze else "",
    }


def _sentence(repair: list[_Step], opening: str) -> str:
    by_period = defaultdict(list)
    for period, _, _, words in repair:
        by_period[period].append(words)
    parts = [f"{period}: {listed(words)}" if period else listed(words) for period, words in by_period.items()]
    if len(parts) > _PERIODS_SHOWN:
        parts = [*parts[:_PERIODS_SHOWN], f"and so on in {len(parts) - _PERIODS_SHOWN} more periods"]
    unfixed = any(column and column.startswith("initial") and "freeze" not in words for _, _, column, words in repair)
    return (
        opening + "; ".join(parts) + ". That changes the fixed first period, so it needs `first_period: free`" * unfixed
    )
