"""Round a point of PDHG by penalties, and not by bounds.

PDHG cannot prove that a rounding leaves no plan: its prices only climb, and mislead all that follows.
Under a penalty a decision that the flows cannot do without stays where it is, and is then rounded the other way.
"""

from dataclasses import replace

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.heuristics.diving import BATCH, Thresholds, surest
from prodnet.model.search.lp.pdhg import Pdhg, Point, dot, snapped
from prodnet.model.search.lp.simplex import Relaxation, fractional

_STEPS, _MOST_ROUNDS = 200, 40
_PENALTY = 6
"""Times what a decision costs."""
_AWAY = 0.05
_PATIENCE = 4
"""While the rows fall short, prices may yet outgrow a penalty. They get so many rounds, and after those what was
pressed down is left free.
"""


def rounded(
    program: Program,
    objective: np.ndarray,
    point: Point,
    thresholds: Thresholds,
    deadline: Deadline,
    to_beat: float = np.inf,
) -> tuple[Program | None, Point]:
    """With the decisions of these levels fixed, as far as their own rows allow.

    It gives up at a cost of `to_beat`, and where the rows stay short by more than all penalties, as with no plan.
    """
    point = replace(point, x=point.x.clip(program.lower, program.upper))
    method, rounding, rates = Pdhg(program, objective), _Rounding(program, deadline), np.zeros(program.size)
    for level, threshold in thresholds.items():
        if not (own := program.level == level).any():
            continue
        costs, patience, far_short = np.abs(objective[own]), _PATIENCE, 0
        rates[own] = _PENALTY * (costs + costs.mean() + 1e-5 * abs(method.estimate(point)))
        for _ in range(_MOST_ROUNDS):
            x = snapped(program, point.x)
            waiting = np.setdiff1d(fractional(program, x, level), np.flatnonzero(rounding.begun))
            at_rest = not (rounding.turn_round(x) or len(waiting))
            patience -= at_rest
            far_short = far_short + 1 if method.is_short(point) and method.shortfall(point) > rates.sum() else 0
            if dot(objective, point.x) >= to_beat or far_short > _PATIENCE:
                return None, point
            if at_rest and (patience < 0 or not method.is_short(point)):
                break
            rounding.begin(x, *surest(waiting, x, threshold, BATCH))
            point = method.run(point, rounding.lower, program.upper, _STEPS, deadline, rates * rounding.signs)
        rounding.settle(own, snapped(program, point.x))
    held = np.where(rounding.signs, rounding.targets, program.upper)
    upper = program.upper if method.is_short(point) or not rounding.allowed(rounding.lower, held) else held
    return replace(program, lower=rounding.lower, upper=upper), replace(point, x=point.x.clip(rounding.lower, upper))


class _Rounding:
    def __init__(self, program: Program, deadline: Deadline) -> None:
        self._program, self._decisions, self._deadline = program, np.flatnonzero(program.decision), deadline
        rules = program.keeping(self._decisions, np.flatnonzero(~program.on_flows))
        self._rules = Relaxation(rules, np.zeros(rules.size))
        self.lower, self.begun, self.targets = program.lower, np.zeros(program.size, dtype=bool), np.zeros(program.size)
        self.signs = np.zeros(program.size)
        """Of the penalties: +1 presses a decision down to its target, and -1 up."""

    def allowed(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        return self._rules.solve(lower[self._decisions], upper[self._decisions], self._deadline).x is not None

    def begin(self, x: np.ndarray, columns: np.ndarray, up: np.ndarray) -> None:
        """A penalty could take a count past its target, so that gets a floor instead. More of it does no harm."""
        self.begun[columns], self.targets[columns], self.signs[columns] = True, np.floor(x[columns]) + up, 1 - 2 * up
        counts = columns[self._program.upper[columns] > 1]
        floored = self._raise(counts, self.targets[counts])
        self.signs[counts] = floored & (self.signs[counts] > 0)

    def settle(self, own: np.ndarray, x: np.ndarray) -> None:
        """What is whole by now gets a floor, and a penalty above it: a later level may yet show that more is needed."""
        x = np.where(self.signs, self.targets, x)
        whole = np.flatnonzero(own & (x % 1 == 0))
        if self._raise(whole, x[whole]):
            self.targets[whole], self.signs[whole] = x[whole], 1

    def turn_round(self, x: np.ndarray) -> bool:
        """Those that miss their target. Where sites vie for space, one gives way at a time. Returns whether any did."""
        missed = (x - self.targets) * self.signs
        needed, crowded = (np.flatnonzero((missed > _AWAY) & (self.signs == sign)) for sign in (1, -1))
        needed = needed[np.argsort(-missed[needed], kind="stable")[: max(4, len(needed) // 2)]]
        if not self._raise(needed, self.targets[needed] + 1):
            for column in needed[:, None]:
                self._raise(column, self.targets[column] + 1)
        self.targets[needed] = self.lower[needed]
        self.signs[needed] = self.lower[needed] >= x[needed] - _AWAY
        if len(crowded):
            sites = self._program.site[crowded] + 1
            yielding = crowded[sites == np.bincount(sites, missed[crowded]).argmax()]
            self.targets[yielding], self.signs[yielding] = self.targets[yielding] - 1, 1
        return len(needed) + len(crowded) > 0

    def _raise(self, columns: np.ndarray, floors: np.ndarray) -> bool:
        lower = self.lower.copy()
        lower[columns] = np.maximum(lower[columns], floors)
        if allowed := not len(columns) or self.allowed(lower, self._program.upper):
            self.lower = lower
        return allowed
