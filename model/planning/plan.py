"""From a network to a plan."""

import time
from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np
import polars as pl

from model.formulation.build import Formulation, build
from model.formulation.program import Program
from model.formulation.sites import SITES
from model.frames import Tables, attach, result
from model.network.network import Network
from model.planning.goals import Progress, Report, pursue
from model.planning.readback import read_plan
from model.planning.tie_breaking import without_free_changes, without_free_flows
from model.problems import Problem
from model.search.deadline import Deadline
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

    @property
    def exists(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def cost(self) -> float:
        """The total cost, or infinity where there is no plan."""
        return np.inf if self.total_cost is None else self.total_cost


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
    lean = without_free_flows(formulation, program, pursuit.x, deadline.anew(max(1, settings.solver.time_limit / 20)))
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
    )


def restricted(formulation: Formulation, restriction: Restriction) -> Program:
    program = formulation.program
    if restriction.design is not None:
        for family in list(_DECISIONS)[: 4 if restriction.staffing else 2]:
            columns, values = decided(formulation, family, restriction.design)
            program = program.within(columns, values, 1 if restriction.may_open_more else values)
    if restriction.least_proximity is not None:
        nothing = np.zeros(program.size)
        floor = restriction.least_proximity - 1e-10 * abs(restriction.least_proximity)
        program = with_goal_held(program, -formulation.proximity, nothing, -floor)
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
