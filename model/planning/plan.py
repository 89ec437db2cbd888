"""From a network to a plan."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl

from model.formulation.build import Formulation, build
from model.formulation.program import Program
from model.formulation.sites import SITES
from model.frames import Tables, attach, result
from model.network.network import Network
from model.planning.goals import Progress, Report, passes, pursue
from model.planning.readback import read_plan
from model.planning.tie_breaking import without_free_changes, without_free_flows
from model.problems import Problem
from model.search.deadline import Deadline
from model.search.incumbent import ROUNDING, relative_gap
from model.search.scaling import with_goal_held
from model.search.warm_start import RootBasis, WarmStart
from model.settings import Settings

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "error"]
_DECISIONS = {
    "plant_open": ("plants", SITES["plant"], "is_open"),
    "segment_open": ("segments", SITES["segment"], "is_open"),
    "shifts": ("segments", SITES["segment"], "shifts"),
    "headcount": ("workforce", ["plant", "worker_group"], "headcount"),
}
"""For each family of whole-number variables: the result table, its keys and its column."""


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

    @property
    def exists(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def cost(self) -> float:
        """The total cost, or infinity where there is no plan."""
        return np.inf if self.total_cost is None else self.total_cost

    def value(self, goal: str) -> float:
        """As a minimum."""
        return self.cost if goal == "cost" else -(self.proximity or 0)

    def under_bound_of(self, other: "Plan", gap: float | None = None) -> "Plan":
        """This plan as an answer to what `other` was asked, with cost as the only goal and by default to its gap."""
        if other.bound is None:
            return replace(self, status="feasible", bound=None, gap=None, search_gap=other.search_gap)
        reached = relative_gap(self.cost, other.bound)
        proven = other.status == "optimal" if gap is None else reached <= gap
        status: Status = "optimal" if proven else "feasible"
        return replace(self, status=status, bound=min(other.bound, self.cost), gap=reached, search_gap=reached)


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


@dataclass(frozen=True)
class Restriction:
    """What a solve must keep, beyond its network's rules."""

    design: Tables | None = None
    """The `plants` and `segments` of a plan. Sites and periods that it does not name stay free."""
    may_open_more: bool = False
    staffing: bool = False
    """Keep that plan's shifts and headcount too."""
    least_proximity: float | None = None
    first_optimum: float | None = None
    """The first goal's optimum without this restriction, as a minimum. Its tolerance counts from there."""
    start: Tables | None = None
    """An earlier plan to start the search from. It changes no answer."""
    basis: RootBasis | None = None


UNRESTRICTED = Restriction()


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
    formulation = build(network, tight=not given and not {"plants", "segments"} <= set(network.options.freeze))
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
            and (last.step, last.best) == (progress.step, progress.best)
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
        _warm_start(formulation, restriction),
        restriction.first_optimum,
    )
    outcomes = [outcome for _, outcome in pursuit.passes]
    timed_out = any(outcome.timed_out for outcome in outcomes)
    if pursuit.x is None or pursuit.cost_pass is None:
        status: Status = "infeasible" if outcomes[0].infeasible else "no_solution"
        return Plan(status, timed_out=timed_out, build_seconds=built - started, solve_seconds=time.monotonic() - built)
    lean = without_free_flows(
        formulation, program, pursuit.x, deadline.anew(max(1, settings.solver.time_limit / 20, deadline.left))
    )
    tables, x = read_plan(formulation, without_free_changes(formulation, program, lean))
    total_cost = float(tables["costs"]["discounted_amount"].sum())
    widest, on_cost = max(outcome.gap for outcome in outcomes), pursuit.cost_pass
    bound = min(on_cost.bound, total_cost) if np.isfinite(on_cost.bound) else None
    gap = _finite(on_cost.gap)
    if len(outcomes) == 1:
        history.append(Progress(time.monotonic() - built, "cost", total_cost, bound, gap))
    return Plan(
        "optimal" if widest <= settings.solver.gap else "feasible",
        tables | {"progress": result("progress", map(asdict, list(history)))},
        total_cost,
        float(formulation.proximity @ x),
        bound,
        gap,
        _finite(widest),
        timed_out,
        built - started,
        time.monotonic() - built,
        basis=outcomes[0].basis,
        first_optimum=min(
            outcomes[0].value, np.inf if restriction.first_optimum is None else restriction.first_optimum
        ),
    )


def restricted(formulation: Formulation, restriction: Restriction) -> Program:
    program = formulation.program
    if restriction.design is not None:
        program = with_design(formulation, program, restriction.design, restriction.staffing, restriction.may_open_more)
    if restriction.least_proximity is not None:
        nothing = np.zeros(program.size)
        floor = restriction.least_proximity - 1e-10 * abs(restriction.least_proximity)
        program = with_goal_held(program, -formulation.proximity, nothing, -floor)
    return program


def with_design(
    formulation: Formulation, program: Program, design: Tables, staffing: bool = False, may_open_more: bool = False
) -> Program:
    for family in list(_DECISIONS)[: 4 if staffing else 2]:
        columns, values = decided(formulation, family, design)
        program = program.within(columns, values, 1 if may_open_more else values)
    return program


def _warm_start(formulation: Formulation, restriction: Restriction) -> WarmStart:
    if restriction.start is None:
        return WarmStart(basis=restriction.basis)
    guess = np.full(formulation.program.size, np.nan)
    for family in _DECISIONS:
        columns, values = decided(formulation, family, restriction.start)
        guess[columns] = values
    return WarmStart(guess, restriction.basis)


def decided(formulation: Formulation, family: str, plan: Tables) -> tuple[np.ndarray, np.ndarray]:
    """The variables of a family that a plan has a value for, and those values."""
    name, keys, column = _DECISIONS[family]
    table, on = plan[name], [*keys, "period"]
    rows = attach(formulation.variables[family].select(*on, "variable"), table.select(*on, column), on).drop_nulls(
        column
    )
    return rows["variable"].to_numpy(), rows[column].cast(pl.Float64).to_numpy()


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
