import numpy as np
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.simplex import Relaxation
from tests.support import load, solve, write_network

YEARS = range(2027, 2031)


def network(folder, **tables):
    """A line with room for far more than the 10 units a year that are needed. It costs 100 a year once it is open."""
    tables = {
        "periods": "period\n" + "".join(f"{year}\n" for year in YEARS),
        "plants": "plant,initially_open\nBrno,true\n",
        "regions": "region\nEU\n",
        "products": "product,kind\npump,final\n",
        "segments": "plant,segment,capacity_hours,fixed_cost,initially_open,max_changes\nBrno,line,1000,100,false,1\n",
        "routings": "plant,segment,product,hours_per_unit,unit_cost\nBrno,line,pump,1,1\n",
        "deliveries": "plant,region,unit_cost\nBrno,EU,0\n",
        "demand": "product,region,quantity\npump,EU,10\n",
        "stock": "plant,product,unit_cost\nBrno,pump,0.1\n",
    } | tables
    return load(write_network(folder, "options: {first_period: free}\nsolver: {gap: 0}", tables))


def test_stock_does_not_let_the_relaxation_run_a_part_of_a_line(tmp_path):
    formulation = build(network(tmp_path)[0])
    program = formulation.program
    lp = Relaxation(program, formulation.cost, np.arange(len(program.lazy)))
    assert lp.solve(program.lower, program.upper, Deadline.for_seconds(60)).value == pytest.approx(4 * 100 + 40)


def test_a_last_stock_that_a_minimum_forces_is_still_made(tmp_path):
    plan = solve(*network(tmp_path, stock="plant,product,unit_cost,min_quantity\nBrno,pump,0.1,25\n"))
    assert plan.total_cost == pytest.approx(4 * 100 + 40 + 25 + 4 * 25 * 0.1)


def test_a_line_may_build_ahead_and_close(tmp_path):
    segments = "plant,segment,capacity_hours,fixed_cost,initially_open,max_changes\nBrno,line,1000,100,false,2\n"
    assert solve(*network(tmp_path, segments=segments)).total_cost == pytest.approx(100 + 40 + (30 + 20 + 10) * 0.1)
