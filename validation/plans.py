"""The audit, for a plan as the solver returns it."""

from dataclasses import replace

from prodnet.model.hedging.hedge import Hedged
from prodnet.model.network.network import Network
from prodnet.model.planning.plan import Plan
from prodnet.model.problems import Problem, quoted
from prodnet.model.schema.results import PLAN_TABLES
from prodnet.validation.audit.audit import audit
from prodnet.validation.audit.design import departures, other_levels


def breaches(network: Network, plan: Plan) -> list[Problem]:
    tables = {name: plan.tables[name] for name in PLAN_TABLES}
    found = audit(network.tables, tables, network.options, plan.figures, network.constraints, network.history)
    return [*found, *departures(network.design, tables)]


def hedge_breaches(hedged: Hedged) -> list[Problem]:
    """Of every future's plans, and of the design that they and the scenario's own plan must share."""
    if hedged.design is None:
        return []
    design = hedged.design

    def departing(plan: Plan) -> list[Problem]:
        return [*departures(design.states, plan.tables), *other_levels(design.levels, plan.tables)]

    found = departing(hedged.plan)
    for future, plan, shares in hedged.of_futures:
        own = [*breaches(future.network, plan), *(departing(plan) if shares else ())]
        found += [replace(each, message=f"In the future {quoted(future.name)}: {each.message}") for each in own]
    return found


def vet(network: Network, plan: Plan) -> None:
    """Raises if the plan breaks a rule."""
    if found := breaches(network, plan):
        raise RuntimeError(found[0].message)
