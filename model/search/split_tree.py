"""Branch and bound over the variables that several programs share, with each program solved apart.

A node only narrows the shared variables, and the parts' own bounds within it add up to a bound for the whole. The tree
branches where the parts disagree, and a part that already keeps a branch is not solved again. So the work grows in step
with the number of parts, where that of one joint relaxation grows with its square. The bound leaves each part
its own levels, so where those matter a gap remains.
"""

import heapq
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.incumbent import relative_gap
from prodnet.model.search.joint import Judge, Part
from prodnet.model.search.minimise import Outcome, minimise
from prodnet.model.search.relaxation import Node
from prodnet.model.search.scaling import normalised, tamed, unit_of
from prodnet.model.search.warm_start import Reduced, WarmStart

_WHOLE = 1e-6
_DESIGN_GAP_SHARE = 0.6
"""A design that the parts agree on is solved to this share of the gap, which leaves the rest to the tree."""


@dataclass(frozen=True)
class _View:
    """One part within a node."""

    floor: float
    shared: np.ndarray
    """Where its relaxation, or its plan, has the shared variables."""
    relaxed: Node | None
    plan: np.ndarray | None = None
    """One that is within the gap of the floor."""


@dataclass(frozen=True)
class _Branch:
    lower: np.ndarray
    upper: np.ndarray
    views: Sequence[_View]


class _Solver:
    """Of one part."""

    def __init__(self, part: Part, start: WarmStart) -> None:
        program = part.program.with_singletons_as_bounds()
        objective = tamed(program, part.objective)
        self.part, self.start, self.unit = replace(part, program=program), start, unit_of(objective)
        reduced = Reduced.of(program, normalised(objective, self.unit), start.basis)
        self.lp, self.kept = reduced.lp, reduced.kept
        self.alive = np.isin(part.shared, self.kept)
        self.columns = np.searchsorted(self.kept, part.shared[self.alive])

    def relaxed(self, view: _View, lower: np.ndarray, upper: np.ndarray, deadline: Deadline) -> _View:
        if view.relaxed and (view.shared > lower - _WHOLE).all() and (view.shared < upper + _WHOLE).all():
            return view
        if lower[~self.alive].any():
            return _View(np.inf, view.shared, None)
        lp = self.lp
        within = lp.program.within(self.columns, lower[self.alive], upper[self.alive])
        if view.relaxed:
            lp.resume(view.relaxed)
        node = lp.tightened(lp.solve(within.lower, within.upper, deadline), deadline)
        shared = np.clip(view.shared, lower, upper)
        if node.x is not None:
            shared[self.alive], shared[~self.alive] = node.x[self.columns], 0
        slim = replace(node, x=None, lower=lower, upper=upper)
        return _View(max(view.floor, node.value * self.unit), shared, slim)

    def solved(
        self, lower: np.ndarray, upper: np.ndarray, gap: float, floor: float, known: np.ndarray | None, time: Deadline
    ) -> Outcome:
        program = self.part.program.within(self.part.shared, lower, upper)
        return minimise(program, self.part.objective, gap, time, known, floor, start=self.start)


