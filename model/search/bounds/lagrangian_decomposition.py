"""Lagrangian decomposition: one block for each period or two, and one for the decisions across periods.

Each block has its own copy of the variables in its rows, and prices share a variable's cost among the copies.
Whatever the prices, the blocks' least costs add up to a bound for the whole.
"""

from dataclasses import dataclass, replace

import numpy as np

from prodnet.model.formulation.program import Program
from prodnet.model.search.presolve import Presolver

_PRICED, _ACROSS = -2, -1


@dataclass(frozen=True)
class Block:
    program: Program
    costs: np.ndarray
    columns: np.ndarray
    """Where its variables are in the whole."""


def blocks_of(program: Program, objective: np.ndarray, prices: np.ndarray) -> tuple[float, Block, list[Block]]:
    """What the rows that are in no block add at their prices, the block across periods, and those of the periods."""
    limits = np.where(prices > 0, program.row_lower, program.row_upper)
    prices, limits = (np.where(np.isfinite(limits), side, 0) for side in (prices, limits))
    program = replace(program, period=spans(program)[program.period])
    place, sizes = _places(program), abs(program.matrix)
    home = np.where(program.decision & ((place >= 0).astype(float) @ sizes == 0), _ACROSS, program.period)
    rest = objective - prices @ program.matrix

    def block(number: int) -> Block:
        own = place == number
        # Rows that hold only decisions cost little, and keep the block across periods to designs that can be.
        rows = own | (~program.on_flows if number == _ACROSS else False)
        columns = np.flatnonzero((home == number) | (rows.astype(float) @ sizes > 0))
        costs = (prices * own) @ program.matrix + rest * (home == number)
        whole = program.keeping(columns, np.flatnonzero(rows))
        small, kept = Presolver(whole).reduced(whole.lower, whole.upper)
        return Block(small, costs[columns[kept]], columns[kept])

    periods = [block(number) for number in np.unique(program.period)]
    return float((prices * limits)[place == _PRICED].sum()), block(_ACROSS), periods


def spans(program: Program) -> np.ndarray:
    """For each period, the number of its block. Two share one, unless the second begins a cycle of flexitime."""
    count = program.period.max() + 1
    begins = np.isin(np.arange(count), program.cycle_starts)
    for period in range(count):
        begins[period] |= not period or not begins[period - 1]
    return np.cumsum(begins) - 1


def _places(program: Program) -> np.ndarray:
    """Each row's block. A period also has the rows of flows that look back by one, as to the opening stock."""
    first, last = program.periods_of_rows
    within = last - first <= (program.on_flows & ~program.lazy)
    return np.where(within, last, np.where(program.on_flows, _PRICED, _ACROSS))
