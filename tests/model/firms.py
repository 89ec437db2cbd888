"""An invented firm, small enough for sums by hand."""

from tests.support import published, write_network

FIRM = {
    "periods": "period\n1\n2\n3\n",
    "plants": "plant\nA\nB\n",
    "regions": "region\nR\n",
    "segments": "plant,segment,capacity_hours\nA,line,1000\nB,line,1000\n",
    "products": "product,kind,family\nP,final,F\n",
    "routings": "plant,segment,product,hours_per_unit,unit_cost\nA,line,P,1,10\nB,line,P,1,4\n",
    "demand": "product,region,quantity\nP,R,100\n",
    "deliveries": "plant,region\nA,R\nB,R\n",
}
"""A makes P for 10, and B for 4."""
MOVE = {
    "allocations": (
        "plant,family,initially_qualified,qualification_cost,ramp_up_quantity\nA,F,true,0,\nB,F,false,200,30\n"
    )
}
"""B qualifies in period 2, so the periods cost 1000, 200 + 30 * 4 + 70 * 10, and 400."""
DIRTY = {"routings": "plant,segment,product,hours_per_unit,unit_cost,co2\nA,line,P,1,10,1\nB,line,P,1,4,3\n"}


def firm(folder, scenario="", **tables):
    return write_network(folder, scenario, FIRM, **tables)


def ran(folder, scenario="", also=(), **tables):
    run = published(firm(folder, scenario, **tables), folder, also=also)
    assert not [problem for problem in run.problems if "failed" in problem.message], run.problems
    return run


def candidate(**cells):
    """`plants`, in which B starts closed and has these cells."""
    own = {"initially_open": "false"} | cells
    return f"plant,{','.join(own)}\nA,true{',' * len(cells)}\nB,{','.join(map(str, own.values()))}\n"
