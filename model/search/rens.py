"""Relaxation enforced neighbourhood search (RENS), for networks of many plants."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from prodnet.model.formulation.program import Level
from prodnet.model.search.branch_and_cut import run_highs
from prodnet.model.search.deadline import OutOfTimeError
from prodnet.model.search.presolve import Presolver, incumbent_within
from prodnet.model.search.technique import Search

_CLOSE_CALLS, _CHEAPEST_SHARE = 0.2, 0.15
"""The shares of plants and of flows, by their reduced cost, that stay free."""


def rens(search: Search) -> Search:
    """Keep the plants that the root is sure of, drop its dearest flows, and search the rest briefly."""
    incumbent, deadline, program = search.incumbent, search.deadline, search.incumbent.program
    assert search.root and search.root.x is not None
    x, reduced_costs = search.root.x, np.array(search.lp.native.getSolution().col_dual)
    plants = program.level == Level.PLANT
    reduced_costs[np.abs(x - np.round(x)) > 1e-6] = 0
    decided = plants & (np.abs(reduced_costs) > np.quantile(np.abs(reduced_costs[plants]), _CLOSE_CALLS) + 1e-7)
    lower, upper = (np.where(decided, np.round(x), bound) for bound in (program.lower, program.upper))
    flows = (program.level == 0) & (lower == 0) & (incumbent.objective > 0)
    flows &= x == 0
    if flows.any():
        upper[flows & (reduced_costs > max(float(np.quantile(reduced_costs[flows], _CHEAPEST_SHARE)), 1e-7))] = 0
    part, kept = Presolver(program).reduced(lower, upper)
    own_time = replace(deadline.share(0.5), enough=lambda: incumbent.proven)
    with suppress(OutOfTimeError):
        own_time.run(
            partial(
                run_highs,
                incumbent_within(incumbent, part, kept, incumbent.wanted_gap / 2),
                own_time,
                mip_max_nodes=200,
            )
        )
    return search
