"""Large neighbourhood search, for many plants: let HiGHS choose among a few of them, again and again.

The first neighbourhood holds the plants that the relaxation is sure of (RENS). Later ones lie around the best plan.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.heuristics.diving import dive_within
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.pdhg import Point
from prodnet.model.search.lp.simplex import Relaxation
from prodnet.model.search.presolve import Presolver, widened
from prodnet.model.search.solvers.mip import FOR_FEW_NODES, run_highs, solve_sub_mip
from prodnet.model.search.step import Search

_FREE_PLANTS, _MOST_NODES = 20, 100
_GAP, _OPEN = 1e-4, 0.2
_SURE = 0.02
"""How near to open or closed a plant is in the relaxation, for it to be as good as decided."""
_CHEAP_SHARE = 0.25
"""Of the flows that cost something, the share that a neighbourhood keeps. Good plans seldom use the others."""


def search_neighbourhoods(search: Search, most_in_vain: int) -> Search:
    """It ends after so many rounds in a row that find no better plan."""
    incumbent, deadline, program = search.incumbent, search.deadline, search.incumbent.program
    if search.pdhg_root and search.pdhg_root.point:
        point = search.pdhg_root.point.within(program)
    elif search.root and search.root.x is not None:
        point = Point(search.root.x, deadline.run(partial(search.lp.prices, search.root, deadline)))
    else:
        return search
    plants, rng = np.flatnonzero(program.level == Level.PLANT), np.random.default_rng(1)
    share = point.x[plants]
    if (sites := _nearest_sites(program, point.x, deadline)) is not None:
        deadline.run(partial(dive_within, program.within(plants, sites[plants], sites[plants]), incumbent, deadline))
    parts, in_vain = [program.within(plants, share > 1 - _SURE, share > _SURE)], 0
    while not incumbent.proven and in_vain < most_in_vain and (parts or incumbent.x is not None):
        before = incumbent.value
        if incumbent.x is not None:
            parts += [_around(program, incumbent.x, point.x, rng) for _ in range(2 - len(parts))]
        best = partial(_best_plants, objective=incumbent.objective, point=point, plan=incumbent.x, deadline=deadline)
        found = [x for x in deadline.run_all([partial(best, part) for part in parts]) if x is not None]
        designs = [program.within(plants, x[plants], x[plants]) for x in found]
        deadline.run_all([partial(dive_within, design, incumbent, deadline) for design in designs])
        parts, in_vain = [], in_vain + 1 if incumbent.value > before - 1e-6 * abs(before) else 0
    return search


def _nearest_sites(program: Program, x: np.ndarray, deadline: Deadline) -> np.ndarray | None:
    """Open the sites that `x` has open by more than `_OPEN`, as far as space, dates and max_changes allow.

    Whether they can meet demand is not known.
    """
    decisions = np.flatnonzero(~program.flow)
    with_flows = np.flatnonzero(program.rows_with(program.flow))
    regret = np.where(program.site >= 0, _OPEN - x, 0)
    found = solve_sub_mip(program.waiving(with_flows).keeping(decisions), regret[decisions], deadline, _GAP)
    return None if found is None else widened(found, decisions, program.size)


def _around(program: Program, plan: np.ndarray, guide: np.ndarray, rng: np.random.Generator) -> Program:
    """As many open plants as closed ones are set free, and more likely those on which the relaxation differs."""
    states = program.undecided_plant_states
    _, site, periods = np.unique(program.site[states], return_inverse=True, return_counts=True)
    is_open = np.bincount(site, plan[states]) > periods / 2
    doubt = np.bincount(site, np.abs(plan - guide)[states]) / periods + 1.5 * _SURE
    count, free = max(2, round(_FREE_PLANTS / 2 / periods.max() ** 0.5)), np.zeros(len(doubt), dtype=bool)
    for side in map(np.flatnonzero, (is_open, ~is_open)):
        if len(side):
            free[rng.choice(side, min(count, len(side)), False, doubt[side] / doubt[side].sum())] = True
    held = states[~free[site]]
    return program.within(held, plan[held], plan[held])


def _best_plants(
    part: Program, objective: np.ndarray, point: Point, plan: np.ndarray | None, deadline: Deadline
) -> np.ndarray | None:
    """Plants that do better than the plan's, with all else fractional, and only the rows that bind at first."""
    thin = _thinned(part, objective, point, point.x > 0 if plan is None else (point.x > 0) | (plan > 0))
    small, kept = Presolver(thin).reduced(thin.lower, thin.upper)
    lp = Relaxation(small, objective[kept])
    root = lp.tightened(lp.solve(small.lower, small.upper, deadline), deadline)
    if root.x is None or (plan is not None and root.value >= objective @ plan):
        return None
    plants = small.level == Level.PLANT
    loose = replace(small.keeping(np.arange(small.size), np.sort(lp.rows)), level=small.level * plants)
    own, own_time = Incumbent(loose, objective[kept], _GAP), deadline.share(0.5)
    started = plan is not None and ((part.lower <= plan) & (plan <= part.upper)).all() and own.offer(plan[kept])
    options = FOR_FEW_NODES if started else {}
    with suppress(OutOfTimeError):
        own_time.run(partial(run_highs, own, own_time, mip_max_nodes=_MOST_NODES, **options))
    if own.x is None or (plan is not None and np.array_equal(own.x[plants], plan[kept][plants])):
        return None
    return widened(own.x, kept, part.size)


def _thinned(program: Program, objective: np.ndarray, point: Point, in_use: np.ndarray) -> Program:
    """Without the flows that are dearest at the point's prices, of those that its open sites allow and none uses."""
    p = Presolver(program).narrowed(program.lower, program.upper)[0]
    if not (flows := p.flow & (p.upper > 0) & (p.lower == 0) & (objective > 0)).any():
        return p
    dearness = objective - (point.prices * ~p.lazy) @ p.matrix
    return p.within(np.flatnonzero(flows & ~in_use & (dearness > np.quantile(dearness[flows], _CHEAP_SHARE))), 0, 0)
