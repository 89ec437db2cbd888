import polars as pl
import pytest

from prodnet.model.analysis.tornado import tornado
from prodnet.model.settings import Tornado
from tests.model.analysis.studies import swept, two_plants

pytestmark = pytest.mark.thorough

c = pl.col


def test_between_homes_in_on_the_turning_point(tmp_path):
    study = two_plants(
        tmp_path, "analyses: {sweeps: [{name: s, table: routings, column: unit_cost, between: [1, 10]}]}"
    )
    found = swept(study, "routings", "unit_cost", plant="B")
    table = found.tables["sweeps"]
    assert (
        6.1
        < table.filter(~c("design_changed"))["value"].max()
        <= 6.25
        <= table.filter("turning_point")["value"].item()
        < 6.4
    )
    assert "B no longer opens in 2" in found.sentences[1]
    assert found.tables["sweep_volumes"].filter(plant="B", value=1)["quantity"].item() == 80


def test_an_infeasible_point_is_a_row(tmp_path):
    study = two_plants(tmp_path, "analyses: {sweeps: [{name: s, table: demand, column: quantity, factors: [1, 3]}]}")
    assert swept(study, "demand", "quantity").tables["sweeps"].select("value", "status", "total_cost").rows() == [
        (1, "optimal", 2180),
        (3, "infeasible", None),
    ]


def test_tornado(tmp_path):
    study = two_plants(tmp_path)
    table = tornado(study, Tornado(change=0.6)).tables["tornado"]
    assert table["parameter"].unique(maintain_order=True).to_list() == ["demand in R", "material prices"]
    assert table.select("total_cost", "regret", "design_changed").rows()[:3] == [
        (880, 60, True),
        (None, None, None),
        (pytest.approx(1964), 0, False),
    ]
