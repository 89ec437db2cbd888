import pytest

from prodnet.pipelines.report.story import _proven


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
