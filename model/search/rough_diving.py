"""Diving by the first-order method: round the surest decisions, take some steps, and settle what comes of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.diving import Thresholds
from prodnet.model.search.exact_finish import finish_exactly, is_finished_exactly, may_have_a_plan
from prodnet.model.search.first_order import Point
from prodnet.model.search.incumbent import NEAR_GAP, Incumbent
from prodnet.model.search.presolve import Presolver, incumbent_within
from prodnet.model.search.relaxation import Node
from prodnet.model.search.rough_rounding import rounded
from prodnet.model.search.settling import settle

_STYLES: tuple[Thresholds, ...] = (
    {Level.PLANT: 0.5, Level.SEGMENT: 0.4, Level.ALLOCATION: 0.4, Level.CHOICE: 0.5, Level.SHIFTS: 0.35},
    {Level.PLANT: 0.25, Level.SEGMENT: 0.15, Level.ALLOCATION: 0.15, Level.CHOICE: 0.5, Level.SHIFTS: 0.2},
)
_MOST_TRIES = 3


def dive_roughly(program: Program, nodes: Sequence[Node], incumbent: Incumbent, deadline: Deadline) -> None:
    """From one node for each style, side by side, and again for those that fail, unless a good plan is known."""
    dives = [_tries(program, *each, incumbent, deadline) for each in zip(nodes, _STYLES, strict=True)]
    for _ in range(_MOST_TRIES):
        deadline.run_all([partial(next, dive, None) for dive in dives])
        if incumbent.proven or incumbent.gap < NEAR_GAP:
            return


def _tries(
    program: Program, node: Node, thresholds: Thresholds, incumbent: Incumbent, deadline: Deadline
) -> Iterator[None]:
    """Plants that would do with parts of segments may lack the space for whole ones. Then one more is opened."""
    assert node.point
    program, start = replace(program, lower=node.lower, upper=node.upper), node.point.within(program)
    point, plants = replace(start, x=start.x.clip(node.lower, node.upper)), np.flatnonzero(program.level == Level.PLANT)
    while True:
        design, point = rounded(program, incumbent.objective, point, Level.PLANT, thresholds[Level.PLANT], deadline)
        small, within, kept, _ = reduced_at(design, point)
        if not is_finished_exactly(small) or may_have_a_plan(small, deadline):
            if _within_plants(small, within, thresholds, incumbent_within(incumbent, small, kept, 0), deadline):
                return
            yield
        missed = np.where(design.upper[plants] < program.upper[plants], start.x[plants], 0)
        if not (missed > 0).any():
            return
        site = np.bincount(program.site[plants], missed).argmax()
        opened = plants[(design.lower[plants] > 0) | ((program.site[plants] == site) & (missed > 0))]
        program = program.within(opened, 1, 1)
        point = replace(start, x=start.x.clip(program.lower, program.upper))


def _within_plants(
    program: Program, point: Point, thresholds: Thresholds, incumbent: Incumbent, deadline: Deadline
) -> bool:
    """Returns whether there is a plan. What is rounded here is a proposal, which `settle` may add to."""
    bounded, exact = program, is_finished_exactly(program)
    for level, threshold in list(thresholds.items())[1 : -1 if exact else None]:
        small, start, kept, rows = reduced_at(bounded, point)
        small, end = rounded(small, incumbent.objective[kept], start, level, threshold, deadline)
        x, prices = np.zeros(program.size), np.zeros(len(program.lazy))
        x[kept], prices[rows] = end.x, end.prices
        bounded, point = bounded.within(kept, small.lower, small.upper), Point(x, prices, end.weight)
    return finish_exactly(bounded, incumbent, deadline) if exact else settle(incumbent, point, deadline, thrifty=True)


def reduced_at(program: Program, point: Point) -> tuple[Program, Point, np.ndarray, np.ndarray]:
    """Without what is closed, and which variables and rows remain."""
    bounded, alive = Presolver(program).narrowed(program.lower, program.upper)
    rows = bounded.binding_rows(kept := np.flatnonzero(alive))
    return bounded.keeping(kept, rows), Point(point.x[kept], point.prices[rows], point.weight), kept, rows
