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


def relaxed(folder, **tables):
    formulation = build(network(folder, **tables)[0])
    program = formulation.program
    lp = Relaxation(program, formulation.cost, np.arange(len(program.lazy)))
    return lp.solve(program.lower, program.upper, Deadline.for_seconds(60)).value


def test_stock_does_not_let_the_relaxation_run_a_part_of_a_line(tmp_path):
    assert relaxed(tmp_path) == pytest.approx(4 * 100 + 40)


def test_a_last_stock_that_a_minimum_forces_is_still_made(tmp_path):
    plan = solve(*network(tmp_path, stock="plant,product,unit_cost,min_quantity\nBrno,pump,0.1,25\n"))
    assert plan.total_cost == pytest.approx(4 * 100 + 40 + 25 + 4 * 25 * 0.1)


def test_a_line_may_build_ahead_and_close(tmp_path):
    segments = "plant,segment,capacity_hours,fixed_cost,initially_open,max_changes\nBrno,line,1000,100,false,2\n"
    assert solve(*network(tmp_path, segments=segments)).total_cost == pytest.approx(100 + 40 + (30 + 20 + 10) * 0.1)


def test_a_surplus_in_the_first_of_two_periods_is_still_made(tmp_path):
    stock = "plant,product,unit_cost,max_quantity\nBrno,pump,0.1,1\n"
    minimum = "plant,product,period,min_production\nBrno,pump,2027,25\n"
    plan = solve(*network(tmp_path, stock=stock, plant_products=minimum))
    assert plan.total_cost == pytest.approx(4 * 100 + 25 + (9 + 10 + 10) + 0.1)


def test_room_for_stock_does_not_let_the_relaxation_earn_a_break_that_no_period_reaches(tmp_path):
    tables = {
        "products": "product,kind\npump,final\nsteel,material\n",
        "bom": "parent,child,quantity\npump,steel,1\n",
        "supply": "supplier,product,unit_cost\nAcme,steel,10\n",
        "discounts": "source,product,from_quantity,rate,applies\nAcme,steel,30,0.1,all\n",
        "stock": "plant,product,unit_cost\nBrno,pump,1000\n",
    }
    assert relaxed(tmp_path, **tables) == pytest.approx(4 * 100 + 40 + 40 * 10)
