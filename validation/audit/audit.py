"""The audit of a plan: every rule and every cost."""

from collections.abc import Mapping, Sequence

import polars as pl

from prodnet.model.constraints import Constraint
from prodnet.model.frames import Tables
from prodnet.model.problems import Problem
from prodnet.model.schema.history import NO_HISTORY
from prodnet.model.settings import Options
from prodnet.validation.audit import (
    allocations,
    building,
    customers,
    discounts,
    duties,
    emissions,
    flows,
    money,
    operations,
    own_rules,
    resources,
)
from prodnet.validation.audit.books import Books
from prodnet.validation.audit.money_units import in_the_scenarios_money

RULES = {
    "rule 1": flows.demand_is_met,
    "rule 2": flows.products_balance,
    "rule 3": flows.materials_balance,
    "rule 4": flows.offers_and_lanes_keep_their_limits,
    "rule 5": resources.segment_hours,
    "rule 6": resources.worker_hours,
    "rule 7": resources.flexitime,
    "rule 8": resources.hires_and_layoffs,
    "rule 9": resources.idle_workers,
    "rule 10": resources.openings_and_closings,
    "rule 11": resources.segments_fit,
    "rule 12": flows.closed_sites_are_still,
    "rule 13": flows.minimum_production,
    "rule 14": resources.strategic_dates,
    "rule 15": resources.first_period,
    "rule 16": resources.freezes,
    "rule 17": operations.every_step_is_passed,
    "rule 18": operations.hours_are_right,
    "rule 20": allocations.made_only_while_qualified,
    "rule 21": allocations.spread,
    "rule 22": flows.stock_keeps_its_limits,
    "rule 23": customers.sales_are_right,
    "rule 24": customers.service,
    "rule 26": emissions.emissions_are_right,
    "rule 28": own_rules.own_rules_hold,
    "rule 30": building.building_takes_time,
    "rule 32": duties.duty_follows_origin,
    "rule 34": discounts.breaks_are_reached,
    "flows": flows.only_what_exists,
    "states": resources.every_state_is_given,
    "costs": money.costs_are_right,
    "income": money.income_is_right,
    "cost to serve": money.cost_to_serve_adds_up,
}
_NAMING = (
    "period",
    "plant",
    "from_plant",
    "to_plant",
    "destination",
    "origin",
    "segment",
    "worker_group",
    "region",
    "product",
    "family",
    "mode",
    "route",
    "step",
    "source",
    "interval",
    "category",
)


def audit(
    inputs: Tables,
    plan: Tables,
    options: Options,
    totals: Mapping[str, float],
    constraints: Sequence[Constraint] = (),
    history: pl.DataFrame = NO_HISTORY,
) -> list[Problem]:
    """One problem for each way in which the plan breaks a rule; none for a sound plan."""
    books = Books(in_the_scenarios_money(inputs), plan, options, constraints, history)
    checks = {name: check(books) for name, check in RULES.items()}
    checks["totals"] = money.totals_are_right(books, totals)
    problems = []
    for name, findings in checks.items():
        for what, rows in findings:
            if rows.height:
                first = rows.row(0, named=True)
                where = ", ".join(f"{key} {first[key]}" for key in _NAMING if first.get(key) is not None)
                problems.append(
                    Problem(f"The audit found a breach of {name}: {what} ({rows.height:,} times; {where}).")
                )
    return problems
