"""From a network to a plan."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Literal

import numpy as np

from prodnet.model.formulation.build import Formulation, build
from prodnet.model.formulation.program import Program
from prodnet.model.frames import Tables, result
from prodnet.model.network.network import Network
from prodnet.model.planning.accounts import statement, totals
from prodnet.model.planning.goals import SIGNS, Progress, Report, passes, pursue
from prodnet.model.planning.readback import read_plan
from prodnet.model.planning.restriction import UNRESTRICTED, Restriction, restricted, warm_start
from prodnet.model.planning.tie_breaking import without_free_changes, without_free_flows, without_free_qualifications
from prodnet.model.problems import Problem
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import ROUNDING, relative_gap
from prodnet.model.search.warm_start import RootBasis
from prodnet.model.settings import Settings

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "error"]
SUMS = ("total_cost", "revenue", "proximity", "co2")
"""The fields of a plan that are sums over its tables."""


@dataclass(frozen=True)
class Plan:
    status: Status
    tables: Tables = field(default_factory=dict)
    total_cost: float | None = None
    proximity: float | None = None
    bound: float | None = None
    gap: float | None = None
    search_gap: float | None = None
    """The widest gap of any pass."""
    timed_out: bool = False
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    problems: tuple[Problem, ...] = ()
    basis: RootBasis | None = None
    first_optimum: float | None = None
    """The best value found for the first goal, as a minimum, from which its tolerance counts."""
    kept_design: bool = False
    """Its plants and segments are those of the plan before it."""
    revenue: float = 0.0
    co2: float = 0.0
    money_goal: str = "cost"
    """What `bound` and `gap` are about, unless there is a hedge."""
    hedge_objective: float | None = None
    plants_settled: bool = False
    """A bound proves that no plan which ends with other plants open does better in money."""

    @property
    def exists(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def cost(self) -> float:
        """The total cost, or infinity where there is no plan."""
        return np.inf if self.total_cost is None else self.total_cost

    @property
    def profit(self) -> float | None:
        return None if self.total_cost is None else self.revenue - self.total_cost

    @property
    def figures(self) -> dict[str, float]:
        """What its tables sum to, by the names of `results.runs`. Nothing where there is no plan."""
        return {name: getattr(self, name) or 0.0 for name in SUMS} if self.exists else {}

    @property
    def net(self) -> float:
        """The money goal as a minimum: cost, less revenue where that counts."""
        return self.value(self.money_goal)

    @property
    def floor(self) -> float | None:
        """The bound on `net`."""
        return None if self.bound is None or self.hedge_objective is not None else SIGNS[self.money_goal] * self.bound

    def value(self, goal: str) -> float:
        """As a minimum."""
        values = {"profit": self.cost - self.revenue, "proximity": -(self.proximity or 0), "co2": self.co2}
        return values.get(goal, self.cost) if self.exists else np.inf

    def under_bound_of(self, other: "Plan", gap: float | None = None) -> "Plan":
        """This plan as an answer to what `other` was asked, with money as the only goal and by default to its gap."""
        if other.floor is None:
            return replace(self, status="feasible", bound=None, gap=None, search_gap=other.search_gap)
        plan = self.above(other.floor, (np.inf if other.status == "optimal" else -1) if gap is None else gap)
        return replace(plan, plants_settled=other.plants_settled and self.net <= other.net)

    def above(self, floor: float, gap: float) -> "Plan":
        """With this bound on `net`, and optimal if that proves the gap."""
        reached, bound = relative_gap(self.net, floor), SIGNS[self.money_goal] * min(floor, self.net) + 0.0
        status: Status = "optimal" if reached <= gap else "feasible"
        return replace(self, status=status, bound=bound, gap=reached, search_gap=reached, hedge_objective=None)


def best_of(plans: Sequence[Plan], settings: Settings) -> Plan:
    """By the goals in order, each within its tolerance of an optimum known to the gap. Ties go to the first."""
    for index, goal in enumerate(passes(settings.objectives)):
        values = [plan.value(goal.name) for plan in plans]
        least = min([*values, *(p.first_optimum for p in plans if not index and p.first_optimum is not None)])
        limit = max(
            min(values), least + goal.allowance(least) + bool(goal.tolerance) * settings.solver.gap * abs(least)
        )
        plans = [plan for plan, value in zip(plans, values, strict=True) if value <= limit + ROUNDING * abs(limit)]
    return plans[0]


def silent(progress: Progress) -> None:
    """The report for a solve that nobody watches."""


def solve_network(
    network: Network,
    settings: Settings,
    deadline: Deadline,
    restriction: Restriction = UNRESTRICTED,
    report: Report = silent,
) -> Plan:
    """The best plan for the network's products as they are."""
    started = time.monotonic()
    given = restriction.design is not None and not restriction.may_open_more
    held = restriction.states if restriction.states is not None else network.design
    given |= held["family"].null_count() == network["plants"].height + network["segments"].height
    given |= {"plants", "segments"} <= set(network.options.freeze)
    choices_left = network["allocations"].height > 0 or network["regions"]["single_source"].is_not_null().any()
    formulation = build(network, tight=not given or choices_left)
    program = restricted(formulation, restriction)
    built = time.monotonic()
    history: list[Progress] = []
    report(Progress(0, settings.objectives[0].name, None, None, None))

    def record(progress: Progress) -> None:
        last = history[-1] if history else None
        settled = progress.gap is not None and progress.gap <= settings.solver.gap
        if (
            not settled
            and last
            and (last.step, last.best, last.plants_settled) == (progress.step, progress.best, progress.plants_settled)
            and progress.seconds - last.seconds < 0.5
        ):
            return
        history.append(progress)
        report(progress)

    pursuit = pursue(
        formulation,
        program,
        settings.objectives,
        settings.solver,
        deadline,
        record,
        warm_start(formulation, restriction),
        restriction.first_optimum,
    )
    outcomes = [outcome for _, outcome in pursuit.passes]
    timed_out = any(outcome.timed_out for outcome in outcomes)
    if pursuit.x is None or pursuit.money_pass is None:
        status: Status = "infeasible" if outcomes[0].infeasible else "no_solution"
        return Plan(status, timed_out=timed_out, build_seconds=built - started, solve_seconds=time.monotonic() - built)
    plan = plan_from(formulation, program, pursuit.x, settings, deadline)
    widest, on_money, goal = max(outcome.gap for outcome in outcomes), pursuit.money_pass, settings.money_goal
    bound = SIGNS[goal] * min(on_money.bound, plan.net) + 0.0 if np.isfinite(on_money.bound) else None
    if len(outcomes) == 1:
        history.append(Progress(time.monotonic() - built, goal, SIGNS[goal] * plan.net, bound, _finite(on_money.gap)))
    return replace(
        plan,
        status="optimal" if widest <= settings.solver.gap else "feasible",
        tables=plan.tables | {"progress": result("progress", map(asdict, list(history)))},
        bound=bound,
        gap=_finite(on_money.gap),
        search_gap=_finite(widest),
        timed_out=timed_out,
        build_seconds=built - started,
        solve_seconds=time.monotonic() - built,
        basis=outcomes[0].basis,
        plants_settled=on_money.plants_settled,
        first_optimum=min(
            outcomes[0].value, np.inf if restriction.first_optimum is None else restriction.first_optimum
        ),
    )


def plan_from(
    formulation: Formulation, program: Program, x: np.ndarray, settings: Settings, deadline: Deadline
) -> Plan:
    """The plan that a solution stands for, with nothing proven of it."""
    lean = without_free_flows(
        formulation, program, x, deadline.anew(max(1, settings.solver.time_limit / 20, deadline.left))
    )
    steady = without_free_qualifications(formulation, program, without_free_changes(formulation, program, lean))
    tables, x = read_plan(formulation, steady)
    money, emitted = totals(statement(tables)), formulation.network.calendar.over_all(tables["emissions"], "amount")
    return Plan(
        "feasible",
        tables,
        money["total_cost"],
        -float(formulation.goals["proximity"] @ x) + 0.0,
        revenue=money["revenue"],
        co2=float(f"{emitted['amount'].sum():.10g}"),
        money_goal=settings.money_goal,
    )


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
