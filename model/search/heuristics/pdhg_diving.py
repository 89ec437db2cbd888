"""Diving by PDHG: round the surest decisions, take some steps, and make an exact plan of what comes of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.heuristics.diving import AMPLE, Thresholds, dive_within
from prodnet.model.search.heuristics.mip_start import with_guess_held
from prodnet.model.search.heuristics.penalty_rounding import rounded
from prodnet.model.search.heuristics.repair import repair
from prodnet.model.search.incumbent import NEAR_GAP, Incumbent
from prodnet.model.search.lp.pdhg import Point, dot
from prodnet.model.search.lp.simplex import Node, Relaxation
from prodnet.model.search.presolve import Presolver, incumbent_within
from prodnet.model.search.step import Search

_LEVELS = (Level.PLANT, Level.SEGMENT, Level.ALLOCATION, Level.CHOICE, Level.SHIFTS, Level.HEADCOUNT)
_STYLES = [
    dict(zip(_LEVELS, thresholds, strict=True))
    for thresholds in ((0.5, 0.4, 0.4, 0.5, 0.35, 0.5), (0.25, 0.15, 0.15, 0.5, 0.2, 0.4))
]
_MOST_TRIES = 3
_DEAR = 30


@dataclass(frozen=True)
class Finish:
    """How a dive ends, by the number of variables that its plants leave."""

    repair_from: int
    exact_below: int
    """By the simplex method, where there is no repair or it fails."""


def dive_from_pdhg_root(search: Search, finish: Finish) -> Search:
    """With a guess, one of the dives keeps its sites."""
    if search.pdhg and (root := search.pdhg_root):
        program, guess = search.pdhg.program, search.guess
        guided = root if guess is None else with_guess_held(program, root, guess, Level.SEGMENT)
        dive_by_pdhg(program, [root, guided], search.incumbent, search.deadline, finish)
    return search


def dive_by_pdhg(
    program: Program, nodes: Sequence[Node], incumbent: Incumbent, deadline: Deadline, finish: Finish
) -> None:
    """From one node for each style, side by side, and again for those that fail, unless a good plan is known."""
    dives = [
        _tries(program, node, style, incumbent, incumbent.value, deadline, finish)
        for node, style in zip(nodes, _STYLES, strict=True)
    ]
    for _ in range(_MOST_TRIES):
        deadline.run_all([partial(next, dive, None) for dive in dives])
        if incumbent.proven or incumbent.gap < NEAR_GAP:
            return


def _tries(
    program: Program,
    node: Node,
    style: Thresholds,
    incumbent: Incumbent,
    to_beat: float,
    deadline: Deadline,
    finish: Finish,
) -> Iterator[None]:
    """Plants that would do with parts of segments may lack the space for whole ones. Then one more is opened."""
    assert node.point
    program, start = replace(program, lower=node.lower, upper=node.upper), node.point.within(program)
    plants, within_plants = np.flatnonzero(program.level == Level.PLANT), dict(list(style.items())[1:])
    while True:
        design, point = rounded(program, incumbent.objective, start, {Level.PLANT: style[Level.PLANT]}, deadline)
        if design is None:
            return
        small, point, kept = _reduced_at(design, point)
        if small.size >= finish.repair_from or _may_have_a_plan(small, deadline):
            own = incumbent_within(incumbent, small, kept)
            proposal, point = rounded(small, own.objective, point, within_plants, deadline, to_beat)
            if dot(own.objective, point.x) >= to_beat or (
                proposal and _finished(proposal, point, own, deadline, finish)
            ):
                return
            yield
        missed = np.where(design.upper[plants] < program.upper[plants], start.x[plants], 0)
        if not (missed > 0).any():
            return
        site = np.bincount(program.site[plants], missed).argmax()
        opened = plants[(design.lower[plants] > 0) | ((program.site[plants] == site) & (missed > 0))]
        program = program.within(opened, 1, 1)


def _finished(proposal: Program, point: Point, incumbent: Incumbent, deadline: Deadline, finish: Finish) -> bool:
    if proposal.size >= finish.repair_from and repair(incumbent, point, deadline, thrifty=True):
        return True
    return proposal.size < finish.exact_below and finish_exactly(proposal, incumbent, deadline)


def _reduced_at(program: Program, point: Point) -> tuple[Program, Point, np.ndarray]:
    """Without what is closed, and which variables remain."""
    bounded, alive = Presolver(program).narrowed(program.lower, program.upper)
    rows = bounded.binding_rows(kept := np.flatnonzero(alive))
    return bounded.keeping(kept, rows), Point(point.x[kept], point.prices[rows]), kept


def _may_have_a_plan(program: Program, deadline: Deadline) -> bool:
    """With no costs this takes a moment, and rounding the segments of plants that cannot serve takes seconds."""
    return Relaxation(program, np.zeros(program.size)).solve(program.lower, program.upper, deadline).value < np.inf


def finish_exactly(proposal: Program, incumbent: Incumbent, deadline: Deadline) -> bool:
    """Returns whether there is a plan. PDHG's flows miss small needs, so capacity may be added at a high price."""
    dive_within(proposal, incumbent, deadline, [AMPLE])
    if incumbent.x is not None:
        return True
    program, costs, lower, most = incumbent.program, incumbent.objective.copy(), proposal.lower, proposal.upper.copy()
    capped = np.flatnonzero((most < program.upper) & (program.level != Level.CHOICE))
    costs[capped] += _DEAR * (np.abs(costs[capped]) + np.abs(costs[capped]).sum() / max(len(capped), 1) + 1)
    lp, upper = Relaxation(program, costs), np.where(program.level == Level.CHOICE, most, program.upper)
    node = lp.solve(lower, upper, deadline)
    while node.x is not None and len(needed := capped[(beyond := node.x - most)[capped] > 1e-7]):
        chosen, lower = needed[np.argsort(-beyond[needed], kind="stable")[: 1 + len(needed) // 4]], lower.copy()
        lower[chosen] = most[chosen] = most[chosen] + 1
        node = lp.solve(lower, upper, deadline, lp.ceiling(node.x))
    if node.x is not None:
        dive_within(replace(program, lower=lower, upper=most), incumbent, deadline, [AMPLE])
    return incumbent.x is not None
