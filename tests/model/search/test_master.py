"""The master over plants, on invented networks whose every design is costed here as a transport problem."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from prodnet.model.formulation.build import build
from prodnet.model.search import pieces, strategy
from prodnet.model.search.planes import LIMIT, Planes
from prodnet.model.search.plant_master import Master, falls_apart
from prodnet.model.search.swapping import designs_below
from tests.support import about, load, solve, write_network

PLANTS, REGIONS, GOODS = 7, 6, 4


@pytest.fixture(autouse=True)
def no_pieces_are_joined(monkeypatch):
    monkeypatch.setattr(pieces, "_LEAST_COLUMNS", 1)


def figures(seed):
    """Fixed costs, capacities, demand and freight. About half the plants are needed."""
    draw = np.random.default_rng(seed).integers
    return (
        draw(2000, 3000, PLANTS),
        draw(20, 50, (GOODS, PLANTS)),
        draw(10, 30, (GOODS, REGIONS)),
        draw(5, 15, (GOODS, PLANTS, REGIONS)),
    )


def network(seed, folder, keys="", periods="1"):
    fixed, capacity, demand, freight = figures(seed)

    def table(header, line, values):
        return "\n".join([header, *(line.format(*key, value=value) for key, value in np.ndenumerate(values))])

    tables = {
        "periods": f"period\n{periods}",
        "plants": table("plant,initially_open,fixed_cost", "P{0},false,{value}", fixed),
        "segments": table("plant,segment,capacity_hours", "P{1},S{0},{value}", capacity),
        "products": table("product,kind", "G{0},final", range(GOODS)),
        "regions": table("region", "R{0}", range(REGIONS)),
        "routings": table("plant,segment,product,hours_per_unit", "P{1},S{0},G{0},1", capacity),
        "demand": table("product,region,quantity", "G{0},R{1},{value}", demand),
        "deliveries": table("plant,region,product,unit_cost", "P{1},R{2},G{0},{value}", freight),
    }
    return load(write_network(folder, f"options: {{first_period: free}}\n{keys}", tables))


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


def master_of(seed, folder, keys=""):
    formulation = build(network(seed, folder, keys)[0])
    program = formulation.program.with_singletons_as_bounds()
    return Master(program, formulation.cost, np.zeros(program.size, dtype=bool))


def test_the_pieces_add_up_to_each_designs_cost(tmp_path, deadline):
    master, some = master_of(1, tmp_path), dict(list(costs(1).items())[::5])
    assert np.inf in some.values()
    assert {design: master.cost_at(np.array(design), deadline) for design in some} == about(some)


@pytest.mark.parametrize("seed", [1, 2])
def test_no_plane_lies_above_a_designs_cost_and_its_own_nearly_touch(seed, tmp_path, deadline):
    master, best = master_of(seed, tmp_path), min(costs(seed), key=costs(seed).get)
    for states in (*np.random.default_rng(seed).random((12, PLANTS)), np.zeros(PLANTS), np.array(best)):
        master.learn(states, deadline)
    least = {design: master.planes.least_cost(np.array(design)) for design in costs(seed)}
    assert all(least[design] <= cost * (1 + 1e-9) for design, cost in costs(seed).items())
    assert least[best] == pytest.approx(costs(seed)[best], rel=1e-3)
    assert least[(0,) * PLANTS] == np.inf


def test_a_rule_on_plants_alone_is_a_limit_from_the_start(tmp_path):
    planes = master_of(1, tmp_path, "constraints: [{name: few, sum: plants.is_open, min: 2, max: 3}]").planes
    assert all((planes.least_cost(np.array(design)) == np.inf) == (sum(design) not in (2, 3)) for design in costs(1))


def test_swapping_finds_the_cheapest_design_that_keeps_the_limits(deadline):
    fixed, capacity, demand, _ = figures(3)
    planes = Planes(1.0 * fixed[None], np.zeros(1), np.zeros(1, dtype=int))
    for good in range(GOODS):
        planes = planes.with_plane(-1.0 * capacity[good], demand[good].sum(), LIMIT)
    enough = {design: fixed @ design for design, cost in costs(3).items() if cost < np.inf}
    ceiling = sorted(enough.values())[3]
    found = designs_below(
        ceiling, planes, np.zeros(PLANTS), np.ones(PLANTS, dtype=bool), np.random.default_rng(1), deadline
    )
    assert set(map(tuple, found)) == {design for design, cost in enough.items() if cost < ceiling}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_master_alone_finds_the_best_plants(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(strategy, "LARGE_VARIABLES", 0)
    monkeypatch.setattr(strategy, "MANY_PLANTS", 0)
    steps = tuple(step for step in strategy.STRATEGY if step[0] in (strategy.rough_root, strategy.search_master))
    monkeypatch.setattr(strategy, "STRATEGY", steps)
    monkeypatch.setattr("prodnet.model.search.master_search._MISLED", 1)
    monkeypatch.setattr("prodnet.model.search.master_search._MOST_IN_VAIN", 5)
    plan, best = solve(*network(seed, tmp_path)), min(costs(seed).values())
    assert 0.8 * best < plan.bound <= best + 1e-6
    assert plan.total_cost == about(best)


@pytest.mark.parametrize(("periods", "apart"), [("1", True), ("1\n2", False)])
def test_the_master_is_for_plants_that_are_decided_once(periods, apart, tmp_path):
    program = build(network(1, tmp_path, periods=periods)[0]).program
    assert falls_apart(program.with_singletons_as_bounds()) == apart
