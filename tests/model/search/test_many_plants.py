"""The paths for many plants, on invented networks whose every design is costed here as a transport problem."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from prodnet.model.search import minimise, strategy
from prodnet.model.search.heuristics import neighbourhood_search
from tests.support import about, load, solve, write_network

pytestmark = pytest.mark.thorough

PLANTS, REGIONS, GOODS = 7, 6, 4


def figures(seed):
    """Fixed costs, capacities, demand and freight. About half the plants are needed."""
    draw = np.random.default_rng(seed).integers
    return (
        draw(2000, 3000, PLANTS),
        draw(20, 50, (GOODS, PLANTS)),
        draw(10, 30, (GOODS, REGIONS)),
        draw(5, 15, (GOODS, PLANTS, REGIONS)),
    )


def network(seed, folder):
    fixed, capacity, demand, freight = figures(seed)

    def table(header, line, values):
        return "\n".join([header, *(line.format(*key, value=value) for key, value in np.ndenumerate(values))])

    tables = {
        "periods": "period\n1",
        "plants": table("plant,initially_open,fixed_cost", "P{0},false,{value}", fixed),
        "segments": table("plant,segment,capacity_hours", "P{1},S{0},{value}", capacity),
        "products": table("product,kind", "G{0},final", range(GOODS)),
        "regions": table("region", "R{0}", range(REGIONS)),
        "routings": table("plant,segment,product,hours_per_unit", "P{1},S{0},G{0},1", capacity),
        "demand": table("product,region,quantity", "G{0},R{1},{value}", demand),
        "deliveries": table("plant,region,product,unit_cost", "P{1},R{2},G{0},{value}", freight),
    }
    return load(write_network(folder, "options: {first_period: free}", tables))


@cache
def costs(seed):
    fixed, capacity, demand, freight = figures(seed)
    sent, received = np.kron(np.eye(PLANTS), np.ones(REGIONS)), np.kron(np.ones(PLANTS), np.eye(REGIONS))

    def cost(design):
        if (capacity @ design < demand.sum(axis=1)).any():
            return np.inf
        goods = zip(freight, capacity * design, demand, strict=True)
        return fixed @ design + sum(linprog(lanes.ravel(), sent, most, received, due).fun for lanes, most, due in goods)

    return {design: cost(np.array(design)) for design in product((0.0, 1.0), repeat=PLANTS)}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("path", ["SMALL_WITH_MANY_PLANTS", "LARGE_WITH_MANY_PLANTS"])
def test_neighbourhoods_find_the_best_plants_without_branch_and_cut(path, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(neighbourhood_search, "_CHEAP_SHARE", 1)  # among seven plants, few lanes can be spared
    steps = tuple(step for step in getattr(strategy, path) if step is not strategy.branch_and_cut)
    monkeypatch.setattr(minimise, "path_for", lambda search: steps)
    plan, best = solve(*network(seed, tmp_path)), min(costs(seed).values())
    assert 0.8 * best < plan.bound <= best + 1e-6
    assert plan.total_cost == about(best)


@pytest.mark.parametrize("path", ["SMALL_WITH_MANY_PLANTS", "LARGE_WITH_MANY_PLANTS"])
def test_lanes_that_neighbourhoods_leave_out_are_not_lost_to_the_optimum(path, tmp_path, monkeypatch):
    monkeypatch.setattr(minimise, "path_for", lambda search: getattr(strategy, path))
    plan = solve(*network(1, tmp_path))
    assert (plan.status, plan.total_cost) == ("optimal", about(min(costs(1).values())))
