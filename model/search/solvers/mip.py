"""HiGHS on a program with whole numbers."""

from functools import partial
from typing import Any

import highspy
import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.solvers.highs import INFEASIBLE, Highs, Status, checked

FOR_THE_BOUND: dict[str, Any] = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 2,
}
"""With a good plan at hand, HiGHS's searches for one take over half its time."""
FOR_FEW_NODES: dict[str, Any] = FOR_THE_BOUND | {"mip_pscost_minreliable": 0}
"""In a short search around a plan, trial branches cost more than they save."""


def run_highs(incumbent: Incumbent, deadline: Deadline, cut: Program | None = None, **options: Any) -> bool:
    """Improve the incumbent. Returns whether HiGHS holds the program to be infeasible. `cut` is that with cuts."""
    program = cut or incumbent.program
    mip = Highs(program, incumbent.objective)
    mip.require_whole(np.flatnonzero(program.level))
    # The analytic centre can keep HiGHS at the root for minutes.
    mip.set(
        threads=deadline.threads,
        mip_rel_gap=incumbent.finest_gap * (1 - 1e-6),
        mip_find_analytic_centre=False,
        **options,
    )
    if incumbent.x is not None:
        start = highspy.HighsSolution()
        start.col_value = incumbent.x
        checked(mip.native.setSolution(start), "a plan to start from")

    def watch(event: Any) -> None:
        if np.isfinite(bound := event.data_out.mip_dual_bound) and bound < incumbent.value:
            incumbent.raise_bound(bound)
        event.data_in.user_interrupt = incumbent.proven or not deadline.left

    def take(event: Any) -> None:
        incumbent.offer(np.array(event.data_out.mip_solution))

    mip.native.cbMipImprovingSolution.subscribe(take)
    mip.native.cbMipInterrupt.subscribe(watch)
    status = mip.run(deadline)
    info = mip.native.getInfo()
    # A time limit with no plan leaves a vector of zeros, so ask whether there is one.
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible and not incumbent.offer(mip.x):
        polish(incumbent, mip.x, deadline)
    if status in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt) and np.isfinite(info.mip_dual_bound):
        incumbent.raise_bound(min(info.mip_dual_bound, incumbent.value))
    return status in INFEASIBLE


def solve_sub_mip(program: Program, objective: np.ndarray, deadline: Deadline, gap: float) -> np.ndarray | None:
    """The best plan for a small program that a hundred nodes give."""
    incumbent = Incumbent(program, objective, gap)
    deadline.run(partial(run_highs, incumbent, deadline, mip_max_nodes=100))
    return incumbent.x


def polish(incumbent: Incumbent, x: np.ndarray, deadline: Deadline) -> None:
    """Offer the best plan that keeps the whole numbers of `x`."""
    whole = np.flatnonzero(incumbent.program.level)
    program = incumbent.program.within(whole, np.round(x[whole]), np.round(x[whole]))
    lp = Highs(program, incumbent.objective)
    if deadline.run(lambda: lp.run_to_end(deadline)) == Status.kOptimal:
        incumbent.offer(lp.x, replace_equal=True)
