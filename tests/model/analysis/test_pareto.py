import pytest

from prodnet.model.analysis.pareto import pareto
from prodnet.model.settings import Pareto
from tests.model.analysis.studies import two_plants


@pytest.mark.parametrize("gap", [0, pytest.param(0.001, marks=pytest.mark.thorough)])
def test_pareto(gap, tmp_path):
    front = pareto(
        two_plants(tmp_path, f"solver: {{gap: {gap}}}", plants="plant,fixed_cost\nA,0\nB,0\n"), Pareto(points=5)
    ).tables["pareto"]
    assert front["proximity"].to_list() == pytest.approx([240, 280, 320, 360, 400])
    assert front["total_cost"].to_list() == pytest.approx([1400, 1640, 1880, 2120, 2360])
