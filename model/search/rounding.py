"""Whole numbers from small programs that hold no flows."""

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.branch_and_cut import solve_sub_mip
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.presolve import widened
from prodnet.model.search.whole_units import offer_in_whole_units

_GAP = 1e-4


def nearest_sites(program: Program, x: np.ndarray, threshold: float, deadline: Deadline) -> np.ndarray | None:
    """Open the sites that `x` has open by more than the threshold, as far as space, dates and max_changes allow.

    Whether they can meet demand is not known.
    """
    decisions = np.flatnonzero(~program.flow)
    with_flows = np.flatnonzero(abs(program.matrix) @ program.flow.astype(float))
    regret = np.where(program.site >= 0, threshold - x, 0)
    found = solve_sub_mip(program.waiving(with_flows).keeping(decisions), regret[decisions], deadline, _GAP)
    return None if found is None else widened(found, decisions, program.size)


def staff_flows(incumbent: Incumbent, x: np.ndarray, deadline: Deadline) -> bool:
    """Offer the flows of `x` with the cheapest shifts and headcounts that carry them. Returns whether any do."""
    decisions = np.flatnonzero(~incumbent.program.flow)
    found = solve_sub_mip(incumbent.program.given(decisions, x), incumbent.objective[decisions], deadline, _GAP)
    if found is None:
        return False
    plan = x.copy()
    plan[decisions] = found
    return offer_in_whole_units(incumbent, plan, deadline)
