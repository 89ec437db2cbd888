"""An invented network of two plants, whose analyses can be worked out by hand."""

from prodnet.model.analysis.sweeps import sweeps
from prodnet.model.network.changes import Change
from tests.support import study_of, write_network

TWO_PLANTS = {
    "periods": "period\n1\n2\n",
    "plants": "plant,initially_open,fixed_cost\nA,true,0\nB,false,300\n",
    "segments": "plant,segment,capacity_hours\nA,line,120\nB,line,80\n",
    "products": "product,kind\nP,final\nM,material\n",
    "bom": "parent,child,quantity\nP,M,1\n",
    "supply": "supplier,product,unit_cost,capacity\nCheap,M,1,60\nDear,M,3,\n",
    "regions": "region\nR\n",
    "routings": "plant,segment,product,hours_per_unit,unit_cost\nA,line,P,1,10\nB,line,P,1,4\n",
    "demand": "product,region,quantity\nP,R,100\n",
    "deliveries": "plant,region\nA,R\nB,R\n",
    "proximity": "plant,region,score\nA,R,2\nB,R,1\n",
}
"""Material costs 180 a period. In period 2, B saves 80 * 6 for a fixed 300, so the plan costs 1180 + 1000."""


def two_plants(folder, scenario="", **tables):
    return study_of(write_network(folder, scenario, TWO_PLANTS, **tables))


def swept(study, table, column, **where):
    return sweeps(study, {"s": (Change(table, where={key: [value] for key, value in where.items()}), column)})
