"""What cuts are made of: the loads on each capacity, and the outlets that each load serves.

All is read from the rows' signs and shapes, so a cut follows from the program itself, whichever rules it holds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Level, Program


@dataclass(frozen=True)
class Parts:
    """Sums of flows that share none within a row. In a plan each is at most `most`, and its part of the row."""

    row: np.ndarray
    sums: sparse.csr_array
    most: np.ndarray


class Loads:
    """A capacity is a row "flows <= size * count", as of a segment's shifts, and its count is 0 unless a state is 1.
    A load is one product's part of it. A balance is a row "inflows >= outflows", and an outlet is a part of those.
    """

    def __init__(self, program: Program) -> None:
        links, gates = _Gates.of(program, slack=True), _Gates.of(program, slack=False)
        capacities = gates.where(~program.lazy[gates.row] & gates.on_flows)
        self.count, self.size = capacities.count, capacities.size
        links = links.where(links.on_flows & (program.upper[links.count] <= 1))
        self.state = _states(program, capacities, links, gates)
        self.loads = _parts(capacities.held, links, self.state)
        cells = program.matrix[np.flatnonzero((program.row_lower >= 0) & _only(program, program.flow))]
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
    """Rows "held <= size * count + slack", where the count is whole and nothing is negative."""

    row: np.ndarray
    held: sparse.csr_array
    count: np.ndarray
    size: np.ndarray
    slack: sparse.csr_array
    on_flows: np.ndarray

    @classmethod
    def of(cls, program: Program, slack: bool) -> "_Gates":
        rows = np.flatnonzero((program.row_upper == 0) & _only(program, program.lower >= 0))
        held, given = (_side(program.matrix[rows], sign) for sign in (1, -1))
        whole = (program.level > 0) & ~program.flow
        counts, rest = (_side(given @ sparse.diags_array(1.0 * kind), 1) for kind in (whole, ~whole))
        fit = (np.diff(counts.indptr) == 1) & (np.diff(held.indptr) > 0) & (slack | (np.diff(rest.indptr) == 0))
        at, held = counts.indptr[:-1][fit], held[np.flatnonzero(fit)]
        on_flows = held @ (1.0 * ~program.flow) == 0
        return cls(rows[fit], held, counts.indices[at], counts.data[at], rest[np.flatnonzero(fit)], on_flows)

    def where(self, wanted: np.ndarray) -> "_Gates":
        at = np.flatnonzero(wanted)
        return _Gates(self.row[at], self.held[at], self.count[at], self.size[at], self.slack[at], self.on_flows[at])


def _states(program: Program, capacities: _Gates, links: _Gates, gates: _Gates) -> np.ndarray:
    """For shifts, the state without which there are none. Any other count stands for itself.

    Where a segment is sure to be open no row says so, and it is known as the one to which most of the flows are linked.
    """
    states, shifts = np.arange(program.size), program.level == Level.SHIFTS
    sure = np.flatnonzero((program.lower[links.count] >= 1) & (program.level[links.count] == Level.SEGMENT))
    flows = picking(links.count[sure], sure, (program.size, len(links.row))) @ links.held.sign()
    shared = (capacities.held.sign() @ flows.T).tocoo()
    order = np.lexsort((shared.col, shared.data))
    states[capacities.count[shared.row[order]]] = shared.col[order]
    cells = gates.held.tocoo()
    binary = program.upper[gates.count[cells.row]] <= 1
    states[cells.col[binary]] = gates.count[cells.row[binary]]
    return np.where(shifts[capacities.count], states[capacities.count], capacities.count)


def _parts(rows: sparse.csr_array, links: _Gates, states: np.ndarray | None = None) -> Parts:
    """The rows' flows, by the link that bounds each most closely. With `states`, only links to a row's own count."""
    cells, linked, width = rows.tocoo(), links.held.tocoo(), np.int64(rows.shape[1])
    wanted, known = cells.col.astype(np.int64), linked.col.astype(np.int64)
    if states is not None:
        wanted, known = wanted + width * states[cells.row], known + width * links.count[linked.row]
    order = np.lexsort((links.size[linked.row] / linked.data, known))
    found = np.isin(wanted, known)
    at = order[np.searchsorted(known[order], wanted[found])]
    pairs, part = np.unique(cells.row[found] * np.int64(len(links.row)) + linked.row[at], return_inverse=True)
    row, link = np.divmod(pairs, max(len(links.row), 1))
    rate = np.full(len(pairs), np.inf)
    np.minimum.at(rate, part, cells.data[found] / linked.data[at])
    flows = sparse.csr_array((linked.data[at], (part, cells.col[found])), shape=(len(pairs), rows.shape[1]))
    return Parts(row, scaled(flows - links.slack[link], rate), rate * links.size[link])


def _only(program: Program, columns: np.ndarray) -> np.ndarray:
    """Whether each row holds none but these."""
    return abs(program.matrix) @ (1.0 * ~columns) == 0


def _side(matrix: sparse.csr_array, sign: int) -> sparse.csr_array:
    """The sizes of the entries of one sign."""
    side = sparse.csr_array((sign * matrix).maximum(0))
    side.eliminate_zeros()
    return side


def picking(
    rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int], by: np.ndarray | float = 1
) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)) * by, (rows, columns)), shape=shape)


def scaled(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(factors) @ matrix)
