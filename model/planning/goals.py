"""Goals in order (section 3.3.3 of the paper)."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from model.formulation.build import Formulation
from model.formulation.program import Program
from model.search.deadline import Deadline
from model.search.minimise import Outcome, minimise
from model.search.scaling import with_goal_held
from model.search.warm_start import WarmStart
from model.settings import Objective, Solver


@dataclass(frozen=True)
class Progress:
    seconds: float
    step: str
    best: float | None
    bound: float | None
    gap: float | None


Report = Callable[[Progress], None]


@dataclass
class Pursuit:
    passes: list[tuple[str, Outcome]] = field(default_factory=list)
    x: np.ndarray | None = None

    @property
    def cost_pass(self) -> Outcome | None:
        """The first: it comes before any tolerance on cost is spent."""
        return next((outcome for name, outcome in self.passes if name == "cost"), None)


def passes(objectives: Sequence[Objective]) -> list[Objective]:
    """Each goal, then the first again so that no tolerance is spent for nothing, then the last if it gave any away."""
    first, last = objectives[0], objectives[-1]
    if len(objectives) == 1:
        # Proximity alone would leave every cost to chance, so the cheapest of the closest plans is taken.
        return [first] if first.name == "cost" else [Objective(name="proximity"), Objective(name="cost")]
    return [*objectives, Objective(name=first.name), *([Objective(name=last.name)] if last.tolerance else [])]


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
    goals = {"cost": formulation.cost, "proximity": -formulation.proximity}
    steps, pursuit, started = passes(objectives), Pursuit(), time.monotonic()
    bounds = dict.fromkeys(goals, -np.inf)
    for index, goal in enumerate(steps):
        label = goal.name if len(steps) == 1 else f"{goal.name}, pass {index + 1} of {len(steps)}"

        def tell(value: float, bound: float, reached: float, label: str = label, name: str = goal.name) -> None:
            sign = 1 if name == "cost" else -1
            best, limit, share = (
                float(v) + 0.0 if np.isfinite(v) else None for v in (sign * value, sign * bound, reached)
            )
            report(Progress(time.monotonic() - started, label, best, limit, share))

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
