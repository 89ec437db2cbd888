"""Why there is no plan: the smallest repairs, in planners' words."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from prodnet.model.formulation.build import Formulation, build
from prodnet.model.formulation.repairs import Remedy
from prodnet.model.network.network import Network
from prodnet.model.planning.elastic import elastic
from prodnet.model.problems import Problem, amount, listed
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise

_WEIGHTY = (Remedy.DATES, Remedy.HELD, Remedy.STAFFING, Remedy.IDLE_WORKERS, Remedy.SOURCING)
"""Where all rules give way together, a stated decision or a person counts for more than an hour or a unit."""
_SECONDS = 60
_PERIODS_SHOWN = 12


def explain(network: Network, deadline: Deadline, remedies: Sequence[Remedy] = tuple(Remedy)) -> list[Problem]:
    """Each kind of rule gives way alone, which yields alternative repairs. If none is enough, all give way together."""
    formulation, repairs = build(network, elastic=True), []
    deadline = deadline.share(min(1, _SECONDS / max(deadline.left, 1e-9)))
    present = {rule.repair.remedy for rule in formulation.rules.values() if rule.repair and rule.rows.height}
    present &= set(remedies)
    for index, remedy in enumerate(remedy for remedy in remedies if remedy in present):
        if repair := _repair(formulation, [remedy], deadline.share(2 / (len(present) + 2 - index))):
            repairs.append(repair)
    if not repairs and (repair := _repair(formulation, list(remedies), deadline)):
        repairs.append(repair)
    if not repairs:
        message = (
            "No plan keeps all the rules, and the cause was not found. Look for numbers of very different sizes."
            if deadline.left
            else "No plan keeps all the rules, and time ran out in the search for the cause. "
            "It gets what the solve leaves of --time-limit, and a minute at most."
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


def _repair(formulation: Formulation, remedies: list[Remedy], deadline: Deadline) -> list[_Step]:
    repairs = {
        name: rule.repair
        for remedy in remedies
        for name, rule in formulation.rules.items()
        if rule.repair and rule.repair.remedy is remedy and rule.rows.height
    }
    if not repairs:
        return []
    weights = {name: 100 if repair.remedy in _WEIGHTY else 1 for name, repair in repairs.items()}
    relaxed = elastic(formulation, formulation.program, weights)
    outcome = minimise(relaxed.program, relaxed.penalty, 0.005, deadline)
    if outcome.x is None:
        return []
    network, steps = formulation.network, []
    for rule, rows in relaxed.shortfalls(outcome.x).items():
        repair = repairs[rule]
        for row in rows.sort("amount", descending=True, maintain_order=True).iter_rows(named=True):
            words = repair.words.format(**row | _wording(network, repair.decision, row))
            steps.append((row.get("period"), repair.table, repair.column, words))
    return sorted(steps, key=lambda step: network.position.get(step[0] or "", -1))


def _wording(network: Network, decision: str | None, row: dict[str, Any]) -> dict[str, str]:
    raised = row["sign"] < 0
    return {
        "amount": amount(row["amount"]),
        "state": "open" if raised else "closed",
        "qualified": "qualified" if raised else "not qualified",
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
