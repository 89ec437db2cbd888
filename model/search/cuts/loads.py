"""What cuts are made of: the loads on each capacity, and the outlets that each load serves."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Form, Program, picking


@dataclass(frozen=True)
class Parts:
    """Sums of flows that share none within a row. In a plan each is at most `most`, and its part of the row."""

    row: np.ndarray
    sums: sparse.csr_array
    most: np.ndarray


class Loads:
    """A load is one product's part of a capacity, and an outlet is a part of a balance's outflows.

    A capacity's `state` is 1 wherever its `count` is not 0: a segment's for its shifts, and else the count itself.
    """

    def __init__(self, program: Program) -> None:
        capacities = _Gates.of(program, program.form == Form.CAPACITY)
        binary = ~program.rows_with(program.whole_decision & (program.upper > 1))
        links = _Gates.of(program, np.isin(program.form, (Form.CAPACITY, Form.LINK)) & binary)
        self.count, self.size = capacities.count, capacities.size
        self.state = np.where(program.segment[self.count] < 0, self.count, program.segment[self.count])
        self.loads = _parts(capacities.held, links, self.state)
        cells = program.matrix[np.flatnonzero((program.form == Form.BALANCE) & (program.row_lower >= 0))]
        balances = cells[np.flatnonzero(np.diff(_side(cells, -1).indptr))]
        self.outlets = _parts(_side(balances, -1), links)
        own, inflows = _side(self.loads.sums, 1), _side(balances, 1)
        shared = (own @ inflows.T).tocoo()
        fed, first = np.unique(shared.row, return_index=True)
        feeds = picking(fed, shared.col[first], (len(self.loads.row), balances.shape[0]))
        inflows = feeds @ inflows
        through = inflows.multiply(own != 0).tocoo()
        self.rate = np.where(np.diff(feeds.indptr), np.inf, 0)
        """How much of the capacity it takes at least, to feed one unit into the balance."""
        if through.nnz:
            np.minimum.at(self.rate, through.row, own[through.row, through.col] / through.data)
        self._other_inflows = sparse.csr_array(inflows - through)
        numbers = np.arange(len(self.outlets.row))
        self._served = (feeds @ picking(self.outlets.row, numbers, (balances.shape[0], len(numbers)))).tocoo()

    def served(self, x: np.ndarray, share: np.ndarray) -> Parts:
        """For each load, the outlets that are fuller than its `share`, less what else flows into their balance."""
        load, outlet = self._served.row, self._served.col
        full = (self.outlets.sums @ x)[outlet] > (share[load] + 1e-6) * self.outlets.most[outlet]
        chosen = picking(load[full], outlet[full], self._served.shape)
        return Parts(self.loads.row, chosen @ self.outlets.sums - self._other_inflows, chosen @ self.outlets.most)


@dataclass(frozen=True)
class _Gates:
    """Capacities or links, as "held <= size * count + excess"."""

    held: sparse.csr_array
    count: np.ndarray
    size: np.ndarray
    excess: sparse.csr_array

    @classmethod
    def of(cls, program: Program, wanted: np.ndarray) -> "_Gates":
        """Without those that were waived, or that presolve has left with no count."""
        rows = program.matrix[np.flatnonzero(wanted & (program.row_upper == 0))]
        whole, rest = (sparse.diags_array(1.0 * kind) for kind in (program.whole_decision, ~program.whole_decision))
        counts, others = _side(rows @ whole, -1), rows @ rest
        fit = np.flatnonzero(np.diff(counts.indptr) == 1)
        return cls(_side(others[fit], 1), counts[fit].indices, counts[fit].data, _side(others[fit], -1))


def _parts(rows: sparse.csr_array, links: _Gates, states: np.ndarray | None = None) -> Parts:
    """The rows' flows, by the link that bounds each most closely. With `states`, only links to a row's own count."""
    cells, linked, width = rows.tocoo(), links.held.tocoo(), np.int64(rows.shape[1])
    wanted, known = cells.col.astype(np.int64), linked.col.astype(np.int64)
    if states is not None:
        wanted, known = wanted + width * states[cells.row], known + width * links.count[linked.row]
    order = np.lexsort((links.size[linked.row] / linked.data, known))
    found = np.isin(wanted, known)
    at = order[np.searchsorted(known[order], wanted[found])]
    pairs, part = np.unique(cells.row[found] * np.int64(len(links.count)) + linked.row[at], return_inverse=True)
    row, link = np.divmod(pairs, max(len(links.count), 1))
    rate = np.full(len(pairs), np.inf)
    np.minimum.at(rate, part, cells.data[found] / linked.data[at])
    flows = sparse.csr_array((linked.data[at], (part, cells.col[found])), shape=(len(pairs), rows.shape[1]))
    sums = sparse.csr_array(sparse.diags_array(rate) @ (flows - links.excess[link]))
    return Parts(row, sums, rate * links.size[link])


def _side(matrix: sparse.csr_array, sign: int) -> sparse.csr_array:
    """The sizes of the entries of one sign."""
    side = sparse.csr_array((sign * matrix).maximum(0))
    side.eliminate_zeros()
    return side
