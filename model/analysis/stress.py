"""Lose one plant or source, keep the plan's plants and segments, and serve as much demand as possible."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from prodnet.model.analysis.comparison import is_proven, side
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.formulation.build import Formulation, build
from prodnet.model.formulation.own_rules import name_of
from prodnet.model.formulation.program import Program
from prodnet.model.formulation.repairs import Remedy
from prodnet.model.frames import Tables, attach, result, total
from prodnet.model.network.network import Network
from prodnet.model.network.tax import home_rate
from prodnet.model.planning.elastic import elastic, unmet_demand
from prodnet.model.planning.readback import valued
from prodnet.model.planning.restriction import DECIDED, Restriction, decided, restricted
from prodnet.model.problems import amount, listed, quoted
from prodnet.model.schema.inputs import OFFERS
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import minimise
from prodnet.model.search.scaling import with_goal_held

c = pl.col
_KINDS = {
    "plants": ("plant", "plants", "plants"),
    "suppliers": ("supplier", "supply", "purchases"),
    "external_units": ("external_unit", "external", "external"),
}
"""For each word of a scenario: the kind, the input table that lists its subjects, and the result table that shows their
use.
"""
_SALE = ["period", "region", "product"]
_MINIMUMS = ("supply_minimum", "external_minimum", "transfer_minimum", "min_production", "stock_minimum", "min_plants")


@dataclass(frozen=True)
class _Loss:
    status: str
    unmet: float | None = None
    owed: float | None = None
    cost: float | None = None
    broken: Sequence[str] = ()
    """The planner's rules that cannot be kept."""


def stress(study: Study) -> Findings:
    # After a loss, shifts and people may change at once, and idle workers may stay. So they may in the plan with none.
    network = study.network.with_options(release_idle_workers=False, first_period="free")
    # A qualification takes time, so a fixed first period still holds those.
    fixed = network.periods[: study.network.options.first_period == "fixed"]
    held = study.plan.tables["allocations"].filter(c("period").is_in(fixed))
    [plan] = study.solve([side(study, network, design=study.plan.tables, allocations=held)])
    if not plan.exists:
        return Findings({}, ["No plan to set the losses against was found in time."], complete=False)
    decisions = {name: plan.tables[name] for name in DECIDED} | {"allocations": held}
    lost, cases = plan.tables["sales"].select(*_SALE, "lost"), []
    rows: list[dict[str, Any]] = []
    for word in dict.fromkeys(study.settings.analyses.stress):
        kind, listing, usage = _KINDS[word]
        used = set((plan.tables[usage].filter("is_open") if kind == "plant" else plan.tables[usage])[kind])
        for subject in study.network[listing][kind].unique().sort():
            unharmed = dict.fromkeys(("unmet_quantity", "owed_quantity", "extra_cost"), 0.0) | {"broken_rules": None}
            rows.append({"kind": kind, "subject": subject, "status": plan.status} | unharmed)
            cases += [rows[-1]] * (subject in used)
    tasks = [
        partial(
            _loss, network, decisions, lost, row["kind"], row["subject"], plan.money_goal, study.settings.solver.gap
        )
        for row in cases
    ]
    for row, loss in zip(cases, study.side_by_side(tasks), strict=True):
        extra = None if loss.cost is None else round(loss.cost - plan.net, 4) + 0.0
        if extra and extra < 0 and not loss.unmet and not is_proven(loss.cost, plan.floor):
            extra = 0.0  # the plan without the loss could do the same, and missed it within its gap
        row |= {"status": loss.status, "unmet_quantity": loss.unmet, "owed_quantity": loss.owed, "extra_cost": extra}
        row["broken_rules"] = listed(map(quoted, loss.broken)) or None
    return Findings(
        {"stress": result("stress", rows)}, _sentences(study, rows), all(row["status"] != "no_solution" for row in rows)
    )


