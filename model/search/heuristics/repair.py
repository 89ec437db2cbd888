"""Repair a point of PDHG into an exact plan, by turns: decisions for the flows, then flows for the decisions."""

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.heuristics.exact_flows import flows_near
from prodnet.model.search.heuristics.whole_units import offer_in_whole_units
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.pdhg import Point
from prodnet.model.search.lp.simplex import Relaxation
from prodnet.model.search.presolve import incumbent_within
from prodnet.model.search.solvers.mip import solve_sub_mip

_STAFF_GAP, _GAP, _FIRST_GAP = 1e-4, 1e-3, 0.02
_SHORTFALL = 3
"""Capacity that the point's flows lack counts at so many times its price."""
_DEAR = 100
_MOST_TURNS, _MARGIN = 3, 1.002
"""A later turn plans for a little more. Else a sliver of work can be left over, too small for a worker (rule 9)."""
_SLIVER = 0.01
"""Where the flows leave work for less than this part of a worker, the next turn has nobody there."""
_ROUNDS = 2
"""Of sifting, where the plan should be a good one."""


def repair(incumbent: Incumbent, point: Point, deadline: Deadline, thrifty: bool) -> bool:
    """Offer a plan near the point. Returns whether there is one.

    Unless `thrifty`, it starts from every site open that the rules allow, as demand may have outgrown the others.
    """
    program, objective = incumbent.program, incumbent.objective
    own = incumbent_within(incumbent, program, np.arange(program.size))
    for _ in range(_MOST_TURNS):
        if (decided := _decisions_for(program, objective, point, thrifty, deadline)) is None:
            return False
        roomy, costs = _with_room_to_grow(program, objective, decided, deadline)
        if (x := flows_near(roomy, costs, point.x, _ROUNDS * thrifty, deadline)) is None:
            return False
        if staff_flows(own, x, deadline):
            break
        if len(slivers := np.flatnonzero((program.level == Level.HEADCOUNT) & (x > 0) & (x < _SLIVER))):
            program = program.within(slivers, 0, 0)
        else:  # What the periods added does not fit together, as where more people must go than may be laid off.
            point = Point(np.where(program.flow, _MARGIN * x, x), _DEAR * point.prices)
    if own.x is None:
        return False
    if thrifty:
        fixed = np.flatnonzero(program.decision)
        staffed = program.within(fixed, own.x[fixed], own.x[fixed])
        if (x := flows_near(staffed, objective, own.x, 2 * _ROUNDS, deadline)) is not None:
            staff_flows(own, x, deadline)
    return True


def staff_flows(incumbent: Incumbent, x: np.ndarray, deadline: Deadline) -> bool:
    """Offer the flows of `x` with the cheapest shifts and headcounts that carry them. Returns whether any do."""
    decisions = np.flatnonzero(~incumbent.program.flow)
    found = solve_sub_mip(incumbent.program.given(decisions, x), incumbent.objective[decisions], deadline, _STAFF_GAP)
    if found is None:
        return False
    plan = x.copy()
    plan[decisions] = found
    return offer_in_whole_units(incumbent, plan, deadline)


def _decisions_for(
    program: Program, objective: np.ndarray, point: Point, thrifty: bool, deadline: Deadline
) -> np.ndarray | None:
    """The cheapest decisions that keep their own rows and nearly carry the flows."""
    columns, rows = np.flatnonzero(program.decision), np.flatnonzero(program.coupling & ~program.lazy)
    soft = program.waiving(np.flatnonzero(program.coupling & program.lazy))
    if thrifty:  # what the dive has made whole stays
        whole = np.flatnonzero(program.whole_decision & (point.x % 1 == 0))
        soft = soft.within(whole, point.x[whole], point.x[whole])
    soft = soft.with_slack(rows, np.where(np.isfinite(program.row_upper[rows]), -1, 1))
    columns, prices = np.append(columns, program.size + np.arange(len(rows))), np.abs(point.prices[rows])
    if not thrifty:  # the flows will show which of them are needed
        objective = np.where(program.site >= 0, -np.abs(objective) - 1, objective)
    costs = np.append(objective, _SHORTFALL * prices + 1e-3 if thrifty else _DEAR * (prices + 1))
    x = np.append(point.x, np.zeros(len(rows)))
    found = solve_sub_mip(soft.given(columns, x), costs[columns], deadline, _GAP if thrifty else _FIRST_GAP)
    if found is None:
        return None
    x[columns] = found
    return x[: program.size]


def _with_room_to_grow(
    program: Program, objective: np.ndarray, x: np.ndarray, deadline: Deadline
) -> tuple[Program, np.ndarray]:
    """All decisions but the plants may pass those of `x`, each period for itself, at costs that only need justifies."""
    columns, whole = np.flatnonzero(program.decision), np.flatnonzero(program.whole_decision)
    growing, heads = (
        program.whole_decision & ~np.isin(program.level, (Level.PLANT, Level.CHOICE)),
        program.level == Level.HEADCOUNT,
    )
    most = np.where(heads, 2 * x + x[heads].max(initial=0) + 3, x)
    rules = program.within(whole, x[whole], most[whole]).keeping(columns, np.flatnonzero(~program.on_flows))
    reached = Relaxation(rules, -heads[columns].astype(float)).solve(rules.lower, rules.upper, deadline).x
    most = np.where(growing & ~heads, program.upper, x)
    if reached is not None:
        most[heads] = np.floor(reached[heads[columns]] + 1e-6)
    # The rows that lead from one period to the next hold an opening, a hire or flexitime, and those are not whole.
    across = ~program.on_flows & program.rows_with(program.level == 0)
    rows = np.flatnonzero(~program.on_flows & ~across)
    cells, room = program.matrix[rows].tocoo(), program.row_upper[rows] - program.matrix[rows] @ x
    no_space = cells.col[(program.level[cells.col] == Level.SEGMENT) & (cells.data > room[cells.row] + 1e-6)]
    most[no_space] = x[no_space]
    typical = np.abs(objective[growing]).sum() / max(growing.sum(), 1) + 1
    costs = np.where(growing, (np.abs(objective) + typical) * np.where(x > 0, _DEAR / 10, _DEAR), objective)
    costs[heads] = _DEAR / 10 * np.abs(objective[heads]) + 1
    return program.within(columns, x[columns], most[columns]).waiving(np.flatnonzero(across)), costs
