"""What each product costs at each place if capacity is free: the prices that a first-order method starts from."""

import numpy as np

from model.formulation.program import Program
from model.search.coupling import Sides
from model.search.first_order import Point

_MOST_PASSES = 60


def first_point(program: Program, objective: np.ndarray, sides: Sides) -> Point:
    return Point(np.zeros(program.size), _cheapest_ways(program, objective, sides))


def _cheapest_ways(program: Program, objective: np.ndarray, sides: Sides) -> np.ndarray:
    """A balance's price is the least, over the flows that feed it, of their cost and that of what they take."""
    helpers = abs(program.matrix) @ (~program.flow).astype(float) > 0
    rows = np.flatnonzero(sides.of_flows & ~helpers & np.isfinite(program.row_lower))
    block = program.matrix[rows]
    feeds, takes = block.maximum(0).tocoo(), (-block).maximum(0).T.tocsr()
    takes.eliminate_zeros()
    usable = (feeds.data > 0) & (program.upper[feeds.col] > 0)
    row, column, amount = feeds.row[usable], feeds.col[usable], feeds.data[usable]
    own = np.full(len(rows), np.inf)
    for _ in range(_MOST_PASSES):
        before = own.copy()
        np.minimum.at(own, row, (objective + takes @ own)[column] / amount)
        if np.array_equal(own, before):
            break
    prices = np.zeros(len(program.lazy))
    prices[rows] = np.where(np.isfinite(own), own, 0)
    return np.where(np.isfinite(program.row_upper), prices, np.maximum(prices, 0))