def _loss(
    network: Network,
    plan: Tables,
    lost: pl.DataFrame,
    kind: str,
    subject: str,
    goal: str,
    gap: float,
    deadline: Deadline,
) -> _Loss:
    """The least cost with as few owed units undelivered as can be. `lost` is what the plan lets go of each sale."""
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
    program, waived = _without_broken_promises(formulation, program, lost, goal, gap, deadline.share(0.4))
    relaxed, calendar = unmet_demand(formulation, program), network.calendar
    least = minimise(relaxed.program, relaxed.penalty, gap, deadline.share(0.5))
    if least.x is None:
        return _Loss("infeasible" if least.infeasible else "no_solution")
    # A unit that should have been delivered costs its price, which profit has lost already.
    cost, unmet = relaxed.padded(formulation.goals[goal]), relaxed.slacks["demand"]["variable"].to_numpy()
    price = (c("lost_sale_cost") * (1 - home_rate(network)) + c("price") * (goal == "cost")) * calendar.weight
    cost[unmet] = network.demand().select(price).to_series().to_numpy()
    cheapest = minimise(with_goal_held(relaxed.program, relaxed.penalty, least.x), cost, gap, deadline, least.x)
    status = "optimal" if max(least.gap, cheapest.gap) <= gap else "feasible"
    x = least.x if cheapest.x is None or cheapest.value > cost @ least.x else cheapest.x
    # More sales of one product make up for no other's.
    sales = attach(valued(formulation, "lost", x).select(*_SALE, "value"), lost, _SALE)
    let_go = total(calendar.over_all(sales, "value", "lost"), ["product"], now=c("value"), lost=c("lost"))
    owed, more = float(relaxed.penalty @ x), float((let_go["now"] - let_go["lost"]).clip(0).sum())
    broken = dict.fromkeys(name for rows in waived if "name" in rows for name in rows["name"])
    return _Loss(status, round(owed + more, 4) + 0.0, round(owed, 4) + 0.0, float(cost @ x), list(broken))


def _without_broken_promises(
    formulation: Formulation, program: Program, lost: pl.DataFrame, goal: str, gap: float, deadline: Deadline
) -> tuple[Program, list[pl.DataFrame]]:
    """Without the minimums and rules that the loss makes impossible, and their rows.

    A share holds where nothing is delivered or bought at all. So it gives way too, rather than leave demand unmet, or
    let go of sales that pay and that the plan makes.
    """
    waived: list[pl.DataFrame] = []

    def waive(names: list[str], within: Program) -> Program:
        relaxed = elastic(formulation, within, dict.fromkeys(names, 1))
        if (x := minimise(relaxed.program, relaxed.penalty, gap, deadline.share(0.5)).x) is None:
            return program
        waived.extend(relaxed.shortfalls(x).values())
        return program.waiving(np.concatenate([rows["row"].to_numpy() for rows in waived]))

    promises = [*_MINIMUMS, *formulation.rules_of(Remedy.OWN_RULES)]
    if any(formulation.rules[name].rows.height for name in promises):
        program = waive(promises, program.waiving(formulation.rows("demand")))
    rules = enumerate(formulation.network.constraints)
    if shares := [name_of(number, side) for number, rule in rules if rule.of is not None for side in rule.sides]:
        serving, rows = (
            unmet_demand(formulation, program),
            np.concatenate(list(map(formulation.rows, shares))),
        )
        if (x := minimise(serving.program.waiving(rows), serving.penalty, gap, deadline.share(0.5)).x) is not None:
            served = with_goal_held(serving.program, serving.penalty, x)
            sales = attach(formulation.variables["lost"].select(*_SALE, "variable"), lost, _SALE)
            if sales.height:
                money, columns = serving.padded(formulation.goals[goal]), sales["variable"].to_numpy()
                best = minimise(served.waiving(rows), money, gap, deadline.share(0.5), x).x
                most = np.maximum((x if best is None else best)[columns], sales["lost"].fill_null(0).to_numpy())
                served = served.within(columns, 0, most)
            program = waive(shares, served)
    return program, waived


def _sentences(study: Study, rows: list[dict[str, Any]]) -> list[str]:
    demand = float(study.network.calendar.over_all(study.network["demand"])["quantity"].sum())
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
    sentences += [
        f"Without {listed(row['subject'] for row in rows if row['broken_rules'] == names)}, {names} cannot be kept."
        for names in dict.fromkeys(filter(None, (row["broken_rules"] for row in rows)))
    ]
    if gains := [row["subject"] for row in served if row["extra_cost"] < 0]:
        sentences.append(f"Losing {listed(gains)} lowers the cost, as a costly minimum or rule then lapses.")
    return sentences + [f"No answer was found for the loss of {listed(unknown)}."] * bool(unknown)
