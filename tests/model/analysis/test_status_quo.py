from dataclasses import replace

from prodnet.model.analysis.status_quo import status_quo
from tests.model.analysis.studies import two_plants


def test_status_quo(tmp_path):
    found = status_quo(two_plants(tmp_path, plants="plant,open_in,fixed_cost\nA,,0\nB,2,300\n"))
    assert found.tables["savings"].filter(category="total").row(0) == ("total", 2360, 2180, 180, True)
    assert found.tables["status_quo"]["discounted_amount"].sum() == 2360


def test_a_saving_is_unproven_unless_the_status_quos_bound_backs_it(tmp_path):
    study = two_plants(tmp_path)
    weak = replace(study, side_by_side=lambda tasks: [replace(p, bound=2100) for p in study.side_by_side(tasks)])
    assert "unproven" in status_quo(weak).sentences[0]
    assert "unproven" not in status_quo(study.around(replace(study.plan, bound=None, gap=None))).sentences[0]


def test_a_status_quo_that_cannot_meet_demand_says_from_when(tmp_path):
    found = status_quo(two_plants(tmp_path, demand="product,region,period,quantity\nP,R,1,100\nP,R,2,150\n"))
    assert "from 2 on: 30 units" in found.sentences[0]
