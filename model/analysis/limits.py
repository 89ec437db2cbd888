"""Shadow prices, slack and marginal costs, with the plan's whole-number decisions fixed."""

from contextlib import suppress
from functools import partial

import numpy as np
import polars as pl

from prodnet.model.analysis.shadow_prices import Question, fill
from prodnet.model.analysis.study import Findings, Study
from prodnet.model.analysis.usage import usage
from prodnet.model.formulation.build import Formulation, build
from prodnet.model.formulation.own_rules import name_of
from prodnet.model.formulation.program import Level, Program
from prodnet.model.frames import Tables, among, attach, result, without
from prodnet.model.network.network import Network
from prodnet.model.planning.restriction import DECIDED, Restriction, restricted, with_breaks, with_sources
from prodnet.model.problems import amount, listed
from prodnet.model.schema.results import RESULTS
from prodnet.model.search.deadline import Deadline, OutOfTimeError

c = pl.col
_KEYS = ["period", "rule", "plant", "subject", "product", "mode", "side"]
_RULES = {
    "segment_hours": ("segment_hours", {"subject": "segment"}),
    "worker_hours": ("worker_hours", {"subject": "worker_group"}),
    "supplier_capacity": ("supply_capacity", {"subject": "source"}),
    "external_capacity": ("external_capacity", {"subject": "source"}),
    "transfer_capacity": ("transfer_capacity", {"plant": "from_plant", "subject": "to_plant"}),
    "stock_capacity": ("stock_capacity", {}),
    "ramp_up": ("ramp_up", {"subject": "family"}),
    "co2_cap": ("co2_cap", {}),
}
"""For each reported rule: the model's, and which of its keys are the plant and the subject."""
_WORDS = {
    "segment_hours": "one more hour of {plant}'s {subject}",
    "worker_hours": "one more hour of {plant}'s {subject}",
    "transfer_capacity": "room for one more {product} from {plant} to {subject}",
    "supplier_capacity": "one more {product} from {subject}",
    "external_capacity": "one more {product} from {subject}",
    "stock_capacity": "room to stock one more {product} at {plant}",
    "ramp_up": "one more unit in the ramp-up of {subject} at {plant}",
    "co2_cap": "one more {co2} of CO2",
}


def limits(study: Study) -> Findings:
    plan, network = study.plan, study.network
    held = {goal: plan.value(goal) for goal in study.settings.goals if goal != plan.money_goal}
    decisions = {name: plan.tables[name] for name in (*DECIDED, "deliveries", "transfers", "sales", "discounts")}
    seconds = max(20, study.settings.solver.time_limit / 10)
    [priced] = study.side_by_side([partial(_prices, network, decisions, plan.money_goal, held, seconds)])
    table = attach(usage(network, plan.tables), priced["prices"], _KEYS)
    # A ramp-up that no plan could pass has no row in the model.
    table = table.with_columns(
        shadow_price=pl.when(c("slack") > 1e-3, c("rule") == "ramp_up").then(0.0).otherwise("shadow_price")
    )
    dearest = table.filter(c("shadow_price") > 0).sort("shadow_price", descending=True, maintain_order=True)
    verb = "save" if plan.money_goal == "cost" else "earn"
    named = [
        _WORDS.get(row["rule"], "easing '{rule}' by one").format(**row, co2=study.settings.co2_unit or "unit")
        + _when(network, row["period"])
        + f" would {verb} {amount(row['shadow_price'])} {study.currency}".rstrip()
        for row in dearest.unique(["rule", "plant", "subject"], keep="first", maintain_order=True)
        .head(3)
        .iter_rows(named=True)
    ]
    complete = not priced["prices"]["shadow_price"].null_count()
    sentences = [
        f"The tightest limits: {listed(named)}."
        if named
        else "No limit is worth relaxing: one more hour or unit of any would save nothing."
    ]
    sentences = sentences if complete else ["Time ran out before every shadow price was known."]
    sentences.append(
        f"Shadow prices hold for these plants, segments, {'qualifications, ' * bool(network['allocations'].height)}"
        f"{'price breaks, ' * bool(network['discounts'].height)}shifts and headcounts, "
        f"and are in terms of {plan.money_goal}" + (f", with {study.other_goals} held." if held else ".")
    )
    return Findings(
        {"limits": result("limits", table), "marginal_costs": priced["marginal_costs"]}, sentences, complete
    )


