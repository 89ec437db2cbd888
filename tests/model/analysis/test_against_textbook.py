import pytest

from prodnet.model.analysis.pareto import pareto
from prodnet.model.analysis.status_quo import status_quo
from prodnet.model.settings import Pareto
from tests.model.analysis.studies import swept
from tests.support import about, edit_rows, generated, needs_shared, study_of, textbook, with_keys


@needs_shared
@pytest.mark.thorough
@pytest.mark.parametrize("seed", [2])
def test_analyses_equal_separate_solves_of_the_textbook_model(seed, tmp_path):
    sweep = {"name": "s", "table": "workers", "column": "hourly_cost", "values": [20, 90]}
    study = study_of(with_keys(generated("tiny", seed, tmp_path / "ours"), analyses={"sweeps": [sweep]}))

    for value, cost in (
        swept(study, "workers", "hourly_cost", plant="plant1")
        .tables["sweeps"]
        .select("value", "total_cost")
        .iter_rows()
    ):
        path = generated("tiny", seed, tmp_path / str(value))
        edit_rows(
            path.parent / "data" / "workers.csv",
            lambda row, value=value: [row | {"hourly_cost": value} if row["plant"] == "plant1" else row],
        )
        assert cost == pytest.approx(textbook(path)["total_cost"], rel=1e-6)

    path = with_keys(
        generated("tiny", seed, tmp_path / "frozen"),
        options=study.network.options.model_dump() | {"freeze": ["plants", "segments"]},
    )
    edit_rows(path.parent / "data" / "plants.csv", lambda row: [row | {"open_in": "", "close_in": ""}])
    today = status_quo(study).tables.get("status_quo")
    assert (None if today is None else today["discounted_amount"].sum()) == about(textbook(path).get("total_cost"))

    front = pareto(study, Pareto(points=3)).tables["pareto"]
    for cost, proximity in front.select("total_cost", "proximity").iter_rows():
        goals = [{"name": "proximity", "tolerance": front["proximity"].max() - proximity + 1e-3}, {"name": "cost"}]
        assert cost == pytest.approx(
            textbook(with_keys(generated("tiny", seed, tmp_path / str(cost)), objectives=goals))["total_cost"], rel=1e-5
        )
