"""Rows that every plan keeps and a relaxation does not. They hold in the whole tree, and join the lazy rows."""

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Program
from prodnet.model.search.loads import Loads
from prodnet.model.search.outlet_cuts import outlet_cuts
from prodnet.model.search.shift_cuts import shift_cuts

FAMILIES = (shift_cuts, outlet_cuts)


def with_cuts(program: Program, loads: Loads, x: np.ndarray, tolerance: float) -> Program:
    """The program with those that `x` violates."""
    cuts = sparse.vstack([family(loads, x, tolerance) for family in FAMILIES], format="csr")
    return program.with_rows(cuts, np.zeros(cuts.shape[0]), lazy=True) if cuts.shape[0] else program
