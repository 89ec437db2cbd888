"""Several programs that must agree on some of their variables, as one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Program
from prodnet.model.search.scaling import unit_of


@dataclass(frozen=True)
class Part:
    program: Program
    objective: np.ndarray
    shared: np.ndarray
    """The variables that all parts agree on, in the same order in each. They are 0 or 1."""
    levels: np.ndarray
    """Likewise, with any value."""

    @property
    def common(self) -> np.ndarray:
        return np.append(self.shared, self.levels)


Judge = Callable[[Sequence[float]], float]
"""The goal, from each part's value. It never falls as one of them rises."""


@dataclass(frozen=True)
class Joint:
    program: Program
    objective: np.ndarray
    columns: list[np.ndarray]
    """Where each part's variables are."""
    parts: Sequence[Part]
    probabilities: np.ndarray
    tail: float
    unit: float

    def vector(self, xs: Sequence[np.ndarray]) -> np.ndarray:
        x = np.zeros(self.program.size)
        for columns, own in zip(self.columns, xs, strict=True):
            x[columns] = own
        if self.tail:
            values = np.array([part.objective @ own for part, own in zip(self.parts, xs, strict=True)]) / self.unit
            level = min(values, key=lambda at: at + self.probabilities @ np.maximum(values - at, 0) / self.tail)
            x[-len(xs) - 1 :] = [level, *np.maximum(values - level, 0)]
        return x


def joined(parts: Sequence[Part], probabilities: Sequence[float], weight: float, tail: float) -> Joint:
    """For (1 - weight) times the mean value, plus weight times the mean of the worst `tail` of probability.

    The latter is the least, over all levels, of the level plus the mean excess over it divided by the tail.
    """
    columns, size = [np.arange(parts[0].program.size)], parts[0].program.size
    for part in parts[1:]:
        own = np.ones(part.program.size, dtype=bool)
        own[part.common] = False
        columns.append(size - 1 + np.cumsum(own))
        columns[-1][part.common], size = parts[0].common, size + int(own.sum())
    count, chances, unit = len(parts), np.array(probabilities), unit_of(parts[0].objective)
    whole = size + (count + 1) * bool(weight)
    lower, upper, site = np.full(whole, -np.inf), np.full(whole, np.inf), np.full(whole, -1)
    level, flow, stake, objective = (np.zeros(whole, dtype=kind) for kind in (np.int8, bool, float, float))
    period, decision = np.zeros(whole, dtype=np.int16), np.zeros(whole, dtype=bool)
    blocks, excesses = [], []
    for number, (part, at) in enumerate(zip(parts, columns, strict=True)):
        p = part.program
        placed = sparse.csr_array((np.ones(p.size), (np.arange(p.size), at)), shape=(p.size, whole))
        blocks.append(p.matrix @ placed)
        lower[at], upper[at] = np.maximum(lower[at], p.lower), np.minimum(upper[at], p.upper)
        level[at], flow[at], site[at] = p.level, p.flow, np.where(p.site < 0, -1, at[p.site])
        period[at], decision[at] = p.period, p.decision
        stake[at] += chances[number] * p.stake
        objective[at] += (1 - weight) * chances[number] * part.objective
        if weight:
            excess = part.objective / unit @ placed
            excess[[size, size + 1 + number]] = -1
            excesses.append(sparse.csr_array(excess[None, :]))
    if weight:
        lower[size + 1 :], objective[size:] = 0, weight * unit * np.append(1, chances / tail)
    program = Program(
        sparse.vstack([*blocks, *excesses], format="csr"),
        np.concatenate([*(part.program.row_lower for part in parts), np.full(len(excesses), -np.inf)]),
        np.concatenate([*(part.program.row_upper for part in parts), np.zeros(len(excesses))]),
        lower,
        upper,
        level,
        np.concatenate([*(part.program.lazy for part in parts), np.zeros(len(excesses), dtype=bool)]),
        site,
        stake,
        flow,
        decision,
        period,
    )
    return Joint(program, objective, columns, parts, chances, tail * bool(weight), unit)
