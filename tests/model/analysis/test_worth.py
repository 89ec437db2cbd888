"""What a board reads about each decision."""

import pytest

from prodnet.model.analysis.study import Study
from prodnet.model.analysis.worth import Worth, sentences
from prodnet.model.planning.plan import Plan
from prodnet.pipelines.report import story
from tests.model.firms import firm, ran
from tests.model.hedging.futures import SITES
from tests.support import load

PLAN = Plan("optimal", total_cost=1e9)


def closing(value, low, high, status="optimal"):
    return Worth("Ulm", None, "close", "2029", status, None, None, value, (low or 0) > 0, low, high, "", 0)


RANKED = {
    "is worth at least 3.19 million EUR (3.50 million EUR by the best plans found).": closing(3.5e6, 3_199_000, 4e6),
    "is worth 5,000 EUR.": closing(5000, 5000, 5000),
    "is worth at least 123,000 EUR.": closing(None, 123_999, None, "no_solution"),
    "is not settled: it is worth between -2.01 million EUR and 30.10 million EUR. "
    "Lower --gap, or raise --time-limit.": (closing(9e6, -2_001_000, 30_001_000, "feasible")),
    "is a toss-up: within 0.02% (192,000 EUR) either way.": closing(1000, -191_100, 50_000),
    "makes no difference in money.": closing(0, 0, 0),
    "was not valued: time ran out. Raise --time-limit.": closing(None, None, None, "no_solution"),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(*load(firm(tmp_path_factory.mktemp("worth"), "solver: {gap: 0.1%}")), PLAN, None, None, "EUR")


@pytest.mark.parametrize("words", RANKED)
def test_a_sentence_claims_no_more_than_the_bounds(words, study):
    assert sentences(study, [RANKED[words]], PLAN) == [f"Closing Ulm in 2029 {words}"]


def test_what_is_proven_ranks_first():
    ranked = list(RANKED.values())
    assert sorted(ranked[3:] + ranked[:3], key=Worth.rank) == ranked


def test_a_better_opposite_comes_first(tmp_path):
    """Proximity leaves B closed, for 3000 in place of 2600. A must stay."""
    scenario = "objectives: [proximity, cost]\nanalyses: {decisions: true}"
    run = ran(tmp_path, scenario, **SITES, proximity="plant,region,score\nA,R,2\nB,R,1\n")
    assert story.headline(run)[:3] == [
        "The opposite is better: a plan that opens B saves 400 against this one. That is paid for proximity.",
        "Keeping A open has no alternative: no plan that closes A keeps all the rules.",
        "These values count from the best plan for cost alone, in which B opens in 2 and B's line opens in 2. Against "
        "that, this plan gives up 400 for proximity.",
    ]
