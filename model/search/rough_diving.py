"""Diving by the first-order method: round the surest decisions, take some steps, and settle what comes of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from model.formulation.program import Level, Program
from model.search.coupling import Sides
from model.search.deadline import Deadline
from model.search.diving import Thresholds, roundings
from model.search.first_order import FirstOrder, Point
from model.search.incumbent import NEAR_GAP, Incumbent
from model.search.presolve import Presolver, incumbent_within
from model.search.relaxation import Node, Relaxation, fractional
from model.search.rough_relaxation import snapped
from model.search.settling import settle

_STYLES: tuple[Thresholds, ...] = (
    {Level.PLANT: 0.5, Level.SEGMENT: 0.4, Level.ALLOCATION: 0.4, Level.CHOICE: 0.5, Level.SHIFTS: 0.35},
    {Level.PLANT: 0.25, Level.SEGMENT: 0.15, Level.ALLOCATION: 0.15, Level.CHOICE: 0.5, Level.SHIFTS: 0.2},
)
_STEPS, _BATCH = 300, 1 / 3
_MOST_TRIES = 3
_TOO_DEAR = 0.004
"""A rounding that adds this share to the estimate may leave no plan at all, so the next one is tried as well."""


def dive_roughly(nodes: Sequence[Node], incumbent: Incumbent, deadline: Deadline) -> None:
    """From one node for each style, side by side, and again for those that fail, unless a good plan is known."""
    dives = [_tries(*each, incumbent, deadline) for each in zip(nodes, _STYLES, strict=True)]
    for _ in range(_MOST_TRIES):
        deadline.run_all([partial(next, dive, None) for dive in dives])
        if incumbent.proven or incumbent.gap < NEAR_GAP:
            return


def _tries(node: Node, thresholds: Thresholds, incumbent: Incumbent, deadline: Deadline) -> Iterator[None]:
    """Plants that would do with parts of segments may lack the space for whole ones. Then one more is opened."""
    assert node.point
    program, start = replace(incumbent.program, lower=node.lower, upper=node.upper), node.point
    point, plants = replace(start, x=start.x.clip(node.lower, node.upper)), np.flatnonzero(program.level == Level.PLANT)
    while True:
        design, point = rounded(program, incumbent.objective, point, Level.PLANT, thresholds[Level.PLANT], deadline)
        if _within_plants(design, point, thresholds, incumbent, deadline):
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
    design: Program, point: Point, thresholds: Thresholds, incumbent: Incumbent, deadline: Deadline
) -> bool:
    """Returns whether there is a plan. What is rounded here is a proposal, which `settle` may add to."""
    program, point, kept, _ = reduced_at(design, point)
    incumbent, bounded = incumbent_within(incumbent, program, kept, 0), program
    for level, threshold in list(thresholds.items())[1:]:
        small, start, kept, rows = reduced_at(bounded, point)
        small, end = rounded(small, incumbent.objective[kept], start, level, threshold, deadline)
        x, prices = np.zeros(program.size), np.zeros(len(program.lazy))
        x[kept], prices[rows] = end.x, end.prices
        bounded, point = bounded.within(kept, small.lower, small.upper), Point(x, prices, end.weight)
    return settle(incumbent, point, deadline, thrifty=True)


def reduced_at(program: Program, point: Point) -> tuple[Program, Point, np.ndarray, np.ndarray]:
    """Without what is closed, and which variables and rows remain."""
    bounded, alive = Presolver(program).narrowed(program.lower, program.upper)
    rows = bounded.binding_rows(kept := np.flatnonzero(alive))
    return bounded.keeping(kept, rows), Point(point.x[kept], point.prices[rows], point.weight), kept, rows


def rounded(
    program: Program, objective: np.ndarray, point: Point, level: Level, threshold: float, deadline: Deadline
) -> tuple[Program, Point]:
    """With the decisions of one level fixed, as far as their own rows allow."""
    lower, upper, own = program.lower, program.upper, program.level == level
    if not own.any():
        return program, point
    sides, presolver = Sides.of(program), Presolver(program)
    method, decisions = FirstOrder(program, objective, sides), np.flatnonzero(sides.decisions)
    rules = Relaxation(program.keeping(decisions, np.flatnonzero(~sides.of_flows)), np.zeros(len(decisions)))

    def narrowed_if_allowed(low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        high = presolver.narrowed(low, high)[0].upper
        return None if rules.solve(low[decisions], high[decisions], deadline).x is None else high

    while len(fractional(program, x := snapped(program, point.x), level)):
        tried, before = [], method.estimate(point)
        for low, high in roundings(program, lower, upper, x, level, threshold, _BATCH):
            if (narrowed := narrowed_if_allowed(low, high)) is not None:
                after = method.run(point, low, narrowed, _STEPS, deadline)
                tried.append((method.estimate(after), low, high, after))
                if tried[-1][0] < before + _TOO_DEAR * abs(before) or len(tried) > 1:
                    break
        if not tried:
            break
        _, lower, upper, point = min(tried, key=lambda each: each[0])
    whole = own & (x % 1 == 0)
    low, high = np.where(whole, x, lower), np.where(whole, x, upper)
    if narrowed_if_allowed(low, high) is not None:
        lower, upper = low, high
    return replace(program, lower=lower, upper=upper), replace(point, x=point.x.clip(lower, upper))
