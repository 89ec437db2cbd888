"""What a plant sends to some regions, or builds into some parents, it must receive or have the segment to make.

A link lets a segment that is a third open make a third of all demand, which may be the whole demand of the regions
nearby. These cuts allow it a third of each region's. They are the dicut inequalities of fixed-charge network design.
"""

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import picking
from prodnet.model.search.cuts.loads import Loads


def dicuts(loads: Loads, x: np.ndarray, tolerance: float) -> sparse.csr_array:
    """Rows that are at most 0 in every plan, and more at `x`."""
    gate = np.where(x[loads.count] < x[loads.state] - tolerance, loads.count, loads.state)[loads.loads.row]
    served = loads.served(x, x[gate])
    broken = np.flatnonzero(served.sums @ x > (x[gate] + tolerance) * served.most + 1e-6)
    shape = (len(broken), len(x))
    return served.sums[broken] - picking(np.arange(len(broken)), gate[broken], shape, served.most[broken])
