"""Quick estimates at given plants and segments, with shifts, people and allocations following in fractions."""

from contextlib import suppress

import numpy as np

from prodnet.model.formulation.build import build
from prodnet.model.frames import Tables
from prodnet.model.network.network import Network
from prodnet.model.planning.restriction import Restriction, restricted
from prodnet.model.search.deadline import Deadline, OutOfTimeError
from prodnet.model.search.scaling import normalised, unit_of
from prodnet.model.search.solvers.highs import Highs, Status


def least_net(network: Network, design: Tables, goal: str, deadline: Deadline) -> float | None:
    formulation = build(network, tight=False)
    program, net = restricted(formulation, Restriction(design=design)), formulation.goals[goal]
    lp = Highs(program, normalised(net, unit_of(net)), np.arange(len(program.lazy)))
    with suppress(OutOfTimeError):
        if deadline.run(lambda: lp.run_cold_or_warm(deadline)) == Status.kOptimal:
            return float(net @ lp.x)
    return None


def worth_of_demand(network: Network, design: Tables, goal: str, change: float, deadline: Deadline) -> dict[str, float]:
    """What less demand in a region saves, scaled to all of it: if 20% less saves 30, this is 150.

    At a fixed headcount, wages would not count at all.
    """
    formulation, worth = build(network, tight=False), {}
    program, net, lost = (
        restricted(formulation, Restriction(design=design)),
        formulation.goals[goal],
        formulation.variables["lost"],
    )

    def work() -> None:
        lp = Highs(program, normalised(net, unit_of(net)), np.arange(len(program.lazy)))
        if lp.run_cold_or_warm(deadline) != Status.kOptimal:
            return
        base = net @ lp.x
        for (region,), own in formulation.rules["demand"].rows.group_by("region", maintain_order=True):
            rows = own["row"].to_numpy()
            lp.set_row_values(rows, program.row_upper[rows] * (1 - change))
            upper = program.upper.copy()
            upper[lost.filter(region=region)["variable"].to_numpy()] *= 1 - change
            lp.set_bounds(program.lower, upper)
            if lp.run_cold_or_warm(deadline) == Status.kOptimal:
                saved = float(base - net @ lp.x) / change
                worth[region] = saved if goal == "profit" else max(0.0, saved)
            lp.set_row_values(rows, program.row_upper[rows])

    with suppress(OutOfTimeError):
        deadline.run(work)
    return dict(worth)