def _when(network: Network, period: str | None) -> str:
    if not period:
        return ""
    each = f"each {network.calendar.unit} of " * (network.calendar.repeats[period] > 1)
    return f" in {each}{network.calendar.heading(period)}"


def _rows(formulation: Formulation, decisions: Tables) -> pl.DataFrame:
    """The keys of each limit that has a price, and its `row`."""
    rules = {(rule, "max"): own for rule, own in _RULES.items()}
    for number, rule in enumerate(formulation.network.constraints):
        for side in rule.sides if not rule.counts_decisions else ():
            rules[rule.name, side] = name_of(number, side), {"subject": "region"} if "region" in rule.per else {}
    found = []
    for (name, side), (own, named) in rules.items():
        keys = formulation.rules[own].rows
        if own == "segment_hours":
            keys = among(keys, decisions["segments"].filter("is_open"), ["period", "plant", "segment"])
        keys = keys.with_columns(rule=pl.lit(name), side=pl.lit(side), **named)
        found.append(result("limits", keys).select(*_KEYS, row=keys["row"]))
    return pl.concat(found)


def _prices(
    network: Network, decisions: Tables, goal: str, held: dict[str, float], seconds: float, deadline: Deadline
) -> Tables:
    deadline = deadline.anew(seconds)
    formulation = build(network, tight=False)
    rows, demand = _rows(formulation, decisions), network.demand()
    prices, marginal = np.full(rows.height, np.nan), np.full(demand.height, np.nan)

    def work() -> None:
        program = restricted(formulation, Restriction(design=decisions, staffing=True, ceilings=held))
        program = with_breaks(formulation, program, decisions["discounts"])
        program = _without_links(formulation, with_sources(formulation, program, decisions["deliveries"]))
        # One more unit must be served, and must not undo the deliveries that were chosen for another goal.
        lost = formulation.variables["lost"].join(decisions["sales"], on=RESULTS["sales"].keys)
        serving = program.within(lost["variable"].to_numpy(), 0, lost["lost"].to_numpy())
        if held:
            lanes = formulation.variables["deliveries"].drop("quantity")
            lanes = lanes.join(decisions["deliveries"], on=RESULTS["deliveries"].keys, nulls_equal=True)
            serving = serving.within(lanes["variable"].to_numpy(), lanes["quantity"].to_numpy(), np.inf)
        serving = serving.within(lost["variable"].to_numpy(), serving.upper[lost["variable"].to_numpy()], np.inf)
        question = Question(
            program, formulation.goals[goal], rows["row"].to_numpy(), serving, _in_use(formulation, decisions)
        )
        fill(formulation, question, prices, marginal, deadline)

    with suppress(OutOfTimeError):
        deadline.run(work)
    costs = demand.with_columns(marginal_cost=pl.Series(marginal.copy(), nan_to_null=True))
    costs = costs.with_columns(c("marginal_cost") + c("price") * network.calendar.weight * (goal == "profit"))
    return {
        "prices": rows.select(*_KEYS, shadow_price=pl.Series(prices.copy(), nan_to_null=True)),
        "marginal_costs": result("marginal_costs", costs),
    }


def _without_links(formulation: Formulation, program: Program) -> Program:
    """At an open site a link is only a helper bound, and must not absorb a price."""
    links = np.concatenate(
        [formulation.rows(name) for name, rule in formulation.rules.items() if rule.role in ("link", "tie")]
    )
    is_open = (program.level > 0) & (program.level < Level.SHIFTS) & (program.lower > 0.5)
    return program.waiving(links[program.matrix[links] @ is_open.astype(float) < 0])


def _in_use(formulation: Formulation, decisions: Tables) -> np.ndarray:
    """Whether each variable is a shipment of the plan, or no shipment at all."""
    used = np.ones(formulation.program.size, dtype=bool)
    for name in ("transfers", "deliveries"):
        keys = [key for key in RESULTS[name].keys if key != "mode"]
        used[without(formulation.variables[name], decisions[name], keys)["variable"].to_numpy()] = False
    return used
