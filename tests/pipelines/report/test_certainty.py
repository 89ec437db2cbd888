import polars as pl
import pytest

from prodnet.pipelines.report.story import _proven, certainty, has_stalled
from tests.support import copy_case, published


@pytest.mark.parametrize(
    ("goal", "gap", "sentence"),
    [
        ("cost", (1000 - 958.663) / 1000, "It is proven that no plan can lower cost by more than 4.14%"),
        ("profit", 0.0007, "It is proven that no plan can raise profit by more than 0.07%"),
        ("cost", 1e-6, "It is proven that no plan can lower cost by more than 0.01%"),
        ("cost", 0, "Cost is proven to be the least possible"),
    ],
)
def test_a_gap_is_told_as_a_share_of_the_plan_and_never_as_less_than_it_is(goal, gap, sentence):
    assert _proven(goal, goal, gap) == sentence


@pytest.mark.parametrize(
    ("points", "stalled"),
    [
        ([(1, 0.05), (40, 0.021), (100, 0.02)], True),  # three more doublings would give 1.7%
        ([(1, 0.05), (40, 0.03), (100, 0.02)], True),  # 2% x (2/3)^3 is 0.59%
        ([(1, 0.05), (40, 0.004), (100, 0.002)], False),  # 0.2% x (1/2)^3 is 0.025%
        ([(1, None), (60, 0.02), (100, 0.02)], False),  # no bound at half time
        ([(1, 0.02), (5, 0.02)], False),
        ([(100, None)], False),
    ],
)
def test_more_time_is_advised_only_where_the_gap_still_shrinks(points, stalled):
    progress = pl.DataFrame(points, {"seconds": pl.Float64, "gap": pl.Float64}, orient="row")
    assert has_stalled(progress, 0.001) is stalled


@pytest.mark.parametrize(("gap", "said"), [(0.1, True), (0, False)])
def test_settled_plants_are_told_while_the_gap_is_open(gap, said, tmp_path):
    run = published(copy_case("mixed-02", tmp_path / "case", solver={"gap": gap}), tmp_path / "workspace")
    assert run.record["plants_settled"] and bool(run.record["gap"]) is said
    assert any(sentence.startswith("The choice of plants is settled") for sentence in certainty(run)) is said


@pytest.mark.parametrize(
    ("settled", "timed_out", "said"), [(False, True, True), (True, True, False), (False, False, False)]
)
def test_plants_that_time_left_in_doubt_are_told(settled, timed_out, said, tmp_path):
    run = published(copy_case("rule-move", tmp_path / "case"), tmp_path / "workspace")
    run.record.update(gap=0.02, plants_settled=settled, timed_out=timed_out)
    assert any(sentence.startswith("The choice of plants is not proven") for sentence in certainty(run)) is said
