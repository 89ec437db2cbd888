"""The best quantities for whole numbers that are given."""

import numpy as np

from prodnet.model.search.deadline import Deadline
from prodnet.model.search.highs import Highs, Status
from prodnet.model.search.incumbent import Incumbent


def polish(incumbent: Incumbent, x: np.ndarray, deadline: Deadline) -> None:
    """Offer the best plan that keeps the whole numbers of `x`."""
    whole = np.flatnonzero(incumbent.program.level)
    program = incumbent.program.within(whole, np.round(x[whole]), np.round(x[whole]))
    lp = Highs(program, incumbent.objective, np.arange(len(program.lazy)))
    if deadline.run(lambda: lp.run_to_end(deadline)) == Status.kOptimal:
        incumbent.offer(lp.x, replace_equal=True)
