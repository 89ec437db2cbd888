"""Goals in order (section 3.3.3 of the paper)."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from prodnet.model.formulation.build import Formulation
from prodnet.model.formulation.program import Program
from prodnet.model.schema.money import MONEY_GOALS
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.minimise import Outcome, minimise
from prodnet.model.search.scaling import with_goal_held
from prodnet.model.search.warm_start import WarmStart
from prodnet.model.settings import Objective, Solver

SIGNS = {"cost": 1, "co2": 1, "profit": -1, "proximity": -1}
"""What makes each goal a minimum."""


@dataclass(frozen=True)
class Progress:
    seconds: float
    step: str
    best: float | None
    bound: float | None
    gap: float | None
    plants_settled: bool = False


Report = Callable[[Progress], None]


@dataclass
class Pursuit:
    passes: list[tuple[str, Outcome]] = field(default_factory=list)
    x: np.ndarray | None = None

    @property
    def money_pass(self) -> Outcome | None:
        """The first: it comes before any tolerance on money is spent."""
        return next((outcome for name, outcome in self.passes if name in MONEY_GOALS), None)


def passes(objectives: Sequence[Objective]) -> list[Objective]:
    """Each goal within its tolerance, and then each again, so that no tolerance is spent for nothing.

    A later goal that gave nothing away has nothing to win back.
    """
    if len(objectives) == 1:
        steps = list(objectives) if objectives[0].name in MONEY_GOALS else [Objective(name=objectives[0].name)]
    else:
        again = [goal for goal in objectives if goal is objectives[0] or goal.tolerance]
        steps = [*objectives, *(Objective(name=goal.name) for goal in again)]
    # With no money goal every cost would be left to chance, so the cheapest of the best plans is taken.
    return steps if any(goal.name in MONEY_GOALS for goal in steps) else [*steps, Objective(name="cost")]


def pursue(
    formulation: Formulation,
    program: Program,
    objectives: Sequence[Objective],
    solver: Solver,
    deadline: Deadline,
    report: Report,
    start: WarmStart,
    first_optimum: float | None = None,
) -> Pursuit:
    """Each pass starts from the plan of the one before, and keeps it if it finds none."""
    goals = formulation.goals
    steps, pursuit, started = passes(objectives), Pursuit(), time.monotonic()
    bounds = dict.fromkeys(goals, -np.inf)
    for index, goal in enumerate(steps):
        label = goal.name if len(steps) == 1 else f"{goal.name}, pass {index + 1} of {len(steps)}"

        def tell(
            value: float, bound: float, reached: float, settled: bool, label: str = label, name: str = goal.name
        ) -> None:
            sign = SIGNS[name]
            best, limit, share = (
                float(v) + 0.0 if np.isfinite(v) else None for v in (sign * value, sign * bound, reached)
            )
            report(Progress(time.monotonic() - started, label, best, limit, share, settled))

        objective = goals[goal.name]
        own_time = deadline.share(1 if index + 1 == len(steps) else 0.5)
        outcome = minimise(
            program,
            objective,
            solver.gap,
            own_time,
            pursuit.x,
            bounds[goal.name],
            tell,
            None if index else start,
            solver.name,
        )
        if outcome.x is None and not index and not outcome.infeasible and deadline.left and len(steps) > 1:
            outcome = minimise(program, objective, solver.gap, deadline, report=tell, solver=solver.name)
        if outcome.x is None and pursuit.x is not None:
            outcome = replace(outcome, x=pursuit.x, value=float(objective @ pursuit.x), infeasible=False)
        pursuit.passes.append((goal.name, outcome))
        if outcome.x is None:
            break
        pursuit.x, bounds[goal.name] = outcome.x, outcome.bound
        if index + 1 < len(steps):
            optimum = outcome.value if index or first_optimum is None else min(first_optimum, outcome.value)
            allowance = max(0, optimum + goal.allowance(optimum) - outcome.value)
            program = with_goal_held(program, objective, outcome.x, allowance)
    return pursuit
