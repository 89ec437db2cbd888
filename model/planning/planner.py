"""One plan for one network, through product groups where the scenario asks for them."""

from dataclasses import replace

import numpy as np

from prodnet.model.network.network import Network
from prodnet.model.planning.goals import Report
from prodnet.model.planning.groups.disaggregation import solve_through_groups
from prodnet.model.planning.groups.grouping import Grouping, group_products
from prodnet.model.planning.infeasibility import explain
from prodnet.model.planning.plan import Plan, silent, solve_network
from prodnet.model.planning.restriction import UNRESTRICTED, Restriction
from prodnet.model.planning.stability import steadied
from prodnet.model.problems import Problem
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.solvers.highs import RefusalError, SolverError
from prodnet.model.settings import Settings


def make_plan(
    network: Network,
    settings: Settings,
    deadline: Deadline,
    restriction: Restriction = UNRESTRICTED,
    report: Report = silent,
    grouping: Grouping | None = None,
    prove: bool = False,
) -> Plan:
    """Groups serve to choose plants and segments, so an analysis in which those are given does without them.

    A plan from groups gets a bound only if asked to `prove` it, which the points of an analysis have no time for.
    """
    given = restriction.design is not None or {"plants", "segments"} <= set(network.options.freeze)
    if (grouping or not given) and (grouped := (grouping or group_products(network, settings.aggregation)).network):
        return solve_through_groups(network, grouped, settings, deadline, restriction, report, prove)
    settles = prove and settings.money_alone
    return solve_network(network, settings, deadline, replace(restriction, settle_plants=settles), report)


def plan_or_explain(
    network: Network,
    settings: Settings,
    deadline: Deadline,
    restriction: Restriction,
    grouping: Grouping,
    report: Report = silent,
    prove: bool = True,
) -> Plan:
    try:
        plan = make_plan(network, settings, deadline, restriction, report, grouping, prove)
    except RefusalError as error:
        return Plan("error", problems=(_solver_failure(network, str(error)),))
    except SolverError as error:
        return Plan("error", problems=(Problem(str(error)),))
    if plan.exists:
        return steadied(network, settings, deadline, restriction, plan)
    if plan.status == "infeasible":
        return replace(plan, problems=tuple(explain(network, deadline)))
    if not plan.timed_out:
        return replace(
            plan, status="error", problems=(_solver_failure(network, "The solver failed before its time was up"),)
        )
    groups = "" if settings.aggregation.groups else ", or plan on product groups (`aggregation: {groups: 16}`)"
    message = (
        f"No plan was found in {settings.solver.time_limit:g} seconds. That does not mean that there is none: "
        f"raise --time-limit{groups}."
    )
    return replace(plan, problems=(Problem(message),))


def _solver_failure(network: Network, what: str) -> Problem:
    sizes = []
    for name, table in INPUTS.items():
        for column in (column for column in table.values if column.numeric and column.unit != "degrees"):
            cells = np.abs(network[name][column.name].drop_nulls().to_numpy())
            if len(cells := cells[cells > 0]):
                sizes += [(size, f"{name}.{column.name}") for size in (cells.min(), cells.max())]
    (least, first), (most, last) = min(sizes, default=(0, "")), max(sizes, default=(0, ""))
    return Problem(
        f"{what}, so more time will not help. The usual cause is numbers of very "
        f"different sizes, and these run from {least:g} in {first} to {most:g} in {last}. Check those, leave a limit "
        "empty where there is none, and choose units that bring quantities nearer to 1."
    )
