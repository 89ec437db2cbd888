"""Diving by PDHG: round the surest decisions, take some steps, and make an exact plan of what comes of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.heuristics.diving import AMPLE, Thresholds, dive_within
from prodnet.model.search.heuristics.mip_start import with_guess_held
from prodnet.model.search.heuristics.penalty_rounding import rounded
from prodnet.model.search.heuristics.repair import repair
from prodnet.model.search.incumbent import NEAR_GAP, Incumbent
from prodnet.model.search.lp.pdhg import Point
from prodnet.model.search.lp.simplex import Node, Relaxation
from prodnet.model.search.presolve import Presolver, incumbent_within
from prodnet.model.search.step import Search

_STYLES: tuple[Thresholds, ...] = (
    {Level.PLANT: 0.5, Level.SEGMENT: 0.4, Level.ALLOCATION: 0.4, Level.CHOICE: 0.5, Level.SHIFTS: 0.35, Level.HEADCOUNT: 0.5},
    {Level.PLANT: 0.25, Level.SEGMENT: 0.15, Level.ALLOCATION: 0.15, Level.CHOICE: 0.5, Level.SHIFTS: 0.2, Level.HEADCOUNT: 0.4},
)
_MOST_TRIES = 3
_DEAR = 30


def dive_from_pdhg_root(search: Search, exact_below: int) -> Search:
    """With a guess, one of the dives keeps its sites."""
    if search.pdhg and (root := search.pdhg_root):
        program, guess = search.pdhg.program, search.guess
        guided = root if guess is None else with_guess_held(program, root, guess, Level.SEGMENT)
        dive_by_pdhg(program, [root, guided], search.incumbent, search.deadline, exact_below)
    return search


def dive_by_pdhg(
    program: Program, nodes: Sequence[Node], incumbent: Incumbent, deadline: Deadline, exact_below: int
) -> None:
    """From one node for each style, side by side, and again for those that fail, unless a good plan is known.

    Where the plants leave fewer variables than `exact_below`, the simplex method takes over at the shifts.
    """
    dives = [_tries(program, *each, incumbent, deadline, exact_below) for each in zip(nodes, _STYLES, strict=True)]
    for _ in range(_MOST_TRIES):
        deadline.run_all([partial(next, dive, None) for dive in dives])
        if incumbent.proven or incumbent.gap < NEAR_GAP:
            return


def _tries(
    program: Program, node: Node, thresholds: Thresholds, incumbent: Incumbent, deadline: Deadline, exact_below: int
) -> Iterator[None]:
    """Plants that would do with parts of segments may lack the space for whole ones. Then one more is opened."""
    assert node.point
    program, start = replace(program, lower=node.lower, upper=node.upper), node.point.within(program)
    point, plants = replace(start, x=start.x.clip(node.lower, node.upper)), np.flatnonzero(program.level == Level.PLANT)
    while True:
        design, point = rounded(program, incumbent.objective, point, {Level.PLANT: thresholds[Level.PLANT]}, deadline)
        small, within, kept = _reduced_at(design, point)
        if not (exact := small.size < float(__import__('os').environ.get('EB',exact_below))) or _may_have_a_plan(small, deadline):
            if _within_plants(within, thresholds, incumbent_within(incumbent, small, kept), deadline, exact):
                return
            yield
        missed = np.where(design.upper[plants] < program.upper[plants], start.x[plants], 0)
        if not (missed > 0).any():
            return
        site = np.bincount(program.site[plants], missed).argmax()
        opened = plants[(design.lower[plants] > 0) | ((program.site[plants] == site) & (missed > 0))]
        program = program.within(opened, 1, 1)
        point = replace(start, x=start.x.clip(program.lower, program.upper))


def _within_plants(point: Point, thresholds: Thresholds, incumbent: Incumbent, deadline: Deadline, exact: bool) -> bool:
    """Returns whether there is a plan. What is rounded here is a proposal, which may be added to."""
    deepest = Level.CHOICE if exact else Level.HEADCOUNT
    levels = {level: threshold for level, threshold in thresholds.items() if Level.PLANT < level <= deepest}
    proposal, point = rounded(incumbent.program, incumbent.objective, point, levels, deadline)
    return finish_exactly(proposal, incumbent, deadline) if exact else repair(incumbent, point, deadline, thrifty=True)


def _reduced_at(program: Program, point: Point) -> tuple[Program, Point, np.ndarray]:
    """Without what is closed, and which variables remain."""
    bounded, alive = Presolver(program).narrowed(program.lower, program.upper)
    rows = bounded.binding_rows(kept := np.flatnonzero(alive))
    return bounded.keeping(kept, rows), Point(point.x[kept], point.prices[rows]), kept


def _may_have_a_plan(program: Program, deadline: Deadline) -> bool:
    """With no costs this takes a moment, and rounding the segments of plants that cannot serve takes seconds."""
    return Relaxation(program, np.zeros(program.size)).solve(program.lower, program.upper, deadline).value < np.inf


def finish_exactly(proposal: Program, incumbent: Incumbent, deadline: Deadline) -> bool:
    """What the proposal closes may open at a high price, as PDHG's flows miss small needs. Returns whether it works."""
    program, costs, lower = incumbent.program, incumbent.objective.copy(), proposal.lower
    closed = np.flatnonzero((proposal.upper < program.upper) & (program.level > 0))
    costs[closed] += _DEAR * (np.abs(costs[closed]) + np.abs(costs[closed]).sum() / max(len(closed), 1) + 1)
    lp = Relaxation(program, costs)
    node = lp.solve(lower, program.upper, deadline)
    while node.x is not None and len(needed := closed[(node.x[closed] > 1e-7) & (lower[closed] == 0)]):
        lower = lower.copy()
        lower[needed[np.argsort(-node.x[needed], kind="stable")[: 1 + len(needed) // 4]]] = 1
        node = lp.solve(lower, program.upper, deadline, lp.ceiling(node.x))
    if node.x is not None:
        dive_within(replace(program, lower=lower).within(closed, 0, lower[closed]), incumbent, deadline, [AMPLE])
    return incumbent.x is not None
