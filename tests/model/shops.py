"""Invented networks with work plans."""

from tests.support import load, solve, write_network

ROUTINGS = "plant,segment,worker_group,product,route,step,period,hours_per_unit,worker_hours,unit_cost\n"
CREWS = "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,max_layoffs\n"
SHOP = {
    "periods": "period\n1\n2\n",
    "plants": "plant\nA\nB\n",
    "regions": "region\nR\n",
    "segments": "plant,segment,capacity_hours\nA,cut,1000\nA,oven,1000\nA,spare,1000\nB,line,1000\n",
    "products": "product,kind\nP,final\nM,material\nN,material\n",
    "supply": "supplier,product,unit_cost\nS,M,0\nS,N,0\n",
    "routings": ROUTINGS + "A,cut,,P,,10,,1,,1\nA,oven,,P,,20.0,,1,,2\nB,line,,P,,,,1,,50\n",
    "demand": "product,region,quantity\nP,R,100\n",
    "deliveries": "plant,region\nA,R\nB,R\n",
}
"""A makes P in two steps for 3, and B in one for 50."""


def planned(folder, scenario="", **tables):
    return solve(*load(write_network(folder, scenario, SHOP, **tables)))
