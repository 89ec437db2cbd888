"""HiGHS's own branch and cut, which closes whatever gap the faster techniques leave."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.incumbent import NEAR_GAP, Incumbent
from prodnet.model.search.solvers.mip import FOR_THE_BOUND, polish, run_highs
from prodnet.model.search.step import Search


def branch_and_cut(search: Search) -> Search:
    incumbent, deadline, before = search.incumbent, search.deadline, search.incumbent.x
    options = FOR_THE_BOUND if incumbent.gap < NEAR_GAP else {}
    hopeless = before is None and search.root is not None and search.root.value == np.inf
    infeasible = hopeless or deadline.run(partial(run_highs, incumbent, deadline, search.lp.program, **options))
    if infeasible and incumbent.x is None:
        _look_for_any_plan(incumbent, deadline.share(0.25))
    if not incumbent.proven and deadline.left and not (infeasible and incumbent.x is None):
        # HiGHS ended early, on a plan that only its tolerances allow.
        deadline.run(partial(run_highs, incumbent, deadline, presolve="off", mip_feasibility_tolerance=1e-9))
    if incumbent.x is not None and incumbent.x is not before:
        polish(incumbent, incumbent.x, deadline)
    return replace(search, infeasible=infeasible and incumbent.x is None)


def _look_for_any_plan(incumbent: Incumbent, deadline: Deadline) -> None:
    """Presolve has been seen to cut off every plan of a badly scaled model, so ask again without it.

    Without costs, HiGHS confirms that there is none in seconds, and with them in minutes.
    """
    costless = Incumbent(incumbent.program, np.zeros(incumbent.program.size), 0)
    with suppress(OutOfTimeError):
        deadline.run(partial(run_highs, costless, deadline, presolve="off"))
    if costless.x is not None:
        incumbent.offer(costless.x)
