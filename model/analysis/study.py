"""What every analysis works with, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from prodnet.model.frames import Tables
from prodnet.model.network.network import Network
from prodnet.model.planning.plan import Plan
from prodnet.model.planning.planner import make_plan
from prodnet.model.planning.restriction import Restriction
from prodnet.model.problems import listed
from prodnet.model.search.deadline import Deadline
from prodnet.model.settings import Objective, Settings

Task = Callable[[Deadline], Any]
"""Must be picklable, as it may travel to another machine."""
SIDE_BY_SIDE = 4
"""How many points are solved at once where each starts from the one before. The cores must not decide that, or the
plans would differ between machines."""


@dataclass(frozen=True)
class Point:
    network: Network
    settings: Settings
    restriction: Restriction


@dataclass(frozen=True)
class Findings:
    tables: Tables = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    complete: bool = True
    """False if a solve ran out of time with nothing to show."""


@dataclass(frozen=True)
class Study:
    network: Network
    settings: Settings
    plan: Plan
    side_by_side: Callable[[Sequence[Task]], list[Any]]
    """Runs tasks, each under the scenario's time limit."""
    vet: Callable[[Network, Plan], None]
    """Raises if a plan fails the audit."""
    currency: str = ""

    @property
    def money_alone(self) -> tuple[Objective, ...]:
        return (Objective(name=self.settings.money_goal),)

    @property
    def other_goals(self) -> str:
        others = [goal.replace("co2", "CO2") for goal in self.settings.goals if goal != self.settings.money_goal]
        return "the hedge" if self.settings.hedge else listed(others)

    def point(
        self, network: Network, near: Plan | None = None, objectives: Sequence[Objective] = (), **kept: Any
    ) -> Point:
        """A solve that starts from a neighbour's plan, by default the scenario's own."""
        near = near if near and near.exists else self.plan
        settings = self.settings.model_copy(update={"objectives": tuple(objectives)}) if objectives else self.settings
        return Point(network, settings, Restriction(start=near.tables or None, basis=near.basis, **kept))

    def solve(self, points: Sequence[Point]) -> list[Plan]:
        plans = self.side_by_side(
            [partial(make_plan, p.network, p.settings, restriction=p.restriction) for p in points]
        )
        for point, plan in zip(points, plans, strict=True):
            if plan.exists:
                self.vet(point.network, plan)
        return plans

    def money(self, value: float) -> str:
        return money(value, self.currency)

    def around(self, plan: Plan) -> "Study":
        return replace(self, plan=plan)


def money(value: float, currency: str = "") -> str:
    size = abs(value)
    text = f"{value / 1e6:,.2f} million" if size >= 1e6 else f"{value:,.0f}" if size >= 100 else f"{value:,.2f}"
    return f"{text} {currency}".strip()
