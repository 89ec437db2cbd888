import numpy as np
import pytest

from prodnet.model.formulation.build import build
from prodnet.model.search.deadline import Deadline
from prodnet.model.search.lp.simplex import Relaxation
from tests.support import load, solve, write_network

ALLOCATIONS = "plant,family,fixed_cost\nBrno,pump,30\n"


def network(folder, max_layoffs=1, hours=1, **tables):
    """Suzhou makes pumps for nothing. Brno has two people, and a line at 100 with shifts at 10."""
    tables = {
        "periods": "period\n2027\n",
        "plants": "plant\nBrno\nSuzhou\n",
        "regions": "region\nEU\n",
        "products": "product,kind\npump,final\n",
        "segments": "plant,segment,capacity_hours,fixed_cost,shift_cost\nBrno,line,9000,100,10\nSuzhou,line,9000,0,0\n",
        "workers": (
            "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,max_layoffs\n"
            f"Brno,crew,2,100,0,{max_layoffs}\n"
        ),
        "routings": (
            "plant,segment,worker_group,product,hours_per_unit,worker_hours\n"
            f"Brno,line,crew,pump,{hours},1\nSuzhou,line,,pump,1,\n"
        ),
        "deliveries": "plant,region,unit_cost\nBrno,EU,0\nSuzhou,EU,0\n",
        "demand": "product,region,quantity\npump,EU,1000\n",
    } | tables
    return load(write_network(folder, "options: {first_period: free}\nsolver: {gap: 0}", tables))


@pytest.mark.parametrize(
    ("changes", "least"),
    [({}, 110), ({"allocations": ALLOCATIONS}, 140), ({"hours": 0}, 100), ({"max_layoffs": 2}, 0)],
    ids=["a line and a shift", "and a qualification", "work that needs no shift", "nobody stays"],
)
def test_the_relaxation_pays_in_full_for_the_work_of_one_who_stays(changes, least, tmp_path):
    stated, settings = network(tmp_path, **changes)
    formulation = build(stated)
    program = formulation.program
    lp = Relaxation(program, formulation.cost, np.arange(len(program.lazy)))
    assert lp.solve(program.lower, program.upper, Deadline.for_seconds(60)).value == pytest.approx(least)
    assert solve(stated, settings).total_cost == pytest.approx(least)
