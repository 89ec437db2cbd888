"""How far two stored plans can be set against each other (see `model.analysis.comparison`)."""

import polars as pl

from model.analysis.comparison import is_proven
from model.analysis.study import money
from pipelines.warehouse.stored import StoredRun

ONE_OFF = pl.col("category").str.ends_with("_adjustment")


def shared_periods(a: StoredRun, b: StoredRun) -> list[str]:
    return [period for period in a.periods if period in b.periods]


def start_is_inherited(a: StoredRun, b: StoredRun) -> bool:
    """One of them holds the first shared period as a state that was reached before, and pays nothing to reach it."""
    held = [
        run.periods[:1] == shared_periods(a, b)[:1]
        and run.settings.options.first_period == "fixed"
        and (run.started_from is not None or a.periods[0] != b.periods[0])
        for run in (a, b)
    ]
    return any(held) and not all(held)


def same_basis(a: StoredRun, b: StoredRun) -> bool:
    """Whether their total costs measure the same thing."""
    first, second = ((run.periods, run.record["currency"], run.settings.options.discount_rate) for run in (a, b))
    return first == second and not start_is_inherited(a, b)


def least_cost(run: StoredRun) -> float | None:
    """The cheapest plan that it found, before any tolerance was spent. None where that is not known."""
    record, goals = run.record, [objective.name for objective in run.settings.objectives]
    if goals == ["cost"]:
        return float(record["total_cost"])
    known = goals[0] == "cost" and record["bound"] is not None and record["gap"] is not None and record["gap"] < 1
    return min(record["total_cost"], record["bound"] / (1 - record["gap"])) if known else None


def proven_apart(a: StoredRun, b: StoredRun) -> bool:
    """Whether the dearer scenario is dearer at its best too. No bound covers a part of the horizon, or groups."""
    cheap, dear = sorted((a, b), key=lambda run: run.record["total_cost"])
    least = least_cost(cheap)
    alike = same_basis(a, b) and a.settings.objectives == b.settings.objectives
    return alike and least is not None and is_proven(least, dear.record["bound"])


def caveats(a: StoredRun, b: StoredRun) -> list[str]:
    """What else than their data sets their costs apart."""
    found = []
    if a.record["currency"] != b.record["currency"]:
        found.append("They name different currencies, and nothing is converted.")
    if start_is_inherited(a, b):
        first = shared_periods(a, b)[0]
        own = [run["costs"].filter(ONE_OFF, period=first)["amount"].sum() for run in (a, b)]
        found.append(
            f"One starts from a state reached in {first}, so one-off costs of {first} are left out of both: "
            f"{money(float(own[0]))} of A's and {money(float(own[1]))} of B's. An earlier plan paid to reach that "
            "state, so where the two differ in it, this does not say which is cheaper."
        )
    if a.settings.objectives != b.settings.objectives:
        found.append("Their goals differ, so the difference is not that of their data alone, and cannot be proven.")
    least = [least_cost(run) for run in (a, b)]
    spent = [run.record["total_cost"] - own for run, own in zip((a, b), least, strict=True) if own is not None]
    if same_basis(a, b) and len(spent) == 2 and max(spent) > 1e-7 * a.record["total_cost"]:
        difference, currency = (
            b.record["total_cost"] - spent[1] - a.record["total_cost"] + spent[0],
            a.record["currency"],
        )
        found.append(
            f"A spends {money(spent[0], currency)} on proximity, and B {money(spent[1], currency)}. Without that, the "
            f"difference is {money(round(difference, 2) + 0.0, currency)}."
        )
    return found
