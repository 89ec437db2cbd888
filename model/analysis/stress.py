"""Lose one plant or source, keep the plan's plants and segments, and serve as much demand as possible."""

from functools import partial
from typing import Any

import numpy as np
import polars as pl

from model.analysis.comparison import is_proven, side
from model.analysis.study import Findings, Study
from model.formulation.build import build
from model.formulation.repairs import Remedy
from model.frames import Tables, result
from model.network.network import Network
from model.planning.elastic import elastic
from model.planning.restriction import DECIDED, Restriction, decided, restricted
from model.problems import amount, listed
from model.schema.inputs import OFFERS
from model.search.deadline import Deadline
from model.search.minimise import minimise
from model.search.scaling import with_goal_held

c = pl.col
_KINDS = {
    "plants": ("plant", "plants", "plants"),
    "suppliers": ("supplier", "supply", "purchases"),
    "external_units": ("external_unit", "external", "external"),
}
"""For each word of a scenario: the kind, the input table that lists its subjects, and the result table that shows their
use.
"""
_MINIMUMS = ("supply_minimum", "external_minimum", "transfer_minimum", "min_production", "stock_minimum", "min_plants")


def stress(study: Study) -> Findings:
    # A loss comes unplanned: shifts and people may change at once, and nobody has to be let go. So they may without it.
    network = study.network.with_options(release_idle_workers=False, first_period="free")
    # A qualification takes time, so a fixed first period still holds those.
    fixed = network.periods[: study.network.options.first_period == "fixed"]
    held = study.plan.tables["allocations"].filter(c("period").is_in(fixed))
    [plan] = study.solve([side(study, network, design=study.plan.tables, allocations=held)])
    if not plan.exists:
        return Findings({}, ["No plan to set the losses against was found in time."], complete=False)
    decisions = {name: plan.tables[name] for name in DECIDED} | {"allocations": held}
    rows, cases = [], []
    for word in dict.fromkeys(study.settings.analyses.stress):
        kind, listing, usage = _KINDS[word]
        used = set((plan.tables[usage].filter("is_open") if kind == "plant" else plan.tables[usage])[kind])
        for subject in study.network[listing][kind].unique().sort():
            rows.append(
                {"kind": kind, "subject": subject, "status": plan.status, "unmet_quantity": 0.0, "extra_cost": 0.0}
            )
            cases += [rows[-1]] * (subject in used)
    tasks = [
        partial(_loss, network, decisions, row["kind"], row["subject"], plan.money_goal, study.settings.solver.gap)
        for row in cases
    ]
    for row, (status, unmet, cost) in zip(cases, study.side_by_side(tasks), strict=True):
        unmet = unmet and max(0.0, round(unmet - float(plan.tables["sales"]["lost"].sum()), 4))
        extra = None if cost is None else round(cost - plan.net, 4) + 0.0
        if cost is not None and not unmet and cost < plan.net and not is_proven(cost, plan.floor):
            extra = 0.0  # the plan without the loss could do the same, and missed it within its gap
        row |= {"status": status, "unmet_quantity": unmet, "extra_cost": extra}
    return Findings(
        {"stress": result("stress", rows)}, _sentences(study, rows), all(row["status"] != "no_solution" for row in rows)
    )


def _loss(
    network: Network, plan: Tables, kind: str, subject: str, goal: str, gap: float, deadline: Deadline
) -> tuple[str, float | None, float | None]:
    """The status, the units undelivered, and the least cost with as few as can be of those that must be met."""
    if kind != "plant":
        table = next(name for name, source in OFFERS.items() if source == kind)
        network = network.with_tables(**{table: network.stated[table].filter(c(kind) != subject)})
    formulation = build(network, tight=False)
    program = restricted(formulation, Restriction(design=plan, allocations=plan["allocations"]))
    if kind == "plant":
        for family in ("operations", "external", "purchases", "transfers", "deliveries", "stock"):
            flows = formulation.variables[family]
            there = pl.any_horizontal(
                c(end) == subject for end in ("plant", "from_plant", "to_plant") if end in flows.columns
            )
            program = program.within(flows.filter(there)["variable"].to_numpy(), 0, 0)
        for family in ("shifts", "headcount"):
            columns, values = decided(
                formulation, family, {name: frame.filter(plant=subject) for name, frame in plan.items()}
            )
            program = program.within(columns, values, values)
    promises = [
        *_MINIMUMS,
        *(name for name, rule in formulation.rules.items() if rule.repair and rule.repair.remedy is Remedy.OWN_RULES),
    ]
    if any(formulation.rules[rule].rows.height for rule in promises):
        contracts = elastic(formulation, program.waiving(formulation.rows("demand")), dict.fromkeys(promises, 1))
        if (x := minimise(contracts.program, contracts.penalty, gap, deadline.share(0.3)).x) is not None:
            program = program.waiving(
                np.concatenate([rows["row"].to_numpy() for rows in contracts.shortfalls(x).values()])
            )
    relaxed = elastic(formulation, program, {"demand": 1})
    least = minimise(relaxed.program, relaxed.penalty, gap, deadline.share(0.5))
    if least.x is None:
        return "infeasible" if least.infeasible else "no_solution", None, None
    # A unit that should have been delivered costs its price, which profit has lost already.
    cost, unmet = relaxed.padded(formulation.goals[goal]), relaxed.slacks["demand"]["variable"].to_numpy()
    price = (c("lost_sale_cost") + c("price") * (goal == "cost")) * network.discount
    cost[unmet] = network.demand().select(price).to_series().to_numpy()
    cheapest = minimise(with_goal_held(relaxed.program, relaxed.penalty, least.x), cost, gap, deadline, least.x)
    status = "optimal" if max(least.gap, cheapest.gap) <= gap else "feasible"
    x = least.x if cheapest.x is None or cheapest.value > cost @ least.x else cheapest.x
    return status, round(least.value + float(x[formulation.columns("lost")].sum()), 5) + 0.0, float(cost @ x)


def _sentences(study: Study, rows: list[dict[str, Any]]) -> list[str]:
    demand = float(study.network["demand"]["quantity"].sum())
    hurt = sorted((row for row in rows if row["unmet_quantity"]), key=lambda row: -row["unmet_quantity"])
    served = [row for row in rows if row["unmet_quantity"] == 0]
    losses = [
        f"{row['subject']} ({amount(row['unmet_quantity'])} units, {row['unmet_quantity'] / demand:.0%} of demand)"
        for row in hurt
    ]
    unknown = [row["subject"] for row in rows if row["unmet_quantity"] is None]
    sentences = (
        [f"Demand goes unmet with the loss of {listed(losses, 4)}."]
        if hurt
        else ["Demand can be met after any one loss."] * (not unknown)
    )
    if served and (worst := max(served, key=lambda row: row["extra_cost"]))["extra_cost"] > 1e-9 * abs(study.plan.net):
        sentences.append(
            f"Of the losses that can be covered, {worst['subject']} costs most: {study.money(worst['extra_cost'])}."
        )
    if gains := [row["subject"] for row in served if row["extra_cost"] < 0]:
        sentences.append(f"Without {listed(gains)} cost falls, as minimums that force purchases or work then lapse.")
    return sentences + [f"No answer was found for the loss of {listed(unknown)}."] * bool(unknown)
