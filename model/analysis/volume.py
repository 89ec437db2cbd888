"""How much cost hangs on the demand of each region."""

from contextlib import suppress

import numpy as np

from model.formulation.build import build
from model.frames import Tables
from model.network.network import Network
from model.planning.plan import Restriction, restricted
from model.search.deadline import Deadline, OutOfTimeError
from model.search.highs import Highs, Status
from model.search.scaling import normalised, unit_of


def worth_of_demand(network: Network, design: Tables, change: float, deadline: Deadline) -> dict[str, float]:
    """What that share less of a region's demand saves, divided by the share.

    Plants and segments stay. Shifts and people follow the work in fractions: at a fixed headcount, wages would not
    count at all.
    """
    formulation, worth = build(network, tight=False), {}
    program, unit = restricted(formulation, Restriction(design=design)), unit_of(formulation.cost)

    def work() -> None:
        lp = Highs(program, normalised(formulation.cost, unit), np.arange(len(program.lazy)))
        if lp.run_cold_or_warm(deadline) != Status.kOptimal:
            return
        base = formulation.cost @ lp.x
        for (region,), own in formulation.rules["demand"].rows.group_by("region", maintain_order=True):
            rows = own["row"].to_numpy()
            lp.set_row_values(rows, program.row_upper[rows] * (1 - change))
            if lp.run_cold_or_warm(deadline) == Status.kOptimal:
                worth[region] = max(0.0, float(base - formulation.cost @ lp.x) / change)
            lp.set_row_values(rows, program.row_upper[rows])

    with suppress(OutOfTimeError):
        deadline.run(work)
    return dict(worth)
