"""Like with like: the one way in which analyses set two things against each other.

Each side is its cheapest plan, under the same rules and from the same start. Neither spends a tolerance, whatever the
scenario's goals. A difference is proven only if the dearer side's bound lies above the cheaper side's cost.
Where profit is a goal, cost here means cost less revenue.
"""

from typing import Any

from prodnet.model.analysis.study import Point, Study
from prodnet.model.network.network import Network
from prodnet.model.planning.plan import Plan
from prodnet.model.search.incumbent import ROUNDING


def side(study: Study, network: Network, near: Plan | None = None, **kept: Any) -> Point:
    return study.point(network, near, study.money_alone, **kept)


def cheapest_plan(study: Study) -> Plan:
    """The scenario's side where plants and segments are free."""
    if study.settings.money_alone:
        return study.plan
    return cheaper(study.plan, *study.solve([side(study, study.network)]))


def cheapest_operation(study: Study) -> Plan:
    """The scenario's side where its plan's plants and segments are judged."""
    if study.settings.money_alone:
        return study.plan
    return cheaper(study.plan, *study.solve([side(study, study.network, design=study.plan.tables)]))


def cheaper(known: Plan, solved: Plan) -> Plan:
    """`known` keeps all the rules of `solved`. Within its gap a search may miss it, and then it stands in."""
    return known.under_bound_of(solved) if known.exists and solved.net > known.net - 1e-9 * abs(known.net) else solved


def is_proven(cheap: float, dear_bound: float | None) -> bool:
    return dear_bound is not None and dear_bound > cheap + ROUNDING * abs(cheap)