class SplitTree:
    def __init__(
        self,
        parts: Sequence[Part],
        starts: Sequence[WarmStart],
        probabilities: Sequence[float],
        judge: Judge,
        gap: float,
        report: Callable[[float, float], None],
        jointly: Callable[[np.ndarray, float, float, Deadline], Sequence[np.ndarray | None]],
    ) -> None:
        """`jointly` solves a design, from a bound and to a gap, where the parts' plans differ in their levels."""
        self._jointly = jointly
        self._solvers = [_Solver(part, start) for part, start in zip(parts, starts, strict=True)]
        self._weights, self._judge, self._gap, self._report = np.add(probabilities, 1e-3), judge, gap, report
        self._designs: dict[bytes, list[Outcome]] = {}
        self.plans: list[np.ndarray] | None = None
        """The best that the tree has found."""
        self.value, self.bound = np.inf, -np.inf

    def search(self, value: float, floors: Sequence[float], deadline: Deadline) -> None:
        """`value` is that of a known solution, and `floors` are known bounds on the parts."""
        self.value, self.bound = value, self._judge(floors)
        parts = [solver.part for solver in self._solvers]
        lower = np.max([part.program.lower[part.shared] for part in parts], axis=0)
        upper = np.min([part.program.upper[part.shared] for part in parts], axis=0)
        with suppress(OutOfTimeError):
            self._search(_Branch(lower, upper, [_View(floor, lower, None) for floor in floors]), deadline)

    def _search(self, root: _Branch, deadline: Deadline) -> None:
        waiting: list[tuple[float, int, _Branch]] = []
        order, closed, found = count(), np.inf, [self._relaxed(root, deadline)]
        while True:
            for branch in found:
                if (floor := self._floor(branch)) < np.inf:
                    heapq.heappush(waiting, (floor, -next(order), branch))
            self.bound = max(self.bound, min(closed, waiting[0][0] if waiting else np.inf, self.value))
            self._report(self.value, self.bound)
            if not waiting or relative_gap(self.value, self.bound) <= self._gap:
                return
            # Until it has a design of its own, the tree heads straight for one.
            if not self._designs and (best := min(found, key=self._floor, default=None)) and self._floor(best) < np.inf:
                waiting = [entry for entry in waiting if entry[2] is not best]
                heapq.heapify(waiting)
                floor, branch = self._floor(best), best
            else:
                floor, _, branch = heapq.heappop(waiting)
            if relative_gap(self.value, floor) <= self._gap:
                closed, found = min(closed, floor), []
            elif (position := self._contested(branch)) is not None:
                found = [self._relaxed(_fixed(branch, position, state), deadline) for state in (0, 1)]
            elif branch.views[0].shared.round().astype(bool).tobytes() not in self._designs:
                found = [self._with_design_tried(branch, deadline)]
            elif any(view.plan is None for view in branch.views):
                found = [self._exact(branch, deadline)]
            else:
                self._offer([view.plan for view in branch.views])
                closed, found = min(closed, floor), []

    def _floor(self, branch: _Branch) -> float:
        return self._judge([view.floor for view in branch.views])

    def _relaxed(self, branch: _Branch, deadline: Deadline) -> _Branch:
        tasks = [
            partial(solver.relaxed, view, branch.lower, branch.upper, deadline)
            for solver, view in zip(self._solvers, branch.views, strict=True)
        ]
        return replace(branch, views=deadline.run_all(tasks))

    def _contested(self, branch: _Branch) -> int | None:
        """A state of the site with the most undecided money: plants, then segments, then the rest."""
        part, points = self._solvers[0].part, np.array([view.shared for view in branch.views])
        mean = np.average(points, axis=0, weights=self._weights)
        doubt = np.minimum(mean, 1 - mean) * (np.abs(points - points[0].round()).max(axis=0) > _WHOLE)
        doubt *= branch.lower < branch.upper
        levels, sites = part.program.level[part.shared], part.program.site[part.shared]
        for level in (Level.PLANT, Level.SEGMENT):
            if len(own := np.flatnonzero((levels == level) & (doubt > 0))):
                site = np.bincount(sites[own], doubt[own] * (part.program.stake[part.shared][own] + 1)).argmax()
                own, opening = own[sites[own] == site], branch.upper[sites == site][0] < 0.5
                return int(own[np.argmax(doubt[own] + 1e-4 * np.arange(len(own)) * (1 if opening else -1))])
        return int(doubt.argmax()) if doubt.any() else None

    def _with_design_tried(self, branch: _Branch, deadline: Deadline) -> _Branch:
        design, alone = branch.views[0].shared.round(), replace(deadline, threads=1)
        tasks = [
            partial(solver.solved, design, design, self._gap * _DESIGN_GAP_SHARE, view.floor, None, alone)
            for solver, view in zip(self._solvers, branch.views, strict=True)
        ]
        outcomes = self._designs[design.astype(bool).tobytes()] = deadline.run_all(tasks)
        plans, floor = [outcome.x for outcome in outcomes], self._judge([outcome.bound for outcome in outcomes])
        if not self._offer(plans) and all(x is not None for x in plans) and relative_gap(self.value, floor) > self._gap:
            self._offer(self._jointly(design, floor, self._gap * _DESIGN_GAP_SHARE, deadline.share(0.5)))
        return branch

    def _exact(self, branch: _Branch, deadline: Deadline) -> _Branch:
        """Where relaxations agree and still prove too little, each part is searched in full."""
        known = self._designs[branch.views[0].shared.round().astype(bool).tobytes()]

        def searched(solver: _Solver, view: _View, tried: Outcome) -> _View:
            if view.plan is not None:
                return view
            found = solver.solved(
                branch.lower, branch.upper, self._gap, view.floor, tried.x, replace(deadline, threads=1)
            )
            if found.infeasible:
                return replace(view, floor=np.inf)
            if found.x is None or found.timed_out:
                raise OutOfTimeError
            return _View(max(view.floor, found.bound), found.x[solver.part.shared], view.relaxed, found.x)

        tasks = [partial(searched, *each) for each in zip(self._solvers, branch.views, known, strict=True)]
        exact = replace(branch, views=deadline.run_all(tasks))
        if self._floor(exact) < np.inf and self._contested(exact) is None:
            self._offer([view.plan for view in exact.views])
        return exact

    def _offer(self, found: Sequence[np.ndarray | None]) -> bool:
        """Whether they are plans that agree."""
        plans = [x for x in found if x is not None]
        if len(plans) < len(found):
            return False
        pairs = [(solver.part, x) for solver, x in zip(self._solvers, plans, strict=True)]
        if (np.ptp([x[part.levels] for part, x in pairs], axis=0) > 1e-9).any():
            return False
        if (value := self._judge([float(part.objective @ x) for part, x in pairs])) < self.value:
            self.plans, self.value = plans, value
        return True


def _fixed(branch: _Branch, position: int, state: int) -> _Branch:
    lower, upper = branch.lower.copy(), branch.upper.copy()
    lower[position] = upper[position] = state
    return _Branch(lower, upper, branch.views)
