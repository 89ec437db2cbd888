"""Diving: round level by level, the surest variables first, and solve again after each batch.

HiGHS's own heuristics can take minutes to find any plan for this model. This takes a fraction of a second.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level, Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.heuristics.whole_units import offer_in_whole_units
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.lp.simplex import EXACTLY, Node, Relaxation, fractional
from prodnet.model.search.presolve import Presolver, incumbent_within

Thresholds = Mapping[Level, float]
"""The fraction above which a variable of each level is rounded up."""

LEAN: Thresholds = {
    Level.PLANT: 0.3,
    Level.SEGMENT: 0.45,
    Level.ALLOCATION: 0.3,
    Level.CHOICE: 0.5,
    Level.SHIFTS: 0.3,
    Level.HEADCOUNT: 0.5,
}
AMPLE: Thresholds = {
    Level.PLANT: 0,
    Level.SEGMENT: 0.2,
    Level.ALLOCATION: 0.05,
    Level.CHOICE: 0.5,
    Level.SHIFTS: 0.15,
    Level.HEADCOUNT: 0.35,
}
STYLES = (AMPLE, LEAN)
BATCH = 1 / 3
_CUT_ROUNDS = 2


def dive_within(
    design: Program, incumbent: Incumbent, deadline: Deadline, styles: Sequence[Thresholds] = STYLES
) -> None:
    """With the plants given most variables vanish, and a cold solve is quick."""
    small, kept = Presolver(design).reduced(design.lower, design.upper)
    own, lp = incumbent_within(incumbent, small, kept), Relaxation(small, incumbent.objective[kept])
    root = lp.solve(small.lower, small.upper, deadline)
    for _ in range(_CUT_ROUNDS):
        if root.x is not None and lp.add_cuts(root.x):
            root = lp.solve(small.lower, small.upper, deadline)
    for style in styles:
        dive(lp, root, own, deadline, style, 1 / 2)


def dive_side_by_side(design: Program, incumbent: Incumbent, deadline: Deadline) -> None:
    """One style on each core. Each solves the root for itself, as it could only wait for the other's."""
    deadline.run_all([partial(dive_within, design, incumbent, deadline, [style]) for style in STYLES])


def with_whole_sites_held(program: Program, node: Node) -> Program:
    """The node, with the plants held if they are whole, and then likewise the segments."""
    assert node.x is not None
    held = replace(program, lower=node.lower, upper=node.upper)
    for level in (Level.PLANT, Level.SEGMENT):
        if len(fractional(program, node.x, level)):
            break
        columns = np.flatnonzero(program.level == level)
        held = held.within(columns, np.round(node.x[columns]), np.round(node.x[columns]))
    return held


def dive(
    lp: Relaxation, node: Node, incumbent: Incumbent, deadline: Deadline, thresholds: Thresholds, batch: float = BATCH
) -> Node:
    """Offer the incumbent a plan within the node. `batch` is the share of the open variables that one step rounds."""
    program = lp.program
    lp.resume(node)
    while (x := node.x) is not None:
        level = next((level for level in thresholds if len(fractional(program, x, level))), None)
        settled = (program.level > 0) & (program.level < (level or Level.UNITS))
        whole = np.round(x)
        lower, upper = np.where(settled, whole, node.lower), np.where(settled, whole, node.upper)
        if level:
            if level < Level.HEADCOUNT:
                lp.add_cuts(x)
            for low, high in _roundings(program, lower, upper, x, level, thresholds[level], batch):
                if (node := lp.solve(low, high, deadline, lp.ceiling(x))).x is not None:
                    break
        elif len(rows := lp.violated(x, EXACTLY)):
            lp.add_rows(rows)
            node = lp.solve(node.lower, node.upper, deadline, lp.ceiling(x))
        else:
            offer_in_whole_units(incumbent, x, deadline)
            break
    return node


def surest(columns: np.ndarray, x: np.ndarray, threshold: float, batch: float) -> tuple[np.ndarray, np.ndarray]:
    """The share of these variables to round next, and whether each goes up."""
    part = x[columns] % 1
    up = part > threshold
    doubt = np.where(up, (1 - part) / (1 - threshold), part / max(threshold, 1e-9))
    order = np.argsort(doubt, kind="stable")[: max(4, int(len(columns) * batch))]
    return columns[order], up[order]


def _roundings(
    program: Program, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, level: Level, threshold: float, batch: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Bounds that round the surest variables of a level, and then others to fall back on."""
    columns, up = surest(fractional(program, x, level), x, threshold, batch)
    # More capacity is usually feasible where less is not. Failing that, go on with one variable alone.
    attempts = [
        (columns, up),
        *([] if up.all() else [(columns, up | True)]),
        (columns[:1], up[:1]),
        (columns[:1], ~up[:1]),
    ]
    for chosen, upwards in attempts:
        low, high = lower.copy(), upper.copy()
        low[chosen[upwards]] = np.ceil(x[chosen[upwards]])
        high[chosen[~upwards]] = np.floor(x[chosen[~upwards]])
        yield low, high
