"""Products that together need 1.4 shifts cannot all be made without paying for two.

If some loads can reach H hours, which take k shifts and leave r hours for the last, then each shift fewer makes r hours
fewer of them. These are the residual capacity inequalities (Magnanti, Mirchandani and Vachani, 1993), with the
segment's state in place of their constant. The most violated one holds the loads that are fuller than the last shift.
"""

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import picking
from prodnet.model.search.cuts.loads import Loads


def residual_capacity_cuts(loads: Loads, x: np.ndarray, tolerance: float) -> sparse.csr_array:
    """Rows that are at most 0 in every plan, and more at `x`."""
    own, shape, state = loads.loads, (len(loads.count), len(loads.loads.row)), x[loads.state]
    before = np.maximum(np.ceil(x[loads.count] / np.maximum(state, 1e-6) - 1e-6) - 1, 0)
    last = (x[loads.count] - before * state)[own.row]
    served = loads.served(x, last)
    # A load counts with all that it makes, or with what its fullest outlets take, whichever is further above `last`.
    gains = [own.sums @ x - last * own.most, loads.rate * (served.sums @ x - last * served.most)]
    best = np.argmax([1e-6 * own.most, gains[0], gains[1] - 1e-6 * own.most], axis=0)
    whole, partly = np.flatnonzero(best == 1), np.flatnonzero(best == 2)
    made, sent = picking(own.row[whole], whole, shape), picking(own.row[partly], partly, shape, loads.rate[partly])
    rest = made @ own.most + sent @ served.most - before * loads.size
    rows, width = np.arange(shape[0]), (shape[0], len(x))
    cuts = made @ own.sums + sent @ served.sums - picking(rows, loads.count, width, rest)
    cuts -= picking(rows, loads.state, width, before * (loads.size - rest))
    valid = (rest > 0) & (rest <= loads.size) & (loads.state != loads.count)
    return cuts[np.flatnonzero(valid & (cuts @ x > tolerance * loads.size))]
