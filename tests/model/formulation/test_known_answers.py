import json
import re

import pytest

from tests.benchmarks.crosscheck import compare
from tests.support import CASES, SHARED, about, generated, load, needs_shared, solve, textbook

PUBLISHED = [f"orlib-cap{number}" for number in (41, 74, 92, 113, 131)] + [
    "sunoil",
    "five-countries",
    "williams-depots",
    "factory-schedule",
    "williams-factory",
    "steel-weeks",
    "wagner-whitin",
    "holmberg-p1",
]


def assert_known_answer(folder):
    expected, plan = json.loads((folder / "expected.json").read_text()), solve(*load(folder / "scenario.yaml"))
    assert plan.status == expected["status"]
    if folder.name in PUBLISHED:  # nothing forces surplus in these, and making it is free in most
        assert plan.tables["surplus"].is_empty() or folder.name == "factory-schedule"
    for key in expected.keys() & {"total_cost", "proximity", "revenue", "profit", "co2"}:
        assert getattr(plan, key) == pytest.approx(expected[key], rel=1e-6)


SOLVED = sorted(
    path.parent.name for path in CASES.glob("*/expected.json") if not re.search('"(invalid"|hedge)', path.read_text())
)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.thorough] * ("mixed-04" < name < "mixed-99")) for name in SOLVED]
)
def test_case(name):
    assert_known_answer(CASES / name)


@needs_shared
@pytest.mark.thorough
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_optimum(name):
    assert_known_answer(SHARED / "cases" / name)


@needs_shared
@pytest.mark.parametrize("seed", [701, 703, 2273])  # the last has whole units that rounding never settles
@pytest.mark.thorough
def test_fresh_network_against_the_textbook_model(seed, tmp_path):
    path = generated("tiny", seed, tmp_path)
    theirs, ours = textbook(path), solve(*load(path))
    assert ours.status == theirs["status"]
    assert ours.total_cost == about(theirs.get("total_cost"))


@needs_shared
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_rules_20_to_28_against_the_textbook_model(seed, tmp_path):
    assert compare(seed, tmp_path, extended=True).startswith("both")


@needs_shared
@pytest.mark.thorough
@pytest.mark.parametrize("seed", [1, 2, 11])
def test_rules_29_to_34_against_the_textbook_model(seed, tmp_path):
    assert compare(seed, tmp_path, invest=True).startswith("both optimal")


@needs_shared
@pytest.mark.thorough
@pytest.mark.parametrize("seed", [2, 6])
def test_work_plans_and_local_bills_against_the_textbook_model(seed, tmp_path):
    assert compare(seed, tmp_path, work_plans=True).startswith("both optimal")
