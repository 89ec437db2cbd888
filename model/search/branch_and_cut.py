"""HiGHS's own branch and cut, which closes whatever gap the faster techniques leave."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import highspy
import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.highs import INFEASIBLE, Highs, Status, checked
from prodnet.model.search.incumbent import NEAR_GAP, Incumbent
from prodnet.model.search.polishing import polish
from prodnet.model.search.technique import Search

FOR_THE_BOUND: dict[str, Any] = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 2,
}
"""With a good plan at hand, HiGHS's searches for one take over half its time."""


def branch_and_cut(search: Search) -> Search:
    incumbent, deadline, before = search.incumbent, search.deadline, search.incumbent.x
    options = FOR_THE_BOUND if incumbent.gap < NEAR_GAP else {}
    hopeless = before is None and search.root is not None and search.root.value == np.inf
    infeasible = hopeless or deadline.run(partial(run_highs, incumbent, deadline, search.lp.program, **options))
    if infeasible:
        # Presolve has been seen to cut off every plan of a badly scaled model, so ask again without it.
        second_opinion = deadline.share(0.25)
        with suppress(OutOfTimeError):
            second_opinion.run(partial(run_highs, incumbent, second_opinion, presolve="off"))
    if not incumbent.proven and deadline.left and not (infeasible and incumbent.x is None):
        # HiGHS ended early, on a plan that only its tolerances allow.
        deadline.run(partial(run_highs, incumbent, deadline, presolve="off", mip_feasibility_tolerance=1e-9))
    if incumbent.x is not None and incumbent.x is not before:
        polish(incumbent, incumbent.x, deadline)
    return replace(search, infeasible=infeasible and incumbent.x is None)


def run_highs(incumbent: Incumbent, deadline: Deadline, cut: Program | None = None, **options: Any) -> bool:
    """Improve the incumbent. Returns whether HiGHS holds the program to be infeasible. `cut` is that with cuts."""
    program = cut or incumbent.program
    mip = Highs(program, incumbent.objective, np.arange(len(program.lazy)))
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
    incumbent = Incumbent(program, objective, gap, lambda incumbent: None)
    deadline.run(partial(run_highs, incumbent, deadline, mip_max_nodes=100))
    return incumbent.x
