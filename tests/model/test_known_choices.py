"""The cases of decisions and hedges whose answers are sums by hand, or published."""

import json

import pytest

from prodnet.model.hedging import joint_model
from tests.support import CASES, SHARED, about, hedged, needs_shared, published

pytestmark = pytest.mark.thorough


def expected_of(folder):
    return json.loads((folder / "expected.json").read_text())


@pytest.mark.parametrize("folder", sorted(CASES.glob("extended-decisions*")), ids=lambda path: path.name)
def test_decisions(folder, tmp_path):
    found = published(folder / "scenario.yaml", tmp_path)["decisions"]
    wanted = expected_of(folder)["decisions"]
    assert {(row["plant"], row["segment"], row["decision"]): row["value"] for row in found.to_dicts()} == {
        (row["plant"], row["segment"], row["decision"]): about(row["value"]) for row in wanted
    }
    assert found["proven"].all()


@pytest.mark.parametrize(
    ("name", "split"), [*((path.name, True) for path in sorted(CASES.glob("*-hedge*"))), ("extended-hedge-risk", False)]
)
def test_hedge(name, split, monkeypatch):
    folder = CASES / name
    if not split:
        monkeypatch.setattr(joint_model.ScenarioDecomposition, "grow", lambda *arguments: None)
    expected, plan = expected_of(folder), hedged(folder / "scenario.yaml")
    figures = vars(plan) | {"profit": plan.profit} | plan.tables["hedge_summary"].row(0, named=True)
    assert plan.status == expected.pop("status") and plan.bound == about(expected["hedge_objective"])
    for row in expected.pop("hedge", []):
        own = plan.tables["hedge"].filter(future=row.pop("future")).row(0, named=True)
        assert {key: own[key] for key in row} == pytest.approx(row)
    del expected["source"]
    assert {key: figures[key] for key in expected} == {key: about(value) for key, value in expected.items()}


@needs_shared
def test_the_published_optimum_of_a_stochastic_server_location_problem():
    plan = hedged(SHARED / "cases" / "sslp-15-45-5" / "scenario.yaml", 2)
    assert (plan.status, plan.hedge_objective) == ("optimal", about(-262.4))
