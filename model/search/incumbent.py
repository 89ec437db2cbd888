"""What a search knows so far: its best plan and its best bound."""

import threading
from collections.abc import Callable

import numpy as np

from prodnet.model.formulation.program import Program

ROUNDING = 1e-7
"""A gap this small is arithmetic, not doubt."""
NEAR_GAP = 0.01
"""Within this, a plan is seldom improved by much, and the work that is left is on the bound."""
_SETTLED_GAP = 0.03
"""For a plan that is good enough to settle a question, and is still shown as an answer."""
Aim = tuple[float, float]
"""A value that the bound should pass, and the finest gap that is worth searching to for that."""


def relative_gap(value: float, bound: float) -> float:
    if not (np.isfinite(value) and np.isfinite(bound)):
        return np.inf
    gap = (value - bound) / max(abs(value), 1e-9)
    return gap if gap > ROUNDING and value - bound > 2e-6 else 0.0


class Incumbent:
    """For a minimisation. Every technique posts here, and only a plan that keeps every row is taken."""

    def __init__(
        self,
        program: Program,
        objective: np.ndarray,
        gap: float,
        changed: Callable[["Incumbent"], None] = lambda incumbent: None,
        aim: Aim | None = None,
        enough: float = -np.inf,
    ) -> None:
        self._enough = enough
        self.program, self.objective, self._gap, self._aim = program, objective, gap, aim
        self.x: np.ndarray | None = None
        self.value, self.bound = np.inf, -np.inf
        self.plants_settled = False
        """No plan that ends with other plants open is better than this one."""
        self._changed, self._lock = changed, threading.Lock()

    def offer(self, x: np.ndarray, replace_equal: bool = False) -> bool:
        """Whether `x` is a plan at all."""
        p = self.program
        x = np.where(p.level > 0, np.round(x), x).clip(p.lower, p.upper)
        if p.violation(x).max(initial=0) > 5e-7:
            return False
        value = float(self.objective @ x)
        with self._lock:
            # Of two equal plans the same one wins, whichever thread comes first.
            wins_tie = self.x is not None and value == self.value and x.tobytes() < self.x.tobytes()
            if wins_tie or value < self.value + replace_equal * 1e-9 * abs(value):
                self.x, self.value = x, value
                self._changed(self)
        return True

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if self.bound < bound < np.inf:
                self.bound = float(bound)
                self._changed(self)

    def settle_plants(self) -> None:
        with self._lock:
            self.plants_settled = True
            self._changed(self)

    def close(self) -> tuple[np.ndarray | None, float, float]:
        """The plan, its value and the bound. What a thread that was given up on posts later is no longer reported."""
        with self._lock:
            self._changed = lambda incumbent: None
            return self.x, self.value, self.bound

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)

    @property
    def has_aim(self) -> bool:
        return self._aim is not None

    @property
    def wanted_gap(self) -> float:
        if self.value < self._enough:
            return max(self._gap, _SETTLED_GAP)
        if self._aim is None or self.x is None:
            return self._gap
        needed = relative_gap(self.value, self._aim[0])
        return min(needed, self._gap) if needed >= self._aim[1] else self._gap

    @property
    def lacking(self) -> float:
        """By how much the gap has yet to shrink."""
        return self.gap - self.wanted_gap

    def settle_for_the_gap(self) -> None:
        """Give up the aim, if the gap that was asked for is met."""
        if self.gap <= self._gap:
            self._aim = None

    @property
    def finest_gap(self) -> float:
        """The least that `wanted_gap` may become."""
        return self._aim[1] if self._aim else self._gap

    @property
    def proven(self) -> bool:
        return self.gap <= self.wanted_gap

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound reaches this cannot matter."""
        return self.value - (1 - 1e-6) * self.wanted_gap * abs(self.value) if self.x is not None else np.inf
