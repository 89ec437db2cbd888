"""The relaxation with all its rows, approximately, by the primal-dual hybrid gradient method (PDHG).

This is its restarted Halpern form (Lu and Yang, 2024). A step costs two products with the matrix, and nothing is
factorised. HiGHS has the method too, but cannot go on from an earlier point or take our step sizes, and those decide
its speed: each follows from how far a variable or a price may have to move.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Program
from prodnet.model.search.deadline import Deadline

_STEP = 0.998
_CHECK, _LEAST_RUN = 50, 150
_NEARLY_WHOLE = 0.02
_WEIGHTS = (0.02, 2.0)
"""Beyond these the weight feeds on its own noise."""
_FLOW_SHARE = 0.15
"""Of the most that a flow can be, the share by which it typically moves."""
_PRICE_SHARE = 0.03
"""Likewise for the price of a row between decisions, of the money that hangs on them."""


@dataclass(frozen=True)
class Point:
    """Values of the variables and dual prices of the rows. Neither need be feasible."""

    x: np.ndarray
    prices: np.ndarray
    weight: float = 1.0
    """Of the prices' steps against the variables'."""

    @classmethod
    def zero(cls, program: Program) -> "Point":
        return cls(np.zeros(program.size), np.zeros(len(program.lazy)))

    def within(self, program: Program) -> "Point":
        """For the same program with more cuts, or fewer."""
        prices = np.zeros(len(program.lazy))
        prices[: len(self.prices)] = self.prices[: len(prices)]
        return Point(self.x, prices, self.weight)


class Pdhg:
    def __init__(self, program: Program, objective: np.ndarray) -> None:
        self.program, self.objective, sizes = program, objective, abs(program.matrix)
        reach = _reach(program)
        swing = _swing(program, objective, reach)
        self._columns = np.sqrt(reach / np.where((pull := swing @ sizes) > 0, pull, 1e-6))
        self._rows = np.sqrt(swing / np.where((push := sizes @ reach) > 0, push, 1))
        scaled = sparse.diags_array(self._rows) @ program.matrix @ sparse.diags_array(self._columns)
        # Memory is the bottleneck, and seven digits are more than the method reaches.
        self._matrix, self._transposed = (_compact(side) for side in (scaled, scaled.T))

    def run(
        self,
        start: Point,
        lower: np.ndarray,
        upper: np.ndarray,
        steps: int,
        deadline: Deadline,
        penalty: np.ndarray | float = 0.0,
    ) -> Point:
        p, columns, rows = self.program, self._columns, self._rows
        cost, low, high, least, most, x, y = (
            vector.astype(np.float32)
            for vector in (
                *((self.objective + penalty) * columns, lower / columns, upper / columns),
                *(p.row_lower * rows, p.row_upper * rows),
                *(start.x.clip(lower, upper) / columns, start.prices / rows),
            )
        )
        anchor_x, anchor_y, weight, since, first, last = x, y, start.weight, 0, 0.0, 0.0
        for step in range(1, steps + 1):
            primal, dual, since = _STEP / weight, _STEP * weight, since + 1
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
            if since == 1 or step % _CHECK == 0:
                deadline.check()
                dx, dy = next_x - x, next_y - y
                moved = weight * _dot(dx, dx) + _dot(dy, dy) / weight + 2 * _STEP * _dot(dy, self._matrix @ dx)
                if since == 1:
                    first = moved
                elif moved < 0.04 * first or last < moved < 0.25 * first or since >= max(_LEAST_RUN, 0.36 * step):
                    dx, dy = next_x - anchor_x, next_y - anchor_y
                    if 0 < (far_x := _dot(dx, dx)) < np.inf and 0 < (far_y := _dot(dy, dy)) < np.inf:
                        weight = min(max((weight * (far_y / far_x) ** 0.5) ** 0.5, _WEIGHTS[0]), _WEIGHTS[1])
                    x, y, anchor_x, anchor_y, since = next_x, next_y, next_x, next_y, 0
                    continue
                last = moved
            x, y = _towards(anchor_x, beyond, since), _towards(anchor_y, 2 * next_y - y, since)
        return Point(np.nan_to_num(next_x * columns).clip(lower, upper), np.nan_to_num(next_y * rows), weight)

    def estimate(self, point: Point) -> float:
        """Of the relaxation's value, with each row's shortfall at its price. It proves nothing."""
        return _dot(self.objective, point.x) + self.shortfall(point)

    def shortfall(self, point: Point) -> float:
        activity = self.program.matrix @ point.x
        missed = np.maximum(np.maximum(self.program.row_lower - activity, activity - self.program.row_upper), 0)
        return _dot(np.abs(point.prices), missed)


def snapped(program: Program, x: np.ndarray) -> np.ndarray:
    """With the whole-number decisions that are nearly whole made so."""
    near = program.whole_decision & (np.abs(x - np.round(x)) < _NEARLY_WHOLE)
    return np.where(near, np.round(x), x)


def _towards(anchor: np.ndarray, reflected: np.ndarray, since: int) -> np.ndarray:
    reflected -= anchor
    reflected *= since / (since + 1)
    reflected += anchor
    return reflected


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Not by BLAS, whose sum depends on the number of cores."""
    return float((first * second).sum())


def _compact(matrix: sparse.sparray) -> sparse.csr_array:
    rows = sparse.csr_array(matrix)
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
