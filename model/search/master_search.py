"""For many plants with tight capacity: search the master's planes, and solve only the designs that they favour."""

from contextlib import suppress
from functools import partial

import numpy as np

from prodnet.model.search.deadline import Deadline
from prodnet.model.search.diving import dive_within
from prodnet.model.search.incumbent import Incumbent
from prodnet.model.search.neighbourhoods import dive_on_nearest_plants
from prodnet.model.search.planes import LIMIT
from prodnet.model.search.plant_master import Master, PieceFailedError
from prodnet.model.search.relaxation import Relaxation
from prodnet.model.search.swapping import designs_below
from prodnet.model.search.technique import Search
from prodnet.model.search.thinning import dear_flows

_TRIED = 0.05
"""The share of the flows that the pieces start with."""
_ROOT_ROUNDS, _ROOT_GAP, _STEP = 60, 2e-4, 0.2
_FIRST_TURNS, _MOST_IN_VAIN, _MOST_WAITING = 10, 60, 200
_INWARDS = 0.1
"""A cut at a whole design says little of the closed plants, so it is taken this far towards the relaxation."""
_MISLED = 0.02
"""Where its first designs leave such a gap, the relaxation is too loose for its cuts to tell designs apart."""


def search_master(search: Search) -> Search:
    assert search.rough and search.rough[1].point
    incumbent, deadline = search.incumbent, search.deadline
    program, objective, point = incumbent.program, incumbent.objective, search.rough[1].point.within(incumbent.program)
    dive_on_nearest_plants(point, incumbent, deadline)
    if not incumbent.proven:
        master = Master(program, objective, (point.x > 0) | ~dear_flows(program, objective, point, _TRIED))
        with suppress(PieceFailedError):
            inner = _root(master, np.minimum(1.2 * point.x[master.plants] + 0.01, 1), incumbent, deadline)
            _take_turns(master, inner, incumbent, deadline)
    return search


def _root(master: Master, inner: np.ndarray, incumbent: Incumbent, deadline: Deadline) -> np.ndarray:
    """Solve the relaxation from states with capacity to spare, and return its best states.

    Cuts at the master's own solution jump about, so they are taken near the best point so far.
    """
    best = master.learn(inner, deadline)
    for left in reversed(range(_ROOT_ROUNDS)):
        lp = Relaxation(*master.planes.relaxation())
        node = deadline.run(partial(lp.solve, lp.program.lower, lp.program.upper, deadline))
        if node.x is None:
            return inner
        incumbent.raise_bound(node.value)
        if not left or incumbent.proven or best - node.value < _ROOT_GAP * abs(node.value):
            break
        if (cost := master.learn(states := inner + _STEP * (node.x[: len(inner)] - inner), deadline)) < best:
            inner, best = states, cost
    master.planes = master.planes[(np.array(lp.native.getSolution().row_dual) != 0) | (master.planes.piece == LIMIT)]
    return inner


def _take_turns(master: Master, inner: np.ndarray, incumbent: Incumbent, deadline: Deadline) -> None:
    """Each turn swaps among all plants, or among those that vie for one limit, and tries the best new design."""
    rng, turn, last_gain = np.random.default_rng(1), 0, 0
    waiting: dict[bytes, np.ndarray] = {}
    seen: set[bytes] = set()
    while not incumbent.proven and turn - last_gain < _MOST_IN_VAIN:
        if (turn := turn + 1) > _FIRST_TURNS and incumbent.gap > _MISLED:
            return
        planes, before = master.planes, incumbent.value
        rivals = np.unique(np.vstack([planes.limits.slopes != 0, np.ones(len(inner), dtype=bool)]), axis=0)
        if turn == 1 or incumbent.x is None:
            start, movable = np.round(inner), rivals[-1]
        else:
            start, movable = incumbent.x[master.plants], rng.choice(rivals)
        waiting |= {x.tobytes(): x for x in designs_below(before, planes, start, movable, rng, deadline)}
        costs = {key: planes.least_cost(x) for key, x in waiting.items() if key not in seen}
        keys = sorted((key for key in costs if costs[key] < before), key=costs.__getitem__)
        waiting = {key: waiting[key] for key in keys[:_MOST_WAITING]}
        if keys:
            seen.add(keys[0])
            _try(waiting[keys[0]], master, inner, incumbent, deadline)
        if incumbent.value + 1e-6 * abs(incumbent.value) < before:
            last_gain = turn


def _try(design: np.ndarray, master: Master, inner: np.ndarray, incumbent: Incumbent, deadline: Deadline) -> None:
    master.learn(design + _INWARDS * (inner - design), deadline)
    if master.planes.least_cost(design) >= incumbent.value:
        return
    if (cost := master.cost_at(design, deadline)) == np.inf:
        master.learn(design, deadline)
    elif cost < incumbent.value:
        deadline.run(partial(dive_within, incumbent.program.within(master.plants, design, design), incumbent, deadline))
