from dataclasses import replace

from model.analysis.status_quo import status_quo
from tests.model.analysis.studies import two_plants


def test_status_quo(tmp_path):
    found = status_quo(two_plants(tmp_path, plants="plant,open_in,fixed_cost\nA,,0\nB,2,300\n"))
    assert found.tables["savings"].filter(category="total").row(0) == ("total", 2360, 2180, 180, True)
    assert found.tables["status_quo"]["discounted_amount"].sum() == 2360


def test_a_saving_within_the_gaps_is_unproven(tmp_path):
    study = two_plants(tmp_path)
    assert "unproven" in status_quo(study.around(replace(study.plan, gap=0.1))).sentences[0]


def test_a_status_quo_that_cannot_meet_demand_says_from_when(tmp_path):
    found = status_quo(two_plants(tmp_path, demand="product,region,period,quantity\nP,R,1,100\nP,R,2,150\n"))
    assert "from 2 on: 30 units" in found.sentences[0]
