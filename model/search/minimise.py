"""Minimise one objective: scale it, presolve the program, search, and say how it ended."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.incumbent import Incumbent, relative_gap
from prodnet.model.search.presolve import widened
from prodnet.model.search.scaling import normalised, tamed, unit_of
from prodnet.model.search.solvers.external import solve_with
from prodnet.model.search.solvers.mip import polish
from prodnet.model.search.step import Search
from prodnet.model.search.strategy import can_settle_plants, follow, path_for
from prodnet.model.search.trees.rivals import settle_plants
from prodnet.model.search.warm_start import Reduced, RootBasis, WarmStart


@dataclass(frozen=True)
class Outcome:
    x: np.ndarray | None
    value: float
    bound: float
    gap: float
    infeasible: bool
    timed_out: bool
    basis: RootBasis | None = None
    plants_settled: bool = False


Report = Callable[[float, float, float, bool], None]
"""Hears of each better value or bound, with their gap and whether the plants are settled."""


def minimise(
    program: Program,
    objective: np.ndarray,
    gap: float,
    deadline: Deadline,
    plan: np.ndarray | None = None,
    bound: float = -np.inf,
    report: Report = lambda value, bound, gap, settled: None,
    start: WarmStart | None = None,
    solver: str = "highs",
) -> Outcome:
    """`plan` and `bound` are what is known already."""
    if (cut := (lower := tamed(program, objective)) < objective).any():
        found = _minimise(
            program,
            lower,
            gap,
            deadline,
            plan,
            -np.inf,
            report,
            replace(start or WarmStart(), floor=None, settle_plants=False),
            solver,
        )
        if found.x is None or not found.x[cut].any():
            return found
        plan, bound = found.x, max(bound, found.bound)
    return _minimise(program, objective, gap, deadline, plan, bound, report, start or WarmStart(), solver)


def _minimise(
    program: Program,
    objective: np.ndarray,
    gap: float,
    deadline: Deadline,
    plan: np.ndarray | None,
    bound: float,
    report: Report,
    start: WarmStart,
    solver: str,
) -> Outcome:
    unit, size = unit_of(objective), program.size
    program = program.with_singletons_as_bounds()
    if (program.lower > program.upper + 1e-7).any():
        return Outcome(None, np.inf, np.inf, np.inf, infeasible=True, timed_out=False)
    program = replace(
        program,
        lower=np.minimum(program.lower, program.upper),
        stake=normalised(program.stake, program.stake.max(initial=0) or 1),
    )
    shape, reduced = program.matrix.shape, Reduced.of(program, normalised(objective, unit), start.basis)
    kept, aim = reduced.kept, start.aim and (start.aim[0] / unit, start.aim[1])
    enough = -np.inf if start.enough is None else start.enough / unit
    incumbent = Incumbent(
        reduced.program,
        reduced.lp.objective,
        gap,
        lambda b: report(b.value * unit, b.bound * unit, b.gap, b.plants_settled),
        aim,
        enough,
    )
    incumbent.raise_bound(max(bound, -np.inf if start.floor is None else start.floor) / unit)
    deadline, search = deadline.for_search(lambda: incumbent.x is not None), None
    infeasible, timed_out = False, False
    try:
        if plan is not None:
            incumbent.offer(plan[kept])
            polish(incumbent, plan[kept], deadline)
        if not incumbent.proven and solver != "highs":
            infeasible = deadline.run(partial(solve_with, solver, incumbent, deadline))
        elif not incumbent.proven:
            guess = None if start.guess is None else start.guess[kept]
            settles = start.settle_plants and can_settle_plants(reduced.program)
            begun = Search(incumbent, deadline, reduced.lp, guess, unsettled_at=np.inf if settles else None)
            for search in follow(path_for(begun), begun):
                infeasible = search.infeasible
            settle_plants(search or begun)
    except OutOfTimeError:
        timed_out = True
    finally:
        timed_out = (timed_out or not deadline.left) and not incumbent.proven
        deadline.stopped.set()
    x, value, lowest = incumbent.close()
    if x is None:
        return Outcome(None, np.inf, lowest * unit, np.inf, infeasible, timed_out)
    basis = RootBasis.of(shape, reduced, search.lp, search.root) if search and search.root else None
    total, reached = float(objective[kept] @ x), relative_gap(value, lowest)
    return Outcome(
        widened(x, kept, size),
        total,
        lowest * unit if reached else total,
        reached,
        False,
        timed_out,
        basis or start.basis,
        incumbent.plants_settled,
    )
