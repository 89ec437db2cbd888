import pytest

from prodnet.model.analysis.robustness import robustness
from prodnet.model.analysis.stress import stress
from tests.model.analysis.studies import two_plants

pytestmark = pytest.mark.thorough


def test_stress(tmp_path):
    supply = "supplier,product,unit_cost,capacity,min_quantity\nCheap,M,1,60,50\nDear,M,3,,\n"
    table = stress(two_plants(tmp_path, "analyses: {stress: [plants, suppliers]}", supply=supply)).tables["stress"]
    found = {
        subject: (unmet, extra)
        for subject, unmet, extra in table.select("subject", "unmet_quantity", "extra_cost").iter_rows()
    }
    expected = {"A": (120, 300 + 80 * 4 + 120 - 2180), "B": (0, 480), "Cheap": (0, 240), "Dear": (80, 660 + 600 - 2180)}
    assert found == {subject: pytest.approx(values, abs=1e-3) for subject, values in expected.items()}


def test_wages_go_on_at_a_lost_plant(tmp_path):
    workers = "plant,worker_group,initial_headcount,hours_per_period,hourly_cost\nB,crew,0,80,1\n"
    routings = "plant,segment,worker_group,product,hours_per_unit,unit_cost\nA,line,,P,1,10\nB,line,crew,P,1,4\n"
    table = stress(two_plants(tmp_path, "analyses: {stress: [plants]}", workers=workers, routings=routings)).tables[
        "stress"
    ]
    assert table.filter(subject="B")["extra_cost"].item() == pytest.approx(480)


def test_robustness(tmp_path):
    studies = {
        "high": two_plants(tmp_path / "a"),
        "low": two_plants(tmp_path / "b", demand="product,region,quantity\nP,R,40\n"),
    }
    table = robustness(studies).tables["robustness"]
    assert table.select("design_of", "data_of", "regret").rows() == [
        ("high", "high", 0),
        ("high", "low", 60),
        ("low", "high", 180),
        ("low", "low", 0),
    ]
