"""Find the cuts that a point violates. They hold in the whole tree, and join the lazy rows."""

import numpy as np
from scipy import sparse

from prodnet.model.formulation.program import Program
from prodnet.model.search.cuts.dicut import dicuts
from prodnet.model.search.cuts.loads import Loads
from prodnet.model.search.cuts.residual_capacity import residual_capacity_cuts

FAMILIES = (residual_capacity_cuts, dicuts)


def with_cuts(program: Program, loads: Loads, x: np.ndarray, tolerance: float) -> Program:
    """The program with those that `x` violates."""
    cuts = sparse.vstack([family(loads, x, tolerance) for family in FAMILIES], format="csr")
    return program.with_rows(cuts, np.zeros(cuts.shape[0]), lazy=True) if cuts.shape[0] else program
