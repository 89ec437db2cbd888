"""The audit, for a plan as the solver returns it."""

from model.network.network import Network
from model.planning.plan import Plan
from model.problems import Problem
from model.schema.results import PLAN_TABLES
from validation.audit.audit import audit


def breaches(network: Network, plan: Plan) -> list[Problem]:
    tables = {name: plan.tables[name] for name in PLAN_TABLES}
    totals = {"total_cost": plan.cost, "proximity": plan.proximity or 0, "revenue": plan.revenue, "co2": plan.co2}
    return audit(network.tables, tables, network.options, totals, network.constraints)


def vet(network: Network, plan: Plan) -> None:
    """Raises if the plan breaks a rule."""
    if found := breaches(network, plan):
        raise RuntimeError(found[0].message)
