import pytest

from prodnet.model.planning.infeasibility import explain
from prodnet.model.search.deadline import Deadline
from tests.support import load, solve, write_network

STAFFED = (
    "plant,worker_group,initial_headcount,hours_per_period,hourly_cost,max_layoffs\nBrno,crew,3,100,12.5,\n"
    "Suzhou,crew,2,100,8,1\n"
)


@pytest.mark.parametrize(
    ("scenario", "tables", "repairs"),
    [
        (
            "",
            {"supply": "supplier,product,unit_cost,capacity\nAcme,Steel,3,200\n"},
            ["2028: Acme's capacity for Steel lacks 20 units", "2028: 10 units of 007 for"],
        ),
        (
            "options: {freeze: [workers]}",
            {"demand": "product,region,period,quantity\n007,NA,2028,200\n"},
            [" 50 hours", "`freeze: [workers]`"],
        ),
        (
            "options: {freeze: [plants]}",
            {"plants": "plant,close_in\nBrno,\nSuzhou,2028\n"},
            ["Suzhou is open, against its close_in", "Suzhou is closed, against `freeze: [plants]`"],
        ),
        (
            "",
            {"plants": "plant,close_in\nBrno,\nSuzhou,2028\n", "workers": STAFFED},
            ["1 layoffs more than max_layoffs", "rule 9", "close_in"],
        ),
        (
            "",
            {"plant_products": "plant,product,min_production\nSuzhou,Frame,5\n"},
            ["2027: Suzhou makes 5 units of Frame less than its minimum"],
        ),
        ("", {"plants": "plant,close_in,max_changes\nBrno,,\nSuzhou,2028,0\n"}, ["Suzhou"]),
    ],
)
def test_infeasible_is_explained(scenario, tables, repairs, tmp_path):
    network, config = load(write_network(tmp_path, scenario, **tables))
    assert solve(network, config).status == "infeasible"
    told = " ".join(problem.message for problem in explain(network, Deadline.for_seconds(60)))
    assert [repair for repair in repairs if repair not in told] == [], told


def test_a_repair_in_whole_units_is_found(tmp_path):
    tables = {
        "routings": "plant,segment,product,hours_per_unit\nBrno,line,007,1\nSuzhou,line,007,1\n",
        "bom": None,
        "workers": None,
    }
    tables |= {
        "segments": "plant,segment,capacity_hours\nBrno,line,5.5\nSuzhou,line,5.5\n",
        "demand": "product,region,quantity\n007,NA,11\n",
    }
    network, config = load(write_network(tmp_path, "options: {whole_units: true}", **tables))
    assert solve(network, config).status == "infeasible"
    assert "lacks 0.5 hours" in explain(network, Deadline.for_seconds(60))[0].message


def test_a_search_for_the_cause_that_runs_out_of_time_says_so(tmp_path):
    network, _ = load(write_network(tmp_path, supply="supplier,product,unit_cost,capacity\nAcme,Steel,3,200\n"))
    (problem,) = explain(network, Deadline.for_seconds(0))
    assert "time ran out" in problem.message
    assert "different sizes" not in problem.message
