"""Several programs that must agree on some of their variables, as one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import PER_ROW, PER_VARIABLE, POINTERS, Program, picking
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
    places = [picking(np.arange(len(at)), at, (len(at), size)) for at in columns]
    program = _stacked([part.program for part in parts], columns, places, chances)
    values = sparse.vstack([sparse.csr_array(p.objective[None]) @ at for p, at in zip(parts, places, strict=True)])
    objective = (1 - weight) * chances @ values
    if weight:
        rows = len(program.lazy) + np.arange(count)
        program = program.with_rows(sparse.csr_array(values / unit), np.zeros(count), lazy=False)
        program = program.with_columns(picking(rows, 0 * rows, (len(program.lazy), 1), -1), lower=-np.inf)
        program = program.with_slack(rows, np.full(count, -1))
        objective = np.append(objective, weight * unit * np.append(1, chances / tail))
    return Joint(program, objective, columns, parts, chances, tail * bool(weight), unit)


def _stacked(
    programs: list[Program], columns: list[np.ndarray], places: list[sparse.csr_array], chances: np.ndarray
) -> Program:
    matrix = sparse.vstack([p.matrix @ place for p, place in zip(programs, places, strict=True)], format="csr")
    arrays = {name: np.zeros(matrix.shape[1], getattr(programs[0], name).dtype) for name in (*PER_VARIABLE, *POINTERS)}
    arrays["lower"][:], arrays["upper"][:] = -np.inf, np.inf
    for p, at, chance in zip(programs, columns, chances, strict=True):
        p = replace(p, stake=arrays["stake"][at] + chance * p.stake)
        p = p.within(np.arange(p.size), arrays["lower"][at], arrays["upper"][at])
        for name, array in arrays.items():
            array[at] = np.append(at, -1)[getattr(p, name)] if name in POINTERS else getattr(p, name)
    rows = {name: np.concatenate([getattr(p, name) for p in programs]) for name in PER_ROW}
    return replace(programs[0], matrix=matrix, **arrays, **rows)  # type: ignore[arg-type]  # mypy cannot match the names
