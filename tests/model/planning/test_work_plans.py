from prodnet.model.analysis.limits import limits
from prodnet.model.analysis.stress import stress
from prodnet.model.planning.groups.grouping import group_products
from prodnet.model.planning.infeasibility import explain
from prodnet.model.search.deadline import Deadline
from tests.model.shops import CREWS, SHOP
from tests.support import about, load, solve, study_of, write_network

ROUTINGS = "plant,segment,worker_group,product,route,step,period,hours_per_unit,worker_hours,unit_cost\n"


def test_groups_keep_work_plans_and_local_bills(tmp_path):
    """P and Q take the same way under other numbers. R passes the same segments as alternatives."""
    routings = (
        "A,cut,,P,p,10,,1,,1\nA,oven,,P,p,20,,1,,2\nA,cut,,Q,q,1,,1,,3\nA,oven,,Q,q,2,,1,,6\n"
        "A,cut,,R,,,,1,,1\nA,oven,,R,,,,1,,2\n"
    )
    path = write_network(
        tmp_path,
        "aggregation: {groups: given}",
        SHOP,
        products="product,kind,group\nP,final,g\nQ,final,g\nR,final,g\nM,material,\nN,material,\n",
        routings=ROUTINGS + routings,
        bom="parent,child,plant,quantity\nP,N,,1\nP,M,A,1\nQ,N,,2\n",
        supply="supplier,product,unit_cost\nS,M,1\nS,N,10\n",
        demand="product,region,quantity\nP,R,100\nQ,R,300\nR,R,10\n",
    )
    network, settings = load(path)
    members = group_products(network, settings.aggregation).tables["product_groups"]
    assert sorted(members.group_by("product_group").agg("product")["product"].to_list()) == [["P", "Q"], ["R"]]
    cost = about(2 * (100 * (3 + 1) + 300 * (9 + 20) + 10 * 1))
    assert solve(network, settings).tables["aggregation"].row(0)[:2] == (cost, cost)


def test_an_earlier_step_has_its_shadow_price_and_its_plant_can_be_lost(tmp_path):
    routings = SHOP["routings"].replace("10,,1", "10,,20")
    study = study_of(write_network(tmp_path, "analyses: {stress: [plants]}", SHOP, routings=routings))
    priced = limits(study).tables["limits"].filter(subject="cut")
    assert priced["shadow_price"].to_list() == [about((50 - 3) / 20)] * 2
    lost = stress(study).tables["stress"].select("subject", "unmet_quantity", "extra_cost").rows()
    assert lost == [("A", 0, about(100 * 47)), ("B", about(100), about(-100 * 50))]


def test_the_step_that_lacks_hours_is_named(tmp_path):
    routings = ROUTINGS + "A,cut,crew,P,,1,,0,3,\nA,oven,,P,,2,,12,,\nA,spare,,P,,3,,1,,\n"
    path = write_network(
        tmp_path, "options: {freeze: [workers]}", SHOP, routings=routings, workers=CREWS + "A,crew,1,250,0,\n"
    )
    first = explain(load(path)[0], Deadline.for_seconds(60))[0].message
    assert "1: A's oven lacks 200 hours and A's crew lack 50 hours" in first
