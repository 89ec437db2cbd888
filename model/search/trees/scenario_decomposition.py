"""Scenario decomposition: branch and bound over the variables that several programs share, with each solved apart.

A node only narrows the shared variables, and the parts' own bounds within it add up to a bound for the whole. The tree
branches where the parts disagree, and a part that already keeps a branch is not solved again. So the work grows in step
with the number of parts, where that of one joint relaxation grows with its square. The bound leaves each part
its own levels, so where those matter a gap remains.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.incumbent import relative_gap
from prodnet.model.search.joint import Judge, Part
from prodnet.model.search.lp.simplex import Node
from prodnet.model.search.minimise import Outcome, minimise
from prodnet.model.search.presolve import widened
from prodnet.model.search.scaling import normalised, tamed, unit_of
from prodnet.model.search.trees.branch_and_bound import BranchAndBound
from prodnet.model.search.trees.sites import branching_variable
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

    @property
    def design(self) -> np.ndarray:
        """The first part's, which is that of all once none is contested."""
        return self.views[0].shared > 0.5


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


class ScenarioDecomposition(BranchAndBound[_Branch]):
    def __init__(
        self,
        parts: Sequence[Part],
        starts: Sequence[WarmStart],
        probabilities: Sequence[float],
        judge: Judge,
        gap: float,
        report: Callable[[float, float], None],
        jointly: Callable[[np.ndarray, float, float, Deadline], Sequence[np.ndarray | None]],
        floors: Sequence[float],
        deadline: Deadline,
    ) -> None:
        """`jointly` solves a design, from a bound and to a gap, where the parts' plans differ in their levels.

        `floors` are known bounds on the parts.
        """
        self._solvers = [_Solver(part, start) for part, start in zip(parts, starts, strict=True)]
        self._weights, self._judge, self._gap, self._report = np.add(probabilities, 1e-3), judge, gap, report
        self._jointly, self._deadline, self._alone = jointly, deadline, replace(deadline, threads=1)
        self._designs: dict[bytes, list[Outcome]] = {}
        self._plans: list[np.ndarray] | None = None
        lower = np.max([solver.part.program.lower[solver.part.shared] for solver in self._solvers], axis=0)
        upper = np.min([solver.part.program.upper[solver.part.shared] for solver in self._solvers], axis=0)
        root = _Branch(lower, upper, [_View(floor, lower, None) for floor in floors])
        super().__init__(root, judge(floors), newest_first=True)

    def search(self, value: float) -> tuple[float, float, list[np.ndarray] | None]:
        """From the value of a known solution. Returns the best value, the bound, and the plans if they are better."""
        self._value = value
        with suppress(OutOfTimeError):
            self.grow()
        return self._value, min(self.bound, self._value), self._plans

    def is_over(self) -> bool:
        self._report(self._value, bound := min(self.bound, self._value))
        return relative_gap(self._value, bound) <= self._gap

    def branch(self, node: _Branch, bound: float) -> list[tuple[float, _Branch]]:
        if bound == np.inf or relative_gap(self._value, bound) <= self._gap:
            return []
        if node.views[0].relaxed is None:
            children = [self._relaxed(node)]
        elif (position := self._contested(node)) is not None:
            children = [self._relaxed(_fixed(node, position, state)) for state in (0, 1)]
        elif node.design.tobytes() not in self._designs:
            children = [self._with_design_tried(node)]
        elif any(view.plan is None for view in node.views):
            children = [self._exact(node)]
        else:
            self._offer([view.plan for view in node.views])
            return []
        return [(self._floor(child), child) for child in children]

    def plunges(self, node: _Branch, child: _Branch) -> bool:
        """Until it has a design of its own, the tree heads straight for one."""
        return not self._designs

    def _floor(self, branch: _Branch) -> float:
        return self._judge([view.floor for view in branch.views])

    def _relaxed(self, branch: _Branch) -> _Branch:
        tasks = [
            partial(solver.relaxed, view, branch.lower, branch.upper, self._deadline)
            for solver, view in zip(self._solvers, branch.views, strict=True)
        ]
        return replace(branch, views=self._deadline.run_all(tasks))

    def _contested(self, branch: _Branch) -> int | None:
        """Where the parts disagree: as a tree over sites would branch on their mean, else at the closest call."""
        part, points = self._solvers[0].part, np.array([view.shared for view in branch.views])
        apart = (np.abs(points - points[0].round()).max(axis=0) > _WHOLE) & (branch.lower < branch.upper)
        mean = np.where(apart, np.average(points, axis=0, weights=self._weights), branch.design)
        if (column := branching_variable(part.program, widened(mean, part.shared, part.program.size))) is not None:
            return int((part.shared == column).argmax())
        doubt = np.minimum(mean, 1 - mean)
        return int(doubt.argmax()) if doubt.max(initial=0) > 0 else None

    def _with_design_tried(self, branch: _Branch) -> _Branch:
        design, gap = 1.0 * branch.design, self._gap * _DESIGN_GAP_SHARE
        tasks = [
            partial(solver.solved, design, design, gap, view.floor, None, self._alone)
            for solver, view in zip(self._solvers, branch.views, strict=True)
        ]
        outcomes = self._designs[branch.design.tobytes()] = self._deadline.run_all(tasks)
        plans, floor = [outcome.x for outcome in outcomes], self._judge([outcome.bound for outcome in outcomes])
        if (
            not self._offer(plans)
            and all(x is not None for x in plans)
            and relative_gap(self._value, floor) > self._gap
        ):
            self._offer(self._jointly(design, floor, gap, self._deadline.share(0.5)))
        return branch

    def _exact(self, branch: _Branch) -> _Branch:
        """Where relaxations agree and still prove too little, each part is searched in full."""

        def searched(solver: _Solver, view: _View, tried: Outcome) -> _View:
            if view.plan is not None:
                return view
            found = solver.solved(branch.lower, branch.upper, self._gap, view.floor, tried.x, self._alone)
            if found.infeasible:
                return replace(view, floor=np.inf)
            if found.x is None or found.timed_out:
                raise OutOfTimeError
            return _View(max(view.floor, found.bound), found.x[solver.part.shared], view.relaxed, found.x)

        known = self._designs[branch.design.tobytes()]
        tasks = [partial(searched, *each) for each in zip(self._solvers, branch.views, known, strict=True)]
        exact = replace(branch, views=self._deadline.run_all(tasks))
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
        if (value := self._judge([float(part.objective @ x) for part, x in pairs])) < self._value:
            self._plans, self._value = plans, value
        return True


def _fixed(branch: _Branch, position: int, state: int) -> _Branch:
    lower, upper = branch.lower.copy(), branch.upper.copy()
    lower[position] = upper[position] = state
    return _Branch(lower, upper, branch.views)
