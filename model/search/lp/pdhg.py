"""The relaxation with all its rows, approximately, by the primal-dual hybrid gradient method (PDHG).

This is its restarted Halpern form (Lu and Yang, 2024). A step costs two products with the matrix, and nothing is
factorised. HiGHS has the method too, but cannot go on from an earlier point or take our step sizes, and those decide
its speed. Each variable and each price has its own. It follows from how far that one may have to move, and at each
restart from how far it has moved: most flows and most prices stay at zero, and leave their share to the others.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline

_STEP, _WEIGHT = 0.998, 0.3
"""The weight is that of the prices' steps against the variables'."""
_RESTART = 100
_DAMPING = 0.7
"""A move counts with this power, so that a few large ones do not take all."""
_AT_REST = 0.05
"""What has not moved counts with this share of the mean move, so that it still can."""
_NEARLY_WHOLE, _SHORT = 0.02, 0.01
_FLOW_SHARE = 0.15
"""Of the most that a flow can be, the share by which it typically moves."""
_PRICE_SHARE = 0.03
"""Likewise for the price of a row between decisions, of the money that hangs on them."""


@dataclass(frozen=True)
class Point:
    """Values of the variables and dual prices of the rows. Neither need be feasible."""

    x: np.ndarray
    prices: np.ndarray

    @classmethod
    def zero(cls, program: Program) -> "Point":
        return cls(np.zeros(program.size), np.zeros(len(program.lazy)))

    def within(self, program: Program) -> "Point":
        """For the same program with more cuts, or fewer."""
        prices = np.zeros(len(program.lazy))
        prices[: len(self.prices)] = self.prices[: len(prices)]
        return Point(self.x, prices)


class Pdhg:
    def __init__(self, program: Program, objective: np.ndarray, reach: np.ndarray | None = None) -> None:
        """`reach` is that of a method for the same program with fewer cuts."""
        self.program, self.objective = program, objective
        self.reach = _reach(program) if reach is None else reach
        self._swing = _swing(program, objective, self.reach)
        scaled = sparse.diags_array(self._swing) @ program.matrix @ sparse.diags_array(self.reach)
        # A product is a third quicker where rows of one length follow each other.
        self._rows, self._columns = (np.argsort((scaled != 0).sum(axis=axis), kind="stable") for axis in (1, 0))
        scaled = scaled[self._rows][:, self._columns]
        # Memory is the bottleneck, and seven digits are more than the method reaches.
        self._matrix, self._transposed = (_compact(side) for side in (scaled, scaled.T))
        self._sizes = abs(self._matrix)

    def run(
        self,
        start: Point,
        lower: np.ndarray,
        upper: np.ndarray,
        steps: int,
        deadline: Deadline,
        penalty: np.ndarray | float = 0.0,
    ) -> Point:
        p, reach, swing = self.program, self.reach, self._swing
        quantities = np.array([lower, upper, start.x.clip(lower, upper)]) / reach
        cost, low, high, x = _ordered([(self.objective + penalty) * reach, *quantities], self._columns)
        least, most, y = _ordered([p.row_lower * swing, p.row_upper * swing, start.prices / swing], self._rows)
        far_x, far_y = _shares(x), _shares(y)
        for _ in range(0, steps, _RESTART):
            deadline.check()
            primal = _STEP / _WEIGHT * far_x / np.maximum(far_y @ self._sizes, 1e-9)
            dual = _STEP * _WEIGHT * far_y / np.maximum(self._sizes @ far_x, 1e-9)
            anchor_x, anchor_y = x, y
            for since in range(1, _RESTART + 1):
                next_x = self._transposed @ y
                next_x -= cost
                next_x *= primal
                next_x += x
                np.minimum(np.maximum(next_x, low, out=next_x), high, out=next_x)
                beyond = next_x - x
                beyond += next_x
                activity = self._matrix @ beyond
                activity -= y / dual
                next_y = np.minimum(np.maximum(activity, least), most)
                next_y -= activity
                next_y *= dual
                x, y = _towards(anchor_x, beyond, since), _towards(anchor_y, 2 * next_y - y, since)
            x, y = next_x, next_y
            far_x, far_y = (far_x + _shares(x - anchor_x)) / 2, (far_y + _shares(y - anchor_y)) / 2
        x, y = x[np.argsort(self._columns)] * reach, y[np.argsort(self._rows)] * swing
        return Point(np.nan_to_num(x).clip(lower, upper), np.nan_to_num(y))

    def estimate(self, point: Point) -> float:
        """Of the relaxation's value, with each row's shortfall at its price. It proves nothing."""
        return dot(self.objective, point.x) + self.shortfall(point)

    def is_short(self, point: Point) -> bool:
        return self.shortfall(point) > _SHORT * dot(np.abs(self.objective), np.abs(point.x))

    def shortfall(self, point: Point) -> float:
        """What the rows lack, at their prices. Where there is no solution, it grows without end."""
        activity = self.program.matrix @ point.x
        missed = np.maximum(np.maximum(self.program.row_lower - activity, activity - self.program.row_upper), 0)
        return dot(np.abs(point.prices), missed)


def snapped(program: Program, x: np.ndarray) -> np.ndarray:
    """With the whole-number decisions that are nearly whole made so."""
    near = program.whole_decision & (np.abs(x - np.round(x)) < _NEARLY_WHOLE)
    return np.where(near, np.round(x), x)


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """Not by BLAS, whose sum depends on the number of cores."""
    return float((first * second).sum())


def _shares(moves: np.ndarray) -> np.ndarray:
    sizes = np.abs(moves) ** _DAMPING
    return sizes / (sizes.sum() / max(len(sizes), 1) + 1e-12) + _AT_REST


def _ordered(vectors: list[np.ndarray], order: np.ndarray) -> list[np.ndarray]:
    return [vector[order].astype(np.float32) for vector in vectors]


def _towards(anchor: np.ndarray, reflected: np.ndarray, since: int) -> np.ndarray:
    reflected -= anchor
    reflected *= since / (since + 1)
    reflected += anchor
    return reflected


def _compact(matrix: sparse.sparray) -> sparse.csr_array:
    rows = sparse.csr_array(matrix).sorted_indices()
    parts = (rows.data.astype(np.float32), rows.indices.astype(np.int32), rows.indptr.astype(np.int32))
    return sparse.csr_array(parts, shape=rows.shape)


def _reach(program: Program) -> np.ndarray:
    """How far each variable may move: a flow as its links allow, and the rest as far as its rows' other terms."""
    links = program.matrix[np.flatnonzero(program.lazy)]
    room, cells = -(links.minimum(0) @ program.decision.astype(float)), links.tocoo()
    reach = np.where(program.decision & (program.level > 0), np.maximum(program.upper, 1), np.inf)
    linked = (cells.data > 0) & (room[cells.row] > 0)
    np.minimum.at(reach, cells.col[linked], room[cells.row[linked]] / cells.data[linked])
    cells, limits = abs(program.matrix).tocoo(), np.abs([program.row_lower, program.row_upper])
    for _ in range(4):
        known = np.isfinite(reach[cells.col])
        largest = np.where(np.isfinite(limits), limits, 0).max(axis=0)
        np.maximum.at(largest, cells.row[known], cells.data[known] * reach[cells.col[known]])
        new = ~known & (largest[cells.row] > 0) & (cells.data > 0)
        np.minimum.at(reach, cells.col[new], largest[cells.row[new]] / cells.data[new])
    return np.where(np.isfinite(reach), reach, 1) * np.where(program.decision, 1, _FLOW_SHARE)


def _swing(program: Program, objective: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """How far each price may move. For a row of flows that is a typical cost, which is 1."""
    sizes = abs(program.matrix)
    money, cells = (program.on_flows.astype(float) @ sizes + np.abs(objective)) * reach, sizes.tocoo()
    most = np.zeros(sizes.shape[0])
    np.maximum.at(most, cells.row, money[cells.col])
    return np.where(program.on_flows, 1, _PRICE_SHARE * most / np.maximum(sizes @ reach, 1e-9) + 1e-6)
